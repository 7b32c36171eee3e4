network: town.inp
year: 2022
zones:
  town: {junctions: all, settlement: village, census: {1996: 6000, 2006: 7500, 2017: 9300}, growth: geometric}
criteria: {min_pressure_m: 24, max_velocity_mps: 1.5}
fire: {flow_lps: 10}
supply:
  R: {capacity_lps: 80, storage_m3: 3000}
