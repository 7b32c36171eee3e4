extends: grown.yaml
plan: {horizons: [2022, 2037], method: greedy, currency: EGP}
checks: {tariff: 1.5, system_curves: true, tank_site: true}
report: {drawings: [geojson]}
