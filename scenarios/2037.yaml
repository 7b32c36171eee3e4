# The master plan. Works needed in both 2022 and 2037 are the priority projects, at their 2037 diameters.
extends: base.yaml
name: Synthetic town, target year 2037
year: 2037
plan:
  horizons: [2022, 2037]
  catalogue: prices.csv
  routes: roads.geojson
  unserved: [ezba, kafr] # their projects go first
  renew: {where: "material == 'CI'", km_per_year: 0.15} # old cast iron is replaced, never paralleled
  currency: EGP
  prices: # synthetic, like the catalogue
    station: 2500000
    pump_per_kw: 30000
    valve: 150000
    tank_per_m3: 9000
    ground_storage_per_m3: 3500
    supply_per_lps: 450000
