"""The figures of the hydraulic laws, in metres and m3/s.

They are EPANET's, which works in feet and rounds a few of them, so that a model gives the same heads here as there.
"""

FOOT_M = 0.3048
CFS_M3S = 448.831 * 3.785411784e-3 / 60  # a cubic foot a second, as EPANET rounds it in gallons a minute

GRAVITY_MPS2 = 32.2 * FOOT_M
VISCOSITY_M2S = 1.1e-5 * FOOT_M**2  # water at 20 C
HAZEN_WILLIAMS_POWER = 1.852
HAZEN_WILLIAMS_FACTOR = 4.727 * FOOT_M**4.871 / CFS_M3S**HAZEN_WILLIAMS_POWER  # 10.667
MANNING_FACTOR = 4**3.333 / (1.49 * 3.141592653589793) ** 2 * FOOT_M**5.333 / CFS_M3S**2  # 10.24
MINOR_LOSS_FACTOR = 0.02517 * FOOT_M**5 / CFS_M3S**2  # 8 / (g pi^2)
LIFT_PER_KW = 8.814 / 0.7457 * FOOT_M * CFS_M3S  # head x flow that 1 kW gives the water: 1 / 9.8
LEAK_FACTOR = 0.6 * (2 * GRAVITY_MPS2) ** 0.5  # an orifice's m3/s per m2 at 1 m of pressure

LAMINAR_REYNOLDS = 2000.0
TURBULENT_REYNOLDS = 4000.0
