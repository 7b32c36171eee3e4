"""Constraint generation: search under the conditions known so far, check the design in full, and add what failed."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Generic, TypeVar

Conditions = TypeVar("Conditions")
Design = TypeVar("Design")
Result = TypeVar("Result")


@dataclass(frozen=True)
class Round(Generic[Conditions, Design, Result]):
    """One design, the result of its check, and the conditions for the next round."""

    design: Design
    result: Result
    conditions: Conditions
    settled: bool  # the design holds, or its check taught nothing new


def design_loop(
    conditions: Conditions,
    search: Callable[[Conditions, Design | None], Design],
    check: Callable[[Design], Result],
    learn: Callable[[Conditions, Design, Result], Conditions | None],
    *,
    rounds: int = 20,
    start: Design | None = None,
) -> Iterator[Round[Conditions, Design, Result]]:
    """Yield each round, until one is settled or the `rounds` are used up.

    `search` gets the conditions and the previous design (at first `start`). `check` should not rely on anything that
    the search computed. `learn` returns the conditions with the failures added, or None if there is nothing to add.

    >>> demands = [3, 9, 5]
    >>> loop = design_loop(
    ...     [3],
    ...     search=lambda known, _: max(known),
    ...     check=lambda size: [demand for demand in demands if demand > size],
    ...     learn=lambda known, size, failed: known + failed if failed else None,
    ... )
    >>> [step.design for step in loop]
    [3, 9]
    """
    previous = start
    for _ in range(rounds):
        design = search(conditions, previous)
        result = check(design)
        learned = learn(conditions, design, result)
        if learned is None:
            yield Round(design, result, conditions, settled=True)
            return
        conditions, previous = learned, design
        yield Round(design, result, conditions, settled=False)
