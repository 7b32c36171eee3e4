"""Synthetic tie-ins and villages on a map in metres."""

import pandas as pd

from wdstools.design.catalogue import complete_catalogue
from wdstools.network.columns import make_table
from wdstools.network.model import Network
from wdstools.network.villages import VILLAGE_TAG
from wdstools.planning.connections import MainRules

PRICES = {100: 650, 150: 980, 200: 1450}
CATALOGUE = complete_catalogue(pd.DataFrame({"diameter_mm": list(PRICES), "cost_per_m": list(PRICES.values())}))
RULES = MainRules(roughness=140, station_cost=1e6, cost_per_kw=3e4)


def country(tie_ins, villages):
    """A network, the villages' table and the heads, from {ID: (x, y, level, head)} and {ID: (x, y, level, L/s)}.

    Each tie-in has a reservoir of its own behind a very wide pipe, so its head is fixed.
    """
    ties = pd.DataFrame.from_dict(tie_ins, "index", float, ["x", "y", "elevation_m", "head_m"])
    places = pd.DataFrame.from_dict(villages, "index", float, ["x", "y", "elevation_m", "peak_lps"])
    junctions = pd.concat([ties.drop(columns="head_m"), places.drop(columns="peak_lps").assign(tag=VILLAGE_TAG)])
    feeds = {
        "from_node": "R" + ties.index,
        "to_node": ties.index,
        "length_m": 10,
        "diameter_mm": 1500,
        "roughness": 140,
    }
    network = Network(
        junctions=make_table("junctions", junctions),
        reservoirs=make_table("reservoirs", ties[["x", "y", "head_m"]].assign(x=ties["x"] - 10).rename("R{}".format)),
        pipes=make_table("pipes", feeds, "F" + ties.index),
        demands=make_table("demands", {"junction": places.index, "demand_lps": places["peak_lps"].to_numpy()}),
    )
    return network, places[["peak_lps"]].assign(min_pressure_m=20.0), ties["head_m"]
