# The same town, short of water: the works give less than it wants, so two zones are supplied by turns.
extends: 2037.yaml
name: Synthetic town with rationed supply
year: 2022
zones: {ezba: null, kafr: null} # the two villages with no pipes are left out
supply:
  Works: {capacity_lps: 200, storage_m3: 2000}
plan:
  unserved: []
  leak_reduction: {cost_per_km: 60000, saved_pct: 50} # a synthetic price
rationing:
  storage_l_per_person: 200
  tank_height_m: 9 # on the roof of three storeys
  suction_pumps_pct: 30
  zones:
    heights: {hours: 22-4, pumps: [Booster]}
    villages: {hours: 6-12} # every link across the zone's boundary is closed outside these hours
  rota: {evaluations: 200}
