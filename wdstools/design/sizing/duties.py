"""What a design must get through: a network's whole run, or a fire at each hydrant. Only a few of their moments govern.

A duty offers loadings to start from. It checks a design on wntr, and answers with the loadings that were lacking.
"""

from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdstools.design.sizing.build import apply
from wdstools.design.sizing.problem import Loading, limit_values
from wdstools.design.sizing.proof import breaches, confirm_loadings, converged, tightened
from wdstools.design.sizing.stage import demand_driven
from wdstools.errors import Notice, clock, some
from wdstools.hydraulics.batch import Batch
from wdstools.hydraulics.results import Results
from wdstools.hydraulics.snapshot import frozen, snapshot
from wdstools.network.model import Network

_NEW_LOADINGS = 6  # from one check
_FIRES_CONFIRMED = 60  # the tightest; every fire is solved on newton
_FIRES_AT_ONCE = 64
_MOST_MARGIN = 0.01  # of a limit: what a new hour keeps in hand, since tanks will move again with the next design
_DRAINED_SHARE = 0.1


class Verdict(NamedTuple):
    """The limits that a design breaks, loadings that would mend them, and what else its user should know."""

    shortfalls: pd.DataFrame
    loadings: list[Loading]
    notices: list[Notice]


@dataclass(frozen=True)
class Run:
    """The limits of `whole` at every step of its network's duration."""

    whole: Loading

    @property
    def is_steady(self) -> bool:
        """Whether its first loading is all there is to it."""
        return self.whole.network.times.duration_s == 0

    def first_loadings(self) -> list[Loading]:
        """The hour of highest demand, and that of the lowest if a pressure can be too high."""
        network = self.whole.network
        if self.is_steady:
            return [self.whole]
        times = np.arange(0, network.times.duration_s + 1, network.times.pattern_step_s or 3600)[:2000].tolist()
        totals = [network.demand_lps(time_s).sum() for time_s in times]
        chosen = [np.argmax(totals)] + ([] if self.whole.max_pressure_m is None else [np.argmin(totals)])
        return [self._at(frozen(network, times[at]), times[at]) for at in dict.fromkeys(chosen)]

    def check(self, choices: pd.DataFrame, known: pd.DataFrame) -> Verdict:
        """Run the designed network. `known` are the shortfalls that the search could not cure."""
        built = demand_driven(apply(self.whole.network, choices))
        steps = built.times.report_step_s, built.times.hydraulic_step_s, built.times.pattern_step_s
        times = replace(built.times, report_step_s=min(filter(None, steps), default=3600), report_start_s=0)
        results = converged(replace(built, times=times), self.whole.name)
        broken = breaches(self.whole, choices, built, results)
        notices = [*results.notices, *_drained(built, results)]
        if self.is_steady:
            return Verdict(broken.drop(columns="time_s"), [], notices)
        broken["loading"] = [self._name(time_s) for time_s in broken["time_s"]]
        fresh = unforeseen(broken, known)
        worst = fresh.assign(share=fresh["shortfall"] / fresh["limit"].abs().clip(lower=1)).sort_values("share")
        hours = list(dict.fromkeys(worst["time_s"][::-1]))[:_NEW_LOADINGS]
        loadings = [self._at(snapshot(self.whole.network, results, time_s), time_s) for time_s in hours]
        in_hand = fresh.assign(shortfall=np.minimum(fresh["shortfall"], _MOST_MARGIN * fresh["limit"].abs()))
        return Verdict(broken.drop(columns="time_s"), tightened(loadings, in_hand), notices)

    def _name(self, time_s: int) -> str:
        return f"{self.whole.name} at {clock(time_s)}"

    def _at(self, steady: Network, time_s: int) -> Loading:
        return replace(self.whole, name=self._name(time_s), network=steady)


@dataclass(frozen=True)
class Fires:
    """One fire at a time, on the day's mean demand."""

    network: Network  # steady
    flow_lps: pd.Series
    residual_m: pd.Series
    is_steady = False

    def first_loadings(self) -> list[Loading]:
        """None: which fires govern depends on the design."""
        return []

    def check(self, choices: pd.DataFrame, known: pd.DataFrame) -> Verdict:
        """Solve every fire, and confirm the tightest. `known` are the shortfalls that the search could not cure."""
        spare_m = self._spare_m(demand_driven(apply(self.network, choices))).sort_values(kind="stable")
        fires = [self._fire(junction) for junction in spare_m.index[: max(_FIRES_CONFIRMED, (spare_m < 0).sum())]]
        failing = [
            fire for fire in fires if spare_m[next(iter(fire.fire))] < 0 and fire.name not in set(known["loading"])
        ]
        if failing:  # no use in confirming a design that must change; a spread of the failures teaches most
            picks = np.unique(
                np.linspace(0, len(failing) - 1, max(_NEW_LOADINGS, min(len(failing) // 4, 24))).astype(int)
            )
            verdict = self._confirmed([failing[at] for at in picks], choices, known)
            if verdict.loadings:
                return verdict
        return self._confirmed(fires, choices, known)

    def _confirmed(self, fires: list[Loading], choices: pd.DataFrame, known: pd.DataFrame) -> Verdict:
        broken = confirm_loadings(fires, choices)
        fresh = set(broken["loading"]) - set(known["loading"])
        return Verdict(broken, [fire for fire in fires if fire.name in fresh], [])

    def _fire(self, junction: str) -> Loading:
        return Loading(f"fire at {junction}", self.network, self.residual_m, fire={junction: self.flow_lps[junction]})

    def _spare_m(self, built: Network) -> pd.Series:
        """For each fire, the least margin at any junction."""
        junctions, batch = built.junctions, Batch(built)
        floor_m = limit_values(self.residual_m, junctions.index) + junctions["elevation_m"].to_numpy()
        hydrants, usual_lps = junctions.index.get_indexer(self.flow_lps.index), built.demand_lps(0).to_numpy()
        spare_m = np.empty(len(hydrants))
        for first in range(0, len(hydrants), _FIRES_AT_ONCE):
            some = slice(first, first + _FIRES_AT_ONCE)
            demand_lps = np.tile(usual_lps, (len(hydrants[some]), 1))
            demand_lps[np.arange(len(demand_lps)), hydrants[some]] += self.flow_lps.to_numpy()[some]
            solved = batch.solve(demand_lps=demand_lps)
            margin_m = (solved.head_m[:, : len(floor_m)] - floor_m)[:, ~np.isnan(floor_m)]
            least_m = np.nan_to_num(margin_m, nan=-np.inf).min(axis=1, initial=np.inf)
            spare_m[some] = np.where(solved.converged, least_m, -np.inf)
        return pd.Series(spare_m, self.flow_lps.index)


def unforeseen(broken: pd.DataFrame, known: pd.DataFrame) -> pd.DataFrame:
    """The shortfalls at limits that are not among those known to fail."""
    keys = ["criterion", "element"]
    return broken[~pd.MultiIndex.from_frame(broken[keys]).isin(pd.MultiIndex.from_frame(known[keys]))]


def _drained(network: Network, results: Results) -> list[Notice]:
    tanks = network.tanks
    fall_m = results.pressure[tanks.index].iloc[0] - results.pressure[tanks.index].iloc[-1]
    drained = tanks.index[fall_m > _DRAINED_SHARE * (tanks["max_level_m"] - tanks["min_level_m"])]
    message = (
        f"Tanks end the run lower than they began: {some(drained)}. The design does not make sure that tanks refill. "
        "Give the network a longer duration, or keep the mains that fill them fixed."
    )
    return [Notice("warning", "tank-not-refilled", message, tuple(drained))] if len(drained) else []
