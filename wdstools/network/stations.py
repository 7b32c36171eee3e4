"""Which pumps stand together."""

import numpy as np
import pandas as pd

from wdstools.network.model import Network
from wdstools.network.topology import adjacency, components, node_ids

STATION_M = 200.0  # of pipe between two pumps of one station: manifolds are often drawn longer than they are


def station_of(network: Network) -> pd.Series:
    """For each pump, the first pump of its station. Pumps stand together if a short run of pipe joins them."""
    from scipy.sparse.csgraph import dijkstra

    pumps, nodes = network.pumps, node_ids(network)
    length_m = np.r_[network.pipes["length_m"], np.zeros(len(pumps) + len(network.valves))]
    ends = nodes.get_indexer(pumps["to_node"])
    distance_m = dijkstra(adjacency(network, weights=length_m), indices=ends, limit=STATION_M)[:, ends]
    first = components(len(pumps), *np.nonzero(np.isfinite(distance_m)))
    return pd.Series(pumps.index[first], pumps.index, name="station")
