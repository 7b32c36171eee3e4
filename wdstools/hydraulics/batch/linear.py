"""How the heads of one solved case answer to small changes, from its factorised matrix."""

from functools import cached_property

import numpy as np

from wdstools.hydraulics.batch.cases import Solutions
from wdstools.hydraulics.batch.lanes import WIDTH, table
from wdstools.hydraulics.batch.matrix import carry_forward, factorise, solve
from wdstools.hydraulics.batch.tables import Factor, Regulators, Scratch, Work
from wdstools.hydraulics.jit import kernel
from wdstools.hydraulics.newton.arrays import CLOSED, Pattern, System


class Linearised:
    """A solution, and its laws as straight lines. Every link keeps its status."""

    def __init__(self, system: System, regulators: Regulators, work: Work, lane: int, solution: Solutions) -> None:
        """`work` holds the case in a lane, and has been through `factorise_lanes`."""
        self.solution, self._system, self._regulators = solution, system, regulators
        self.conductance_lps_m = np.where(solution.status[0] > CLOSED, 1000 * work.conductance[:, lane], 0.0)
        self._factor = Factor(*(values[:, lane].copy() for values in work.factor))

    def head_change_m(self, inflow_lps: np.ndarray, transposed: bool = False) -> np.ndarray:
        """The rise at each junction, for each row of inflows at the junctions.

        If `transposed`, a unit inflow at one junction gives the rise at that junction for a unit inflow at each.
        The two differ only where a valve regulates.
        """
        inflow, valves, rows = np.array(inflow_lps, float, ndmin=2, order="C"), self._regulators, self._system.junctions
        if inflow.shape[1:] != (rows,):
            raise ValueError(f"inflow_lps needs a column for each of {rows} junctions, not the shape {inflow.shape}")
        if transposed:
            valves = valves._replace(held=valves.other, other=valves.held)
        spare = rows + 1 if len(valves.link) else 0
        scratch = Scratch(table(len(valves.link)), table(spare), table(spare))
        _respond(self._system.pattern, self._factor, valves, scratch, table(rows + 1), inflow)
        return inflow

    @cached_property
    def impedance_m_lps(self) -> np.ndarray:
        """By link: the rise in the head across it for each L/s that is put in at its start and drawn at its end."""
        pattern, links = self._system.pattern, self._system.links
        own, mutual = np.zeros(len(self._factor.ground)), np.zeros(len(self._factor.weight))
        _invert(pattern, self._factor, own, mutual)
        across = own[pattern.rank[links.start]] + own[pattern.rank[links.end]] - 2 * mutual[pattern.slot]
        return across / 1000


@kernel
def factorise_lanes(pattern: Pattern, factor: Factor, inflow: np.ndarray) -> None:
    """Factorise the matrices that a balance has left assembled."""
    factorise(pattern, factor, inflow)


@kernel
def _respond(
    pattern: Pattern, factor: Factor, regulators: Regulators, scratch: Scratch, rise: np.ndarray, rows: np.ndarray
) -> None:
    for first in range(0, len(rows), WIDTH):
        for lane in range(WIDTH):
            for node in range(rows.shape[1]):
                rise[pattern.rank[node], lane] = rows[first + lane, node] if first + lane < len(rows) else 0.0
        carry_forward(pattern, factor, rise)
        solve(pattern, factor, regulators, scratch, rise)
        for lane in range(WIDTH if first + WIDTH <= len(rows) else len(rows) - first):
            for node in range(rows.shape[1]):
                rows[first + lane, node] = rise[pattern.rank[node], lane] / 1000.0


@kernel
def _invert(pattern: Pattern, factor: Factor, own: np.ndarray, mutual: np.ndarray) -> None:
    """The inverse on the diagonal and at the factor's entries, by Takahashi's equations, from the last pivot back."""
    share, update = factor.weight, len(pattern.target)
    for pivot in range(len(pattern.first) - 2, -1, -1):
        begin, stop = np.int64(pattern.first[pivot]), np.int64(pattern.first[pivot + 1])
        for a in range(stop - 1, begin - 1, -1):
            mutual[a] += share[a] * own[pattern.row[a]]
            for b in range(stop - 1, a, -1):
                update -= 1
                between = mutual[pattern.target[update]]
                mutual[a] += share[b] * between
                mutual[b] += share[a] * between
        own[pivot] = factor.ground[pivot]
        for a in range(begin, stop):
            own[pivot] += share[a] * mutual[a]
