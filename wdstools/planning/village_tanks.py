"""Elevated tanks at villages. A tank meets the peak hour and the fire, so its main carries only a steady flow."""

from collections.abc import Collection
from math import ceil

import numpy as np
import pandas as pd

from wdstools.analysis.storage.code_rules import elevated_storage
from wdstools.analysis.storage.mass_curve import M3H_PER_LPS
from wdstools.planning.branch_sizing import MainRules
from wdstools.standards import Code

DEPTH_M = 5.0  # usual for a village tower; each metre more is a metre of head to find
_FITTINGS_M = 1.0  # lost in the inlet valve, and again in the outlet
_REFILL_FACTOR = 1.1  # on the mean demand, so that the tank recovers after a fire
_VOLUME_STEP_M3 = 50.0
_COLUMNS = ["peak_lps", "during_fire_lps", "fire_lps", "min_pressure_m", "fire_pressure_m", "fill_lps", "tank_m3"]


def tank_needs(code: Code, zone: pd.Series, day_lps: np.ndarray, step_s: float, fire_lps: float) -> tuple[float, float]:
    """The inflow and the volume of a tank for one village, from its row of `Case.zones` and its demand at each step.

    The working volume and the fire reserve are each the larger of the code's figure and what the village draws.
    """
    rule = elevated_storage(code, zone["population"], zone["average_lps"])
    balancing_m3 = np.ptp(np.cumsum(day_lps - day_lps.mean())) * step_s / 1000
    fire_m3 = np.fmax(rule.elevated_fire_m3, fire_lps * M3H_PER_LPS * code.storage.fire_h)
    return float(_REFILL_FACTOR * day_lps.mean()), float(max(rule.elevated_working_m3, balancing_m3) + fire_m3)


def tank_options(villages: pd.DataFrame, rules: MainRules) -> pd.DataFrame:
    """The tank that each village could have, by the village's number. `height_m` is of its floor above the ground."""
    table = villages.reindex(columns=_COLUMNS).reset_index(drop=True)
    table = table[(table["tank_m3"] > 0) & (rules.tank_cost_per_m3 is not None)].fillna(0.0)
    volumes_m3 = np.array([_built_m3(needed_m3, rules) for needed_m3 in table["tank_m3"]])
    return table[["fill_lps"]].assign(
        height_m=table[["min_pressure_m", "fire_pressure_m"]].max(axis=1) + _FITTINGS_M,
        outflow_lps=np.maximum(table["peak_lps"], table["during_fire_lps"] + table["fire_lps"]),
        volume_m3=volumes_m3,
        cost=volumes_m3 * (rules.tank_cost_per_m3 or 0.0),
    )


def needs_with_tanks(villages: pd.DataFrame, options: pd.DataFrame, chosen: Collection[int]) -> pd.DataFrame:
    """What the mains must deliver if the chosen villages have tanks: the inflow, at a head above the full tank."""
    needs = villages.reindex(columns=_COLUMNS).astype(float)
    for village in chosen:
        fill_lps, height_m = options.loc[village, ["fill_lps", "height_m"]]
        inlet_m = height_m + DEPTH_M + _FITTINGS_M
        needs.loc[needs.index[village], _COLUMNS[:5]] = [fill_lps, fill_lps, 0.0, inlet_m, inlet_m]
    return needs


def _built_m3(needed_m3: float, rules: MainRules) -> float:
    rounded_m3 = _VOLUME_STEP_M3 * ceil(needed_m3 / _VOLUME_STEP_M3)
    return min((size for size in rules.tank_sizes_m3 if size >= needed_m3), default=rounded_m3)
