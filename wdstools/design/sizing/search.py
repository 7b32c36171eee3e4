"""The steps of the local search over pipe sizes, and the last pruning of its design.

Head sensitivities propose exchanges of pipes, and the true hydraulics correct and check them.
"""

import copy

import numpy as np

from wdstools.design.sizing.active_constraints import ActiveConstraints
from wdstools.design.sizing.conditions import UNSOLVED_M
from wdstools.design.sizing.evaluator import LANES, EvaluatedDesign, Evaluator
from wdstools.design.sizing.greedy import upsize
from wdstools.design.sizing.perturbation import perturb
from wdstools.design.sizing.sensitivities import ANY, Sensitivities, Walk
from wdstools.optimize import Budget, Patience, iterated_local_search, prune

_CHAIN_EVALUATIONS, _EVALUATIONS_PER_DECISION = 12_000, 50  # the minimum that makes a further chain worth having
_SHORT_DESCENT, _LONG_DESCENT = Patience(2, 3), Patience(3, 12)

Saving = tuple[int, int]  # a decision and a lower rank
_MIN_RANDOM_MOVES, _MAX_RANDOM_MOVES = 14, 120  # for each design of a step
_LINKS_PER_RANDOM_MOVE = 1500  # solving so many links takes about as long as a random move
_SMALL_TABLE = 50_000  # entries; in one so small a random move costs next to nothing
_ACCEPTANCE_THRESHOLD = 0.3  # of one step in size: sensitivities are not exact, so a small loss is tried too
_CORRECTIONS = 3


def search(
    evaluator: Evaluator, starts: list[EvaluatedDesign], seed: int, budget: Budget, threads: int
) -> EvaluatedDesign:
    """The cheapest design found from some feasible starts. Ctrl-C ends it early."""
    pairs = budget.evaluations / (2 * max(_CHAIN_EVALUATIONS, _EVALUATIONS_PER_DECISION * len(evaluator.space)))
    chains = threads if pairs == np.inf else 2 * int(np.clip(pairs, 1, 4))
    patience = _LONG_DESCENT if budget.evaluations / chains > _CHAIN_EVALUATIONS / 2 else _SHORT_DESCENT
    made: list[PipeExchanges] = []

    def neighbourhood(random: np.random.Generator) -> PipeExchanges:
        made.append(PipeExchanges(evaluator, random))
        return made[-1]

    best = iterated_local_search(
        neighbourhood, starts, budget, seed=seed, chains=chains, threads=threads, patience=patience
    )
    evaluator.evaluations += sum(steps.evaluations for steps in made)
    return best


def pruned(evaluator: Evaluator, point: EvaluatedDesign, only: list[Saving] | None = None) -> EvaluatedDesign:
    """A feasible design in which no pipe can be left alone or go down a size.

    Or else try `only` these savings, each of which is known to be feasible alone.
    """
    cost = evaluator.space.cost

    def savings(now: EvaluatedDesign) -> list[Saving]:
        listed = _steps_down(evaluator, now.design) if only is None else only
        left = [(decision, rank) for decision, rank in listed if rank < now.design[decision]]
        return sorted(left, key=lambda saving: cost[saving] - cost[saving[0], now.design[saving[0]]])

    def take(now: EvaluatedDesign, group: list[Saving]) -> EvaluatedDesign | None:
        design = now.design.copy()
        for decision, rank in group:
            design[decision] = rank
        moved = evaluator.point(design, now)
        return moved if moved.violation == 0 else None

    def screen(now: EvaluatedDesign, listed: list[Saving]) -> list[Saving]:
        return listed if only is not None and now is point else _feasible_alone(evaluator, now, listed)

    return prune(point, savings, take, key=lambda saving: saving[0], screen=screen, retry=only is None)


class PipeExchanges:
    """The neighbourhood of one chain of the search. Every design that it returns meets every limit."""

    def __init__(self, evaluator: Evaluator, random: np.random.Generator) -> None:
        self._evaluator, self._random, self._active = copy.copy(evaluator), random, ActiveConstraints(evaluator, random)
        self._evaluator.evaluations = 0.0
        self._rejected = np.zeros(evaluator.space.cost.shape, dtype=bool)  # savings that looked feasible and were not

    @property
    def evaluations(self) -> float:
        """Designs solved on this chain."""
        return self._evaluator.evaluations

    def objective(self, point: EvaluatedDesign) -> float:
        """The cost."""
        return point.cost

    def decisions(self, point: EvaluatedDesign) -> int:
        """The decisions above their cheapest option."""
        return int(np.count_nonzero(point.design))

    def perturb(self, point: EvaluatedDesign) -> EvaluatedDesign | None:
        """A large random change, upsized until it is feasible."""
        design, frozen = perturb(self._evaluator, point, self._random)
        moved = upsize(self._evaluator, self._evaluator.point(design, point), self._random, noise=0.5, frozen=frozen)
        return moved if moved.violation == 0 else None

    def repair(self, design: np.ndarray, near: EvaluatedDesign) -> EvaluatedDesign | None:
        """A design that is cheaper than `near`, upsized until it is feasible."""
        if self._evaluator.space.price(design) >= near.cost:
            return None
        moved = upsize(self._evaluator, self._evaluator.point(design, near), self._random)
        return moved if moved.violation == 0 else None

    def improve(self, point: EvaluatedDesign) -> EvaluatedDesign:
        """A cheaper design that meets every limit, or else the same point."""
        sensitivities = Sensitivities(self._evaluator, point, self._active.rows(point), self._random)
        savings = sensitivities.savings()
        self._rejected[sensitivities.slots] &= savings
        sensitivities.table.forbidden[:] |= self._rejected[sensitivities.slots]
        slot, rank = np.nonzero(savings & ~self._rejected[sensitivities.slots])
        if not len(slot):
            return self._best_of(sensitivities, self._exchanges(sensitivities))
        trims = np.geomspace(1, max(len(slot), 2), LANES).round()
        moved = self._best_of(sensitivities, np.array([Walk(trims=most, noise=0.3) for most in trims]))
        if moved is point:
            tried = list(zip(sensitivities.slots[slot].tolist(), rank.tolist(), strict=True))
            possible = _feasible_alone(self._evaluator, point, tried)
            for saving in set(tried) - set(possible):
                self._rejected[saving] = True
            moved = pruned(self._evaluator, point, possible)
        return moved

    def _exchanges(self, sensitivities: Sensitivities) -> np.ndarray:
        upgraded = np.flatnonzero(sensitivities.ranks)
        if not len(upgraded):
            return np.array([Walk()])
        cost = sensitivities.table.cost
        step = np.median(
            cost[upgraded, sensitivities.ranks[upgraded]] - cost[upgraded, sensitivities.ranks[upgraded] - 1]
        )
        random_moves = np.clip(
            self._evaluator.links * len(self._evaluator.cases) / _LINKS_PER_RANDOM_MOVE,
            _MIN_RANDOM_MOVES,
            _MAX_RANDOM_MOVES,
        )
        walks = np.tile(
            Walk(random_moves=random_moves * (2 if sensitivities.table.effect.size < _SMALL_TABLE else 1)), (LANES, 1)
        )
        walks[:, 3] = np.geomspace(1, max(random_moves / 3, 16), LANES).round()
        walks[:, 4] = self._random.random(LANES)
        walks[:, 5] = _ACCEPTANCE_THRESHOLD * step * self._random.random(LANES) ** 2
        return walks

    def _best_of(self, sensitivities: Sensitivities, walks: np.ndarray) -> EvaluatedDesign:
        """Follow the walks, solve where they end, repair what the sensitivities got wrong, and keep the best."""
        evaluator, point = self._evaluator, sensitivities.point
        ranks = sensitivities.walk(walks)
        feasible: list[tuple[np.ndarray, np.ndarray]] = []
        for turn in range(_CORRECTIONS):
            extra = sensitivities.extra_cost(ranks)
            ranks = ranks[(ranks != sensitivities.ranks).any(axis=1) & ((extra < 0) | (turn == 0))]
            if not len(ranks):
                break
            scores = evaluator.scores(
                sensitivities.designs(ranks), point, sensitivities.rows, *sensitivities.cases_to_solve(ranks)
            )
            self._active.note(scores.worst)
            holds = (scores.violation == 0) & (sensitivities.extra_cost(ranks) < -1e-9 * point.cost)
            feasible += zip(ranks[holds], scores.active_margins[holds], strict=True)
            solved = scores.violation < UNSOLVED_M
            if turn + 1 < _CORRECTIONS and solved.any():
                repairing = np.tile(Walk(repairs=30, trims=ANY if turn == 0 else 0, noise=0.2), (solved.sum(), 1))
                repaired = sensitivities.walk(repairing, ranks[solved], scores.active_margins[solved])
                ranks = repaired[(repaired != ranks[solved]).any(axis=1)]
        if not feasible:
            return point
        return self._verified(sensitivities, self._combined(sensitivities, *map(np.array, zip(*feasible, strict=True))))

    def _verified(self, sensitivities: Sensitivities, designs: np.ndarray) -> EvaluatedDesign:
        """The last design that holds in every condition, of a few that were solved only where it seemed to matter."""
        evaluator, point = self._evaluator, sensitivities.point
        for at in dict.fromkeys([len(designs) - 1, len(designs) // 2, 0]):
            moved = evaluator.point(designs[at], point)
            if moved.violation == 0:
                return moved
            self._active.note((case, int(own.argmin())) for case, own in enumerate(moved.margins) if (own < 0).any())
        repaired = upsize(evaluator, moved, self._random) if evaluator.has_many_fires else moved
        return repaired if repaired.violation == 0 and repaired.cost < point.cost else point

    def _combined(self, sensitivities: Sensitivities, ranks: np.ndarray, margins: np.ndarray) -> np.ndarray:
        """The cheapest of some feasible designs, then that with more and more of the others' changes."""
        order = np.argsort(sensitivities.extra_cost(ranks), kind="stable")
        trials, margin = [ranks[order[0]]], margins[order[0]]
        for other in order[1:]:
            changed, together = ranks[other] != sensitivities.ranks, margin + margins[other] - sensitivities.margin
            if together.min(initial=0) >= 0 and not (changed & (trials[-1] != sensitivities.ranks)).any():
                trials.append(np.where(changed, ranks[other], trials[-1]))
                margin = together
        return sensitivities.designs(np.array(trials))


def _steps_down(evaluator: Evaluator, design: np.ndarray) -> list[Saving]:
    space, upgraded = evaluator.space, np.flatnonzero(design)
    lower = np.r_[
        np.zeros(len(upgraded), dtype=np.int32),
        space.smaller[upgraded, design[upgraded]],
        space.cheaper_size[upgraded, design[upgraded]],
    ]
    return [(decision, rank) for decision, rank in np.unique(np.c_[np.tile(upgraded, 3), lower], axis=0).tolist()]


def _feasible_alone(evaluator: Evaluator, point: EvaluatedDesign, savings: list[Saving]) -> list[Saving]:
    decision, rank = np.array(savings).T
    likeliest = _busiest_case(evaluator, point)[decision]
    order = np.argsort(likeliest, kind="stable")
    holds = np.zeros(len(decision), dtype=bool)
    for first in range(0, len(order), evaluator.at_once):
        some = order[first : first + evaluator.at_once]
        designs = np.tile(point.design, (len(some), 1))
        designs[np.arange(len(some)), decision[some]] = rank[some]
        holds[some] = evaluator.holds(designs, point, likeliest[some])
    return [saving for saving, is_feasible in zip(savings, holds, strict=True) if is_feasible]


def _busiest_case(evaluator: Evaluator, point: EvaluatedDesign) -> np.ndarray:
    """For each decision, the demand condition in which its pipe carries most."""
    flow_lps = np.zeros((len(evaluator.cases), len(evaluator.space) + 1))
    for row, case, linear in zip(flow_lps, evaluator.cases, point.linear, strict=True):
        row[case.model.decision] = np.abs(linear.solution.flow_lps[0, : len(case.model.decision)])
    return flow_lps.argmax(axis=0)
