# Handbook figures that belong to no design code. A maker's figure for the pipe or fitting in hand is better.

# Typical of clean pipe: Darcy-Weisbach roughness in mm, and Manning's n.
roughness:
  asbestos-cement: {darcy_mm: 0.03, manning_n: 0.011}
  cast-iron: {darcy_mm: 0.26, manning_n: 0.013}
  old-cast-iron: {darcy_mm: 1.5, manning_n: 0.015}
  lined-cast-iron: {darcy_mm: 0.1, manning_n: 0.012}
  concrete: {darcy_mm: 0.3, manning_n: 0.013}
  galvanised: {darcy_mm: 0.15, manning_n: 0.016}
  grp: {darcy_mm: 0.03, manning_n: 0.009}
  plastic: {darcy_mm: 0.0015, manning_n: 0.009}
  steel: {darcy_mm: 0.045, manning_n: 0.012}
  riveted-steel: {darcy_mm: 3.0, manning_n: 0.016}

# K in loss = K v^2 / 2g, with valves fully open.
fittings:
  entrance: 0.5
  exit: 1.0
  elbow-45: 0.4
  elbow-90-long: 0.6
  elbow-90-medium: 0.8
  elbow-90-short: 0.9
  return-bend: 2.2
  tee-run: 0.6
  tee-branch: 1.8
  gate-valve: 0.2
  butterfly-valve: 0.4
  swing-check-valve: 2.5
  angle-valve: 5.0
  globe-valve: 10.0

# Internal mm by nominal inches, as in Kally's table. Steel from 14 inches up is half an inch under its nominal size.
internal_by_inches:
  asbestos-cement: {2: 50, 3: 75, 4: 99, 6: 152, 8: 201, 10: 252, 12: 301, 14: 353, 16: 404}
  steel: {3: 81, 4: 106, 6: 158, 8: 209, 10: 263, 12: 313, 14: 342.9, 16: 393.7, 18: 444.5, 20: 495.3, 24: 596.9}

# Plastic pipe is named by its outside diameter, and its wall is that diameter over the SDR.
plastic_outside_mm: [63, 75, 90, 110, 125, 140, 160, 180, 200, 225, 250, 280, 315, 355, 400, 450, 500, 560, 630]
plastic_sdr: {upvc-pn10: 26, upvc-pn16: 17, pe100-pn10: 17, pe100-pn16: 11}

# Sizes to choose from where no catalogue is given.
usual_diameters_mm: [50, 80, 100, 150, 200, 250, 300, 350, 400, 450, 500, 600, 700, 800, 900, 1000, 1200, 1400, 1600, 2000]

# The pipe in which the circle method counts what its circle cuts.
circle_unit_pipe_mm: 100
