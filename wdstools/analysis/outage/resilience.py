"""Todini's resilience index."""

import numpy as np
import pandas as pd

from wdstools.analysis.snapshot import by_junction
from wdstools.hydraulics.results import Results
from wdstools.network.model import Network


def resilience_index(network: Network, results: Results, min_pressure_m: float | pd.Series) -> float:
    """At the run's peak demand: the surplus power at the junctions, over the surplus if no pipe lost any head.

    1 is a network with no losses, 0 one with nothing to spare, and a negative index a shortfall. It is NaN where the
    sources and pumps cannot give the minimum pressures even with no losses.
    """
    junctions, pumps = network.junctions, network.pumps
    peak_s = results.demand[junctions.index].clip(lower=0).sum(axis=1).idxmax()
    head_m, outflow_lps = results.head.loc[peak_s], results.demand.loc[peak_s]
    needed_m = junctions["elevation_m"] + by_junction(network, "The minimum pressure", min_pressure_m).fillna(0)
    demand_lps = outflow_lps[junctions.index].clip(lower=0)
    supply_lps = -outflow_lps.sub(demand_lps, fill_value=0)  # a tank that fills supplies less than nothing
    lift_m = head_m[pumps["to_node"]].to_numpy() - head_m[pumps["from_node"]].to_numpy()
    given = (supply_lps * head_m).sum() + np.nansum(results.flow.loc[peak_s][pumps.index].to_numpy() * lift_m)
    needed = (demand_lps * needed_m).sum()
    surplus = (demand_lps * (head_m[junctions.index] - needed_m)).sum()
    return float(surplus / (given - needed)) if given > needed else np.nan
