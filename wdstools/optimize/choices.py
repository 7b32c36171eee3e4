"""Local search over any vector of discrete choices, of which only the cost and the violation are known."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from wdstools.optimize.budget import Budget
from wdstools.optimize.local_search import Patience, iterated_local_search, rank

Evaluate = Callable[[np.ndarray], tuple[np.ndarray, np.ndarray]]
Moves = Callable[[np.ndarray, np.random.Generator, int], np.ndarray]

_VIOLATION_FIRST = 1e6  # times the cost of the start: the default price of a unit of violation
_REPEAT_COST = 0.05  # of an evaluation, for a design that is already known: a small problem must still come to an end
_MAX_PERTURBING_MOVES = 4
# The price of violation rises while the search rests on designs that are not acceptable, and falls while it does not.
_PRICE_STEP, _MAX_PRICE_FACTOR = 1.2, 4.0


@dataclass(frozen=True, eq=False)
class Solution:
    """A choice for each decision, with its cost and its violation, which is 0 if it is acceptable."""

    design: np.ndarray
    cost: float
    violation: float


def minimize(
    evaluate: Evaluate,
    counts: ArrayLike,
    starts: Iterable[ArrayLike],
    budget: Budget,
    *,
    seed: int = 0,
    threads: int = 1,
    moves: Moves | None = None,
    violation_price: float | None = None,
    batch: int = 16,
    chains: int = 2,
) -> Solution:
    """The design with the least violation, and then the least cost, that the search finds.

    Parameters
    ----------
    evaluate : gives the costs and the violations of designs, one to a row. Several threads may call it at once.
    counts : the number of options of each decision.
    starts : designs to start from. They need not be acceptable.
    moves : gives so many random neighbours of a design. The default is `random_moves`.
    violation_price : what a unit of violation costs during the search. A moderate price lets the search pass through
        designs that are not acceptable. By default violation always comes first.
    batch : the neighbours that are evaluated in one call.

    >>> prices, flows = np.array([3, 5, 4]), np.array([10, 30, 20])
    >>> def evaluate(designs):
    ...     return designs @ prices, np.maximum(50 - designs @ flows, 0)
    >>> minimize(evaluate, [2, 2, 2], [[1, 1, 1]], Budget(200)).design.tolist()
    [0, 1, 1]
    """
    options, designs = np.asarray(counts), np.array(list(starts), dtype=np.int32)
    first = sorted(map(Solution, designs, *(map(float, part) for part in evaluate(designs))), key=rank)
    if not (options > 1).any():
        return first[0]
    price = _VIOLATION_FIRST * max(abs(first[0].cost), 1) if violation_price is None else violation_price
    made: list[_RandomNeighbours] = []

    def neighbourhood(random: np.random.Generator) -> _RandomNeighbours:
        made.append(_RandomNeighbours(evaluate, moves or random_moves(options), price, batch, first[0], random))
        return made[-1]

    patience = Patience(poor_steps=int(np.clip(len(options) // batch, 3, 8)), steps_to_catch_up=np.inf)
    iterated_local_search(neighbourhood, first, budget, seed=seed, chains=chains, threads=threads, patience=patience)
    return min((steps.best for steps in made), key=rank)


def random_moves(counts: ArrayLike) -> Moves:
    """Moves that suit any problem: change one decision, swap two, or copy a choice from the decision beside it."""
    options = np.asarray(counts)

    def moves(design: np.ndarray, random: np.random.Generator, number: int) -> np.ndarray:
        designs, row = np.tile(design, (number, 1)), np.arange(number)
        one, other = random.integers(len(design), size=(2, number))
        kind = random.integers(3, size=number)
        beside = (one + random.choice([-1, 1], number)) % len(design)
        changed = (design[one] + random.integers(1, np.maximum(options[one], 2))) % options[one]
        designs[row, other] = np.where(kind == 1, design[one], design[other])
        designs[row, one] = np.choose(kind, [changed, design[other], design[beside]])
        return np.minimum(designs, options - 1).astype(np.int32)

    return moves


class _RandomNeighbours:
    """The steps of one chain. It evaluates no design twice, and `best` is the best that it has seen at all."""

    def __init__(
        self, evaluate: Evaluate, moves: Moves, price: float, batch: int, start: Solution, random: np.random.Generator
    ) -> None:
        self.evaluations, self.best = 0.0, start
        self._evaluate, self._moves, self._price, self._batch, self._random = evaluate, moves, price, batch, random
        self._price_factor = 1.0
        self._known: dict[bytes, tuple[float, float]] = {}

    def improve(self, solution: Solution) -> Solution:
        neighbours = self._evaluated(self._moves(solution.design, self._random, self._batch))
        better = sorted(
            (one for one in neighbours if self.objective(one) < self.objective(solution)), key=self.objective
        )
        if len(better) > 1:
            joined = solution.design
            for one in reversed(better):
                joined = np.where(one.design != solution.design, one.design, joined)
            neighbours += self._evaluated(joined[None])
        return min([*neighbours, solution], key=self.objective)  # an equal neighbour is taken, to cross plateaus

    def perturb(self, solution: Solution) -> Solution:
        design = solution.design
        self._price_factor *= _PRICE_STEP if solution.violation > 0 else 1 / _PRICE_STEP
        self._price_factor = min(max(self._price_factor, 1 / _MAX_PRICE_FACTOR), _MAX_PRICE_FACTOR**2)
        for _ in range(self._random.integers(2, _MAX_PERTURBING_MOVES + 1)):
            design = self._moves(design, self._random, 1)[0]
        return self.repair(design, solution)

    def repair(self, design: np.ndarray, near: Solution) -> Solution:
        return self._evaluated(design[None])[0]

    def objective(self, solution: Solution) -> float:
        return solution.cost + self._price * self._price_factor * solution.violation

    def decisions(self, solution: Solution) -> int:
        return len(solution.design)

    def _evaluated(self, designs: np.ndarray) -> list[Solution]:
        designs = np.ascontiguousarray(designs, dtype=np.int32)
        keys = [design.tobytes() for design in designs]
        new = {key: at for at, key in enumerate(keys) if key not in self._known}
        if new:
            cost, violation = self._evaluate(designs[list(new.values())])
            self._known.update(zip(new, zip(map(float, cost), map(float, violation), strict=True), strict=True))
        self.evaluations += len(new) + _REPEAT_COST * (len(keys) - len(new))
        solutions = [Solution(design, *self._known[key]) for design, key in zip(designs, keys, strict=True)]
        self.best = min([self.best, *solutions], key=rank)
        return solutions
