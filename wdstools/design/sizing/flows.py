"""Cut a looped network into trees, and share the demands out over them and over the pipes that close the loops."""

from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array, csgraph

from wdstools.errors import InputError, suggest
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
