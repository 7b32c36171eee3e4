"""The design week: the peak day, several times in a row."""

from dataclasses import fields, replace
from math import ceil

import pandas as pd

from wdstools.hydraulics.results import Results
from wdstools.network.model import Network
from wdstools.network.parts import Rule
from wdstools.network.units import DAY_S


def design_week(network: Network, days: int) -> Network:
    """The network set to run for `days`, with its timed controls repeated. A run of under a day stays as it is."""
    if network.times.duration_s < DAY_S:
        return network
    repeated = with_repeating_timers(network, days)
    return replace(repeated, times=replace(network.times, duration_s=max(days * DAY_S, network.times.duration_s)))


def with_repeating_timers(network: Network, days: int) -> Network:
    """The network with its timed controls repeated for `days`. Its duration and its other tables are unchanged.

    A timetable that ends within the first day is meant for every day, and becomes controls on the clock. A longer
    one starts again after its last whole day.
    """
    controls = network.controls
    timers = controls[(controls["when"] == "time") & controls["enabled"]]
    if timers.empty or network.times.duration_s < DAY_S:
        return network
    period_s = max(ceil(timers["time_s"].max() / DAY_S), 1) * DAY_S
    if period_s == DAY_S:
        controls = controls.copy()
        controls.loc[timers.index, "when"] = "clocktime"
        controls.loc[timers.index, "time_s"] = (timers["time_s"] + network.times.start_clock_s) % DAY_S
        # At midnight of the run the order for 0:00 must win over the order for 24:00, as it did on the first day.
        last = timers.index[timers["time_s"] == DAY_S]
        return replace(network, controls=pd.concat([controls.loc[last], controls.drop(last)], ignore_index=True))
    again = [timers.assign(time_s=timers["time_s"] + start_s) for start_s in range(period_s, days * DAY_S, period_s)]
    return replace(network, controls=pd.concat([controls, *again], ignore_index=True))


def has_daily_operation(network: Network) -> bool:
    """Whether patterns, controls and rules are the same every day. Only the tanks can then make two days differ."""
    step_s, controls = network.times.pattern_step_s or 3600, network.controls
    used = {*network.demands["pattern"].replace("", network.options.pattern).unique()}
    used |= {*network.reservoirs["pattern"], *network.pumps["speed_pattern"]}
    patterns = [factors for name, factors in network.patterns.items() if name in used and len(set(factors)) > 1]
    return (
        all(DAY_S % (len(factors) * step_s) == 0 for factors in patterns)
        and not (controls["enabled"] & (controls["when"] == "time")).any()
        and not any(map(_is_timed, network.rules))
    )


def days_to_simulate(network: Network, days: int) -> int:
    """`days`, or fewer for a network with no tank and a daily operation: its second day shows all the rest."""
    if not network.tanks.empty or not has_daily_operation(network):
        return days
    return min(days, 2 if len(network.controls) or network.rules else 1)


def first_part(results: Results, duration_s: int) -> Results:
    """The results with their time series cut at `duration_s`. Notices and statistics still cover the whole run."""
    if results.head.index[-1] <= duration_s:
        return results
    series = {field.name: getattr(results, field.name) for field in fields(results)}
    cut = {name: table.loc[:duration_s].copy() for name, table in series.items() if isinstance(table, pd.DataFrame)}
    return replace(results, **cut)


def _is_timed(rule: Rule) -> bool:
    return rule.enabled and any(condition.attribute == "time" for condition in rule.conditions)
