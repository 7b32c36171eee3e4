"""Take every saving that leaves a design acceptable. Savings are tried in groups (adaptive group testing)."""

from collections.abc import Callable, Hashable, Sequence
from typing import TypeVar

Design = TypeVar("Design")
Saving = TypeVar("Saving", bound=Hashable)


def prune(
    design: Design,
    savings: Callable[[Design], Sequence[Saving]],
    take: Callable[[Design, list[Saving]], Design | None],
    *,
    key: Callable[[Saving], Hashable] | None = None,
    screen: Callable[[Design, list[Saving]], Sequence[Saving]] | None = None,
    retry: bool = True,
    stop: Callable[[], bool] | None = None,
) -> Design:
    """The design once no further saving can be taken from it.

    A group doubles after a success and halves after a failure. A saving is only given up after it has failed alone.

    Parameters
    ----------
    savings : lists the possible savings of a design, largest first.
    take : returns the design with a group of savings taken, or None if that design is not acceptable.
    key : savings with the same key are alternatives. A group holds only the first of them.
    screen : a cheap test that returns the savings which may still be possible.
    retry : whether a refused saving is tried again after the design has changed.
    stop : returns True to end early.

    >>> def take(pumps, group):
    ...     left = pumps - set(group)
    ...     return left if sum(left) >= 50 else None
    >>> sorted(prune({10, 20, 30, 40}, lambda pumps: sorted(pumps, reverse=True), take))
    [20, 30]
    """
    key_of = key or (lambda saving: saving)
    refused: set[Saving] = set()
    is_changed = True
    while is_changed:
        queue = [saving for saving in savings(design) if saving not in refused]
        queue = list(screen(design, queue)) if screen and queue else queue
        size, is_changed, is_screened = len(queue), False, True
        while queue:
            if stop and stop():
                return design
            group = _first_of_each_key(queue, key_of, size)
            pruned = take(design, group)
            if pruned is not None:
                taken = set(map(key_of, group))
                queue = [saving for saving in queue if key_of(saving) not in taken]
                design, size, is_changed, is_screened = pruned, 2 * len(group), True, False
                if retry:
                    refused.clear()
            elif len(group) > 1:
                size = len(group) // 2
            else:
                refused.add(queue.pop(0))
                if screen and queue and not is_screened:
                    queue, is_screened = list(screen(design, queue)), True
    return design


def _first_of_each_key(queue: list[Saving], key: Callable[[Saving], Hashable], size: int) -> list[Saving]:
    group: dict[Hashable, Saving] = {}
    for saving in queue:
        group.setdefault(key(saving), saving)
        if len(group) == size:
            break
    return list(group.values())
