extends: today.yaml
year: 2037
