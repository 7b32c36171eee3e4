"""The limits on how pumps and tanks are operated: starts, operating ranges, reserves and the levels at the end."""

from math import nan

import numpy as np
import pandas as pd

from wdstools.criteria.findings import KINDS, Kind
from wdstools.criteria.limits import MARGIN, slack, violates
from wdstools.criteria.violations import Violation
from wdstools.hydraulics.pumps import pump_curves
from wdstools.hydraulics.results import CLOSED, Results
from wdstools.messages import msg
from wdstools.network.model import Network
from wdstools.network.units import DAY_S, HOUR_S

OPERATING_KINDS = {
    "tank-reserve": Kind(msg("Tank below its reserve"), "m", "", "tank"),
    "tank-full": Kind(msg("Tank fills and may overflow"), "m", "", "tank", True),
    "starts": Kind(msg("Too many starts"), "1/day", "", "pump", True),
    "pump-range": Kind(msg("Pump outside its operating range"), "h", "", "pump", True),
}
RUNNING_LPS = 1e-3
RANGE_TOLERANCE_H = 1 / 60  # two solvers may differ by a minute on when a tank fills
_FULL_M = 5e-4  # EPANET reports levels no more exactly
_FASTEST = 10.0
_GROWTH_M = 0.5  # of pressure: less than the error of a well calibrated model


def tank_violations(network: Network, results: Results, reserve_m: pd.Series, must_refill: bool) -> list[Violation]:
    """Tanks that fall below the level `reserve_m`, and if they `must_refill` those that end lower than they began."""
    found = []
    for tank in reserve_m.index.intersection(results.step_head.columns):
        level_m = results.step_head[tank] - network.tanks.at[tank, "elevation_m"]
        if violates("tank-empty", level_m.min(), reserve_m[tank]):
            found.append(Violation("tank-reserve", tank, level_m.min(), reserve_m[tank], level_m.idxmin()))
        if must_refill and violates("tank-empty", level_m.iloc[-1], level_m.iloc[0]):
            found.append(Violation("tank-end", tank, level_m.iloc[-1], level_m.iloc[0], level_m.index[-1]))
    return found


def full_tanks(network: Network, results: Results, tanks: pd.Index) -> list[Violation]:
    """Those of the tanks that reach their highest level."""
    found = []
    for tank in tanks.intersection(results.step_head.columns):
        level_m, top_m = (
            results.step_head[tank] - network.tanks.at[tank, "elevation_m"],
            network.tanks.at[tank, "max_level_m"],
        )
        if level_m.max() > top_m - _FULL_M:
            found.append(Violation("tank-full", tank, level_m.max(), top_m, level_m.idxmax()))
    return found


def pump_violations(network: Network, results: Results, limits: pd.DataFrame) -> list[Violation]:
    """`limits` has max_starts (a day), min_flow_lps and max_flow_lps (at full speed), by pump."""
    starts, hours = daily_starts(network, results), _hours_off_range(network, results, limits)
    too_many = limits.index[starts[limits.index] > limits["max_starts"]]
    return [
        *(Violation("starts", pump, starts[pump], limits.at[pump, "max_starts"], nan) for pump in too_many),
        *(Violation("pump-range", pump, hours[pump], 0.0, nan) for pump in hours.index[hours > RANGE_TOLERANCE_H]),
    ]


def allowed_growth(kind: str) -> float:
    """By how much a schedule may add to a violation that the existing operation has, if nothing better is found."""
    return _GROWTH_M if kind.endswith("pressure") else MARGIN.get((KINDS | OPERATING_KINDS)[kind].unit, 0.0)


def is_worse(violation: Violation, before: Violation | None) -> bool:
    """Whether a violation is new, or larger than the one that was there `before` by more than `allowed_growth`.

    Any change in when pumps run moves a pressure a little. That is no harm where the limit is missed already.
    """
    if before is None or violation.kind == "starts":
        return before is None or violation.value > before.value
    if violation.kind == "pump-range":
        return violation.value > before.value + RANGE_TOLERANCE_H
    kind = "tank-empty" if violation.kind in OPERATING_KINDS else violation.kind
    return bool(slack(kind, violation.value, before.value) < -allowed_growth(violation.kind))


def daily_starts(network: Network, results: Results) -> pd.Series:
    """Each pump's starts on its busiest day. They are counted round the clock, as if the run began again at its end."""
    is_running = results.step_flow[network.pumps.index].iloc[:-1] > RUNNING_LPS
    is_start = is_running & ~np.roll(is_running.to_numpy(), 1, axis=0)
    return is_start.groupby(is_start.index // DAY_S).sum().max()


def _hours_off_range(network: Network, results: Results, limits: pd.DataFrame) -> pd.Series:
    """The hours for which each pump is switched on, and delivers too little, too much or nothing."""
    step_h = np.diff(results.step_flow.index.to_numpy()) / HOUR_S
    report_h = np.diff(results.setting.index.to_numpy()) / HOUR_S
    hours = pd.Series(0.0, limits.index)
    for curve, pump in zip(pump_curves(network), network.pumps.itertuples(), strict=True):
        if pump.Index not in limits.index:
            continue
        flow_lps = results.step_flow[pump.Index].to_numpy()[:-1]
        lift_m = (results.step_head[pump.to_node] - results.step_head[pump.from_node]).to_numpy()[:-1]
        slow, fast = np.full(len(flow_lps), 1e-3), np.full(len(flow_lps), _FASTEST)
        for _ in range(30):  # results hold speeds only at the report steps
            speed = (slow + fast) / 2
            is_too_fast = curve.head_m(flow_lps, speed) > lift_m
            slow, fast = np.where(is_too_fast, slow, speed), np.where(is_too_fast, speed, fast)
        low, high = limits.loc[pump.Index, ["min_flow_lps", "max_flow_lps"]]
        is_outside = (flow_lps > RUNNING_LPS) & ((flow_lps < low * speed) | (flow_lps > high * speed))
        is_stalled = (results.setting[pump.Index] > 0) & (results.status[pump.Index] == CLOSED)
        hours[pump.Index] = step_h @ is_outside + report_h @ is_stalled.to_numpy()[:-1]
    return hours
