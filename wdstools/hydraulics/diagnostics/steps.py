"""A few solved steps as arrays, and a note of where and when something occurs in them."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdstools.errors import clock
from wdstools.messages import msg
from wdstools.network.topology import Reach, components

IMPOSSIBLE_PRESSURE_M = 10_000.0  # no pipe holds this and no overload explains it: the number means nothing


class Steps(NamedTuple):
    """A row for each step, in the units of `Results`. Heads are as the engine gave them, at cut-off nodes too."""

    times_s: np.ndarray
    head: np.ndarray
    demand: np.ndarray
    flow: np.ndarray
    status: np.ndarray
    setting: np.ndarray
    asked: np.ndarray  # by junction: its demand at full pressure
    is_cut: np.ndarray  # by node: no open path leads to a source


def cut_off_nodes(reach: Reach, is_open: np.ndarray) -> np.ndarray:
    """By step and node. What is joined in all the steps counts as one node, which leaves little to do for each."""
    always = is_open.all(axis=0)
    lowest = components(reach.size, reach.start[always], reach.end[always])
    is_lowest = lowest == np.arange(reach.size)
    part, parts = (np.cumsum(is_lowest) - 1)[lowest], int(is_lowest.sum())
    rows, links = np.nonzero(is_open[:, ~always])
    start, end = (rows * parts + part[side[~always]][links] for side in (reach.start, reach.end))
    joined = components(len(is_open) * parts, start, end).reshape(-1, parts)  # a copy of the parts for each step
    is_fed = np.zeros(joined.size, bool)
    is_fed[joined[:, part[reach.junctions :]]] = True
    is_cut = ~is_fed[joined]
    return is_cut[:, part] if is_cut.any() else np.zeros((len(is_open), reach.size), bool)


class Occurrences:
    """Keeps the times at which something occurs, and each element's worst case."""

    def __init__(self, ids: pd.Index) -> None:
        self.ids = ids
        self.times_s: list[int] = []
        self.worst, self.worst_at_s = np.zeros(len(ids)), np.zeros(len(ids))
        self.largest_total = 0.0  # over all elements, in one step

    def __bool__(self) -> bool:
        return bool(self.times_s)

    def add(
        self, times_s: np.ndarray, occurs: np.ndarray, size: np.ndarray, elements: np.ndarray | None = None
    ) -> None:
        """`occurs` and `size` have a row for each step, and a column for each of `elements`, or else for all."""
        if not len(columns := np.flatnonzero(occurs.any(axis=0))):
            return
        occurs, numbers = occurs[:, columns], columns if elements is None else elements[columns]
        sizes = np.where(occurs, np.fmax(np.abs(size[:, columns]), 1e-12), 0.0)
        self.times_s += times_s[occurs.any(axis=1)].tolist()
        self.largest_total = max(self.largest_total, sizes.sum(axis=1).max())
        is_worse = sizes.max(axis=0) > self.worst[numbers]
        self.worst[numbers[is_worse]] = sizes.max(axis=0)[is_worse]
        self.worst_at_s[numbers[is_worse]] = times_s[sizes.argmax(axis=0)[is_worse]]

    def worst_first(self) -> np.ndarray:
        """The numbers of the elements at which it occurred."""
        return np.argsort(-self.worst, kind="stable")[: np.count_nonzero(self.worst)]

    def names(self) -> tuple[str, ...]:
        """Their IDs."""
        return tuple(self.ids[self.worst_first()])

    def when(self) -> str:
        """Its times in words."""
        return when(np.unique(self.times_s))


def when(times_s: Sequence[float] | np.ndarray) -> str:
    """The times at which something holds: "at 6:00", or "at 3 steps from 6:00 to 18:00"."""
    if len(times_s) == 1:
        return msg("at {time}", time=clock(times_s[0]))
    return msg(
        "at {count:,} steps from {first} to {last}",
        count=len(times_s),
        first=clock(times_s[0]),
        last=clock(times_s[-1]),
    )
