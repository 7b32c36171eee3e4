"""Networks and demand conditions as arrays, ready to be solved with any design."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from wdstools.criteria.limits import violates
from wdstools.design.sizing.build import parallel_ids, with_parallel_pipes
from wdstools.design.sizing.decisions import DecisionSpace, OptionHydraulics
from wdstools.design.sizing.kernels import CRITERIA, CUT_OFF_M, GRADIENT, MAX_PRESSURE, SCALE_M, Limits, Pipes, measure
from wdstools.design.sizing.options import known_ids
from wdstools.design.sizing.problem import SHORTFALL_COLUMNS, DemandCondition, limit_values
from wdstools.errors import InputError
from wdstools.hydraulics.batch import Batch, Solutions
from wdstools.network.model import Network
from wdstools.network.topology import adjacency, link_ends, node_ids

MARGIN_M = 2e-4  # how far inside a limit the search aims, so that another steady solver finds it met too
KINDS = ("pressure", "high-pressure", "velocity", "gradient")  # of violation, for each of the `CRITERIA`
UNSOLVED_M = 1e12  # the violation of a design whose hydraulics do not converge
_ANY_HEAD_M = -1e9
_NO_SHORTFALLS = pd.DataFrame(columns=SHORTFALL_COLUMNS).astype(dict.fromkeys(SHORTFALL_COLUMNS[3:], float))


class PreparedNetwork:
    """Its `hydraulics` are those of any of the `others` with the same pipes, such as another hour of the same day."""

    def __init__(self, network: Network, space: DecisionSpace, others: Iterable["PreparedNetwork"] = ()) -> None:
        self.network = network = demand_driven(network)
        alike = (other.hydraulics for other in others if other.hydraulics.suits(network))
        self.hydraulics: OptionHydraulics = next(alike, None) or OptionHydraulics(network, space)
        self.decision = self.hydraulics.decision  # of each pipe
        self.nodes = len(node_ids(network))
        self.pipes = self._pipes()
        self.demand_lps = network.demand_lps(0).to_numpy()

    def _pipes(self) -> Pipes:
        network = self.network
        start, end = (nodes[: len(network.pipes)] for nodes in link_ends(network))
        parallel = np.full(len(start), -1)
        parallel[self.hydraulics.paralleled] = len(start) + np.arange(len(self.hydraulics.paralleled))
        return Pipes(start, end, parallel, network.pipes["length_m"].to_numpy(copy=True))

    @cached_property
    def batch(self) -> Batch:
        """The solver. The sizes that it is set up with only give it a first guess."""
        network = with_parallel_pipes(
            self.network, parallel_ids(self.network, self.network.pipes.index[self.hydraulics.paralleled])
        )
        largest = self.hydraulics.diameter_mm.max(axis=1)
        own = network.pipes["diameter_mm"].to_numpy()
        first_guess = np.where((self.hydraulics.diameter_mm[:, 0] == own) | (largest == 0), own, largest)
        network.pipes["diameter_mm"] = np.where(np.arange(len(own)) < len(self.hydraulics.entry), first_guess, own)
        network.pipes["roughness"] = self.hydraulics.roughness[:, 0]
        return Batch(network)

    @cached_property
    def graph(self) -> csr_array:
        """Which nodes are joined."""
        return adjacency(self.network)


def demand_driven(network: Network) -> Network:
    """The network with every demand drawn in full: a design may not pass by supplying less."""
    return replace(network, options=replace(network.options, demand_model="DDA"))


class PreparedCondition:
    """`limits` is sorted by kind."""

    def __init__(self, condition: DemandCondition, model: PreparedNetwork) -> None:
        self.name, self.model = condition.name, model
        junctions = model.network.junctions
        self.demand_lps = model.demand_lps.copy()
        hydrants = known_ids(condition.fire, junctions.index, "junction")
        self.demand_lps[junctions.index.get_indexer(hydrants)] += list(condition.fire.values())
        bounds = [limit_values(getattr(condition, name), self._ids(kind)) for kind, name in enumerate(CRITERIA)]
        if any((bound <= 0).any() for bound in bounds[2:]):
            raise InputError(f"{self.name}: a limit on velocity or gradient must be above 0. Correct it.")
        if model.hydraulics.may_omit:
            bounds[0] = np.nan_to_num(bounds[0], nan=_ANY_HEAD_M)  # every junction must at least be reached
        bounds[:2] = (bound + junctions["elevation_m"].to_numpy() for bound in bounds[:2])
        elements = [np.flatnonzero(np.isfinite(bound)) for bound in bounds]
        kind = np.repeat(np.arange(len(bounds)), [len(some) for some in elements])
        bound = np.concatenate([values[some] for values, some in zip(bounds, elements, strict=True)])
        self.limits = Limits(kind, np.concatenate(elements), bound, np.full(len(kind), -MARGIN_M))

    def _ids(self, kind: int) -> pd.Index:
        return self.model.network.junctions.index if kind <= MAX_PRESSURE else self.model.network.pipes.index

    def measure(self, solved: Solutions, diameter_mm: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The margins of each solved design, and its total violation."""
        margin, violation = np.empty((len(diameter_mm), len(self.limits.kind))), np.empty(len(diameter_mm))
        measure(self.limits, self.model.pipes, solved.head_m, solved.flow_lps, diameter_mm, margin, violation)
        violation[~solved.converged] = UNSOLVED_M
        return margin, violation

    def violated(self, margin: np.ndarray) -> pd.DataFrame:
        """The limits that are violated, whatever allowance the search made, in their own units."""
        spare = margin - self.limits.allowance
        tables = []
        for kind in range(GRADIENT + 1):
            at = np.flatnonzero((self.limits.kind == kind) & (spare < 0))
            element, limit = self.limits.element[at], self.limits.bound[at]
            if kind <= MAX_PRESSURE:
                limit = limit - self.model.network.junctions["elevation_m"].to_numpy()[element]
            lack = -spare[at] if kind <= MAX_PRESSURE else -spare[at] * limit / SCALE_M
            lack[spare[at] == -CUT_OFF_M] = np.nan
            value = limit + (lack if kind else -lack)
            if (fails := violates(KINDS[kind], value, limit) | np.isnan(value)).any():
                rows = self._ids(kind)[element[fails]], value[fails], limit[fails], lack[fails]
                tables.append(
                    pd.DataFrame(dict(zip(SHORTFALL_COLUMNS, (self.name, CRITERIA[kind], *rows), strict=True)))
                )
        return stacked_shortfalls(tables)


def stacked_shortfalls(tables: Sequence[pd.DataFrame]) -> pd.DataFrame:
    """Several tables of shortfalls as one."""
    filled = [table for table in tables if len(table)]
    if filled:
        return pd.concat(filled, ignore_index=True)
    return _NO_SHORTFALLS.copy()
