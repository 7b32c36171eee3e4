"""Which junctions water can reach in each lane. One flood serves all the lanes, with a bit for each."""

from typing import NamedTuple

import numpy as np

from wdstools.hydraulics.batch.lanes import ALL, bits, get, lanes_in, put, where
from wdstools.hydraulics.batch.tables import LOCKED, Cases
from wdstools.hydraulics.jit import inner, kernel
from wdstools.hydraulics.newton.arrays import (
    CHECK_VALVE,
    CLOSED,
    EMPTY,
    POWER_PUMP,
    PRV,
    PSV,
    Links,
    Outlets,
    State,
    System,
)


class Ways(NamedTuple):
    """The ways out of each node, over links that are open or may open."""

    first: np.ndarray  # those of node n are first[n]:first[n + 1]
    link: np.ndarray
    node: np.ndarray  # at the far end
    allowed: np.ndarray  # False against a check valve, pump or regulator, and out of an empty tank


def find_ways(system: System, state: State) -> Ways:
    """The ways through a system whose links are commanded as in `state`."""
    links, switches = system.links, system.switches
    switched = np.isin(np.arange(len(links.kind)), switches.link[switches.status > CLOSED])
    link = np.flatnonzero((state.status != CLOSED) | switched | (links.kind == CHECK_VALVE))
    regulates = np.isin(links.kind, (PRV, PSV)) & ~np.isnan(state.setting) & ~switched
    one_way = regulates | ((links.kind >= CHECK_VALVE) & (links.kind <= POWER_PUMP))
    here, there = np.r_[links.start[link], links.end[link]], np.r_[links.end[link], links.start[link]]
    allowed = np.r_[np.ones(len(link), bool), ~one_way[link]] & (state.brim[here] & EMPTY == 0)
    order = np.argsort(here, kind="stable")
    first = np.searchsorted(here[order], np.arange(len(system.elevation) + 1))
    return Ways(first, np.tile(link, 2)[order], there[order].astype(np.int64), allowed[order])


@kernel
def cut_off(ways: Ways, links: Links, outlets: Outlets, cases: Cases, wet: np.ndarray, ring: np.ndarray) -> None:
    """Set `wet` to the lanes in which each node is reached. An inflow is a source, if a fixed head gives it a level.

    With pressure-driven demand the rest draw nothing, and their links are locked. Otherwise, as in EPANET, their
    demand is still drawn through the closed links.
    """
    junctions, inflows = len(cases.draw), 0
    for node in range(len(wet)):
        wet[node] = ALL if node >= junctions else 0
        inflows |= bits(get(cases.draw, node) < 0.0) if node < junctions else 0
    if inflows:
        _flood(ways, cases.status, wet, ring, np.bool_(True))
        for node in range(junctions):
            wet[node] &= bits(get(cases.draw, node) < 0.0)
    _flood(ways, cases.status, wet, ring, np.bool_(False))
    if outlets.demands:
        _take_out(links, outlets.node, cases, wet)


@inner
def _take_out(links: Links, outlet_node: np.ndarray, cases: Cases, wet: np.ndarray) -> None:
    for node in range(len(cases.draw)):
        if wet[node] != ALL:
            put(cases.draw, node, where(lanes_in(wet[node]), get(cases.draw, node), 0.0))
    for i in range(len(outlet_node)):
        if wet[outlet_node[i]] != ALL:
            put(cases.scale, i, where(lanes_in(wet[outlet_node[i]]), get(cases.scale, i), 0.0))
            put(cases.outlet_flow, i, where(lanes_in(wet[outlet_node[i]]), get(cases.outlet_flow, i), 0.0))
    for k in range(len(cases.flow)):
        both = wet[links.start[k]] & wet[links.end[k]]
        if both != ALL:
            put(cases.status, k, where(lanes_in(both), get(cases.status, k), LOCKED))


@inner
def _flood(ways: Ways, status: np.ndarray, wet: np.ndarray, ring: np.ndarray, any_way: bool) -> None:
    """Spread `wet`. Nodes wait in a queue linked by `ring`, in which -1 marks a node that is not waiting."""
    stop = last = len(wet)
    for node in range(stop):
        ring[node] = -1
        if wet[node]:
            ring[last], last = node, node
    ring[last] = stop
    node = ring[stop]
    while node != stop:
        for way in range(ways.first[node], ways.first[node + 1]):
            beyond = ways.node[way]
            new = wet[node] & ~wet[beyond] & bits(get(status, ways.link[way]) > LOCKED)
            if new and (any_way or ways.allowed[way]):
                wet[beyond] |= new
                if ring[beyond] < 0:
                    ring[last], ring[beyond], last = beyond, stop, beyond
        following = ring[node]
        ring[node], node = -1, following
