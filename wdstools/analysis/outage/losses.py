"""One closure to a lane, solved with pressure-driven demand, and what the consumers lose by it."""

from typing import NamedTuple

import numpy as np

from wdstools.analysis.outage.closures import Closures
from wdstools.hydraulics.batch.group import Group, Prepared
from wdstools.hydraulics.batch.lanes import ALL, add, bits, every, get, lanes_in, larger, put, table, where
from wdstools.hydraulics.batch.tables import LOCKED
from wdstools.hydraulics.jit import kernel

COLUMNS = (
    *("cut_off_people", "cut_off_lps", "cut_off_junctions", "short_people", "short_lps", "short_junctions"),
    *("unmet_lps", "lowest_pressure_m", "lowest_id"),
)
_CUT_OFF, _SHORT, _UNMET, _LOWEST, _LOWEST_NODE = 0, 3, 6, 7, 8
_SLACK_M = 1e-3


class Consumers(NamedTuple):
    """The junctions with demand or people that water reaches before any closure."""

    node: np.ndarray
    people: np.ndarray
    demand_lps: np.ndarray
    delivered_lps: np.ndarray
    elevation_m: np.ndarray
    least_m: np.ndarray  # the pressure below which it is short; -inf if it is not judged, or was short already


def find_consumers(prepared: Prepared, min_pressure_m: np.ndarray, people: np.ndarray) -> Consumers:
    """The consumers of a network that was prepared with pressure-driven demand."""
    count, before, demand = prepared.system.junctions, prepared.solution, prepared.initial.demand.clip(0)
    elevation_m = prepared.system.elevation[:count]
    is_served = before.head[:count] - elevation_m >= min_pressure_m - _SLACK_M / 2
    least_m = np.where(is_served, min_pressure_m - _SLACK_M, -np.inf)
    node = np.flatnonzero(prepared.wet[:count] & ((demand > 0) | (people > 0)))
    columns = people, 1000 * demand, 1000 * before.outlet_flow, elevation_m, least_m
    return Consumers(node, *(values[node] for values in columns))


def losses(prepared: Prepared, consumers: Consumers, closures: Closures, threads: int) -> np.ndarray:
    """A row of `COLUMNS` for each closure, all NaN where it did not converge."""
    found = np.full((len(closures.table), len(COLUMNS)), np.nan)

    def work(group: Group, cases: np.ndarray) -> None:
        group.restart()
        for lane, case in enumerate(cases.tolist()):
            group.cases.status[closures.links[closures.first[case] : closures.first[case + 1]], lane] = LOCKED
            if closures.inflow[case] >= 0:
                group.cases.draw[closures.inflow[case], lane] = 0.0
        group.cut_off()
        converged, totals = group.solve(len(cases)), table(len(COLUMNS))
        _tally(consumers, group.wet, group.cases.head, group.cases.outlet_flow, totals)
        found[cases[converged]] = totals.T[: len(cases)][converged]

    if prepared.converged:
        prepared.sweep(_by_flow(prepared, closures), work, threads, "Outages")
    return found


def _by_flow(prepared: Prepared, closures: Closures) -> np.ndarray:
    """The cases by the flow that they stop. Lanes wait for the slowest among them, so like should go with like."""
    stopped = np.r_[0.0, np.cumsum(np.abs(prepared.solution.flow[closures.links]))]
    return np.argsort(np.diff(stopped[closures.first]), kind="stable")


@kernel
def _tally(consumers: Consumers, wet: np.ndarray, head: np.ndarray, delivered: np.ndarray, totals: np.ndarray) -> None:
    unmet, lowest, place = every(0.0), every(np.inf), every(-1.0)
    for i in range(len(consumers.node)):
        node = consumers.node[i]
        pressure = where(lanes_in(wet[node]), get(head, node) - consumers.elevation_m[i], np.inf)
        unmet += larger(consumers.delivered_lps[i] - 1000.0 * get(delivered, node), 0.0)
        for row, lanes in ((_CUT_OFF, ALL ^ wet[node]), (_SHORT, bits(pressure < consumers.least_m[i]))):
            if lanes:
                add(totals, row, where(lanes_in(lanes), consumers.people[i], 0.0))
                add(totals, row + 1, where(lanes_in(lanes), consumers.demand_lps[i], 0.0))
                add(totals, row + 2, where(lanes_in(lanes), 1.0, 0.0))
        if consumers.least_m[i] > -np.inf:
            lowest, place = where(pressure < lowest, pressure, lowest), where(pressure < lowest, node, place)
    put(totals, _UNMET, unmet)
    put(totals, _LOWEST, where(place < 0.0, np.nan, lowest))
    put(totals, _LOWEST_NODE, place)
