"""The limits that only the choice of operation can keep: power cuts, tanks that end no lower, and pumps' starts.

Each is one row, whose slack sums up what the whole network lacks, in metres.
"""

from functools import cached_property
from math import ceil
from typing import TYPE_CHECKING

import numpy as np

from wdstools.analysis.power_cuts.cut import PowerCut
from wdstools.criteria.limits import MARGIN
from wdstools.design.scheduling.problem import DEFAULT_STARTS
from wdstools.hydraulics.newton.arrays import CLOSED, OPEN
from wdstools.network.units import DAY_S, HOUR_S
from wdstools.planning.edits import Edits
from wdstools.planning.model import Model
from wdstools.planning.simulation import Snapshots, Week

if TYPE_CHECKING:
    from wdstools.planning.evaluation import Year

_MOST_SHORT_M = 20.0  # a pressure that is further off says nothing more
_TANK_M = 10.0  # what a whole tank of water weighs
_TANK_MARGIN = 0.02  # of its volume: kept in a power cut, and gained over the week
_START_M = 0.25  # what a start too many weighs


class OperatingLimits:
    """For one year. A power cut is tried at the starts that can be the worst, and at those that are `watched`."""

    def __init__(self, year: "Year") -> None:
        self.year, self.cut = year, year.settings.scenario.settings.power_cut
        self.watched: set[int] = set()

    def slacks(self, edits: Edits, model: Model, week: Week, states: Snapshots) -> tuple[float, float, float]:
        """In the order of `rows.OPERATING_KINDS`, for a whole run with its state at every step."""
        tanks, ends = model.operation.tanks, 0.0
        if self.year.settings.given.refill_tanks:
            span = np.maximum(tanks.most - tanks.least, 1e-9)
            wanted = np.minimum(tanks.initial + _TANK_MARGIN * span, tanks.most - _TANK_MARGIN * span)
            ends = _TANK_M * float(((wanted - week.water[-1]) / span).clip(min=0).sum())
        cuts = max(self.shortfalls(edits, model, week, states).values(), default=0.0) if self.cut else 0.0
        return (
            MARGIN["m"] - cuts,
            MARGIN["m"] - ends,
            MARGIN["m"] - _START_M * self._extra_starts(edits, model, week, states),
        )

    def shortfalls(
        self, edits: Edits, model: Model, week: Week, states: Snapshots, every_hour: bool = False
    ) -> dict[int, float]:
        """By starting hour, the most that a power cut lacks. The worst start has the sum over all elements."""
        assert self.cut is not None
        year, tanks, count = self.year, model.operation.tanks, self.year.lookup.junctions
        backed = [
            name for name in (*self.cut.generators, *edits.generators) if name in year.lookup.link or name in model.link
        ]
        speeds = {model.link_number(year.lookup, name): self._speed(edits, name) for name in backed}
        cut = PowerCut(model.system, model.operation, speeds, longest_step_s=HOUR_S)
        ground_m = model.system.elevation[:count]
        limit_m = np.where(week.low[:count] - ground_m < self._limit_m - 1.0, np.nan, self._limit_m)
        hours = np.arange(max(ceil(week.times[-1] / HOUR_S), 1))
        steps = np.searchsorted(week.times, hours * HOUR_S, side="right") - 1
        water = week.water - np.minimum.accumulate((week.water - tanks.least).clip(max=0.0))
        state, span = model.state.copy(), np.maximum(tanks.most - tanks.least, 1e-9)
        is_switched, no_floor = np.isnan(state.setting), np.full(model.system.junctions, -np.inf)
        found = {}
        for hour in hours.tolist() if every_hour else self._starts(water[steps]):
            step = steps[hour]
            state.head[:], state.flow[:] = states.head[step], states.flow[step]
            state.status[is_switched] = np.where(states.status[step] == CLOSED, CLOSED, OPEN)[is_switched]
            state.status[self._one_way(model)] = OPEN
            one = cut.run(state, water[step], hour * HOUR_S, round(self.cut.duration_h * HOUR_S), no_floor)
            short_m = np.nan_to_num(limit_m + MARGIN["m"] - (one.lowest_head[:count] - ground_m), posinf=_MOST_SHORT_M)
            dry = _TANK_M * (_TANK_MARGIN - (one.volume_m3 - tanks.least) / span)
            found[hour] = np.r_[short_m.clip(0, _MOST_SHORT_M), dry.clip(min=0), not one.converged]
        worst = np.max(list(found.values()), axis=0)
        totals = {hour: float(own.max()) for hour, own in found.items()}
        return totals | {
            max(totals, key=totals.__getitem__): float(np.linalg.norm(worst[:count]) + worst[count:].sum())
        }

    def _starts(self, water: np.ndarray) -> list[int]:
        """For each zone, the hours that no other beats with both less water in its tank and more demand to come."""
        demand, zone = self._demand[: len(water)], self.year.areas.zone
        hours = {*demand.argmax(axis=0).tolist(), *(hour for hour in self.watched if hour < len(water))}
        for tank, node in enumerate(self.year.base.operation.tanks.node):
            order = np.lexsort((-demand[:, zone[node]], water[:, tank].round(1)))
            highest = np.maximum.accumulate(demand[order, zone[node]])
            hours.update(order[np.diff(highest, prepend=-1.0) > 0].tolist())
        return sorted(hours)

    @cached_property
    def _demand(self) -> np.ndarray:
        """By starting hour and pressure zone: the highest demand during the cut."""
        assert self.cut is not None
        network, zone, span = self.year.base.network, self.year.areas.zone, ceil(self.cut.duration_h)
        times_s = range(0, network.times.duration_s + (span + 1) * HOUR_S, HOUR_S)
        lps = np.array(
            [np.bincount(zone[: len(network.junctions)], network.demand_lps(t), zone.max() + 1) for t in times_s]
        )
        return np.lib.stride_tricks.sliding_window_view(lps, span, axis=0).max(axis=2).clip(min=0)

    @cached_property
    def _limit_m(self) -> np.ndarray:
        assert self.cut is not None
        usual_m = np.where(self.year.peak_lps > 0, self.year.min_m[:-1], np.nan)
        return usual_m if self.cut.min_pressure_m is None else usual_m * 0 + self.cut.min_pressure_m

    def _one_way(self, model: Model) -> np.ndarray:
        """The check valves, which the flow closes and no control."""
        return model.link_of[self._check_valves]

    @cached_property
    def _check_valves(self) -> np.ndarray:
        return np.flatnonzero(self.year.base.network.pipes["status"] == "cv")

    def _speed(self, edits: Edits, pump: str) -> float:
        return 1.0 if pump in edits.controls else self._speeds.get(pump) or 1.0

    @cached_property
    def _speeds(self) -> dict[str, float]:
        return self.year.base.network.pumps["speed"].to_dict()

    def _extra_starts(self, edits: Edits, model: Model, week: Week, states: Snapshots) -> float:
        """Over the limit of `schedule`, on the busiest day of each pump that has set-points by the clock."""
        given, extra, day = self.year.settings.scenario.settings.schedule, 0.0, week.times[1:] // DAY_S
        for pump in edits.rules:
            is_on = states.status[: len(week.times), model.link_number(self.year.lookup, pump)] != CLOSED
            most = (pump in given.pumps and given.pumps[pump].max_starts) or given.max_starts or DEFAULT_STARTS
            extra += max(np.bincount(day, is_on[1:] & ~is_on[:-1]).max(initial=0) - most, 0)
        return extra
