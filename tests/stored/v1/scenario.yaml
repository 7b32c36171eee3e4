# A scenario as version 1 wrote it. Never edit this file or those it names: they must keep their meaning.
version: 1
name: Target year 2037
extends: scenario-base.yaml
network: scenario-network.inp
code: egypt
year: 2037
zones:
  town:
    junctions: all
    settlement: markaz
    population: {2022: 65000, 2037: 88000}
    per_capita_lpcd: 150
    losses_lpcd: 20
allocation: length
loading: max-day
fire: {flow_lps: 30}
criteria: {min_pressure_m: 25, max_velocity_mps: 1.5}
changes:
  - {set: pipes, where: "material == 'CI' and diameter_mm < 200", roughness: 90}
plan: {horizons: [2022, 2037], catalogue: scenario-prices.csv}
