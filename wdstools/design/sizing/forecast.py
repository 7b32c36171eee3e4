"""Head sensitivities: what every option would do to the watched limits, from one adjoint solution for each."""

from typing import NamedTuple

import numpy as np

from wdstools.design.sizing.case import Case
from wdstools.design.sizing.judge import LANES, Judge, Point
from wdstools.design.sizing.kernels import (
    GRADIENT,
    MAX_PRESSURE,
    MIN_PRESSURE,
    SCALE_M,
    UNWATCHED,
    VELOCITY,
    Sites,
    foresee,
    reach_of,
)
from wdstools.design.sizing.moves import Table, Walker, walk
from wdstools.design.sizing.shortlist import shortlist
from wdstools.hydraulics.batch import Linearised

_HARDLY = 0.5  # of its margin
ANY = 10**6


class Plan(NamedTuple):
    """How one design is to move on a forecast; `moves.walk` explains the terms."""

    repairs: float = ANY
    trims: float = 0
    kicks: float = 0
    keeps: float = ANY
    noise: float = 0.0
    bribe: float = 0.0


class Forecast:
    """The neighbourhood of a point, for the decisions (`slots`) that matter most to the watched limits (`rows`)."""

    def __init__(self, judge: Judge, point: Point, rows: list[np.ndarray], random: np.random.Generator) -> None:
        self.point, self.rows, self._random, menu = point, rows, random, judge.menu
        self.margin = np.concatenate([margin[some] for margin, some in zip(point.margins, rows, strict=True)])
        self._skips = [len(judge.stages[case.stage]) > 1 for case in judge.cases] if judge.has_many_fires else []
        parts = list(zip(judge.cases, point.linear, point.margins, rows, strict=True))
        responses = [_response(*part) for part in parts]
        self.slots = shortlist(judge, point, self.margin, responses, random)
        self.ranks = point.design[self.slots]
        judge.evaluations += LANES  # it takes about as long
        slot_of = np.full(len(menu) + 1, -1)
        slot_of[self.slots] = np.arange(len(self.slots))
        cost = menu.cost[self.slots]
        effect = np.zeros((*cost.shape, len(self.margin)), dtype=np.float32)
        strained, first_row = np.zeros(cost.shape, dtype=np.int8), 0
        for (case, linear, _, some), response in zip(parts, responses, strict=True):
            if len(some) or (len(case.limits.kind) and case.limits.kind[-1] >= VELOCITY):
                sites = _sites(case, some, slot_of, point.design, menu.count)
                solved = linear.solution
                state = solved.head_m[0], solved.flow_lps[0], linear.conductance_lps_m, linear.impedance_m_lps
                foresee(sites, case.stage.pipes, case.stage.offer.laws, state, response, first_row, effect, strained)
            first_row += len(some)
        reach = np.zeros((len(self.margin), len(self.slots)), dtype=np.float32)
        reach_of(effect, menu.count[self.slots], reach)
        barred = (strained >= UNWATCHED) & (np.arange(cost.shape[1]) != self.ranks[:, None])
        self.table, self._strained = Table(effect, cost, menu.count[self.slots], barred, reach), strained > 0

    def walk(
        self,
        plans: np.ndarray,
        ranks: np.ndarray | None = None,
        margins: np.ndarray | None = None,
        worth: np.ndarray | None = None,
    ) -> np.ndarray:
        """The ranks, by slot, at which each plan ends, from the point or from other ranks with known margins.

        With `worth` (by row; see `moves._repair`) the ranks only rise.
        """
        ranks = np.tile(self.ranks, (len(plans), 1)) if ranks is None else ranks.copy()
        margins = np.tile(self.margin, (len(plans), 1)) if margins is None else margins
        margins = np.ascontiguousarray(margins, dtype=np.float32)
        if len(self.margin):
            seed = self._random.integers(1, 2**63, 1).astype(np.uint64)
            room = Walker(ranks[0].copy(), margins[0].copy(), seed, np.empty(len(self.slots), dtype=np.int64))
            prices = np.full(len(self.margin), np.inf) if worth is None else worth
            walk(self.table, ranks, margins, np.ascontiguousarray(plans, dtype=float), prices, worth is not None, room)
        return ranks

    def relieved(self, kept: np.ndarray) -> np.ndarray:
        """The ranks once each pipe that breaks its own limit takes the cheapest option that would not."""
        every, cost = np.arange(len(self.slots)), self.table.cost
        cures = ~self._strained & np.isfinite(cost) & (cost >= cost[every, self.ranks, None])
        changes = self._strained[every, self.ranks] & cures.any(axis=1) & ~kept
        return np.where(changes, cures.argmax(axis=1), self.ranks).astype(np.int32)

    def outlook(self, ranks: np.ndarray) -> tuple[list[np.ndarray], np.ndarray]:
        """For each case, which sets of ranks need be solved in it; and the margins that are foreseen for them all.

        Among many fires most are far from a change. One is passed over if its rows are hardly touched.
        """
        lane, slot = np.nonzero(ranks != self.ranks)
        effects = self.table.effect[slot, ranks[lane, slot]]
        lanes = (lane == np.arange(len(ranks))[:, None]).astype(np.float32)
        foreseen = self.margin + lanes @ effects
        if not self._skips:
            return [], foreseen
        at_risk = lanes @ np.abs(effects) > np.maximum(_HARDLY * foreseen, 0)
        parts = np.split(at_risk, np.cumsum([len(some) for some in self.rows])[:-1], axis=1)
        return [
            np.flatnonzero(part.any(axis=1) | (not skip)) for part, skip in zip(parts, self._skips, strict=True)
        ], foreseen

    def designs(self, ranks: np.ndarray) -> np.ndarray:
        """Whole designs from ranks by slot."""
        designs = np.tile(self.point.design, (len(ranks), 1))
        designs[:, self.slots] = ranks
        return designs

    def extra_cost(self, ranks: np.ndarray) -> np.ndarray:
        """What each set of ranks costs beyond the point."""
        every = np.arange(len(self.slots))
        return (self.table.cost[every, ranks] - self.table.cost[every, self.ranks]).sum(axis=1)

    def savings(self) -> np.ndarray:
        """Which single changes, by slot and rank, look both cheaper and sound."""
        slot, rank = np.nonzero((np.arange(self.table.cost.shape[1]) < self.ranks[:, None]) & ~self.table.barred)
        sound = np.zeros(self.table.cost.shape, dtype=bool)
        sound[slot, rank] = (self.table.effect[slot, rank] >= -self.margin.astype(np.float32)).all(axis=1)
        return sound & (self.table.cost < self.table.cost[np.arange(len(self.slots)), self.ranks][:, None])


def _response(case: Case, linear: Linearised, margin: np.ndarray, rows: np.ndarray) -> np.ndarray:
    """By node and row: the change in the row's margin for 1 L/s let in at the node."""
    stage, limits = case.stage, case.limits
    junctions = len(stage.demand_lps)
    response = np.zeros((stage.nodes, len(rows)), dtype=np.float32)
    if not len(rows):
        return response
    kind, element, number = limits.kind[rows], limits.element[rows], np.arange(len(rows))
    slope = np.zeros((len(rows), stage.nodes))  # of the margin, against the head at each node
    at_node = kind <= MAX_PRESSURE
    slope[number[at_node], element[at_node]] = np.where(kind[at_node] == MIN_PRESSURE, 1.0, -1.0)
    if not at_node.all():
        pipe, head_m = element[~at_node], linear.solution.head_m[0]
        start, end = stage.pipes.start[pipe], stage.pipes.end[pipe]
        drop = np.nan_to_num(head_m[start] - head_m[end])
        used = SCALE_M - (margin[rows] - limits.allowance[rows])[~at_node]
        power = np.where(kind[~at_node] == GRADIENT, 1.0, stage.offer.laws.power[pipe, 0])
        per_metre = used / power * drop / (drop**2 + 1e-12)
        slope[number[~at_node], start], slope[number[~at_node], end] = -per_metre, per_metre
    response[:junctions] = linear.head_change_m(slope[:, :junctions], transposed=True).T
    return np.nan_to_num(response, copy=False)


def _sites(case: Case, rows: np.ndarray, slot_of: np.ndarray, design: np.ndarray, count: np.ndarray) -> Sites:
    stage, limits = case.stage, case.limits
    pipe = np.flatnonzero(slot_of[stage.decision] >= 0)
    bound, eased = np.full((2, 2, len(stage.decision)), np.inf)  # by kind, from velocity on, and pipe
    row = np.full(bound.shape, -1)
    of_pipes = slice(np.searchsorted(limits.kind, VELOCITY), None)
    at = limits.kind[of_pipes] - VELOCITY, limits.element[of_pipes]
    bound[at], eased[at] = limits.bound[of_pipes], limits.bound[of_pipes] * (1 + limits.allowance[of_pipes] / SCALE_M)
    own = np.flatnonzero(limits.kind[rows] >= VELOCITY)
    row[limits.kind[rows[own]] - VELOCITY, limits.element[rows[own]]] = own
    decision = stage.decision[pipe]
    places = pipe, slot_of[decision], design[decision], count[decision], row[0, pipe], row[1, pipe]
    return Sites(*places, bound[0, pipe], eased[0, pipe], eased[1, pipe] * stage.pipes.length_m[pipe] / 1000)
