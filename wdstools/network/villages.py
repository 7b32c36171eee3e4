"""Villages that have no pipes yet. Each is a junction with a demand and no link."""

from dataclasses import replace

import pandas as pd

from wdstools.network.columns import with_rows
from wdstools.network.model import Network
from wdstools.network.topology import link_column

VILLAGE_TAG = "wds-village"  # tells a village from a junction whose pipe was forgotten


def unserved_villages(network: Network) -> pd.Index:
    """The IDs of the villages that no link reaches."""
    villages = network.junctions.index[network.junctions["tag"] == VILLAGE_TAG]
    if villages.empty:
        return villages
    return villages[~villages.isin(link_column(network, "from_node")) & ~villages.isin(link_column(network, "to_node"))]


def with_villages_as_labels(network: Network) -> Network:
    """The network with a map label in place of each unserved village, because EPANET refuses a node with no link."""
    ids = unserved_villages(network)
    if ids.empty:
        return network
    labels = network.junctions.loc[ids, ["x", "y"]].assign(
        text=[f"{name} (unserved, not in the model)" for name in ids]
    )
    return replace(
        network,
        junctions=network.junctions.drop(ids),
        demands=network.demands[~network.demands["junction"].isin(ids)].reset_index(drop=True),
        labels=with_rows("labels", network.labels, labels),
    )
