"""Cut a looped network into trees and share out the demands. With its flows known, each option's loss is known too."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csgraph

from wdstools.design.sizing.conditions import PreparedCondition
from wdstools.design.sizing.kernels import GRADIENT, MAX_PRESSURE, MIN_PRESSURE, VELOCITY
from wdstools.errors import InputError, some, suggest
from wdstools.hydraulics.headloss import minor
from wdstools.hydraulics.pumps import pump_curves
from wdstools.hydraulics.snapshot import frozen
from wdstools.network.model import Network
from wdstools.network.topology import link_column, link_ends, node_ids

TREES = ("shortest-path", "spanning-tree", "least-flow-length")


@dataclass(frozen=True)
class Forest:
    """A tree from each source. Nodes and links are numbered as in `Network.nodes()` and `Network.links()`."""

    start: np.ndarray  # by link
    end: np.ndarray
    feeder: np.ndarray  # by node: the link that it hangs from; -1 for a source or a junction that is cut off
    order: np.ndarray  # the junctions that are reached, nearest to their source first
    closing: np.ndarray  # the open links that are in no tree

    def above(self, node: int) -> int:
        """The node at the other end of a node's feeder."""
        return int(self.start[self.feeder[node]] + self.end[self.feeder[node]] - node)

    def flows_lps(self, demand_lps: np.ndarray, split: float = 1.0) -> np.ndarray:
        """The flow in each link. Where loops close at a junction, its feeder brings `split` of all that it takes."""
        place = np.full(len(self.feeder), -1)
        place[self.order] = np.arange(len(self.order))
        closing_at: dict[int, list[int]] = {}
        for link in self.closing.tolist() if split < 1 else []:
            closing_at.setdefault(max(self.start[link], self.end[link], key=place.__getitem__), []).append(link)
        taken = np.r_[demand_lps, np.zeros(len(self.feeder) - len(demand_lps))]
        flow_lps = np.zeros(len(self.start))
        for node in self.order[::-1].tolist():
            others = closing_at.get(node, [])
            shares = [(link, (1 - split) / len(others)) for link in others]
            for link, share in [(self.feeder[node], split if others else 1.0), *shares]:
                flow_lps[link] = share * taken[node] * (1 if self.end[link] == node else -1)
                taken[self.start[link] + self.end[link] - node] += share * taken[node]
        return flow_lps


def cut_loops(network: Network, tree: str = "shortest-path") -> Forest:
    """The shortest paths from the sources, or the shortest spanning tree.

    The least sum of flow x length sends each demand by its shortest path, so it is the same tree as the first.
    """
    if tree not in TREES:
        raise InputError(
            f"{tree} is not a way to cut loops.{suggest(tree, TREES) or ' Choose ' + ', '.join(TREES) + '.'}"
        )
    start, end = link_ends(network)
    junctions, nodes = len(network.junctions), len(node_ids(network))
    length_m = np.r_[network.pipes["length_m"], np.zeros(len(start) - len(network.pipes))] + 1e-3
    low, high = np.sort(np.minimum([start, end], junctions), axis=0)  # all the sources are one root
    is_open = link_column(network, "status") != "closed"
    shortest_last = [link for link in np.argsort(-length_m, kind="stable").tolist() if is_open[link]]
    between = {(low[link], high[link]): link for link in shortest_last if low[link] != high[link]}
    links = np.array(list(between.values()), dtype=int)
    ends = low[links].astype(np.int32), high[links].astype(np.int32)
    graph = coo_array((length_m[links], ends), shape=(junctions + 1,) * 2).tocsr()
    if tree == "spanning-tree":
        graph = csgraph.minimum_spanning_tree(graph)
    distance_m, before = csgraph.dijkstra(graph, directed=False, indices=junctions, return_predecessors=True)
    order = np.array([node for node in np.argsort(distance_m, kind="stable") if before[node] >= 0], dtype=int)
    feeder = np.full(nodes, -1)
    feeder[order] = [between[min(node, before[node]), max(node, before[node])] for node in order]
    closing = np.setdiff1d(np.flatnonzero(is_open & np.isfinite(distance_m[low])), feeder)
    return Forest(start, end, feeder, order, closing)


@dataclass(frozen=True)
class KnownFlows:
    """Links and nodes are those of the demand condition's own network."""

    forest: Forest
    decision: np.ndarray  # by link; -1 for one that is not sized
    flow_lps: np.ndarray
    drop_m: np.ndarray  # by link and rank: the head at its start less that at its end
    allowed: np.ndarray  # by link and rank: within the limits on velocity and gradient, or else nearest to them
    lowest_m: np.ndarray  # the head that each node must have
    highest_m: np.ndarray


def known_flows(case: PreparedCondition, forest: Forest, split: float, count: np.ndarray) -> KnownFlows:
    """The losses and limits under a distribution of flows. `count` is each decision's number of options."""
    model, network = case.model, frozen(case.model.network)
    pipes, ranks = len(network.pipes), model.hydraulics.diameter_mm.shape[1]
    flow_lps = forest.flows_lps(case.demand_lps, split)
    size_lps = np.abs(flow_lps[:pipes, None])
    is_laid = model.hydraulics.diameter_mm[:pipes] > 0
    loss_m = np.where(is_laid, model.hydraulics.loss_m(size_lps, np.arange(pipes)), 0.0)
    is_parallel = np.zeros(loss_m.shape, dtype=bool)
    is_parallel[model.hydraulics.paralleled] = model.hydraulics.diameter_mm[pipes:] > 0
    loss_m = np.where(
        is_parallel,
        np.where(is_parallel, model.hydraulics.laws.resistance, 0) * size_lps**model.hydraulics.laws.power,
        loss_m,
    )
    used = np.maximum(
        model.hydraulics.laws.mps_per_lps * size_lps / _bounds(case, VELOCITY, pipes, np.inf)[:, None],
        1000 * loss_m / (model.pipes.length_m * _bounds(case, GRADIENT, pipes, np.inf))[:, None],
    )
    is_needed = np.isin(np.arange(pipes), forest.feeder) | (size_lps[:, 0] > 0)
    used[(~is_laid & is_needed[:, None]) | (np.arange(ranks) >= count[model.decision, None])] = np.inf
    allowed = used <= np.maximum(used.min(axis=1, keepdims=True), 1.0)
    devices = _device_drops_m(network, flow_lps[pipes:])
    drop_m = np.vstack([np.sign(flow_lps[:pipes, None]) * loss_m, np.tile(devices[:, None], ranks)])
    sources = np.r_[network.reservoirs["head_m"], network.tanks["elevation_m"] + network.tanks["initial_level_m"]]
    lowest, highest = (
        np.r_[_bounds(case, kind, len(network.junctions), free), sources]
        for kind, free in ((MIN_PRESSURE, -np.inf), (MAX_PRESSURE, np.inf))
    )
    decision = np.r_[model.decision, np.full(len(devices), -1)]
    allowed = np.vstack([allowed, np.ones((len(devices), ranks), dtype=bool)])
    return KnownFlows(forest, decision, flow_lps, drop_m, allowed, lowest, highest)


def regulating_valves(network: Network) -> list[str]:
    """Valves whose loss does not follow from their flow alone."""
    valves = network.valves
    is_fixed = (valves["status"] == "closed") | ((valves["status"] == "open") & (valves["type"] != "GPV"))
    return list(valves.index[~is_fixed & (valves["type"] != "TCV")])


def _bounds(case: PreparedCondition, kind: int, size: int, free: float) -> np.ndarray:
    limits, values = case.limits, np.full(size, free)
    these = limits.kind == kind
    margin_m = {MIN_PRESSURE: -1, MAX_PRESSURE: 1}.get(kind, 0) * limits.allowance[these]
    values[limits.element[these]] = limits.bound[these] + margin_m
    return values


def _device_drops_m(network: Network, flow_lps: np.ndarray) -> np.ndarray:
    """The fall in head across each pump, which is negative, and then each valve."""
    if regulating := regulating_valves(network):
        raise InputError(f"This method cannot follow the control valves {some(regulating)}. Use the method search.")
    pumps, valves = network.pumps, network.valves
    running = zip(pump_curves(network), flow_lps, pumps["speed"], strict=False)
    lifts = [float(curve.head_m(flow, speed)) if speed > 0 else 0.0 for curve, flow, speed in running]
    coefficient = valves["setting"].where(valves["status"] == "active", valves["minor_loss"]).to_numpy()
    losses = minor(flow_lps[len(pumps) :] / 1000, valves["diameter_mm"].to_numpy() / 1000, coefficient)
    return np.r_[-np.array(lifts), losses]
