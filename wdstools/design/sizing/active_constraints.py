"""Choose the few limits, out of thousands, that the sensitivities should follow."""

from collections.abc import Iterable

import numpy as np

from wdstools.design.sizing.conditions import PreparedCondition
from wdstools.design.sizing.evaluator import EvaluatedDesign, Evaluator
from wdstools.design.sizing.kernels import MAX_PRESSURE, MIN_PRESSURE

_SHADOWED_M = 3.0  # a limit counts as this much slacker if a neighbour, or another demand condition, is tighter


class ActiveConstraints:
    """Violated limits come first, then those that trial designs violated most recently, then the tightest."""

    def __init__(self, evaluator: Evaluator, random: np.random.Generator) -> None:
        self._cases, self._random = evaluator.cases, random
        self._first = np.cumsum([0] + [len(case.limits.kind) for case in evaluator.cases])
        self._max_rows = int(np.clip(min(len(evaluator.space) // 3, 256) + len(evaluator.cases), 64, 400)) // 16 * 16
        self._recent: dict[int, None] = {}

    def note(self, violated: Iterable[tuple[int, int]]) -> None:
        """Remember limits, each a case and a place in it, that a trial design violated."""
        for case, limit in violated:
            number = int(self._first[case]) + limit
            self._recent.pop(number, None)
            self._recent[number] = None

    def rows(self, point: EvaluatedDesign) -> list[np.ndarray]:
        """The limits to follow in each case."""
        if self._first[-1] <= self._max_rows:
            return [np.arange(len(margin)) for margin in point.margins]
        if point.tight is None:
            point.tight = self._tightest(point)
        numbers, slack = point.tight
        violated, half = numbers[slack < 0], self._max_rows // 2
        sample = self._random.permutation(violated[half:])[: half // 2]
        recent = list(self._recent)[-(self._max_rows * 3 // 4) :]
        self._recent = dict.fromkeys(recent)
        ranked = dict.fromkeys(
            [*violated[:half].tolist(), *sample.tolist(), *recent[::-1], *numbers[: self._max_rows].tolist()]
        )
        chosen = np.sort(np.array(list(ranked)[: self._max_rows]))
        parts = np.split(chosen, np.searchsorted(chosen, self._first[1:-1]))
        return [part - first for part, first in zip(parts, self._first, strict=False)]

    def _tightest(self, point: EvaluatedDesign) -> tuple[np.ndarray, np.ndarray]:
        """The numbers of the tightest limits in order, with their slack."""
        numbers, slacks, subjects = [], [], []
        for case, margin, first in zip(self._cases, point.margins, self._first, strict=False):
            slack = _behind(margin, _beside_tighter(case, margin))
            best = (
                np.argpartition(slack, self._max_rows * 2)[: self._max_rows * 2]
                if len(slack) > self._max_rows * 2
                else np.arange(len(slack))
            )
            numbers.append(first + best)
            slacks.append(slack[best])
            subjects.append(case.limits.element[best] * 4 + case.limits.kind[best])
        number, slack, subject = (np.concatenate(parts) for parts in (numbers, slacks, subjects))
        if len(self._cases) > 1:
            order = np.argsort(slack, kind="stable")
            repeated = np.ones(len(order), dtype=bool)
            repeated[order[np.unique(subject[order], return_index=True)[1]]] = False
            slack = _behind(slack, repeated)
        order = np.argsort(slack, kind="stable")
        return number[order], slack[order]


def _behind(slack: np.ndarray, shadowed: np.ndarray) -> np.ndarray:
    """Put shadowed limits further back: behind all other violated ones if they are violated too."""
    return np.where(shadowed, np.where(slack < 0, 1 / (1 - np.minimum(slack, 0)), slack + _SHADOWED_M), slack)


def _beside_tighter(case: PreparedCondition, margin: np.ndarray) -> np.ndarray:
    """Which limits on pressure have a tighter one at the next junction."""
    start, end = case.model.pipes.start, case.model.pipes.end
    shadowed = np.zeros(len(margin), dtype=bool)
    for kind in (MIN_PRESSURE, MAX_PRESSURE):
        these = slice(*np.searchsorted(case.limits.kind, [kind, kind + 1]))
        junctions = case.limits.element[these]
        if len(junctions):
            at_node = np.full(case.model.nodes, np.inf)
            at_node[junctions] = margin[these]
            at_start, at_end = at_node[start], at_node[end]
            beaten = np.zeros(len(at_node), dtype=bool)
            beaten[start[at_end < at_start]] = beaten[end[at_start < at_end]] = True
            shadowed[these] = beaten[junctions]
    return shadowed
