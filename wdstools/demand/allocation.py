"""Weights that spread a demand over junctions, and the junctions that are plant and not service."""

import numpy as np
import pandas as pd

from wdstools.demand.patterns import has_demand
from wdstools.network.model import Network
from wdstools.network.topology import components

SITE_M = 100.0  # pipework this near a pump, tank or reservoir is taken to lie inside its fence


def pipe_length_m(network: Network) -> pd.Series:
    """Half the length of every pipe that ends at each junction."""
    ends = pd.concat([network.pipes["from_node"], network.pipes["to_node"]]).to_numpy()
    halves = pd.Series(np.tile(network.pipes["length_m"].to_numpy() / 2, 2))
    return halves.groupby(ends).sum().reindex(network.junctions.index, fill_value=0.0)


def plant_junctions(network: Network, pressure_m: float) -> pd.DataFrame:
    """Which junctions without demand stand in a pump's suction or at the foot of a tank or reservoir.

    `inlet`: within `SITE_M` of a pump's inlet. `suction`: in pipework from which only pumps draw.
    `foot`: within `SITE_M` of a tank or reservoir. `low_foot`: beside one whose lowest level cannot give `pressure_m`.
    """
    nodes, count = network.nodes(), len(network.junctions)
    links = pd.concat([network.pipes, network.valves.assign(length_m=0.0)])[["from_node", "to_node", "length_m"]]
    start, end = nodes.index.get_indexer(links["from_node"]), nodes.index.get_indexer(links["to_node"])
    edges = np.r_[start, end], np.r_[end, start], np.tile(links["length_m"].to_numpy(), 2)
    idle = ~has_demand(network).to_numpy()
    inlets, stores = nodes.index.get_indexer(network.pumps["from_node"]), np.arange(count, len(nodes))
    inlets = inlets[inlets < count]

    inside = np.maximum(start, end) < count
    part = components(count, start[inside], end[inside])
    outlets = nodes.index.get_indexer(network.pumps["to_node"])
    suction = np.isin(part, part[inlets]) & ~np.isin(part, [*part[~idle], *part[outlets[outlets < count]]])
    inlet = _nearest_on_site(len(nodes), *edges, inlets)[:count] >= 0

    store = _nearest_on_site(len(nodes), *edges, stores)
    foot = store[:count] >= 0
    for near, far in ((start, end), (end, start)):
        beside = (near >= count) & (store[far] < 0)
        store[far[beside]] = near[beside]
    level_m = (
        nodes["elevation_m"].to_numpy() + np.r_[np.zeros(len(nodes) - len(network.tanks)), network.tanks["min_level_m"]]
    )
    low = (store >= 0) & (level_m[np.maximum(store, 0)] - level_m < pressure_m)
    kinds = {"inlet": inlet, "suction": suction, "foot": foot, "low_foot": low[:count]}
    return pd.DataFrame({kind: marks & idle for kind, marks in kinds.items()}, index=network.junctions.index)


def _nearest_on_site(
    size: int, near: np.ndarray, far: np.ndarray, length_m: np.ndarray, ends: np.ndarray
) -> np.ndarray:
    """For each node, the nearest of `ends` within `SITE_M` along the edges, or -1. Quicker than importing csgraph."""
    distance_m, nearest = np.full(size, np.inf), np.full(size, -1)
    distance_m[ends], nearest[ends] = 0.0, ends
    while True:
        via_m = distance_m[near] + length_m + 1e-6
        shorter = np.flatnonzero((via_m < distance_m[far]) & (via_m <= SITE_M))
        if not len(shorter):
            return nearest
        shorter = shorter[np.argsort(via_m[shorter], kind="stable")]
        best = shorter[np.unique(far[shorter], return_index=True)[1]]
        distance_m[far[best]], nearest[far[best]] = via_m[best], nearest[near[best]]
