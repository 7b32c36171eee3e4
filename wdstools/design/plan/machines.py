"""Larger pumps, boosters and higher valve settings, for what pipes cannot cure.

A trouble is a tank that runs dry, or a patch of junctions short of pressure. The worst is taken first. Each remedy
within reach of it is tried over the whole day, and the one that removes most shortfall for its price is kept.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from math import fsum

import numpy as np
import pandas as pd

from wdstools import progress
from wdstools.analysis.assessment import fire_violations
from wdstools.criteria.violations import Check, Violation
from wdstools.design.plan.easing import diameters_with, eased_breaches
from wdstools.design.plan.proof import Proof, Works, with_diameters
from wdstools.design.plan.remedies import Remedies, Trouble
from wdstools.design.plan.works import Work
from wdstools.network.topology import components, link_ends

_MOST_STEPS = 40
_CUT_OFF_M = 40.0  # the most that a junction counts as lacking
_DRY_TANK_M = 200.0  # a tank that is dry all day counts as this many metres lacking
_UNSOLVED_M = 1000.0
_LEAST_GAIN = 0.15  # of the trouble's own shortfall
_DEARER = 1.5  # once a remedy cures the trouble, none is tried that costs this many times as much
_LEFT_TO_PIPES_M = 2.0  # before the pipes are sized, less than this is left for them to find
_WORST_FIRES = 64


@dataclass(frozen=True, eq=False)
class _State:
    """What is lacking with some works: by junction in metres, and by tank."""

    day: Check
    lacking_m: pd.Series
    dry: pd.Series
    shortfall: float

    def left_of(self, trouble: Trouble) -> float:
        return float((self.dry if trouble.is_tank else self.lacking_m).reindex(list(trouble.nodes)).sum())


def troubled(proof: Proof, works: Works, year: int, gradient_m_km: float | None) -> set[str]:
    """The junctions and tanks that fail when no pipe is steeper than a gradient; None takes the pipes as they are."""
    found = eased_breaches(proof, works, year, gradient_m_km)
    return {breach.element for breach in found if breach.kind in ("pressure", "unserved", "fire", "tank-empty")}


def machine_works(proof: Proof, works: Works, year: int, suspects: set[str], gradient_m_km: float | None) -> Works:
    """The works, with machines added or enlarged for the `suspects`, when no pipe is steeper than a gradient."""
    bench = _Bench(proof, year, diameters_with(proof, works, year, gradient_m_km), suspects)
    state, given_up = bench.state(works, every_fire=True), set[str]()
    least_m = 0.0 if gradient_m_km is None else _LEFT_TO_PIPES_M
    last_trial = proof.trials + proof.most_trials
    for _ in range(_MOST_STEPS):
        trouble = next((one for one in _troubles(state, least_m) if not one.nodes <= given_up), None)
        if trouble is None or proof.trials > last_trial:
            break
        progress.tell(f"Trying pumps and boosters for {year}")
        best = (0.0, works, state)
        offers = Remedies(proof.brief, proof.cases[year], state.day, works).offered(trouble)
        for tried in sorted((_with(works, remedy) for remedy in offers), key=_cost):
            price = max(_cost(tried) - _cost(works), 1e-9)
            if best[0] and best[2].left_of(trouble) == 0 and price > _DEARER * (_cost(best[1]) - _cost(works)):
                break
            after = bench.state(tried)
            worth = (state.shortfall - after.shortfall) / price
            if after.left_of(trouble) < (1 - _LEAST_GAIN) * trouble.shortfall and worth > best[0]:
                best = (worth, tried, after)
        given_up |= set() if best[0] else trouble.nodes
        _, works, state = best
        if best[0]:  # a larger pump sends more through the pipes
            bench.diameter_mm = diameters_with(proof, works, year, gradient_m_km)
            state = bench.state(works)
    return works


def _cost(works: Works) -> float:
    return fsum(work.cost for work in works)


def _with(works: Works, remedy: Work) -> Works:
    return frozenset({remedy, *(work for work in works if (work.kind, work.element) != (remedy.kind, remedy.element))})


class _Bench:
    """Measures the shortfall of one year. Only the suspects make troubles, but every shortfall counts."""

    def __init__(self, proof: Proof, year: int, diameter_mm: pd.Series, suspects: set[str]) -> None:
        self.proof, self.year, self.case, self.suspects = proof, year, proof.cases[year], sorted(suspects)
        self.diameter_mm = diameter_mm
        self.hydrants: list[str] = []

    def state(self, works: Works, every_fire: bool = False) -> _State:
        proof, year = self.proof, self.year
        day = proof.day_of(with_diameters(proof.network(works, year), self.diameter_mm), year)
        by_hour_m = self._lacking_by_hour_m(day)
        worst_m = pd.Series(by_hour_m.max(axis=0), day.network.junctions.index)
        fires = self._fires(works, every_fire)
        by_fire_m = pd.Series({fire.element: min(fire.size, _CUT_OFF_M) for fire in fires}, dtype=float)
        dry = self._dry(day)
        shortfall = worst_m.sum() + by_hour_m.mean(axis=0).sum() + by_fire_m.sum() + dry.sum()
        lacking_m = np.fmax(worst_m, by_fire_m.reindex(worst_m.index)).where(worst_m.index.isin(self.suspects), 0.0)
        return _State(
            day, lacking_m, dry[dry.index.isin(self.suspects)], shortfall + _UNSOLVED_M * (not day.results.converged)
        )

    def _lacking_by_hour_m(self, day: Check) -> np.ndarray:
        if "pressure" not in self.proof.kinds:
            return np.zeros_like(day.pressure_m)
        lacking_m = np.nan_to_num(day.junctions["min_pressure_m"].to_numpy(float) - day.pressure_m)
        is_unserved = day.junctions.index.isin([breach.element for breach in day.violations(["unserved"])])
        return np.where(np.isnan(day.pressure_m) & is_unserved, _CUT_OFF_M, lacking_m.clip(0, _CUT_OFF_M))

    def _dry(self, day: Check) -> pd.Series:
        """The sooner a tank runs dry, the more it counts."""
        end_s = day.results.head.index[-1] or 1
        dry = day.violations({"tank-empty"} & set(self.proof.kinds))
        return pd.Series({tank.element: _DRY_TANK_M * (1.1 - tank.time_s / end_s) for tank in dry}, dtype=float)

    def _fires(self, works: Works, every_fire: bool) -> list[Violation]:
        if not (every_fire or self.hydrants):
            return []
        network = with_diameters(self.proof.network(works, self.year, steady=True), self.diameter_mm)
        table = self.proof.fires_of(network, self.year, self.suspects if every_fire else self.hydrants)
        found = sorted(fire_violations(self.case, table), key=lambda fire: (-round(fire.size, 3), fire.element))
        if every_fire:
            self.hydrants = [fire.element for fire in found[:_WORST_FIRES]]
        return found[:_WORST_FIRES]


def _troubles(state: _State, least_m: float) -> Iterator[Trouble]:
    """Dry tanks, since they bring others about; then patches of junctions, the worst first."""
    for tank, weight in state.dry.sort_values(ascending=False, kind="stable").items():
        yield Trouble(frozenset([tank]), 0.0, weight, tank, is_tank=True)
    network, lacking_m = state.day.network, state.lacking_m
    is_short = np.r_[lacking_m > 0, np.zeros(len(network.reservoirs) + len(network.tanks), bool)]
    start, end = (ends[: len(network.pipes)] for ends in link_ends(network))
    inside = is_short[start] & is_short[end]
    patch = components(len(is_short), start[inside], end[inside])[: len(lacking_m)]
    patches = [lacks for _, lacks in lacking_m[lacking_m > 0].groupby(patch[lacking_m > 0]) if lacks.max() > least_m]
    for lacks in sorted(patches, key=lambda lacks: -round(lacks.sum(), 3)):
        yield Trouble(frozenset(lacks.index), lacks.max(), lacks.sum(), lacks.round(3).idxmax())
