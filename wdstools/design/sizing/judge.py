"""Solve designs in every loading on the batched Newton solver, and measure them against the limits."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from wdstools.design.sizing.case import GUARD_M, UNSOLVED_M, Case, stacked_shortfalls
from wdstools.design.sizing.kernels import CUT_OFF_M
from wdstools.design.sizing.menu import Menu
from wdstools.design.sizing.offer import Offer
from wdstools.design.sizing.problem import Problem
from wdstools.design.sizing.stage import Stage
from wdstools.errors import InputError
from wdstools.hydraulics.batch import Linearised, Solutions

LANES = 16  # the solver takes this many cases at the price of one
_VALUES_AT_ONCE = 1_000_000

_Trial = tuple[int, np.ndarray]  # a case, and the numbers of the designs to be solved in it


@dataclass(eq=False)
class Point:
    """A design with its linearised hydraulics and its margins in each loading."""

    design: np.ndarray
    cost: float
    linear: list[Linearised]
    margins: list[np.ndarray]
    shortfall: float
    tight: tuple[np.ndarray, np.ndarray] | None = None  # its tightest limits, once a `Watch` has ranked them


@dataclass(frozen=True)
class Scores:
    """Several designs: the shortfall of each, its margins in the watched rows, and the worst broken limits."""

    shortfall: np.ndarray
    watched: np.ndarray
    worst: list[tuple[int, int]]  # case and limit


class Judge:
    """Evaluates designs and counts them. Each thread takes a `copy.copy`, which shares all but the count."""

    def __init__(self, problem: Problem) -> None:
        if not problem.loadings:
            raise InputError("There is no loading to design for. Give at least one.")
        self.menu = Menu(problem)
        networks = {id(loading.network): loading.network for loading in problem.loadings}
        stages: dict[int, Stage] = {}
        for key, network in networks.items():
            stages[key] = Stage(network, self.menu, stages.values())
        self.cases = [Case(loading, stages[id(loading.network)]) for loading in problem.loadings]
        self.stages = {
            stage: [at for at, case in enumerate(self.cases) if case.stage is stage] for stage in stages.values()
        }
        self.links = max(len(stage.offer.diameter_mm) for stage in self.stages)
        self.at_once = LANES * max(1, min(_VALUES_AT_ONCE // self.links // LANES, 16))
        self.has_many_fires = len(self.cases) - len(self.stages) >= LANES
        self.evaluations = 0.0  # a design that is solved in only some loadings counts as that fraction

    def point(self, design: np.ndarray, near: Point | None = None) -> Point:
        """Solve and linearise one design, starting from the flows of a similar one."""
        linear: dict[int, Linearised] = {}
        dressed = _dresser(design[None])
        for stage, cases in self.stages.items():
            demand_lps = np.array([self.cases[at].demand_lps for at in cases])
            solved = stage.batch.linearised(*dressed(stage.offer), demand_lps, start=_start(near, cases))
            linear.update(zip(cases, solved, strict=True))
        self.evaluations += 1
        return self._measured(design, [linear[at] for at in range(len(self.cases))])

    def _measured(self, design: np.ndarray, linear: list[Linearised]) -> Point:
        dressed = _dresser(design[None])
        measured = [
            case.measure(one.solution, dressed(case.stage.offer)[0])
            for case, one in zip(self.cases, linear, strict=True)
        ]
        shortfall = float(sum(lacking[0] for _, lacking in measured))
        return Point(design, float(self.menu.price(design)), linear, [margin[0] for margin, _ in measured], shortfall)

    def margins(
        self, designs: np.ndarray, near: Point | None, wanted: Sequence[np.ndarray] = ()
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
        """Each case, the designs `wanted` in it (by default all), and their margins and shortfalls."""
        wanted = wanted or [np.arange(len(designs))] * len(self.cases)
        dressed = _dresser(designs)
        for stage, cases in self.stages.items():
            trials = [(at, wanted[at]) for at in cases if len(wanted[at])]
            diameter_mm, roughness = dressed(stage.offer) if trials else (designs, None)
            for group in _packed(trials, self.at_once):
                lanes = np.concatenate([some for _, some in group])
                each = [at for at, some in group for _ in some] if len(group) > 1 else [group[0][0]]
                rows = slice(None) if len(group) == 1 and len(lanes) == len(designs) else lanes
                sizes = diameter_mm[rows], None if roughness is None else roughness[rows]
                solved = stage.batch.solve(
                    *sizes, np.array([self.cases[at].demand_lps for at in each]), start=_start(near, each)
                )
                self.evaluations += len(lanes) / len(self.cases)
                first = 0
                for at, some in group:
                    own, first = slice(first, first + len(some)), first + len(some)
                    yield at, some, *self.cases[at].measure(Solutions(*(part[own] for part in solved)), sizes[0][own])

    def scores(
        self,
        designs: np.ndarray,
        near: Point | None,
        watched: Sequence[np.ndarray] = (),
        wanted: Sequence[np.ndarray] = (),
        foreseen: np.ndarray | None = None,
    ) -> Scores:
        """Solve designs in every loading, or where `wanted`.

        `watched` names the limits of each case whose margins are returned; `foreseen` stands in for those not solved.
        """
        first = np.cumsum([0, *map(len, watched)])
        margins = np.empty((len(designs), first[-1])) if foreseen is None else foreseen.copy()
        shortfall, worst = np.zeros(len(designs)), []
        for at, lanes, margin, lacking in self.margins(designs, near, wanted):
            shortfall[lanes] += lacking
            if watched:
                margins[lanes, first[at] : first[at + 1]] = margin[:, watched[at]]
                failed = margin[(lacking > 0) & (lacking < CUT_OFF_M)]
                worst += [(at, limit) for limit in failed.argmin(axis=1).tolist()] if len(failed) else []
        return Scores(shortfall, margins, worst)

    def holds(self, designs: np.ndarray, near: Point, likeliest: np.ndarray) -> np.ndarray:
        """Which designs meet every limit. Each is first tried in the case that is `likeliest` to fail it."""
        alive, cases = np.ones(len(designs), dtype=bool), np.arange(len(self.cases))[:, None]
        others = (cases != likeliest) & (cases // 4 == np.arange(0, len(cases), 4)[:, None, None] // 4)
        for turn in (cases == likeliest, *others):
            for _, lanes, _, lacking in self.margins(designs, near, [np.flatnonzero(row & alive) for row in turn]):
                alive[lanes[lacking > 0]] = False
        return alive

    def allow(self, allowances: Sequence[np.ndarray], point: Point) -> Point:
        """Ease the limits of each case by these amounts from now on, and return the point measured afresh."""
        for case, allowance in zip(self.cases, allowances, strict=True):
            case.limits.allowance[:] = allowance - GUARD_M
        return self._measured(point.design, point.linear)

    def shortfalls(self, point: Point) -> pd.DataFrame:
        """Every limit of the problem, as it was set, that the design breaks."""
        pairs = zip(self.cases, point.margins, strict=True)
        return stacked_shortfalls(
            [case.broken(margin) for case, margin in pairs if (margin < case.limits.allowance).any()]
        )


def _dresser(designs: np.ndarray) -> Callable[[Offer], tuple[np.ndarray, np.ndarray | None]]:
    """Dresses the designs once for all the stages that share an offer."""
    return cache(lambda offer: offer.dress(designs))


def _packed(trials: list[_Trial], most: int) -> Iterator[list[_Trial]]:
    """Trials to be solved together: those that would leave many lanes idle share a call."""
    group: list[_Trial] = []
    for trial in trials:
        if -len(trial[1]) % LANES <= LANES // 4 or len(trial[1]) > 2 * LANES:
            yield [trial]
            continue
        group.append(trial)
        if sum(len(lanes) for _, lanes in group) >= min(most, 4 * LANES) - LANES // 4:
            yield group
            group = []
    if group:
        yield group


def _start(near: Point | None, cases: list[int]) -> Solutions | None:
    if near is None or near.shortfall >= UNSOLVED_M:
        return None
    solutions = [near.linear[at].solution for at in cases]
    return solutions[0] if len(cases) == 1 else Solutions(*map(np.concatenate, zip(*solutions, strict=True)))
