"""Weights that spread a demand over junctions, and the junctions that are plant and not service."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components, dijkstra

from wdstools.demand.patterns import has_demand
from wdstools.network.model import Network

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
    shortest = pd.Series(links["length_m"].to_numpy() + 1e-6).groupby([start, end]).min()
    ends = shortest.index.get_level_values(0), shortest.index.get_level_values(1)
    graph = coo_array((shortest.to_numpy(), ends), shape=(len(nodes), len(nodes))).tocsr()
    idle = ~has_demand(network).to_numpy()
    inlets, stores = nodes.index.get_indexer(network.pumps["from_node"]), np.arange(count, len(nodes))
    inlets = inlets[inlets < count]

    part = connected_components(graph[:count, :count], directed=False)[1]
    outlets = nodes.index.get_indexer(network.pumps["to_node"])
    suction = np.isin(part, part[inlets]) & ~np.isin(part, [*part[~idle], *part[outlets[outlets < count]]])
    inlet = np.isfinite(dijkstra(graph, False, inlets, limit=SITE_M, min_only=True))[:count]

    _, _, store = dijkstra(graph, False, stores, True, limit=SITE_M, min_only=True)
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
