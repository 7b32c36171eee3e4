"""Solve designs in every loading on the batched Newton solver, and measure them against the limits."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from wdstools.design.sizing.kernels import CRITERIA, CUT_OFF_M, GRADIENT, MAX_PRESSURE, SCALE_M, Limits, measure
from wdstools.design.sizing.menu import Menu
from wdstools.design.sizing.options import known_ids
from wdstools.design.sizing.problem import SHORTFALL_COLUMNS, Loading, Problem, limit_values
from wdstools.design.sizing.stage import Stage
from wdstools.errors import InputError
from wdstools.hydraulics.batch import Solutions

LANES = 16  # the solver takes this many designs at the price of one
GUARD_M = 2e-4  # kept in hand, since two solvers agree no better
UNSOLVED_M = 1e12  # the shortfall of a design whose hydraulics do not converge
_VALUES_AT_ONCE = 1_000_000
_ANY_HEAD_M = -1e9


class Case:
    """One loading as arrays."""

    def __init__(self, loading: Loading, stage: Stage) -> None:
        self.name, self.stage = loading.name, stage
        junctions = stage.network.junctions
        self.demand_lps = stage.demand_lps.copy()
        hydrants = known_ids(loading.fire, junctions.index, "junction")
        self.demand_lps[junctions.index.get_indexer(hydrants)] += list(loading.fire.values())
        bounds = [limit_values(getattr(loading, name), self._ids(kind)) for kind, name in enumerate(CRITERIA)]
        if any((bound <= 0).any() for bound in bounds[2:]):
            raise InputError(f"{self.name}: a limit on velocity or gradient must be above 0. Correct it.")
        if stage.may_omit:
            bounds[0] = np.nan_to_num(bounds[0], nan=_ANY_HEAD_M)  # every junction must at least be reached
        bounds[:2] = (bound + junctions["elevation_m"].to_numpy() for bound in bounds[:2])
        elements = [np.flatnonzero(np.isfinite(bound)) for bound in bounds]
        kind = np.repeat(np.arange(len(bounds)), [len(some) for some in elements])
        bound = np.concatenate([values[some] for values, some in zip(bounds, elements, strict=True)])
        self.limits = Limits(kind, np.concatenate(elements), bound, np.full(len(kind), -GUARD_M))

    def _ids(self, kind: int) -> pd.Index:
        return self.stage.network.junctions.index if kind <= MAX_PRESSURE else self.stage.network.pipes.index

    def measure(self, solved: Solutions, diameter_mm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The margins of each solved design, and its total shortfall."""
        margin, shortfall = np.empty((len(diameter_mm), len(self.limits.kind))), np.empty(len(diameter_mm))
        head_m, flow_lps = np.ascontiguousarray(solved.head_m), np.ascontiguousarray(solved.flow_lps)
        measure(self.limits, self.stage.pipes, head_m, flow_lps, diameter_mm, margin, shortfall)
        shortfall[~solved.converged] = UNSOLVED_M
        return margin, shortfall

    def broken(self, margin: np.ndarray) -> pd.DataFrame:
        """The limits that are broken, whatever allowance the search made, in their own units."""
        spare = margin - self.limits.allowance
        tables = []
        for kind in range(GRADIENT + 1):
            at = np.flatnonzero((self.limits.kind == kind) & (spare < -1e-6))
            element, limit = self.limits.element[at], self.limits.bound[at]
            if kind <= MAX_PRESSURE:
                limit = limit - self.stage.network.junctions["elevation_m"].to_numpy()[element]
            lack = -spare[at] if kind <= MAX_PRESSURE else -spare[at] * limit / SCALE_M
            lack[spare[at] == -CUT_OFF_M] = np.nan
            columns = (
                self.name,
                CRITERIA[kind],
                self._ids(kind)[element],
                limit + (lack if kind else -lack),
                limit,
                lack,
            )
            tables += [pd.DataFrame(dict(zip(SHORTFALL_COLUMNS, columns, strict=True)))] if len(at) else []
        return stacked_shortfalls(tables)


def stacked_shortfalls(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Several tables of shortfalls as one."""
    filled = [table for table in tables if len(table)]
    if filled:
        return pd.concat(filled, ignore_index=True)
    return _NO_SHORTFALLS.copy()


_NO_SHORTFALLS = pd.DataFrame(columns=SHORTFALL_COLUMNS).astype(dict.fromkeys(SHORTFALL_COLUMNS[3:], float))


@dataclass(eq=False)
class Point:
    """A design with its linearised hydraulics and its margins in each loading."""

    design: np.ndarray
    cost: float
    linear: list[Any]
    margins: list[np.ndarray]
    shortfall: float
    tight: Any = None  # its tightest limits, once a forecast has ranked them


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
        stages = {key: Stage(network, self.menu) for key, network in networks.items()}
        self.cases = [Case(loading, stages[id(loading.network)]) for loading in problem.loadings]
        self.links = max(len(stage.diameter_mm) for stage in stages.values())
        self.at_once = LANES * max(1, min(_VALUES_AT_ONCE // self.links // LANES, 16))
        self._solves = 0

    @property
    def evaluations(self) -> int:
        """How many designs have been solved, counting a design solved in only some loadings as that fraction."""
        return self._solves // len(self.cases)

    def point(self, design: np.ndarray, near: Point | None = None) -> Point:
        """Solve and linearise one design, starting from the flows of a similar one."""
        linear, margins, shortfall, dressed = [], [], 0.0, {}
        for at, case in enumerate(self.cases):
            if case.stage not in dressed:
                dressed[case.stage] = case.stage.dress(design[None])
            diameter_mm, roughness = dressed[case.stage]
            own_roughness = None if roughness is None else roughness[0]
            linear.append(
                case.stage.batch.linearised(diameter_mm[0], own_roughness, case.demand_lps, start=_start(near, at))
            )
            margin, lacking = case.measure(linear[-1].solution, diameter_mm)
            margins.append(margin[0])
            shortfall += lacking[0]
        self._solves += len(self.cases)
        return Point(design, float(self.menu.price(design)), linear, margins, shortfall)

    def margins(self, at: int, designs: np.ndarray, near: Point | None, dressed: dict) -> tuple[np.ndarray, np.ndarray]:
        """The margins and shortfalls of designs in one case. `dressed` remembers their diameters between cases."""
        case = self.cases[at]
        if case.stage not in dressed:
            dressed.clear()
            dressed[case.stage] = case.stage.dress(designs)
        diameter_mm, roughness = dressed[case.stage]
        self._solves += len(designs)
        solved = case.stage.batch.solve(diameter_mm, roughness, case.demand_lps, start=_start(near, at))
        return case.measure(solved, diameter_mm)

    def scores(self, designs: np.ndarray, near: Point | None, watched: Sequence[np.ndarray] = ()) -> Scores:
        """Solve designs in every loading. `watched` names, for each case, the limits whose margins are wanted."""
        shortfall, columns, worst = np.zeros(len(designs)), [np.empty((len(designs), 0))], []
        dressed: dict = {}
        for at in range(len(self.cases)):
            margin, lacking = self.margins(at, designs, near, dressed)
            shortfall += lacking
            if watched:
                columns.append(margin[:, watched[at]])
                failed = margin[(lacking > 0) & (lacking < CUT_OFF_M)]
                worst += [(at, limit) for limit in failed.argmin(axis=1).tolist()] if len(failed) else []
        return Scores(shortfall, np.hstack(columns), worst)

    def holds(self, designs: np.ndarray, near: Point, likeliest: np.ndarray) -> np.ndarray:
        """Which designs meet every limit. Each is first tried in the case that is `likeliest` to fail it."""
        alive = np.ones(len(designs), dtype=bool)
        for is_first in (True, False):
            for at in range(len(self.cases)):
                lanes = np.flatnonzero(alive & ((likeliest == at) == is_first))
                if len(lanes):
                    alive[lanes] = self.margins(at, designs[lanes], near, {})[1] == 0
        return alive

    def allow(self, allowances: Sequence[np.ndarray], point: Point) -> Point:
        """Ease the limits of each case by these amounts from now on, and return the point measured afresh."""
        for case, allowance in zip(self.cases, allowances, strict=True):
            case.limits.allowance[:] = allowance - GUARD_M
        return self.point(point.design, point)

    def shortfalls(self, point: Point) -> pd.DataFrame:
        """Every limit of the problem as it was set that the design breaks."""
        return stacked_shortfalls(
            [
                case.broken(margin)
                for case, margin in zip(self.cases, point.margins, strict=True)
                if (margin < case.limits.allowance).any()
            ]
        )


def _start(near: Point | None, at: int) -> Solutions | None:
    return None if near is None or near.shortfall >= UNSOLVED_M else near.linear[at].solution
