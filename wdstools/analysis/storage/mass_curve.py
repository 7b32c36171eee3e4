"""Storage that evens out a day, from the mass curves of pumping and of use."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from math import pi, sqrt

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from wdstools.analysis.validation import require_not_negative, require_positive
from wdstools.demand.patterns import DayCurve
from wdstools.errors import InputError
from wdstools.standards import Code

Window = tuple[float, float]
ALL_DAY: tuple[Window, ...] = ((0.0, 24.0),)
M3H_PER_LPS = 3.6
_ROUNDING_OF_FACTORS = 0.01  # how far from 1 the mean of a printed table of factors may lie


@dataclass(frozen=True)
class MassCurve:
    """`table` is indexed by the hour, with the volumes pumped and used since midnight and the volume in store."""

    table: pd.DataFrame
    pump_lps: float
    balancing_volume_m3: float


def mass_curve(mean_lps: float, factors: Sequence[float], pumping_hours: Sequence[Window] = ALL_DAY) -> MassCurve:
    """The day's use pumped at a constant rate within the given hours. The factors are equal steps from midnight.

    Args:
        mean_lps: The day's mean demand, L/s.
        factors: The demand of each step over the mean.
        pumping_hours: The clock hours at which pumping starts and stops.

    Returns:
        The curves, and the `balancing_volume_m3`.

    Examples:
        >>> print(round(calc.mass_curve(100, [0.5, 1.5]).balancing_volume_m3))
        2160
    """
    require_positive(mean_lps=mean_lps)
    require_day_factors(factors)
    windows = _within_one_day(pumping_hours)
    step_ends_h = np.linspace(0, 24, len(factors) + 1)
    hours = np.union1d(step_ends_h, np.ravel(windows))
    step_m3 = mean_lps * M3H_PER_LPS * np.asarray(factors) * 24 / len(factors)
    used_m3 = np.interp(hours, step_ends_h, np.cumsum(np.r_[0.0, step_m3]))
    pumped_h = np.sum([np.clip(hours - start, 0, end - start) for start, end in windows], axis=0)
    pump_m3h = mean_lps * M3H_PER_LPS * 24 / pumped_h[-1]
    stored_m3 = pump_m3h * pumped_h - used_m3
    table = pd.DataFrame(
        {"pumped_m3": pump_m3h * pumped_h, "used_m3": used_m3, "stored_m3": stored_m3 - stored_m3.min()},
        index=pd.Index(hours, name="hour"),
    )
    return MassCurve(table, float(pump_m3h / M3H_PER_LPS), float(stored_m3.max() - stored_m3.min()))


def require_day_factors(factors: Sequence[float]) -> None:
    """Refuse factors that cannot be a day's use as multiples of its mean."""
    if len(factors) < 2:
        raise InputError("A day needs at least two factors. Give 24 hourly ones from midnight.")
    require_not_negative(**{f"factor {number}": factor for number, factor in enumerate(factors, 1)})
    mean = float(np.mean(factors))
    if abs(mean - 1) > _ROUNDING_OF_FACTORS:
        remedy = f" If they are right, divide each by {mean:.4g} and multiply the mean flow by it." if mean else ""
        raise InputError(f"The {len(factors)} factors average {mean:.4g}, but they must average 1.{remedy}")
    if 20 < len(factors) < 28 and len(factors) != 24:
        raise InputError(f"There are {len(factors)} factors. Hourly ones are 24: the first is for 0:00 to 1:00.")


def tank_swing_m(volume_m3: float, diameter_m: float) -> float:
    """How far a volume moves the level of a round tank.

    Args:
        volume_m3: The volume, m³.
        diameter_m: The tank's diameter, m.

    Returns:
        The change of level, m.

    Examples:
        >>> print(round(calc.tank_swing_m(1825, 20), 2))
        5.81
    """
    require_not_negative(volume_m3=volume_m3)
    require_positive(diameter_m=diameter_m)
    return volume_m3 / (pi * diameter_m**2 / 4)


def tank_diameter_m(volume_m3: float, swing_m: float) -> float:
    """The round tank in which a volume moves the level by `swing_m`.

    Args:
        volume_m3: The volume, m³.
        swing_m: The change of level, m.

    Returns:
        The diameter, m.

    Examples:
        >>> print(round(calc.tank_diameter_m(1825, 5.81), 1))
        20.0
    """
    require_not_negative(volume_m3=volume_m3)
    require_positive(swing_m=swing_m)
    return sqrt(4 * volume_m3 / (pi * swing_m))


def over_mean(values: ArrayLike) -> NDArray[np.float64]:
    """A day's values as multiples of their mean."""
    array = np.asarray(values, dtype=float)
    return array / array.mean()


def code_factors(code: Code) -> list[float]:
    """The shape of the code's day."""
    factors = DayCurve.through(code.day.factors).factors
    return over_mean(factors).tolist()


def _within_one_day(pumping_hours: Sequence[Window]) -> list[Window]:
    """The windows in order, with one that passes midnight cut in two."""
    windows: list[Window] = []
    for start, end in pumping_hours:
        if not (0 <= start <= 24 and 0 <= end <= 24) or start == end or (start, end) == (24, 0):
            raise InputError(f"Pumping from {start:g} to {end:g} makes no sense. Give two different hours of 0 to 24.")
        windows += [(start, end)] if start < end else [(start, 24), (0, end)]
    if not windows:
        raise InputError("No pumping hours are given. For pumping all day, give 0 to 24.")
    windows.sort()
    for earlier, later in pairwise(windows):
        if later[0] < earlier[1]:
            raise InputError(f"The pumping hours overlap at {later[0]:g}. Give each hour once.")
    return windows
