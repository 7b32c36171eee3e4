"""Put the zones' demands on a network."""

from dataclasses import replace

import pandas as pd

from wdstools.demand.patterns import with_day_curve, with_pattern, without_multiplier
from wdstools.network.columns import make_table, with_rows
from wdstools.network.model import Network
from wdstools.scenario.zones.allocation import Zoning
from wdstools.scenario.zones.build_up import BuildUp


def own_demands(network: Network, zoning: Zoning, factor: float) -> Network:
    """The model's demands outside the zones, times `factor`, and its inflows wherever they are."""
    demands = network.demands
    is_inflow = demands["demand_lps"] < 0
    if zoning.billed_lps is not None:
        billed = zoning.billed_lps[zoning.billed_lps > 0]
        rows = {"junction": billed.index, "demand_lps": billed.to_numpy() * factor, "category": "billed"}
        network = without_multiplier(network)
        return replace(network, demands=with_rows("demands", network.demands[is_inflow], rows))
    scaled = demands.assign(demand_lps=demands["demand_lps"].where(is_inflow, demands["demand_lps"] * factor))
    kept = is_inflow | (demands["junction"].map(zoning.zone) == "")
    return replace(network, demands=scaled[kept].reset_index(drop=True))


def with_zone_demands(network: Network, zoning: Zoning, zones: dict[str, BuildUp], loading: str) -> Network:
    """Add each zone's annual averages. What is peaked follows the loading's pattern, and the rest a level one."""
    if not zones:
        return network
    network, level = with_pattern(without_multiplier(network), "wds-level", [1.0])
    parts: list[tuple[pd.Series, str, str]] = []
    for name, zone in zones.items():
        network, peaked = with_day_curve(network, f"wds-{loading}", zone.loaded(loading))
        shares, use = zoning.shares[name], zone.use
        parts += [
            (shares * use.domestic_lps, peaked, "domestic"),
            (shares * use.public_lps, peaked, "public"),
            (zoning.industry_shares[name] * use.industry_lps, level, "industry"),
            (shares * use.losses_lps, level, "losses"),
            *((pd.Series({at.junction: lps}), peaked if at.peaked else level, at.name) for at, lps in zone.points),
        ]
    rows = pd.concat(
        pd.DataFrame({"junction": lps.index, "demand_lps": lps.to_numpy(), "pattern": pattern, "category": category})
        for lps, pattern, category in parts
    )
    rows = rows[(rows["demand_lps"] > 0) & rows["junction"].isin(network.junctions.index)]
    demands = make_table("demands", pd.concat([network.demands, rows], ignore_index=True))
    order = network.junctions.index.get_indexer(demands["junction"]).argsort(kind="stable")
    return replace(network, demands=demands.iloc[order].reset_index(drop=True))
