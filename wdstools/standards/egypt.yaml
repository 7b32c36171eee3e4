# Where the source gives a range, the figure taken stands here and the range beside it.
name: Egyptian code for water networks
source: Refaat (2014), a course on the Egyptian code; the official text was not compared

population:
  source: Refaat (2014), table 1-1; the middle of each range
  density_per_ha:
    first-class-villas: 10
    second-class-villas: 45 # 30-60
    small-blocks: 175 # 100-250
    medium-blocks: 470 # 240-700
    large-blocks: 950 # 700-1200
    commercial: 62.5 # 50-75
    industrial: 25 # 20-30

use:
  source: Refaat (2014), tables 1-2 to 1-5; the top of each range
  default_settlement: markaz
  settlements:
    capital: {per_capita_lpcd: 180, losses_lpcd: 40, industry_lps_ha: 2} # losses 20-40
    markaz: {per_capita_lpcd: 150, losses_lpcd: 30, industry_lps_ha: 2} # 15-30
    village: {per_capita_lpcd: 125, losses_lpcd: 25, industry_lps_ha: 2, rural: true, up_to: 50000} # 10-25
    new-city: {per_capita_lpcd: 280, losses_lpcd: 20, industry_lps_ha: 3} # 0-20
  growth_share: 0.1 # use per person grows at this share of the population's rate
  public_lpd: # litres a day for each person, bed, seat or head
    public-building: 150 # 50-150 a person
    office: 150 # 50-150 a person
    school: 150 # 50-150 a person
    hospital: 1000 # 500-1000 a bed
    hotel: 500 # 180-500 a bed
    village-school: 30 # 15-30 a pupil
    village-hospital: 300 # 220-300 a bed
    village-hotel: 120 # 80-120 a guest
    village-office: 40 # 25-40 a person
    cafe: 90 # 65-90 a seat
    mosque: 40 # 25-40 a visitor
    cinema: 15 # 10-15 a seat
    station: 20 # 15-20 a person
    dairy: 5 # 2-5 a litre of milk
    abattoir: 50 # 10-50 an animal
    cattle: 35 # 25-35 a head
    horses: 25 # 20-25 a head
    sheep: 25 # 15-25 a head
    poultry: 0.25 # 15-25 a hundred birds

peak: # times the annual average of use; losses are not peaked
  source: Refaat (2014), chapter 1 and table 5-2; the factors of its worked example
  month: 1.4 # 1.25-1.5
  day: 1.8 # 1.6-1.8
  hour: 2.5
  by_population:
    - {up_to: 50000, urban: 2.25, rural: 2.0}
    - {up_to: 100000, urban: 2.0, rural: 1.8}
    - {up_to: 500000, urban: 1.8, rural: 1.6}
    - {up_to: 1000000, urban: 1.6, rural: 1.6} # 1.4-1.6
    - {urban: 1.4, rural: 1.4} # 1.2-1.4

day: # times the annual average, by hour of the clock. The mean is 1.569, so this already is the peak day.
  source: Refaat (2014), the daily curve
  factors: {0: 0.65, 2: 0.8, 4: 1.04, 6: 1.34, 8: 1.73, 10: 2.23, 12: 2.5, 14: 2.3, 16: 1.8, 18: 1.72, 20: 1.65, 22: 1.07}

fire: # between rows the next row up is taken, so 100,000-200,000 people take the last
  source: Refaat (2014), table 1-6 and chapter 5; the top of each range
  residual_m: 15
  tables:
    default:
      - {up_to: 10000, value: 20}
      - {up_to: 25000, value: 25}
      - {up_to: 50000, value: 30}
      - {up_to: 100000, value: 40}
      - {value: 50}
    second:
      - {up_to: 5000, value: 30} # 20-30
      - {up_to: 10000, value: 35} # 25-35
      - {up_to: 20000, value: 40} # 30-40
      - {up_to: 30000, value: 45} # 35-45
      - {up_to: 50000, value: 50} # 40-50
      - {up_to: 100000, value: 75} # 45-75
      - {value: 100} # 50-100

criteria:
  source: Refaat (2014), chapter 5 and the master-plan test
  min_pressure_m: 25 # 3-4 storeys
  low_rise_pressure_m: 15 # 1-2 storeys
  commercial_pressure_m: 30 # 30-40, also industrial
  transmission_pressure_m: 4
  min_velocity_mps: 0.8
  max_velocity_mps: 1.5
  min_gradient_m_km: 1
  max_gradient_m_km: 3
  min_diameter_mm: 100

layout:
  source: Refaat (2014), chapters 2 and 5
  preferred_diameter_mm: 150
  max_connection_diameter_mm: 300 # no house connections on larger pipes
  min_ring_diameter_mm: 200
  main_spacing_m: 1000
  secondary_spacing_m: 500
  max_branch_m: 400 # 300-400
  fire_circle_m: 300 # the diameter of the circle method

roughness:
  source: Refaat (2014), chapter 5; the bottom of each range, and the middle for old cast iron
  hazen_williams_c:
    asbestos-cement: 140
    cast-iron: 130
    old-cast-iron: 80 # 40-120
    lined-cast-iron: 130 # 130-150
    concrete: 120 # 120-140
    galvanised: 120
    grp: 140
    plastic: 140 # 140-150
    steel: 140 # 140-150
    riveted-steel: 110

storage:
  source: Refaat (2014), chapter 3; the bottom of each range of hours
  emergency_h: 4 # 4-10
  chlorine_contact_h: 0.5
  fire_m3h: 60
  fire_h: 2
  fire_per_people: 10000
  elevated_h: # hours of use. The source has no row for 500,000 to a million: the row before it is kept.
    - {up_to: 100000, value: 8} # 8-10
    - {up_to: 1000000, value: 2} # 2-4
    - {value: 0}
  elevated_fire_share: 0.2 # of the fire reserve; the source can also be read as a share of the volume

pumps:
  source: Refaat (2014), chapter 4; the middle of each range of efficiency
  pump_efficiency: 0.65 # 0.6-0.7
  motor_efficiency: 0.85 # 0.8-0.9
  lps_m_per_hp: 75
  standby_share: 0.5 # a third to a half of the duty units
  atmosphere_m: 10.33
  max_suction_lift_m: 8
  preferred_suction_lift_m: 6
