# A synthetic markaz town as it stands. The other scenarios extend this one.
version: 1
name: The town in 2017
network: ../inp_templates/town.inp
code: egypt
year: 2017

census: census.csv
zones:
  town:
    junctions: land-use.geojson # the polygons whose `zone` is town
    settlement: markaz
    growth: geometric
    public: {hospital: 200}
    industry_ha: {2017: 3, 2037: 5}
  heights: # fed by the booster
    junctions: land-use.geojson
    settlement: markaz
    growth: decreasing
    saturation: 30000
    tanks: [Tower]
  villages:
    junctions: land-use.geojson
    settlement: village
    growth: arithmetic
    criteria: {min_pressure_m: 15} # houses of one or two storeys
  new-district:
    junctions: land-use.geojson
    settlement: markaz
    population: {2024: 0, 2037: 6500}
  ezba: # this village and the next have no pipes yet
    at: [597400, 700900]
    settlement: village
    population: {2017: 1600, 2037: 2600}
    criteria: {min_pressure_m: 15}
  kafr:
    at: [598100, 700100]
    settlement: village
    population: {2017: 2100, 2037: 3200}
    criteria: {min_pressure_m: 15}
ground: levels.csv

allocation: area
transmission: {tag: transmission} # these junctions take no demand
loading: max-day
criteria: {min_pressure_m: 25, max_velocity_mps: 1.5}
supply:
  Works: {capacity_lps: 300, storage_m3: 6000}

changes:
  - {add: junctions, table: district-junctions.csv, from_year: 2025}
  - {add: pipes, table: district-pipes.csv, from_year: 2025}
ageing:
  - {where: "material == 'CI'", roughness_per_year: -0.5, from_year: 2017, limit: 60}
