"""A schedule as EPANET controls: timed controls for a timetable, and rules for set-points."""

from collections.abc import Iterator, Sequence
from itertools import groupby
from math import inf, nan

import numpy as np

from wdstools.design.scheduling.decisions import SetPoints, Timetable
from wdstools.design.scheduling.pumps import without_controls
from wdstools.design.scheduling.tariff import DAY_H
from wdstools.network.columns import with_rows
from wdstools.network.model import Network
from wdstools.network.parts import Action, Condition, Rule
from wdstools.network.renaming import unused_id
from wdstools.network.units import DAY_S, HOUR_S


def with_schedule(network: Network, operations: Sequence[Timetable | SetPoints], period: np.ndarray) -> Network:
    """A copy of the network in which these pumps follow their schedule, and no other control of theirs remains."""
    scheduled = without_controls(network, [own.pump for own in operations])
    names = {rule.name for rule in scheduled.rules}
    for own in operations:
        if isinstance(own, Timetable):
            _set_first(scheduled, own.pump.actions(own.speed[0]))
            if rows := list(_timed_controls(own, network.times.start_clock_s)):
                scheduled.controls = with_rows("controls", scheduled.controls, rows)
            continue
        _set_first(scheduled, own.pump.actions(own.first_speed))
        for name, conditions, actions, priority in level_rules(own, period, network.times.start_clock_s):
            names.add(unique := unused_id(name, names))
            scheduled.rules.append(Rule(unique, conditions, actions, priority=priority))
    return scheduled


def windows_s(is_in: np.ndarray, start_clock_s: int) -> list[tuple[int, int]]:
    """The spans of time that some hours of a cycle cover: by the clock for a day, or else from the start of the run."""
    begins_s = np.flatnonzero(is_in) * HOUR_S
    spans = [(begin_s, begin_s + HOUR_S) for begin_s in begins_s.tolist()]
    if len(is_in) == DAY_H:
        spans = [(clock_s, clock_s + HOUR_S) for clock_s in ((begins_s + start_clock_s) % DAY_S).tolist()]
        spans += [(0, end_s - DAY_S) for _, end_s in spans if end_s > DAY_S]
        spans = sorted((begin_s, min(end_s, DAY_S)) for begin_s, end_s in spans)
    joined: list[tuple[int, int]] = []
    for begin_s, end_s in spans:
        joined.append((joined.pop()[0] if joined and joined[-1][1] == begin_s else begin_s, end_s))
    return joined


def distinct_set_points(own: SetPoints, period: np.ndarray) -> Iterator[tuple[np.ndarray, float, float, float]]:
    """Each different start level, stop level and speed of a pump, after the hours of the cycle in which it applies."""
    settings = list(zip(own.start_m.tolist(), own.stop_m.tolist(), own.speed.tolist(), strict=True))
    for setting in dict.fromkeys(settings):
        yield np.array([one == setting for one in settings])[period], *setting


def _set_first(network: Network, actions: Sequence[Action]) -> None:
    for action in actions:
        table = next(one for one in (network.pumps, network.valves, network.pipes) if action.link in one.index)
        if table is network.valves and action.setting is not None:
            table.loc[action.link, ["status", "setting"]] = "active", action.setting
            continue
        is_open = action.status == "open" or bool(action.setting)
        table.loc[action.link, "status"] = "open" if is_open else "closed"
        if table is network.pumps:
            table.loc[action.link, "speed"] = action.setting or 1.0


def _timed_controls(own: Timetable, start_clock_s: int) -> Iterator[dict[str, object]]:
    is_daily, hour = len(own.speed) == DAY_H, 0
    for speed, hours in groupby(own.speed.tolist()):
        if speed != own.speed[hour - 1] and (hour or is_daily):
            when, time_s = (
                ("clocktime", (hour * HOUR_S + start_clock_s) % DAY_S) if is_daily else ("time", hour * HOUR_S)
            )
            for action in own.pump.actions(speed):
                setting = nan if action.setting is None else action.setting
                yield {"link": action.link, "status": action.status, "setting": setting, "when": when, "time_s": time_s}
        hour += len(list(hours))


def level_rules(
    own: SetPoints, period: np.ndarray, start_clock_s: int
) -> Iterator[tuple[str, tuple[Condition, ...], tuple[Action, ...], float]]:
    """For each set of levels a rule that stops the pump, one that starts it, and one that changes its speed."""
    pump, stem = own.pump, own.pump.name[:20]
    always = (Condition("and", "system", "", "time", ">=", 0),)
    for number, (is_in, start_m, stop_m, speed) in enumerate(distinct_set_points(own, period), 1):
        when = _time_conditions(is_in, start_clock_s)
        if stop_m < inf:
            above = (Condition("and", "node", own.tank, "level", ">", stop_m),) if stop_m > -inf else ()
            yield f"{stem}-stop-{number}", when + above or always, pump.actions(0), 3
        if start_m > -inf:
            below = (Condition("and", "node", own.tank, "level", "<", start_m),) if start_m < inf else ()
            yield f"{stem}-start-{number}", when + below or always, pump.actions(speed), 1
        if len(set(own.speed.tolist())) > 1 and stop_m > -inf:
            running = Condition("and", "link", pump.name, "status", "=", "open")
            yield f"{stem}-speed-{number}", (*when, running), (Action(pump.name, "", speed),), 2


def _time_conditions(is_in: np.ndarray, start_clock_s: int) -> tuple[Condition, ...]:
    """One clause for each gap between the windows: before it, or after it. In EPANET, OR binds tighter than AND."""
    attribute, last_s = ("clocktime", DAY_S) if len(is_in) == DAY_H else ("time", len(is_in) * HOUR_S)
    conditions = []
    for begin_s, end_s in windows_s(~is_in, start_clock_s):
        if begin_s > 0:
            conditions.append(Condition("and", "system", "", attribute, "<", begin_s))
        if end_s < last_s:
            conditions.append(Condition("or" if begin_s > 0 else "and", "system", "", attribute, ">=", end_s))
    return tuple(conditions)
