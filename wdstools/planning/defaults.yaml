# What a plan assumes where the scenario says nothing. Every price here is synthetic.
cost_per_m: {100: 1000, 150: 1500, 200: 2100, 250: 2900, 300: 3800, 400: 6000, 500: 8600, 600: 11500, 700: 15000,
             800: 19000, 900: 23500, 1000: 28500, 1200: 40000}

roughness: {D-W: 0.1, C-M: 0.011} # of new pipe; Hazen-Williams C is the code's, for new cast iron
reline_share: 0.4 # of the price of a new pipe of that size
drive_share: 0.15 # of the price of a pump, for a drive or a trimmed impeller that slows it
kwh_in_metres_of_pipe: 0.0006 # the tariff, as the length of pipe of the reference size that costs as much
energy_years: 20 # the life of a pump, over which energy is counted
discount_rate: 0.08
