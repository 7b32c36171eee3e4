"""Leave no idle work, and find the first year that needs each of the others. Both by trial over the whole day."""

from bisect import bisect
from collections.abc import Hashable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
import pandas as pd

from wdstools import progress
from wdstools.design.plan.proof import UNSOLVED, Failure, Proof, Works
from wdstools.design.plan.works import Capacity, PipeWork, Work, ordered, works_of

_TOGETHER = 8  # works dropped in one trial, where the last ones were all spare


@dataclass
class Pruner:
    """Remembers why each work could not be dropped. Works are known by their element, whatever their size."""

    proof: Proof
    options: pd.DataFrame
    why: dict[tuple[str, str], Failure] = field(default_factory=dict)
    untested: set[str] = field(default_factory=set)
    unsolved: dict[tuple[str, int], bool] = field(default_factory=dict)  # by element and year: the trial proved nothing

    def minimal(self, works: Works, years: Sequence[int], kept: Works = frozenset(), smaller: bool = False) -> Works:
        """Drop works, the dearest first, until each one left is needed in one of the years. `kept` ones stay.

        With `smaller`, pipes also go down in size until none can.
        """
        kept |= {work for work in works if isinstance(work, Capacity) and work.due <= max(years)}
        last_trial, steps = self.proof.trials + self.proof.most_trials, [works]
        while True:
            steps += self._settled(steps[-1], years, kept, smaller, last_trial)
            if len(steps) == 1 or not self.proof.missed_fires(steps[-1], years):
                return steps[-1]
            # Go back to before the step that let a fire fail which nobody watched.
            del steps[bisect(steps, False, 1, len(steps) - 1, key=lambda step: bool(self.proof.failure(step, years))) :]

    def _settled(
        self, works: Works, years: Sequence[int], kept: Works, smaller: bool, last_trial: float
    ) -> Iterator[Works]:
        """Go round the works until each has been tried since the last change. Gives each cheaper set in turn."""
        queue, unchanged, spare_in_a_row = sorted(ordered(works - kept), key=lambda work: -work.cost), 0, 0
        while unchanged < len(queue):
            progress.tell(f"Proving that each work is needed by {years[0]}", unchanged / len(queue))
            if self.proof.trials > last_trial:
                self.untested |= {work.element for work in queue[: len(queue) - unchanged]}
                break
            if spare_in_a_row >= 3 and self.proof.failure(works - set(queue[:_TOGETHER]), years) is None:
                works, queue = works - set(queue[:_TOGETHER]), queue[_TOGETHER:]
                yield works
                continue
            work = queue.pop(0)
            if self._is_spare(work, works, years):
                works, unchanged, spare_in_a_row = works - {work}, 0, spare_in_a_row % 3 + 1
                yield works
                continue
            lesser = self._least(work, works, years) if smaller else work
            works, unchanged, spare_in_a_row = works - {work} | {lesser}, unchanged * (lesser == work) + 1, 0
            queue.append(lesser)
            if lesser != work:
                yield works

    def _is_spare(self, work: Work, works: Works, years: Sequence[int]) -> bool:
        failure = self._failure(work, works - {work}, years)
        if failure is not None:
            self.why[work.kind, work.element] = failure
        self.unsolved[work.element, years[0]] = failure is not None and failure.worst.kind == UNSOLVED.kind
        return failure is None

    def _failure(self, work: Work, works: Works, years: Sequence[int]) -> Failure | None:
        return self.proof.failure(works, years, likely=self.why.get((work.kind, work.element)))

    def _least(self, work: Work, works: Works, years: Sequence[int]) -> Work:
        others = works - {work}
        for lesser in self._sizes_below(work):
            if self._failure(work, others | {lesser}, years) is not None:
                break
            work = lesser
        return work

    @cached_property
    def _rows_by_pipe(self) -> dict[Hashable, np.ndarray]:
        return self.options.groupby("pipe").indices

    def _sizes_below(self, work: Work) -> Iterator[Work]:
        if isinstance(work, PipeWork):
            own = self.options.iloc[self._rows_by_pipe[work.element]]
            is_less = (own["diameter_mm"] < work.diameter_mm) & (own["cost"] <= work.cost)
            below = own[is_less & (own["action"] == work.kind)]
            below = below.sort_values(["diameter_mm", "cost"], ascending=[False, True]).drop_duplicates("diameter_mm")
            yield from works_of(below.set_index("pipe"))


def due_years(pruner: Pruner, works: Works, guess: dict[Work, int]) -> dict[Work, int]:
    """The first year that needs each work. Horizons are settled from the last back, then the years between."""
    proof, horizons = pruner.proof, pruner.proof.brief.horizons
    needed = {horizons[-1]: works}
    for year, later in zip(horizons[-2::-1], horizons[:0:-1], strict=True):
        starts = dict.fromkeys([frozenset(w for w in needed[later] if guess.get(w, year) <= year), needed[later]])
        start = next((start for start in starts if proof.failure(start, [year]) is None), works)
        needed[year] = pruner.minimal(start, [year])
    for year in reversed(proof.brief.check_years):
        if year not in needed:
            standing = frozenset().union(*(needed[earlier] for earlier in needed if earlier < year))
            start = standing | needed[min(later for later in needed if later > year)]
            proof.tolerate(start, year)
            needed[year] = pruner.minimal(start, [year], kept=standing)
    return {work: min(year for year in needed if work in needed[year]) for work in ordered(works)}
