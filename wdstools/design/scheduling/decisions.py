"""A schedule as a vector of choices, and the small changes by which a search moves from one to another.

A pump follows either a timetable (a speed, or off, in each hour) or set-points (a start level, a stop level and a speed
in each period of the tariff).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
import pandas as pd

from wdstools.design.scheduling.kernels import Commands
from wdstools.design.scheduling.pumps import ScheduledPump

LEVELS = 40  # steps in a tank's working depth. Level 0 is below any water
_START, _STOP, _SPEED = range(3)  # the rows of a pump's set-points
_ATTEMPTS = 20  # to find a change that keeps the limit on starts


@dataclass(frozen=True, eq=False)
class Timetable:
    """A pump's speed in each hour of the cycle; 0 is off."""

    pump: ScheduledPump
    speed: np.ndarray


@dataclass(frozen=True, eq=False)
class SetPoints:
    """By period: a pump's start level, stop level and speed. An infinite level is always or never met."""

    pump: ScheduledPump
    tank: str
    start_m: np.ndarray
    stop_m: np.ndarray
    speed: np.ndarray
    first_speed: float  # when the run begins; 0 is off


class DecisionSpace:
    """The choices of some pumps. A timetable takes one decision for each hour: 0 for off, or a speed's number from 1.

    Set-points take the start levels, stop levels and speeds of all the periods, then the tank and the first status.
    """

    def __init__(
        self,
        timetabled: Sequence[ScheduledPump],
        level_controlled: Sequence[ScheduledPump],
        tanks: pd.DataFrame,
        period: np.ndarray,
        max_starts: pd.Series,
    ) -> None:
        self.timetabled, self.level_controlled = list(timetabled), list(level_controlled)
        self.pumps = self.timetabled + self.level_controlled
        self.period, self.periods, self._tanks = period, int(period.max()) + 1, tanks
        self._first_set_point = len(timetabled) * len(period)
        self._max_starts = [max_starts[pump.name] * -(-len(period) // 24) for pump in timetabled]
        self._levels_m = {name: _levels_m(tank) for name, tank in tanks.to_dict("index").items()}
        self._initial_m, self._floor_m = tanks["initial_level_m"].to_dict(), tanks["elevation_m"].to_dict()
        self._alike = [_with_the_same_tank(pumps) for pumps in (self.timetabled, self.level_controlled)]
        self._identical = [
            [
                at
                for at, other in enumerate(timetabled)
                if other is pump or (other.like == pump.like and len(pump.speeds) == 1)
            ]
            for pump in timetabled
        ]
        counts = [[len(pump.speeds) + 1] * len(period) for pump in timetabled]
        for pump in level_controlled:
            counts.append([LEVELS + 1] * 2 * self.periods + [len(pump.speeds)] * self.periods + [len(pump.tanks), 2])
        self.counts = np.concatenate(counts)

    def parts(self, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Views of a design's timetables and of its set-points, each by pump."""
        hours = design[: self._first_set_point].reshape(-1, len(self.period))
        return hours, design[self._first_set_point :].reshape(-1, 3 * self.periods + 2)

    def operations(self, design: np.ndarray) -> list[Timetable | SetPoints]:
        """What a design tells each pump to do."""
        hours, set_points = self.parts(design)
        found: list[Timetable | SetPoints] = [
            Timetable(pump, np.array((0.0, *pump.speeds))[own])
            for pump, own in zip(self.timetabled, hours, strict=True)
        ]
        for pump, own in zip(self.level_controlled, set_points, strict=True):
            start, stop, speed = own[:-2].reshape(3, -1)
            tank, speeds = pump.tanks[own[-2]], np.array(pump.speeds)[speed]
            levels_m, level_m = self._levels_m[tank], self._initial_m[tank]
            start_m, stop_m = levels_m[np.minimum(start, LEVELS - np.isfinite(levels_m[-1]))], levels_m[stop]
            is_on = level_m < stop_m[0] and (own[-1] or level_m <= start_m[0])
            found.append(SetPoints(pump, tank, start_m, stop_m, speeds, float(speeds[0] * is_on)))
        return found

    def commands(self, designs: np.ndarray) -> Commands:
        """Designs in the terms of the kernel."""
        shape, timed = (len(designs), len(self.pumps)), len(self.timetabled)
        tank, first_speed = np.full(shape, -1), np.empty(shape)
        start_head, stop_head, speed = np.empty((3, *shape, len(self.period)))
        hours = designs[:, : self._first_set_point].reshape(len(designs), timed, len(self.period))
        for at, pump in enumerate(self.timetabled):
            speed[:, at] = np.array((0.0, *pump.speeds))[hours[:, at]]
        start_head[:, :timed] = stop_head[:, :timed] = np.where(hours > 0, np.inf, -np.inf)
        first_speed[:, :timed] = speed[:, :timed, 0]
        for row, design in enumerate(designs if self.level_controlled else ()):
            for at, own in enumerate(self.operations(design)):
                if isinstance(own, SetPoints):
                    tank[row, at], first_speed[row, at] = self._tanks.index.get_loc(own.tank), own.first_speed
                    start_head[row, at] = self._floor_m[own.tank] + own.start_m[self.period]
                    stop_head[row, at] = self._floor_m[own.tank] + own.stop_m[self.period]
                    speed[row, at] = own.speed[self.period]
        return Commands(tank, first_speed, start_head, stop_head, speed)

    def design(self, running_h: np.ndarray, speed: np.ndarray, start: np.ndarray, stop: np.ndarray) -> np.ndarray:
        """The design nearest to some operation.

        `running_h` and `speed` are by timetabled pump and hour. `start` and `stop` are shares of the working depth, by
        level-controlled pump and period.
        """
        design = np.zeros(len(self.counts), dtype=np.int32)
        hours, set_points = self.parts(design)
        for at, pump in enumerate(self.timetabled):
            is_on = np.diff(np.floor(np.r_[0.0, running_h[at]].cumsum() + 0.5)) > 0
            nearest = np.abs(speed[at, :, None] - np.array(pump.speeds)).argmin(axis=1)
            hours[at] = _with_fewer_starts(is_on, self._max_starts[at]) * (1 + nearest)
        for at, pump in enumerate(self.level_controlled):
            rows = set_points[at, :-2].reshape(3, -1)
            rows[_START], rows[_STOP], rows[_SPEED] = np.round(start[at] * LEVELS), np.round(stop[at] * LEVELS), 0
            rows[_SPEED], set_points[at, -1] = len(pump.speeds) - 1, 1
            _put_in_order(rows)
        return design

    def moves(self, design: np.ndarray, random: np.random.Generator, number: int) -> np.ndarray:
        """Random neighbours of a design."""
        designs = np.tile(design, (number, 1))
        for neighbour, pump in zip(designs, random.integers(len(self.pumps), size=number).tolist(), strict=True):
            hours, set_points = self.parts(neighbour)
            if pump < len(hours):
                self._change_timetable(hours, pump, random)
            else:
                self._change_set_points(set_points, pump - len(hours), random)
        return designs

    def _change_timetable(self, hours: np.ndarray, pump: int, random: np.random.Generator) -> None:
        """Most changes take an hour of pumping from one place and put it in another, which keeps the tanks' balance."""
        for kind, one, other, *draws in random.random((_ATTEMPTS, 6)).tolist():
            alike = self._alike[0][pump]
            partner = _pick(alike, one) if other < 0.85 else int(one * len(hours))
            rows = {at: hours[at].tolist() for at in (pump, partner)}
            own, theirs, speeds = rows[pump], rows[partner], len(self.timetabled[pump].speeds)
            if speeds > 1 and other * 10 % 1 < 0.4:
                _change_speed(own, speeds, *draws)
            elif kind < 0.3:
                rows |= {at: hours[at].tolist() for at in alike if at not in rows}
                _move_an_hour_nearby([rows[at] for at in alike], *draws)
            elif kind < 0.5:
                _stop_an_hour(own, draws[0])
                _run_an_hour(theirs, draws[1], len(self.timetabled[partner].speeds))
            elif kind < 0.58:
                _stop_an_hour(own, draws[0])
            elif kind < 0.64:
                _run_an_hour(own, draws[0], speeds)
            elif kind < 0.76:
                _shift_a_run(own, draws[0], 1 if draws[1] < 0.5 else -1)
            elif kind < 0.92:
                _move_a_run(own, theirs, *draws)
            else:
                _exchange_hours(own, theirs, draws[0], draws[1])
            for group in (self._identical[at] for at in list(rows) if len(self._identical[at]) > 1):
                running = tuple(map(sum, zip(*(rows.get(at) or hours[at].tolist() for at in group), strict=True)))
                rows.update(zip(group, _shared(running, tuple(self._max_starts[at] for at in group)), strict=False))
            before = {at: hours[at].tolist() for at in rows}
            if rows != before and all(
                _starts(row) <= max(self._max_starts[at], _starts(before[at])) for at, row in rows.items()
            ):
                for at, row in rows.items():
                    hours[at] = np.minimum(row, len(self.timetabled[at].speeds))
                return

    def _change_set_points(self, set_points: np.ndarray, pump: int, random: np.random.Generator) -> None:
        kind, scope, which, sign = random.random(4).tolist()
        step = int(random.geometric(0.25)) * (1 if sign < 0.5 else -1)
        period = int(random.integers(self.periods))
        periods = slice(None) if scope < 0.25 else slice(period, period + 1)
        for at in self._alike[1][pump] if which < 0.3 else [pump]:
            own, about = set_points[at], self.level_controlled[at]
            rows = own[:-2].reshape(3, -1)
            if len(about.speeds) > 1 and which * 10 % 1 < 0.3:
                rows[_SPEED, periods] = np.clip(
                    rows[_SPEED, periods] + (step + (step > 0)) // 2, 0, len(about.speeds) - 1
                )
            elif kind < 0.3:
                rows[:_SPEED, periods] += step
            elif kind < 0.55:
                rows[_START, periods] += step
            elif kind < 0.8:
                rows[_STOP, periods] += step
                rows[_START] = np.minimum(rows[_START], np.where(rows[_STOP] < LEVELS, rows[_STOP] - 1, LEVELS))
            elif kind < 0.86:
                rows[:, periods] = rows[:, [int(sign * self.periods)]]
            elif kind < 0.94:
                rows[:_SPEED, period] = np.sort(np.clip(random.integers(-LEVELS // 4, LEVELS * 5 // 4, 2), 0, LEVELS))
            elif kind < 0.97 and len(about.tanks) > 1:
                own[-2] = int(sign * len(about.tanks))
            else:
                own[-1] = 1 - own[-1]
            _put_in_order(rows)


def _levels_m(tank: dict) -> np.ndarray:
    """The levels that a set-point may take, in whole centimetres unless the tank is very shallow.

    The last is above any water, unless the tank must not fill: its pumps then have a stop level on any day.
    """
    levels_m = np.linspace(tank["min_level_m"], tank["max_level_m"], LEVELS + 1)
    step_m = levels_m[1] - levels_m[0]
    top_m = np.inf if tank["may_fill"] else levels_m[-1] - step_m / 2
    return np.r_[-np.inf, levels_m[1:-1], top_m].round(2 if step_m > 0.04 else 4)


def _with_the_same_tank(pumps: Sequence[ScheduledPump]) -> list[list[int]]:
    """For each pump, those that can stand in for it, itself included."""
    return [[at for at, other in enumerate(pumps) if other.tanks[:1] == pump.tanks[:1]] for pump in pumps]


def _put_in_order(rows: np.ndarray) -> None:
    """A pump stops above the level at which it starts, unless it never starts."""
    rows[_START] = np.clip(rows[_START], 0, LEVELS)
    rows[_STOP] = np.clip(rows[_STOP], rows[_START] + (rows[_START] > 0), LEVELS)


def _pick(items: Sequence[int], draw: float) -> int:
    return items[int(draw * len(items))]


def _starts(row: list[int]) -> int:
    """Counted round the clock."""
    return sum(1 for hour, speed in enumerate(row) if speed and not row[hour - 1])


@lru_cache(4096)
def _shared(running: tuple[int, ...], max_starts: tuple[int, ...]) -> list[list[int]]:
    """Timetables for identical pumps, so many of which run in each hour; none if their starts do not allow it.

    The search then meets each way of pumping once, and not once for each order of the pumps. The pump that starts or
    stops is the one with the most starts left. Those that are needed in every hour either run on, or take turns too.
    """
    pumps, fewest = range(len(max_starts)), min(running)
    first = running.index(fewest)
    for always in dict.fromkeys((fewest, 0)) if max(running) <= len(pumps) else ():
        rows, left, on = [[0] * len(running) for _ in pumps], list(max_starts), list(pumps[:fewest])
        for hour in range(first - len(running), first):
            while len(on) > running[hour]:
                on.remove(max(on[always:], key=left.__getitem__))
            while len(on) < running[hour]:
                on.append(max((pump for pump in pumps if pump not in on), key=left.__getitem__))
                left[on[-1]] -= 1
            for pump in on:
                rows[pump][hour] = 1
        if all(_starts(row) <= most for row, most in zip(rows, max_starts, strict=True)):
            return rows
    return []


def _with_fewer_starts(is_on: np.ndarray, max_starts: int) -> np.ndarray:
    """The same hours of pumping in fewer runs: the shortest run is added to the end of the one before it."""
    row = is_on.astype(int).tolist()
    while _starts(row) > max_starts:
        run = min((_run_at(row, hour) for hour, speed in enumerate(row) if speed), key=len)
        while not row[run[0] - 1]:
            row[run[0] - 1], row[run[-1]] = 1, 0
            run = [(hour - 1) % len(row) for hour in run]
    return np.array(row)


def _run_at(row: list[int], hour: int) -> list[int]:
    """The hours of the run that includes an hour, in order."""
    if all(row):
        return list(range(len(row)))
    while row[hour - 1]:
        hour = (hour - 1) % len(row)
    run = []
    while row[hour]:
        run.append(hour)
        hour = (hour + 1) % len(row)
    return run


def _some_run(row: list[int], draw: float) -> list[int]:
    firsts = [hour for hour, speed in enumerate(row) if speed and not row[hour - 1]] or [0]
    return _run_at(row, _pick(firsts, draw)) if any(row) else []


def _hour_to_switch(row: list[int], is_on: bool, draw: float) -> int | None:
    """An hour that is on, or off. Three times in four it is at the end of a run, so that no start is added."""
    hours = [hour for hour, speed in enumerate(row) if bool(speed) == is_on]
    ends = [hour for hour in hours if is_on != bool(row[hour - 1]) or is_on != bool(row[(hour + 1) % len(row)])]
    return _pick(ends if ends and draw < 0.75 else hours, draw * 4 % 1) if hours else None


def _stop_an_hour(row: list[int], draw: float) -> None:
    if (hour := _hour_to_switch(row, True, draw)) is not None:
        row[hour] = 0


def _run_an_hour(row: list[int], draw: float, fastest: int) -> None:
    if (hour := _hour_to_switch(row, False, draw)) is not None:
        row[hour] = row[hour - 1] or row[(hour + 1) % len(row)] or fastest


def _move_an_hour_nearby(rows: list[list[int]], which: float, where: float, to_whom: float) -> None:
    """Give an hour of one pump to any that is free a few hours earlier or later. The tanks hardly notice it."""
    running = [(row, hour) for row in rows for hour, speed in enumerate(row) if speed]
    if running:
        row, hour = running[int(which * len(running))]
        then = (hour + _pick((-4, -3, -2, -2, -1, -1, -1, 1, 1, 1, 2, 2, 3, 4), where)) % len(row)
        if free := [other for other in rows if not other[then]]:
            beside = [other for other in free if other[then - 1] or other[(then + 1) % len(row)]] or free
            beside[int(to_whom * len(beside))][then], row[hour] = row[hour], 0


def _shift_a_run(row: list[int], draw: float, by: int) -> None:
    run = _some_run(row, draw)
    speeds = [row[hour] for hour in run]
    for hour in run:
        row[hour] = 0
    for hour, speed in zip(run, speeds, strict=True):
        row[(hour + by) % len(row)] = speed


def _move_a_run(row: list[int], to: list[int], which: float, where: float, share: float) -> None:
    """Move a run, or its first or last hours, to the free hours of a pump from some hour on."""
    run = _some_run(row, which)
    length = 1 + int(len(run) * (share * 4 % 1))
    run = run if share < 0.5 else run[:length] if share < 0.75 else run[-length:]
    speeds = [row[hour] for hour in run]
    for hour in run:
        row[hour] = 0
    first = int(where * len(to))
    free = (hour % len(to) for hour in range(first, first + len(to)) if not to[hour % len(to)])
    for hour, speed in zip(free, speeds, strict=False):
        to[hour] = speed


def _exchange_hours(row: list[int], other: list[int], one: float, two: float) -> None:
    first, stop = sorted((int(one * (len(row) + 1)), int(two * (len(row) + 1))))
    row[first:stop], other[first:stop] = other[first:stop], row[first:stop]


def _change_speed(row: list[int], fastest: int, which: float, size: float, extent: float) -> None:
    """Change the speed of a run, of a part of it, or of one hour; or slow a run and make it longer."""
    run = _some_run(row, which)
    at, by = int(len(run) * (extent * 5 % 1)), _pick((-3, -2, -1, -1, 1, 1, 2), size)
    for hour in (run, run, run[at:], run[: at + 1], run[at : at + 1])[int(extent * 5)]:
        row[hour] = min(max(row[hour] + by, 1), fastest)
    if extent < 0.2:
        _run_an_hour(row, size * 7 % 1, fastest) if by < 0 else _stop_an_hour(row, size * 7 % 1)
