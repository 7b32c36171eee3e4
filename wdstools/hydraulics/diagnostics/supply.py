"""Runs that do not converge, and junctions that are cut off or short of pressure."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from wdstools.errors import Notice, clock, some
from wdstools.hydraulics.diagnostics.wording import when
from wdstools.hydraulics.results import CLOSED, Results
from wdstools.network.model import Network
from wdstools.network.topology import Reach
from wdstools.network.villages import unserved_villages

_NEGLIGIBLE_LPS = 0.01
_NEGLIGIBLE_M = 0.01
_SLIGHT_SUCTION_M = 1.0  # usual where a pipe leaves a source at its water level
_VACUUM_M = 10.0
_NEGLIGIBLE_SHORTFALL = 0.01


def not_converged(times_s: Sequence[int], trials: int) -> list[Notice]:
    """The notice for steps at which a solver ran out of trials, if there are any."""
    if not times_s:
        return []
    message = (
        f"The solution did not converge within {trials} trials {when(times_s)}, so the results may be wrong from then "
        "on. Look for valves, pumps or controls that work against each other, or raise Trials."
    )
    return [Notice("warning", "not-converged", message)]


def without_cut_off(network: Network, raw: Results, reach: Reach | None = None) -> Results:
    """The results with no head, pressure or flow where there is no open path to a source, and a notice of it."""
    reach = reach or Reach(network)
    is_cut = np.array([reach.cut_off(row) for row in raw.status.to_numpy() != CLOSED])
    if not is_cut.any():
        return raw
    is_fault = is_cut[:, : len(network.junctions)] & ~network.junctions.index.isin(unserved_villages(network))
    return replace(
        raw,
        head=_masked(raw.head, is_cut, np.nan),
        pressure=_masked(raw.pressure, is_cut, np.nan),
        demand=_masked(raw.demand, is_cut, 0.0),
        flow=_masked(raw.flow, is_cut[:, reach.start] | is_cut[:, reach.end], 0.0),
        notices=[*raw.notices, _cut_off(network, raw, is_fault)] if is_fault.any() else raw.notices,
    )


def _masked(table: pd.DataFrame, mask: np.ndarray, value: float) -> pd.DataFrame:
    return pd.DataFrame(np.where(mask, value, table.to_numpy()), table.index, table.columns, copy=False)


def demands_lps(network: Network, times_s: pd.Index, junctions: np.ndarray) -> np.ndarray:
    """What the junctions with these numbers ask for, with a row for each time."""
    table, demands = network.junctions.iloc[junctions], network.demands
    part = replace(
        network, junctions=table, demands=demands[demands["junction"].isin(table.index) & (demands["demand_lps"] != 0)]
    )
    if part.demands.empty:
        return np.zeros((len(times_s), len(junctions)))
    return np.array([part.demand_lps(time_s).to_numpy() for time_s in times_s])


def _cut_off(network: Network, raw: Results, is_cut: np.ndarray) -> Notice:
    junctions = np.flatnonzero(is_cut.any(axis=0))
    ids, is_cut = network.junctions.index[junctions], is_cut[:, junctions]
    asked_lps = demands_lps(network, raw.head.index, junctions) * is_cut
    order = np.argsort(-abs(asked_lps).max(axis=0), kind="stable")
    is_always = is_cut.sum(axis=0) == len(is_cut)
    names, is_passing = tuple(ids[order]), ~is_always
    spans = [f"{some(ids[order[is_always[order]]])} throughout"] if is_always.any() else []
    if is_passing.any():
        passing_s = raw.head.index[is_cut[:, is_passing].any(axis=1)]
        spans.append(f"{some(ids[order[is_passing[order]]])} {when(passing_s)}")
    message = f"Junctions are cut off from every source and have no pressure: {'; '.join(spans)}."
    if asked_lps.any():
        message += f" Up to {abs(asked_lps).sum(axis=1).max():,.4g} L/s of demand is not served."
    forced_lps = abs(raw.demand.to_numpy()[:, junctions] * is_cut).sum(axis=1).max()
    if forced_lps > _NEGLIGIBLE_LPS:
        message += (
            f" As in EPANET, up to {forced_lps:,.4g} L/s of it is still counted in the flows and heads elsewhere; "
            "the demand model PDA, or removing that demand, avoids this."
        )
    if asked_lps.any() or is_always.any():
        return Notice("warning", "cut-off", f"{message} Look for closed or missing links and empty tanks.", names)
    return Notice("note", "cut-off", f"{message} They have no demand at those times.", names)


def negative_pressure(network: Network, results: Results) -> list[Notice]:
    """Negative pressure where water is drawn, and suction elsewhere: a warning if it is more than a pipe can hold."""
    pressure = results.pressure.to_numpy()[:, : len(network.junctions)]
    if not (pressure < -_NEGLIGIBLE_M).any():
        return []
    draws = network.junctions.index.isin(network.demands["junction"][network.demands["demand_lps"] > 0])
    is_low = pressure < -np.where(draws | (network.junctions["emitter_lps"] > 0), _NEGLIGIBLE_M, _SLIGHT_SUCTION_M)
    if not is_low.any():
        return []
    low = np.where(is_low, pressure, 0.0)
    row, worst = np.unravel_index(low.argmin(), low.shape)
    order = np.argsort(low.min(axis=0), kind="stable")[: is_low.any(axis=0).sum()]
    names, times_s = tuple(network.junctions.index[order]), results.pressure.index
    message = (
        f"Pressure is negative {when(times_s[is_low.any(axis=1)])} at {some(names)}; the lowest is "
        f"{low[row, worst]:,.2f} m at {network.junctions.index[worst]} at {clock(times_s[row])}."
    )
    if not draws[order].any() and low.min() > -_VACUUM_M:
        return [Notice("note", "negative-pressure", f"{message} No water is drawn there.", names)]
    message += " The network cannot really deliver water there. Check elevations, demands, pumps and pipe sizes."
    return [Notice("warning", "negative-pressure", message, names)]


def demand_not_met(network: Network, results: Results) -> list[Notice]:
    """Junctions that a pressure-driven run gives less than they ask for."""
    if network.options.demand_model != "PDA":
        return []
    is_low = results.pressure.to_numpy()[:, : len(network.junctions)] < network.options.required_pressure_m
    junctions, times_s = np.flatnonzero(is_low.any(axis=0)), results.demand.index
    asked = demands_lps(network, times_s, junctions)
    short = asked - results.demand.to_numpy()[:, junctions]
    short *= is_low[:, junctions] & (asked > 0) & (short > _NEGLIGIBLE_SHORTFALL * asked)
    if not short.any():
        return []
    order = np.argsort(-short.max(axis=0), kind="stable")[: short.any(axis=0).sum()]
    names = tuple(network.junctions.index[junctions[order]])
    message = (
        f"For lack of pressure, up to {short.sum(axis=1).max():,.4g} L/s of demand is not delivered "
        f"{when(times_s[short.any(axis=1)])} at {some(names)}."
    )
    return [Notice("warning", "demand-not-met", message, names)]
