"""Judge a day's results against the criteria. Each element is judged at its own worst hour."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property
from math import nan, pi
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdstools.hydraulics.diagnostics.supply import demands_lps
from wdstools.hydraulics.headloss import pipe_loss_m
from wdstools.hydraulics.results import Results
from wdstools.network.model import Network
from wdstools.network.topology import dead_ends
from wdstools.scenario.case import Case

# A limit missed by less than this is met: no table shows the difference, and two solvers do not agree so closely.
TOLERANCE = {"m": 0.005, "m/s": 0.0005, "m/km": 0.005}
_DRY_M, _WET_M = 0.001, 0.05  # above a tank's lowest level


class Breach(NamedTuple):
    """An element's worst value against its limit."""

    kind: str
    element: str
    value: float
    limit: float
    time_s: float = nan

    @property
    def size(self) -> float:
        """How far the value is from the limit; a breach with no value is of the whole limit."""
        return abs(self.limit - np.nan_to_num(self.value))

    @property
    def share(self) -> float:
        """Its size as a share of its limit, up to 1. Kinds that have no size count as that."""
        share = self.size / abs(self.limit) if self.limit else 1.0
        return share if 0 < share < 1 else 1.0


def junction_criteria(case: Case, network: Network) -> pd.DataFrame:
    """`case.junctions` for a network that projects have added to. A new junction serves nobody and is not judged."""
    if case.junctions.index.equals(network.junctions.index):
        return case.junctions
    return case.junctions.reindex(network.junctions.index).fillna({"zone": "", "people": 0.0})


def pipe_criteria(case: Case, network: Network) -> pd.DataFrame:
    """`case.pipes` for a network that projects have added to. A new pipe takes the limits of a pipe that it meets."""
    rows = case.pipes.index.get_indexer(network.pipes.index)
    if (rows < 0).any() and (rows >= 0).any():
        start, end = (np.asarray(network.pipes[side].array) for side in ("from_node", "to_node"))
        old, new = rows >= 0, rows < 0
        beside = dict(zip(zip(start[old], end[old], strict=True), rows[old].tolist(), strict=True))
        for row, ends in zip(np.flatnonzero(new), zip(start[new], end[new], strict=True), strict=True):
            rows[row] = beside[ends] if ends in beside else next((r for e, r in beside.items() if ends[0] in e), 0)
    return case.pipes.iloc[rows].set_axis(network.pipes.index)


@dataclass(frozen=True, eq=False)
class Day:
    """A simulated day beside its criteria. `strict` allows no tolerance."""

    case: Case
    network: Network
    results: Results
    strict: bool = False

    def breaches(self, kinds: Iterable[str]) -> list[Breach]:
        """The breaches of those of the kinds that a day can show."""
        return [breach for kind in kinds if kind in _CHECKS for breach in _CHECKS[kind](self)]

    @property
    def trusted(self) -> bool:
        """The run converged and its tanks balance."""
        return self.results.converged and all(notice.code != "tank-balance" for notice in self.results.notices)

    @cached_property
    def junctions(self) -> pd.DataFrame:
        return junction_criteria(self.case, self.network)

    @cached_property
    def pipes(self) -> pd.DataFrame:
        return pipe_criteria(self.case, self.network)

    @cached_property
    def pressure_m(self) -> np.ndarray:
        """By time and junction."""
        return self.results.pressure.to_numpy()[:, : len(self.network.junctions)]

    @cached_property
    def flow_lps(self) -> np.ndarray:
        """By time and pipe, in either direction."""
        return np.abs(np.nan_to_num(self.results.flow.to_numpy()[:, : len(self.network.pipes)]))

    @cached_property
    def velocity_mps(self) -> np.ndarray:
        """By time and pipe."""
        return self.flow_lps / 1000 / (pi / 4 * (self.network.pipes["diameter_mm"].to_numpy() / 1000) ** 2)

    @cached_property
    def top_gradient_m_km(self) -> np.ndarray:
        """By pipe, at its largest flow."""
        loss_m = np.asarray(pipe_loss_m(self.network, self.flow_lps.max(axis=0)))
        return 1000 * loss_m / self.network.pipes["length_m"].to_numpy()

    def beyond(self, kind: str, limits: pd.Series, values: np.ndarray, at: np.ndarray, by: float) -> list[Breach]:
        """The elements whose value, met at step `at`, is more than `by` above their limit, or below it if negative."""
        limit = limits.to_numpy(float)
        with np.errstate(invalid="ignore"):
            rows = np.flatnonzero(np.sign(by) * (values - limit) > (1e-9 if self.strict else abs(by)))
        if not len(rows):
            return []
        times_s = self.results.pressure.index.to_numpy()[at[rows]]
        columns = limits.index[rows].tolist(), values[rows].tolist(), limit[rows].tolist(), times_s.tolist()
        return [Breach(kind, *row) for row in zip(*columns, strict=True)]


def _unserved(day: Day) -> list[Breach]:
    """Junctions cut off while they draw water, or while they bring it: the run then counts water that cannot come."""
    is_cut, times_s = np.isnan(day.pressure_m), day.results.pressure.index
    if not len(cut := np.flatnonzero(is_cut.any(axis=0))):
        return []
    is_unserved = is_cut[:, cut] & (demands_lps(day.network, times_s, cut) != 0)
    limits, steps = day.junctions["min_pressure_m"].iloc[cut].fillna(0.0), is_unserved.argmax(axis=0)
    found = zip(limits.items(), times_s[steps], is_unserved.any(axis=0), strict=True)
    return sorted(Breach("unserved", junction, nan, limit, time_s) for (junction, limit), time_s, asks in found if asks)


def _low_pressure(day: Day) -> list[Breach]:
    pressure = np.where(np.isnan(day.pressure_m), np.inf, day.pressure_m)
    limits = day.junctions["min_pressure_m"]
    return day.beyond("pressure", limits, pressure.min(axis=0), pressure.argmin(axis=0), -TOLERANCE["m"])


def _high_pressure(day: Day) -> list[Breach]:
    pressure = np.where(np.isnan(day.pressure_m), -np.inf, day.pressure_m)
    limits = day.junctions["max_pressure_m"]
    return day.beyond("high-pressure", limits, pressure.max(axis=0), pressure.argmax(axis=0), TOLERANCE["m"])


def _high_velocity(day: Day) -> list[Breach]:
    top, at = day.velocity_mps.max(axis=0), day.flow_lps.argmax(axis=0)
    return day.beyond("velocity", day.pipes["max_velocity_mps"], top, at, TOLERANCE["m/s"])


def _low_velocity(day: Day) -> list[Breach]:
    """Pipes that do not reach the least velocity at any hour."""
    top, at = day.velocity_mps.max(axis=0), day.flow_lps.argmax(axis=0)
    return day.beyond("low-velocity", day.pipes["min_velocity_mps"], top, at, -TOLERANCE["m/s"])


def _steep(day: Day) -> list[Breach]:
    at = day.flow_lps.argmax(axis=0)
    return day.beyond("gradient", day.pipes["max_gradient_m_km"], day.top_gradient_m_km, at, TOLERANCE["m/km"])


def _small(day: Day) -> list[Breach]:
    """A pipe laid by a project is of a nominal size that meets the limit, whatever its bore."""
    size, least = day.network.pipes["diameter_mm"], day.pipes["min_diameter_mm"]
    if "nominal_mm" in day.network.pipes:
        size = pd.to_numeric(day.network.pipes["nominal_mm"], errors="coerce").fillna(size)
    return [Breach("diameter", pipe, size[pipe], least[pipe]) for pipe in size.index[size < least - 1e-6]]


def _dead_ends(day: Day) -> list[Breach]:
    return [Breach("dead-end", junction, nan, nan) for junction in dead_ends(day.network)]


def _dry_tanks(day: Day) -> list[Breach]:
    """Tanks that fall to their lowest level at any hydraulic step. One that starts there has not run dry."""
    tanks, heads = day.network.tanks, day.results.step_head
    columns = heads.columns.get_indexer(tanks.index)
    lowest_m = tanks["min_level_m"].to_numpy()
    above_m = heads.to_numpy()[:, columns] - tanks["elevation_m"].to_numpy() - lowest_m
    is_dry = (above_m < _DRY_M) & (np.maximum.accumulate(above_m) > _WET_M) & (columns >= 0)
    return [
        Breach("tank-empty", tanks.index[tank], lowest_m[tank], lowest_m[tank], heads.index[is_dry[:, tank].argmax()])
        for tank in np.flatnonzero(is_dry.any(axis=0))
    ]


_CHECKS: dict[str, Callable[[Day], list[Breach]]] = {
    "unserved": _unserved,
    "pressure": _low_pressure,
    "velocity": _high_velocity,
    "tank-empty": _dry_tanks,
    "high-pressure": _high_pressure,
    "gradient": _steep,
    "low-velocity": _low_velocity,
    "diameter": _small,
    "dead-end": _dead_ends,
}
