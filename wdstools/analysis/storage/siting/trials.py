"""Trying a tank at many sites."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wdstools import progress
from wdstools.analysis.pumping.station import power_kw
from wdstools.analysis.storage.siting.simulation import TankDay
from wdstools.errors import InputError, Notice, some
from wdstools.messages import msg
from wdstools.network.topology import adjacency

_MOST_HEADS = 50_000_000  # sites x junctions x steps; past this, a sample of the sites is tried
_FEWEST_SITES = 20
_COLUMNS = [
    "elevation_m",
    "weakest_junction",
    "weakest_time_h",
    "lowest_level_m",
    "top_level_m",
    "tower_height_m",
    "max_pump_head_m",
    "pump_head_sum_m",
    "daily_energy_kwh",
]


class Trials:
    """The sites tried so far."""

    def __init__(self, day: TankDay, efficiency: float) -> None:
        self.day, self.kw_per_m = day, power_kw(day.pump_lps, 1.0, efficiency)
        self.rows: dict[str, tuple[object, ...]] = {}
        self.pump_head_m: dict[str, np.ndarray] = {}
        self.feed_lift_m: dict[str, np.ndarray] = {}
        self.blocked: list[str] = []

    def add(self, sites: Sequence[str]) -> None:
        """Try these sites."""
        for number, name in enumerate(sites):
            progress.tell("Trying sites for the tank", number / len(sites))
            site = self.day.at(name)
            if site is None:
                self.blocked.append(name)
                continue
            head_m = self.pump_head_m[name] = site.lift_m @ self.day.zone.feeds["share"].to_numpy()
            self.feed_lift_m[name] = site.lift_m.max(axis=0)
            ground_m, level_m, sum_m = (
                self.day.junctions.at[name, "elevation_m"],
                site.lowest_level_m,
                24 * head_m.mean(),
            )
            levels_m = level_m, level_m + self.day.rise_m.max(), level_m - ground_m
            weakest = site.weakest_junction, site.weakest_time_s / 3600
            self.rows[name] = (ground_m, *weakest, *levels_m, head_m.max(), sum_m, self.kw_per_m * sum_m)

    def ranked(self) -> pd.DataFrame:
        """Least energy first, then the lowest tower."""
        if not self.rows:
            raise InputError(
                f"A tank at {some(self.blocked)} could not both fill and empty. Check the diameters, or try others."
            )
        table = pd.DataFrame(list(self.rows.values()), pd.Index(self.rows, name="site"), _COLUMNS)
        order = ["pump_head_sum_m", "tower_height_m"]
        table = table.loc[table[order].round(2).sort_values(order, kind="stable").index]
        table.insert(0, "rank", np.arange(1, len(table) + 1))
        return table

    def search(self, sites: pd.Index) -> list[Notice]:
        """Try every site; or, in a large zone, a sample on the larger pipes and then those nearest the best of it."""
        from scipy.sparse.csgraph import dijkstra

        zone, half = self.day.zone.network, max(_MOST_HEADS // self.day.demand_lps.size, _FEWEST_SITES) // 2
        if len(sites) <= 2 * half:
            self.add(list(sites))
            return []
        ends = zone.pipes.melt("diameter_mm", ["from_node", "to_node"], value_name="node")
        widest_mm = ends.groupby("node")["diameter_mm"].max().reindex(sites, fill_value=0.0)
        on_mains = sites[widest_mm >= widest_mm.nlargest(max(half, len(sites) // 4)).min()]
        self.add(list(on_mains[np.linspace(0, len(on_mains) - 1, half).astype(int)]))
        if self.rows:
            graph = adjacency(zone, weights=np.r_[zone.pipes["length_m"], np.zeros(len(zone.valves))])
            best = zone.junctions.index.get_loc(self.ranked().index[0])
            distance_m = pd.Series(dijkstra(graph, indices=best), index=zone.junctions.index)
            self.add(list(distance_m[sites.difference([*self.rows, *self.blocked])].nsmallest(half).index))
        message = msg(
            "{half:,} of the zone's {count:,} junctions were tried: a sample on the larger pipes, and those "
            "nearest the best of it. A better site may lie among the rest. Name the junctions where land can be "
            "had.",
            half=2 * half,
            count=len(sites),
        )
        return [Notice("note", "sites-sampled", message)]
