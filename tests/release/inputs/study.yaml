towns: {town: grown.yaml}
overrides:
  plan: {horizons: [2022, 2037], method: greedy}
  fire: false
  outage: false
  checks: {quality: {age: false}, profiles: []}
samples: {count: 3, use_factor: {low: 0.9, high: 1.1}}
