"""One loading as arrays: its demands, its limits, and how far a solution is from them."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wdstools.design.sizing.kernels import CRITERIA, CUT_OFF_M, GRADIENT, MAX_PRESSURE, SCALE_M, Limits, measure
from wdstools.design.sizing.options import known_ids
from wdstools.design.sizing.problem import SHORTFALL_COLUMNS, Loading, limit_values
from wdstools.design.sizing.stage import Stage
from wdstools.errors import InputError
from wdstools.hydraulics.batch import Solutions

GUARD_M = 2e-4  # kept in hand, since two solvers agree no better
UNSOLVED_M = 1e12  # the shortfall of a design whose hydraulics do not converge
_ANY_HEAD_M = -1e9
_NO_SHORTFALLS = pd.DataFrame(columns=SHORTFALL_COLUMNS).astype(dict.fromkeys(SHORTFALL_COLUMNS[3:], float))


class Case:
    """`limits` is sorted by kind."""

    def __init__(self, loading: Loading, stage: Stage) -> None:
        self.name, self.stage = loading.name, stage
        junctions = stage.network.junctions
        self.demand_lps = stage.demand_lps.copy()
        hydrants = known_ids(loading.fire, junctions.index, "junction")
        self.demand_lps[junctions.index.get_indexer(hydrants)] += list(loading.fire.values())
        bounds = [limit_values(getattr(loading, name), self._ids(kind)) for kind, name in enumerate(CRITERIA)]
        if any((bound <= 0).any() for bound in bounds[2:]):
            raise InputError(f"{self.name}: a limit on velocity or gradient must be above 0. Correct it.")
        if stage.offer.may_omit:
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
        measure(self.limits, self.stage.pipes, solved.head_m, solved.flow_lps, diameter_mm, margin, shortfall)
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
