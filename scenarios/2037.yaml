# The master plan. Works needed in both 2022 and 2037 are the priority projects, at their 2037 diameters.
extends: base.yaml
name: Target year 2037
year: 2037
plan: {horizons: [2022, 2037], catalogue: prices.csv}
