"""One fire to a lane: what a draw leaves of the pressures, and the largest draw that keeps every limit."""

from typing import NamedTuple

import numpy as np

from wdstools.hydraulics.batch.group import Group, Prepared
from wdstools.hydraulics.batch.lanes import WIDTH, bits, every, get, put, table, where
from wdstools.hydraulics.batch.tables import FLOOR, FLOW, LEAST, MOST, new_hunt
from wdstools.hydraulics.jit import kernel
from wdstools.network.model import Network

SLACK_M = 1e-3  # a junction that stands just at the pressure, as behind a PRV, may lose this much to rounding

_NO_PRESSURE_M = -1e5  # below this the flow is being forced through a shut link, and the head means nothing
_HEAD_PER_CAP_M = 10.0  # weighs the share of a pipe's cap that is left against metres of head
_MET_M = 0.01  # a limit is met when the margin is within this
_BRACKET_M3S = 2e-5


class Reading(NamedTuple):
    """By case. An element is a junction's number, or the number of junctions plus a pipe's."""

    converged: np.ndarray
    hydrant_m: np.ndarray  # pressure
    lowest_m: np.ndarray  # among the hydrant and the protected junctions
    lowest: np.ndarray
    margin: np.ndarray  # negative where a limit is broken
    nearest: np.ndarray  # the element that is nearest its limit, or furthest past it


class Hydrants:
    """A steady network, and the limits that a fire must keep in it. Flows are in m3/s."""

    def __init__(self, network: Network, residual_m: float, max_velocity_mps: float | None = None) -> None:
        self.prepared = prepared = Prepared(network, SLACK_M / 2)
        count, before = prepared.system.junctions, prepared.solution
        self._elevation = prepared.system.elevation[:count]
        self.cut_off = ~prepared.wet[:count]
        self.static_m = np.where(self.cut_off | (not prepared.converged), np.nan, before.head[:count] - self._elevation)
        self.has_demand = prepared.initial.demand > 0
        self.low_before = self.static_m < residual_m - SLACK_M / 2
        kept_m = np.where(self.low_before, residual_m, np.minimum(residual_m, self.static_m - SLACK_M))
        self._own_floor = self._elevation + kept_m
        self.protected = self.has_demand & ~self.low_before & ~self.cut_off
        self._floor, self._cap = np.where(self.protected, self._own_floor, -np.inf), np.zeros(0)
        if max_velocity_mps is not None:
            cap = max_velocity_mps * np.pi / 4 * (network.pipes["diameter_mm"].to_numpy() / 1000) ** 2
            self._cap = np.where(np.abs(before.flow[: len(cap)]) < cap, cap, np.inf)
        self.static_m[self.static_m < _NO_PRESSURE_M] = np.nan

    def draw(self, group: Group, nodes: np.ndarray, flows: np.ndarray) -> Reading:
        """Solve a fire at each of the nodes, afresh."""
        group.restart()
        group.cases.draw[nodes, np.arange(len(nodes))] += flows
        return self._read(group, nodes, group.solve(len(nodes)))

    def hunt(self, group: Group, nodes: np.ndarray, flows: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, ...]:
        """Go on from the fires just drawn to the largest within `bounds`, which has a row of least and one of most.

        Returns the flows, what limits each (-1 for the upper bound), and whether the answer is certain.
        """
        count, hunt = len(nodes), new_hunt(group.regulators, self._floor, self._cap)
        hunt.node[:count] = nodes
        hunt.flow[[FLOW, LEAST, MOST, FLOOR], :count] = flows, *bounds, self._own_floor[nodes]
        lanes = np.zeros(WIDTH, bool)
        lanes[:count] = ~self.low_before[nodes]
        end = self._read(group, nodes, group.balance(lanes, hunt)[:count])
        found = hunt.flow[FLOW, :count]
        is_ample = (found >= bounds[1]) & (end.margin >= 0)
        certain = end.converged & ~group.strayed[:count] & (is_ample | (np.abs(end.margin) < _MET_M))
        return found, np.where(is_ample, -1, end.nearest), certain

    def bisect(self, group: Group, nodes: np.ndarray, guess: np.ndarray, bounds: np.ndarray) -> tuple[np.ndarray, ...]:
        """The same by whole solves, which is slow, but sure where a control or a valve makes the pressures jump."""
        low, high = bounds.copy()
        top = self.draw(group, nodes, high)
        sound, limiting = top.converged.copy(), np.where(top.margin >= 0, -1, top.nearest)
        low[top.margin >= 0] = high[top.margin >= 0]
        probes = [guess + 0.45 * _BRACKET_M3S, guess - 0.45 * _BRACKET_M3S]
        while len(busy := np.flatnonzero(high - low > _BRACKET_M3S)):
            probe = probes.pop() if probes else low
            flows = np.where((probe > low) & (probe < high), probe, (low + high) / 2)[busy]
            reading = self.draw(group, nodes[busy], flows)
            kept = reading.margin >= 0
            low[busy[kept]], high[busy[~kept]], limiting[busy[~kept]] = (
                flows[kept],
                flows[~kept],
                reading.nearest[~kept],
            )
            sound[busy[~kept]] = reading.converged[~kept]  # only the flow just above the answer need be known to fail
        return low, limiting, sound

    def _read(self, group: Group, nodes: np.ndarray, converged: np.ndarray) -> Reading:
        lanes, head, least = np.arange(len(nodes)), group.cases.head, table(4)
        _least_margins(self._floor, self._cap, head, group.cases.flow, least)
        in_head, junction, in_pipe, pipe = least[:, : len(nodes)]
        own = head[nodes, lanes] - self._own_floor[nodes]
        lowest = np.where(own <= in_head + 1e-6, nodes, junction).astype(np.int64)
        in_head = np.minimum(own, in_head)
        nearest = np.where(in_pipe < in_head, len(self._floor) + pipe, lowest).astype(np.int64)
        pressures = (head[chosen, lanes] - self._elevation[chosen] for chosen in (nodes, lowest))
        hydrant_m, lowest_m = (np.where(converged & (values > _NO_PRESSURE_M), values, np.nan) for values in pressures)
        margin = np.where(converged, np.minimum(in_head, in_pipe), np.nan)
        return Reading(converged, hydrant_m, lowest_m, lowest, margin, nearest)


@kernel
def _least_margins(floor: np.ndarray, cap: np.ndarray, head: np.ndarray, flow: np.ndarray, out: np.ndarray) -> None:
    """Rows of `out`: the least head above a floor and its junction; the least room under a cap and its pipe."""
    least, place = every(np.inf), every(0.0)
    for node in range(len(floor)):
        if floor[node] > -np.inf:
            margin = get(head, node) - floor[node]
            if bits(margin < least):
                least, place = where(margin < least, margin, least), where(margin < least, node, place)
    put(out, 0, least)
    put(out, 1, place)
    least = every(np.inf)
    for k in range(len(cap)):
        margin = _HEAD_PER_CAP_M * (1.0 - abs(get(flow, k)) / cap[k])
        if cap[k] < np.inf and bits(margin < least):
            least, place = where(margin < least, margin, least), where(margin < least, k, place)
    put(out, 2, least)
    put(out, 3, place)
