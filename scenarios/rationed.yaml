# The same town, short of water: the works give less than the town wants, so its zones are supplied by turns.
extends: 2037.yaml
name: Synthetic town with rationed supply
supply:
  Works: {capacity_lps: 200, storage_m3: 2000}
rationing:
  storage_l_per_person: 200
  tank_height_m: 9 # on the roof of three storeys
  suction_pumps_pct: 30
  zones:
    heights: {hours: 22-4, pumps: [Booster]}
    villages: {hours: 6-12}
