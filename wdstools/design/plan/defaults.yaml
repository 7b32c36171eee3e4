# What a plan assumes where the scenario says nothing. Every price here is synthetic.
cost_per_m: {100: 1000, 150: 1500, 200: 2100, 250: 2900, 300: 3800, 400: 6000, 500: 8600, 600: 11500, 700: 15000,
             800: 19000, 900: 23500, 1000: 28500, 1200: 40000}

# Other works, as the length of pipe of the reference size that costs as much. So they follow the catalogue's currency.
reference_mm: 300
metres_of_pipe:
  station: 400
  pump_per_kw: 8
  valve: 10
  tank_per_m3: 2.5
  ground_storage_per_m3: 1
  supply_per_lps: 250

roughness: {D-W: 0.1, C-M: 0.011} # of new pipe; Hazen-Williams C is the code's, for new cast iron
reline_share: 0.4 # of the price of a new pipe of that size
discount_rate: 0.08
