"""Calculations of demand, storage, pumps, pipes and water quality: the functions behind `wds calc`."""

from wdstools.analysis.crosscheck import cross_check
from wdstools.analysis.design_flows import town_demand
from wdstools.analysis.energy import pump_energy
from wdstools.analysis.forecasts import compare_forecasts
from wdstools.analysis.hand.circle import check_circle
from wdstools.analysis.hand.equivalent import Pipe, equivalent_pipe
from wdstools.analysis.hand.handbook import diameters_table, fittings_table, internal_diameter_mm, roughness_table
from wdstools.analysis.hand.mains import economic_diameter, gravity_main
from wdstools.analysis.hand.pipe import Friction, solve_pipe
from wdstools.analysis.hand.sections import check_section
from wdstools.analysis.mass_curve import mass_curve, tank_diameter_m, tank_swing_m
from wdstools.analysis.profile import profile
from wdstools.analysis.pumping import pump_station, suction, three_point_curve, total_head_m
from wdstools.analysis.siting import rank_tank_sites
from wdstools.analysis.storage import storage_balance, tank_recovery
from wdstools.analysis.storage_rules import elevated_storage, ground_storage
from wdstools.analysis.supply import supply_balance
from wdstools.analysis.system_curve import system_curves
from wdstools.hydraulics.hardy_cross import worksheet as hardy_cross
from wdstools.hydraulics.quality import chlorine, source_trace, water_age
from wdstools.standards import load_code

__all__ = [
    "Friction",
    "Pipe",
    "check_circle",
    "check_section",
    "chlorine",
    "compare_forecasts",
    "cross_check",
    "diameters_table",
    "economic_diameter",
    "elevated_storage",
    "equivalent_pipe",
    "fittings_table",
    "gravity_main",
    "ground_storage",
    "hardy_cross",
    "internal_diameter_mm",
    "load_code",
    "mass_curve",
    "profile",
    "pump_energy",
    "pump_station",
    "rank_tank_sites",
    "roughness_table",
    "solve_pipe",
    "source_trace",
    "storage_balance",
    "suction",
    "supply_balance",
    "system_curves",
    "tank_diameter_m",
    "tank_recovery",
    "tank_swing_m",
    "three_point_curve",
    "total_head_m",
    "town_demand",
    "water_age",
]
