"""Iterated local search: shake the design, repair it, descend, and keep the result unless it is much dearer.

Several islands search apart and meet a few times. Each has its own random numbers and its own count of evaluations, so
the answer does not depend on how many threads run them.
"""

import copy
from concurrent.futures import ThreadPoolExecutor, wait
from dataclasses import replace

import numpy as np

from wdstools import progress
from wdstools.design.sizing.descent import Descent
from wdstools.design.sizing.effort import Effort
from wdstools.design.sizing.greedy import rise
from wdstools.design.sizing.judge import Judge, Point
from wdstools.design.sizing.shake import shake

_MEETINGS = 6
_ISLAND_EVALUATIONS, _EVALUATIONS_PER_DECISION = 12_000, 50  # the least that make a further island worth having
# A descent ends after so many poor steps in a row. A step is poor unless so many like it would beat the current design.
_HURRIED, _LEISURELY = (2, 3), (3, 12)
_HEAT = 0.3  # at first a dearer design is accepted, by about this share of one pipe's cost
_MOST_REHEATING = 3.0  # times that, when shake after shake finds nothing better


class Island:
    """One chain of the search. `best` always meets every limit."""

    def __init__(self, judge: Judge, start: Point, random: np.random.Generator, effort: Effort) -> None:
        self.judge, self.best, self._current = copy.copy(judge), start, start
        self._random, self._effort, self._before = random, effort, judge.evaluations
        self._patience, self._steps_to_catch_up = (
            _LEISURELY if effort.evaluations > _ISLAND_EVALUATIONS / 2 else _HURRIED
        )
        self._descent = Descent(self.judge, random)
        self._trial, self._failures, self._stale = start, 0, 0  # stale: shakes since `best` was found

    @property
    def evaluations(self) -> float:
        """Designs solved on this island."""
        return self.judge.evaluations - self._before

    @property
    def used(self) -> float:
        """The share of its budget that is gone."""
        return self._effort.used(self.evaluations)

    def run(self, until: float) -> None:
        """Search until this share of the budget is gone."""
        while self.used < until and self.best.design.any():
            if self._failures >= self._patience:
                self._start_again()
            moved = self._descent.step(self._trial)
            gain, behind = self._trial.cost - moved.cost, max(moved.cost - self._current.cost, 0)
            self._failures = 0 if gain > behind / self._steps_to_catch_up else self._failures + 1
            self._trial = moved
            if moved.cost < self.best.cost:
                self.best, self._stale = moved, 0

    def adopt(self, point: Point) -> None:
        """Carry on from a design from elsewhere, if it is better."""
        if point.cost < self.best.cost:
            self.best = self._current = self._trial = point
            self._failures = self._patience - 1

    def _start_again(self) -> None:
        paid, self._stale = max(int(np.count_nonzero(self._current.design)), 1), self._stale + 1
        heat = _HEAT * (max(1 - self.used, 0) + min(self._stale / paid, _MOST_REHEATING))
        tolerance = heat * self._current.cost / paid * self._random.exponential()
        if self._trial.cost <= self._current.cost + tolerance and self._trial.design.any():
            self._current = self._trial
        design, frozen = shake(self.judge, self._current, self._random)
        point = self.judge.point(design, self._current)
        point = rise(self.judge, point, self._random, noise=0.5, frozen=frozen)
        self._trial, self._failures = (point, 0) if point.shortfall == 0 else (self._current, self._patience - 1)


def search(judge: Judge, starts: list[Point], seed: int, effort: Effort, threads: int) -> Point:
    """The cheapest design found from some sound starts. Ctrl-C ends it early."""
    pairs = effort.evaluations / (2 * max(_ISLAND_EVALUATIONS, _EVALUATIONS_PER_DECISION * len(judge.menu)))
    islands = threads if pairs == np.inf else 2 * int(np.clip(pairs, 1, 4))
    share = replace(effort, evaluations=effort.evaluations / islands)
    random, common = np.random.default_rng(seed), starts[0]
    chains = [Island(judge, starts[at % len(starts)], own, share) for at, own in enumerate(random.spawn(islands))]
    with ThreadPoolExecutor(threads) as pool:
        try:
            for meeting in range(1, _MEETINGS + 1):
                running = [pool.submit(chain.run, meeting / _MEETINGS) for chain in chains]
                while wait(running, timeout=0.2).not_done:
                    best = min(chain.best.cost for chain in chains)
                    used = sum(chain.used for chain in chains) / islands
                    progress.tell(f"Searching; the best design so far costs {best:,.0f}", used)
                for run in running:
                    run.result()
                if islands == 2 or meeting >= _MEETINGS / 2:
                    common = _meet(judge, chains, common, random)
        except BaseException as error:
            effort.stop.set()
            if not isinstance(error, KeyboardInterrupt):
                raise
    judge.evaluations += sum(chain.evaluations for chain in chains)
    return min([chain.best for chain in chains] + starts, key=lambda point: point.cost)


def _meet(judge: Judge, chains: list[Island], common: Point, random: np.random.Generator) -> Point:
    """Join what the two best islands have changed since the last meeting, and let the worse half follow the better."""
    ranked = sorted(chains, key=lambda chain: chain.best.cost)
    first, second = ranked[0].best, ranked[min(1, len(ranked) - 1)].best
    joined = np.where(first.design == common.design, second.design, first.design)
    if judge.menu.price(joined) < first.cost:
        point = rise(judge, judge.point(joined, first), random)
        if point.shortfall == 0:
            ranked[0].adopt(point)
    for leader, laggard in zip(ranked, ranked[: (len(ranked) - 1) // 2 : -1], strict=False):
        laggard.adopt(leader.best)
    return ranked[0].best
