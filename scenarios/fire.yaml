# A two-hour fire in the old town at the peak of the day.
extends: 2022.yaml
name: A fire in the old town
fire:
  burning:
    - {junction: J75, flow_lps: 40, start_h: 11, duration_h: 2}
criteria: {min_pressure_m: 15} # what the code asks during a fire
