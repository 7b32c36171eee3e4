"""The violations in a run's results. Each element is checked at its own worst solved step."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from math import nan, pi
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdstools.criteria.limits import EMPTY_SHARE, junction_criteria, pipe_criteria, violates
from wdstools.hydraulics.headloss import pipe_loss_m
from wdstools.hydraulics.results import Results
from wdstools.hydraulics.statistics import Summary
from wdstools.hydraulics.tanks import tank_shapes
from wdstools.network.model import Network
from wdstools.network.topology import dead_ends
from wdstools.network.units import DAY_S
from wdstools.scenario.case import Case

NEW_PUMP = "new-pump"  # the tag of a pump that a plan buys

_FALLING_DAYS = 3  # a level that follows a pump's set-points can fall for a day or two and then recover
_FALLING_SHARE = 0.005  # of the usable volume, a day: a tank that loses less lasts over half a year


class Violation(NamedTuple):
    """An element's worst value against its limit."""

    kind: str
    element: str
    value: float
    limit: float
    time_s: float = nan

    @property
    def size(self) -> float:
        """How far the value is from the limit; a violation with no value is of the whole limit."""
        return abs(self.limit - np.nan_to_num(self.value))


@dataclass(frozen=True, eq=False)
class Check:
    """A run's results beside the criteria of its year."""

    case: Case
    network: Network
    results: Results

    def violations(self, kinds: Iterable[str]) -> list[Violation]:
        """The violations of those of the kinds that a run can show."""
        return [violation for kind in kinds if kind in _CHECKS for violation in _CHECKS[kind](self)]

    @property
    def trusted(self) -> bool:
        """The run converged, obeys the physics and keeps the balance of its tanks."""
        return self.results.trusted

    @cached_property
    def junctions(self) -> pd.DataFrame:
        return junction_criteria(self.case, self.network)

    @cached_property
    def pipes(self) -> pd.DataFrame:
        return pipe_criteria(self.case, self.network)

    @cached_property
    def pressure_m(self) -> np.ndarray:
        """By report step and junction."""
        return self.results.pressure.to_numpy()[:, : len(self.network.junctions)]

    @cached_property
    def flow_lps(self) -> np.ndarray:
        """By report step and pipe, in either direction."""
        return np.abs(np.nan_to_num(self.results.flow.to_numpy()[:, : len(self.network.pipes)]))

    @cached_property
    def velocity_mps(self) -> np.ndarray:
        """By report step and pipe."""
        return self._velocity_mps(self.flow_lps)

    @cached_property
    def pressures(self) -> Summary:
        """By junction, over every solved step."""
        return self.results.statistics.pressure.of(np.arange(len(self.network.junctions)))

    @cached_property
    def flows(self) -> Summary:
        """By pipe, in either direction, over every solved step."""
        return self.results.statistics.flow_size.of(np.arange(len(self.network.pipes)))

    @cached_property
    def top_velocity_mps(self) -> np.ndarray:
        """By pipe, at its largest flow."""
        return self._velocity_mps(self.flows.highest)

    @cached_property
    def top_gradient_m_km(self) -> np.ndarray:
        """By pipe, at its largest flow."""
        loss_m = np.asarray(pipe_loss_m(self.network, self.flows.highest))
        return 1000 * loss_m / self.network.pipes["length_m"].to_numpy()

    def _velocity_mps(self, flow_lps: np.ndarray) -> np.ndarray:
        return flow_lps / 1000 / (pi / 4 * (self.network.pipes["diameter_mm"].to_numpy() / 1000) ** 2)


def beyond(kind: str, limits: pd.Series, values: np.ndarray, times_s: np.ndarray) -> list[Violation]:
    """The violations among values that stand in the order of `limits`."""
    limit = limits.to_numpy(float)
    rows = np.flatnonzero(violates(kind, values, limit))
    columns = limits.index[rows].tolist(), values[rows].tolist(), limit[rows].tolist(), times_s[rows].tolist()
    return [Violation(kind, *row) for row in zip(*columns, strict=True)]


def _unserved(check: Check) -> list[Violation]:
    """Junctions cut off while they draw water, or while they bring it: the run then counts water that cannot come."""
    times_s = check.results.statistics.unserved_at_s
    if not len(cut := np.flatnonzero(~np.isnan(times_s))):
        return []
    found = zip(check.junctions["min_pressure_m"].iloc[cut].fillna(0.0).items(), times_s[cut].tolist(), strict=True)
    return sorted(Violation("unserved", name, nan, limit, time_s) for (name, limit), time_s in found)


def _low_pressure(check: Check) -> list[Violation]:
    found = check.pressures
    return beyond("pressure", check.junctions["min_pressure_m"], found.lowest, found.lowest_at_s)


def _high_pressure(check: Check) -> list[Violation]:
    found = check.pressures
    return beyond("high-pressure", check.junctions["max_pressure_m"], found.highest, found.highest_at_s)


def _high_velocity(check: Check) -> list[Violation]:
    return beyond("velocity", check.pipes["max_velocity_mps"], check.top_velocity_mps, check.flows.highest_at_s)


def _low_velocity(check: Check) -> list[Violation]:
    """Pipes that do not reach the minimum velocity at any time."""
    return beyond("low-velocity", check.pipes["min_velocity_mps"], check.top_velocity_mps, check.flows.highest_at_s)


def _steep(check: Check) -> list[Violation]:
    return beyond("gradient", check.pipes["max_gradient_m_km"], check.top_gradient_m_km, check.flows.highest_at_s)


def _small(check: Check) -> list[Violation]:
    """A pipe laid by a project is of a nominal size that meets the limit, whatever its bore."""
    pipes = check.network.pipes
    size = pipes["diameter_mm"]
    if "nominal_mm" in pipes:
        size = pd.to_numeric(pipes["nominal_mm"], errors="coerce").fillna(size)
    return beyond("diameter", check.pipes["min_diameter_mm"], size.to_numpy(float), np.full(len(size), nan))


def _dead_ends(check: Check) -> list[Violation]:
    return [Violation("dead-end", junction, nan, nan) for junction in dead_ends(check.network)]


def _empty_tanks(check: Check) -> list[Violation]:
    """Tanks that fall to their lowest level at any hydraulic step. One that starts there has not run dry."""
    tanks, heads = check.network.tanks, check.results.step_head
    columns = heads.columns.get_indexer(tanks.index)
    lowest_m, depth_m = tanks["min_level_m"].to_numpy(), (tanks["max_level_m"] - tanks["min_level_m"]).to_numpy()
    is_empty = heads.to_numpy()[:, columns] - tanks["elevation_m"].to_numpy() - lowest_m < EMPTY_SHARE * depth_m
    is_dry = is_empty & np.logical_or.accumulate(~is_empty) & (columns >= 0) & (depth_m > 0)
    return [
        Violation("tank-empty", tanks.index[t], lowest_m[t], lowest_m[t], heads.index[is_dry[:, t].argmax()])
        for t in np.flatnonzero(is_dry.any(axis=0))
    ]


def _falling_tanks(check: Check) -> list[Violation]:
    """Tanks whose lowest volume fell on each of the last days. The value is the days from the start until empty."""
    heads, found = check.results.step_head, []
    times_s = heads.index.to_numpy()
    days = int(times_s[-1] // DAY_S)
    for tank, shape in tank_shapes(check.network).items() if days else ():
        if tank not in heads or shape.usable_m3 <= 0:
            continue
        level_m = heads[tank].to_numpy() - check.network.tanks.at[tank, "elevation_m"]
        left_m3 = shape.volume_m3(level_m) - shape.volume_m3(shape.min_level_m)
        lost_m3 = daily_fall(times_s, left_m3[:, None])[0]
        lowest_m3 = left_m3[times_s > (days - 1) * DAY_S].min() if days > 1 else left_m3[-1]
        if lost_m3 > _FALLING_SHARE * shape.usable_m3 and lowest_m3 > EMPTY_SHARE * shape.usable_m3:
            found.append(Violation("tank-falling", tank, days + lowest_m3 / lost_m3, nan))
    return found


def daily_fall(times_s: np.ndarray, volumes_m3: np.ndarray) -> np.ndarray:
    """By tank, a column of `volumes_m3`: what its lowest volume has fallen by on each of the last days, at least.

    It is 0 for a tank that rose on one of those days, or that was lower on an earlier day.
    """
    days = int(times_s[-1] // DAY_S)
    starts = np.unique(np.searchsorted(times_s, np.arange(days) * DAY_S, side="right"))
    whole_days = volumes_m3[times_s <= days * DAY_S]
    lows_m3 = np.minimum.reduceat(whole_days, starts) if len(starts) > 1 else volumes_m3[[0, -1]]
    lost_m3 = -np.diff(lows_m3, axis=0)[-_FALLING_DAYS:].max(axis=0)
    return np.where(lows_m3[-1] <= lows_m3.min(axis=0), lost_m3.clip(min=0.0), 0.0)


def _pumps_off_curve(check: Check) -> list[Violation]:
    """Of the pumps that a plan buys."""
    pumps = check.network.pumps
    off = {name for notice in check.results.notices if notice.code == "pump-off-curve" for name in notice.elements}
    return [
        Violation("pump-off-curve", pump, nan, nan) for pump in pumps.index[pumps["tag"] == NEW_PUMP] if pump in off
    ]


_CHECKS: dict[str, Callable[[Check], list[Violation]]] = {
    "unserved": _unserved,
    "pressure": _low_pressure,
    "velocity": _high_velocity,
    "tank-empty": _empty_tanks,
    "tank-falling": _falling_tanks,
    "pump-off-curve": _pumps_off_curve,
    "high-pressure": _high_pressure,
    "gradient": _steep,
    "low-velocity": _low_velocity,
    "diameter": _small,
    "dead-end": _dead_ends,
}
