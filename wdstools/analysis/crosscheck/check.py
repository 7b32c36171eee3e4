"""Solve a network again by other means, and set the answers side by side."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from math import isnan, nan

import numpy as np
import pandas as pd

from wdstools import progress
from wdstools.analysis.crosscheck.gaps import Gap, differences, residuals, straddled
from wdstools.errors import Notice, RunError, WdsError, clock, some
from wdstools.hydraulics.engines import simulate
from wdstools.hydraulics.results import ACTIVE, CLOSED, Results
from wdstools.hydraulics.snapshot import snapshot
from wdstools.network.columns import make_table
from wdstools.network.model import Network
from wdstools.network.parts import Options

COLUMNS = [
    "comparison",
    "quantity",
    "largest_difference",
    "unit",
    "element",
    "time_h",
    "tolerance",
    "verdict",
    "remark",
]
_DOUBTS = {"not-converged": "did not converge", "tank-balance": "does not close the balance of a tank"}


@dataclass(frozen=True, eq=False)
class CrossCheck:
    """One row to a comparison and quantity. A verdict is "passes", "fails" or "not made"; each failure is a warning."""

    table: pd.DataFrame
    notices: list[Notice]


@dataclass(frozen=True)
class _Part:
    comparison: str
    gaps: list[Gap]  # none if it could not be made
    remark: str = ""


def cross_check(network: Network, results: Results) -> CrossCheck:
    """Check a run against Newton over its whole length (a Newton run against `wntr`), and Hardy Cross at its peak.

    A comparison that cannot be made is reported as such, and never stops the work.
    """
    progress.tell("Cross-checking the results")
    engine, other = results.engine, "wntr" if results.engine == "newton" else "newton"
    parts = [
        *_attempt(_residuals_of(engine), lambda: [_own_residuals(network, results)]),
        *_attempt(f"{engine} against {other}", lambda: _over_the_run(network, results, other)),
        *_attempt(_at_peak_name(engine), lambda: _at_the_peak(network, results)),
    ]
    table = pd.DataFrame([row for part in parts for row in _rows(part)], columns=COLUMNS)
    return CrossCheck(table, [notice for part in parts for notice in _notices(part)])


def _attempt(comparison: str, work: Callable[[], list[_Part]]) -> list[_Part]:
    try:
        with np.errstate(all="ignore"):
            return work()
    except Exception as error:  # the run's own results stand whatever befalls a second solver
        return [
            _Part(comparison, [], str(error) if isinstance(error, WdsError) else f"{type(error).__name__}: {error}")
        ]


def _residuals_of(engine: str) -> str:
    return f"residuals of {engine}"


def _at_peak_name(engine: str) -> str:
    return f"{engine} against hardy-cross at the peak"


def _own_residuals(network: Network, results: Results) -> _Part:
    gaps, accuracy = residuals(network, results, results.head.index), network.options.accuracy
    is_coarse = accuracy > Options().accuracy and not all(gap.passes for gap in gaps)
    remark = f"The model's Accuracy of {accuracy:g} is coarse: set it to {Options().accuracy:g} or less."
    return _Part(_residuals_of(results.engine), gaps, remark if is_coarse else "")


def _over_the_run(network: Network, results: Results, engine: str) -> list[_Part]:
    patient = replace(network, options=_patient(network.options))
    other = simulate(patient, engine, results.head.index[-1] / 3600)
    doubts = dict.fromkeys(
        f"The engine {run.engine} {_DOUBTS[notice.code]}."
        for run in (results, other)
        for notice in run.notices
        if notice.code in _DOUBTS
    )
    remarks, skipped_s = list(doubts), straddled(network, results, other)
    if len(skipped_s):
        times = some(map(clock, skipped_s))
        remarks.append(f"Left out: {times}, when a link has just switched in one run and is about to in the other.")
    gaps = differences(results, other, results.head.index.difference(skipped_s))
    return [_Part(f"{results.engine} against {engine}", gaps, " ".join(remarks)), _own_residuals(patient, other)]


def _patient(options: Options) -> Options:
    """A second solver gets at least the usual number of trials and the usual accuracy."""
    usual = Options()
    return replace(options, trials=max(options.trials, usual.trials), accuracy=min(options.accuracy, usual.accuracy))


def _at_the_peak(network: Network, results: Results) -> list[_Part]:
    from wdstools.hydraulics import hardy_cross

    time_s = results.demand.index[np.nansum(results.demand.to_numpy()[:, : len(network.junctions)], axis=1).argmax()]
    steady, held_drop_m, remarks = _held_still(network, results, time_s)
    other = hardy_cross.solve(steady, held_drop_m)
    if not other.converged:
        raise RunError("Hardy Cross did not converge.")
    if results.engine == "hardy-cross":
        remarks.append("The same method ran twice, so this is no independent check.")
    peak = pd.Index([time_s])
    return [
        _Part(_at_peak_name(results.engine), differences(results, other, peak), " ".join(remarks)),
        _Part("residuals of hardy-cross at the peak", residuals(steady, other, peak, pd.Index(held_drop_m))),
    ]


def _held_still(network: Network, results: Results, time_s: float) -> tuple[Network, dict[str, float], list[str]]:
    """The moment as a network that Hardy Cross can treat, the drop across each regulating valve, and what was held."""
    from wdstools.hydraulics.hardy_cross.engine import CONTROL_VALVES

    steady, remarks = snapshot(network, results, time_s), []
    steady.options = _patient(steady.options)
    valves = steady.valves[steady.valves["type"].isin(CONTROL_VALVES) & (steady.valves["status"] == "active")]
    status, head = results.status.loc[time_s][valves.index].to_numpy(), results.head.loc[time_s]
    drop_m = pd.Series(head[valves["from_node"]].to_numpy() - head[valves["to_node"]].to_numpy(), valves.index)
    steady.valves.loc[valves.index, "status"] = np.where(status == CLOSED, "closed", "open")
    if len(valves):
        remarks.append(f"Control valves are held at their solved state: {some(valves.index)}.")
    leaks = ["leak_area_mm2", "leak_expansion_mm2_m"]
    if (
        steady.options.demand_model == "PDA"
        or steady.junctions["emitter_lps"].any()
        or steady.pipes[leaks].any(axis=None)
    ):
        drawn_lps = results.demand.loc[time_s][steady.junctions.index]
        if steady.options.demand_model != "PDA":  # cut-off junctions still draw through closed links
            drawn_lps = drawn_lps.where(head[drawn_lps.index].notna(), steady.demand_lps(0))
        steady.demands = make_table("demands", {"junction": drawn_lps.index, "demand_lps": drawn_lps.to_numpy()})
        steady.options.demand_model, steady.junctions["emitter_lps"], steady.pipes[leaks] = "DDA", 0.0, 0.0
        remarks.append("Outflows that follow pressure are held at their solved values.")
    return steady, drop_m[status == ACTIVE].dropna().to_dict(), remarks


def _rows(part: _Part) -> list[tuple[object, ...]]:
    if not part.gaps:
        return [(part.comparison, "", nan, "", "", nan, nan, "not made", part.remark)]
    return [
        (
            *(part.comparison, gap.quantity, gap.largest, gap.unit, gap.element, gap.time_s / 3600, gap.tolerance),
            *("passes" if gap.passes else "fails", part.remark),
        )
        for gap in part.gaps
    ]


def _notices(part: _Part) -> list[Notice]:
    if not part.gaps:
        return [Notice("note", "cross-check-not-made", f"Cross-check not made: {part.comparison}. {part.remark}")]
    failed = [gap for gap in part.gaps if not gap.passes]
    if not failed:
        return []
    findings = " ".join(map(_finding, failed))
    message = f"The cross-check fails: {part.comparison}. {findings} {part.remark}".strip()
    advice = "Do not rely on the results there until the cause is known."
    return [Notice("warning", "cross-check", f"{message} {advice}", tuple(gap.element for gap in failed))]


def _finding(gap: Gap) -> str:
    where = f"at {gap.element} at {clock(gap.time_s)}"
    if isnan(gap.largest):
        return f"A value is missing {where}."
    size = f"{gap.largest:,.2f} {gap.unit} {where} (tolerance {gap.tolerance:g} {gap.unit})"
    return f"The {gap.quantity} {'differs' if gap.quantity in ('head', 'flow') else 'balance is out'} by {size}."
