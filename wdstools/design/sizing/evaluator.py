"""Solve designs in every demand condition on the batched Newton solver, and measure them against the limits."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np
import pandas as pd

from wdstools.design.sizing.conditions import (
    MARGIN_M,
    UNSOLVED_M,
    PreparedCondition,
    PreparedNetwork,
    stacked_shortfalls,
)
from wdstools.design.sizing.decisions import DecisionSpace, OptionHydraulics
from wdstools.design.sizing.kernels import CUT_OFF_M
from wdstools.design.sizing.problem import Problem
from wdstools.errors import InputError
from wdstools.hydraulics.batch import Linearised, Solutions

LANES = 16  # the solver takes this many cases at the price of one
_VALUES_AT_ONCE = 1_000_000

_Trial = tuple[int, np.ndarray]  # a case, and the numbers of the designs to be solved in it


@dataclass(eq=False)
class EvaluatedDesign:
    """A design with its linearised hydraulics and its margins in each demand condition."""

    design: np.ndarray
    cost: float
    linear: list[Linearised]
    margins: list[np.ndarray]
    violation: float
    tight: tuple[np.ndarray, np.ndarray] | None = None  # its tightest limits, once `ActiveConstraints` has ranked them


@dataclass(frozen=True)
class Scores:
    """Several designs: the violation of each, its margins in the active rows, and the worst violated limits."""

    violation: np.ndarray
    active_margins: np.ndarray
    worst: list[tuple[int, int]]  # case and limit


class Evaluator:
    """Evaluates designs and counts them. Each thread takes a `copy.copy`, which shares all but the count."""

    def __init__(self, problem: Problem) -> None:
        if not problem.conditions:
            raise InputError("There is no demand condition to design for. Give at least one.")
        self.space = DecisionSpace(problem)
        networks = {id(condition.network): condition.network for condition in problem.conditions}
        models: dict[int, PreparedNetwork] = {}
        for key, network in networks.items():
            models[key] = PreparedNetwork(network, self.space, models.values())
        self.cases = [PreparedCondition(condition, models[id(condition.network)]) for condition in problem.conditions]
        self.models = {
            model: [at for at, case in enumerate(self.cases) if case.model is model] for model in models.values()
        }
        self.links = max(len(model.hydraulics.diameter_mm) for model in self.models)
        self.at_once = LANES * max(1, min(_VALUES_AT_ONCE // self.links // LANES, 16))
        self.has_many_fires = len(self.cases) - len(self.models) >= LANES
        self.evaluations = 0.0  # a design that is solved in only some demand conditions counts as that fraction

    def point(self, design: np.ndarray, near: EvaluatedDesign | None = None) -> EvaluatedDesign:
        """Solve and linearise one design, starting from the flows of a similar one."""
        linear: dict[int, Linearised] = {}
        sizes_of = _link_sizes(design[None])
        for model, cases in self.models.items():
            demand_lps = np.array([self.cases[at].demand_lps for at in cases])
            solved = model.batch.linearised(*sizes_of(model.hydraulics), demand_lps, start=_start(near, cases))
            linear.update(zip(cases, solved, strict=True))
        self.evaluations += 1
        return self._measured(design, [linear[at] for at in range(len(self.cases))])

    def _measured(self, design: np.ndarray, linear: list[Linearised]) -> EvaluatedDesign:
        sizes_of = _link_sizes(design[None])
        measured = [
            case.measure(one.solution, sizes_of(case.model.hydraulics)[0])
            for case, one in zip(self.cases, linear, strict=True)
        ]
        violation = float(sum(missing[0] for _, missing in measured))
        return EvaluatedDesign(
            design, float(self.space.price(design)), linear, [margin[0] for margin, _ in measured], violation
        )

    def margins(
        self, designs: np.ndarray, near: EvaluatedDesign | None, wanted: Sequence[np.ndarray] = ()
    ) -> Iterator[tuple[int, np.ndarray, np.ndarray, np.ndarray]]:
        """Each case, the designs `wanted` in it (by default all), and their margins and shortfalls."""
        wanted = wanted or [np.arange(len(designs))] * len(self.cases)
        sizes_of = _link_sizes(designs)
        for model, cases in self.models.items():
            trials = [(at, wanted[at]) for at in cases if len(wanted[at])]
            diameter_mm, roughness = sizes_of(model.hydraulics) if trials else (designs, None)
            for group in _packed(trials, self.at_once):
                lanes = np.concatenate([some for _, some in group])
                each = [at for at, some in group for _ in some] if len(group) > 1 else [group[0][0]]
                rows = slice(None) if len(group) == 1 and len(lanes) == len(designs) else lanes
                sizes = diameter_mm[rows], None if roughness is None else roughness[rows]
                solved = model.batch.solve(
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
        near: EvaluatedDesign | None,
        active_margins: Sequence[np.ndarray] = (),
        wanted: Sequence[np.ndarray] = (),
        predicted: np.ndarray | None = None,
    ) -> Scores:
        """Solve designs in every demand condition, or where `wanted`.

        `active_margins` names the limits of each case whose margins are returned; `predicted` stands in for those not
        solved.
        """
        first = np.cumsum([0, *map(len, active_margins)])
        margins = np.empty((len(designs), first[-1])) if predicted is None else predicted.copy()
        violation, worst = np.zeros(len(designs)), []
        for at, lanes, margin, missing in self.margins(designs, near, wanted):
            violation[lanes] += missing
            if active_margins:
                margins[lanes, first[at] : first[at + 1]] = margin[:, active_margins[at]]
                failed = margin[(missing > 0) & (missing < CUT_OFF_M)]
                worst += [(at, limit) for limit in failed.argmin(axis=1).tolist()] if len(failed) else []
        return Scores(violation, margins, worst)

    def holds(self, designs: np.ndarray, near: EvaluatedDesign, likeliest: np.ndarray) -> np.ndarray:
        """Which designs meet every limit. Each is first tried in the case that is `likeliest` to fail it."""
        alive, cases = np.ones(len(designs), dtype=bool), np.arange(len(self.cases))[:, None]
        others = (cases != likeliest) & (cases // 4 == np.arange(0, len(cases), 4)[:, None, None] // 4)
        for turn in (cases == likeliest, *others):
            for _, lanes, _, missing in self.margins(designs, near, [np.flatnonzero(row & alive) for row in turn]):
                alive[lanes[missing > 0]] = False
        return alive

    def allow(self, allowances: Sequence[np.ndarray], point: EvaluatedDesign) -> EvaluatedDesign:
        """Ease the limits of each case by these amounts from now on, and return the point measured afresh."""
        for case, allowance in zip(self.cases, allowances, strict=True):
            case.limits.allowance[:] = allowance - MARGIN_M
        return self._measured(point.design, point.linear)

    def shortfalls(self, point: EvaluatedDesign) -> pd.DataFrame:
        """Every limit of the problem, as it was set, that the design violates."""
        pairs = zip(self.cases, point.margins, strict=True)
        return stacked_shortfalls(
            [case.violated(margin) for case, margin in pairs if (margin < case.limits.allowance).any()]
        )


def _link_sizes(designs: np.ndarray) -> Callable[[OptionHydraulics], tuple[np.ndarray, np.ndarray | None]]:
    """Looks up the sizes once for all the networks that share their hydraulics."""
    return cache(lambda hydraulics: hydraulics.link_sizes(designs))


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


def _start(near: EvaluatedDesign | None, cases: list[int]) -> Solutions | None:
    if near is None or near.violation >= UNSOLVED_M:
        return None
    solutions = [near.linear[at].solution for at in cases]
    return solutions[0] if len(cases) == 1 else Solutions(*map(np.concatenate, zip(*solutions, strict=True)))
