"""The extremes and means of a run, over every step that was solved.

Controls and tanks cut steps short, so a pump may run for an hour in all and yet be running at every report step.
Each solution counts for the time until the next one, and the last of a run for no time.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

_TIE = 1e-9  # values so close are one value, and the first time at which it occurs is given


class Summary(NamedTuple):
    """One quantity, by element. Steps with no value are passed over."""

    lowest: np.ndarray
    lowest_at_s: np.ndarray
    highest: np.ndarray
    highest_at_s: np.ndarray
    mean: np.ndarray
    missing_at_s: np.ndarray  # the first time with no value; NaN if there is none

    def of(self, elements: np.ndarray) -> "Summary":
        """The same for the elements with these numbers."""
        return Summary(*(field[elements] for field in self))

    def scaled(self, factor: np.ndarray | float, offset: np.ndarray | float = 0.0) -> "Summary":
        """The summary of `factor` x the quantity + `offset`, for a factor above zero."""
        lowest, highest, mean = (factor * field + offset for field in (self.lowest, self.highest, self.mean))
        return self._replace(lowest=lowest, highest=highest, mean=mean)

    def negated(self) -> "Summary":
        """The summary of minus the quantity."""
        return Summary(-self.highest, self.highest_at_s, -self.lowest, self.lowest_at_s, -self.mean, self.missing_at_s)


class Statistics(NamedTuple):
    """The summaries of a run, in the units of `Results` and with elements in the network's order."""

    times_s: np.ndarray  # of the solved steps
    status_varies: np.ndarray  # by link
    unserved_at_s: np.ndarray  # by junction: the first time that it has demand and no head; NaN if never
    head: Summary
    pressure: Summary
    demand: Summary
    total_demand: Summary  # one element: what all the junctions draw
    flow: Summary  # its extremes are the flows of least and greatest size, with their signs
    flow_size: Summary
    head_loss: Summary  # the size of the change in head along each link; 0 while it is closed
    setting: Summary  # by pump and valve
    pump_head: Summary
    pump_work: Summary  # flow x head
    tank_volume: Summary


def no_statistics() -> Statistics:
    """The statistics of no steps."""
    none = np.zeros(0)
    return Statistics._make([none] * 3 + [Summary._make([none] * 6)] * (len(Statistics._fields) - 3))


class Tally:
    """Builds a `Summary` from a few steps at a time. With `by_size`, extremes go by size and keep their sign."""

    def __init__(self, elements: int, by_size: bool = False) -> None:
        self._by_size, self._seconds = by_size, np.zeros(elements)
        self._sum, self._sum_of_sizes = np.zeros(elements), np.zeros(elements)
        self._extremes = np.full((2, 2, elements), np.nan)  # the lowest and the highest: its value and its time
        self._missing_at_s = np.full(elements, np.nan)

    def add(self, times_s: np.ndarray, lasts_s: np.ndarray, values: np.ndarray) -> None:
        """Take in a row of values for each step."""
        sums = lasts_s @ values
        self._seconds += lasts_s.sum()
        if len(blank := np.flatnonzero(np.isnan(sums))):
            is_missing = np.isnan(values[:, blank])
            sums[blank] = lasts_s @ np.where(is_missing, 0.0, values[:, blank])
            self._seconds[blank] -= lasts_s @ is_missing
            self._missing_at_s[blank] = np.fmin(self._missing_at_s[blank], times_s[is_missing.argmax(axis=0)])
        self._sum += sums
        sizes = np.abs(values) if self._by_size else values
        if self._by_size:
            self._sum_of_sizes += lasts_s @ sizes
        countdown = np.arange(len(times_s), 0, -1, dtype=np.min_scalar_type(len(times_s)))[:, None]
        for (kept, kept_at_s), pick, reaches, tie in (
            (self._extremes[0], np.fmin, np.less_equal, _TIE),
            (self._extremes[1], np.fmax, np.greater_equal, -_TIE),
        ):
            best = pick.reduce(sizes, axis=0) + tie
            beaten = np.flatnonzero(~reaches(np.abs(kept) if self._by_size else kept, best) & ~np.isnan(best))
            if len(beaten):
                rows = len(times_s) - (reaches(sizes, best) * countdown).max(axis=0)[beaten].astype(int)  # as argmax
                kept[beaten], kept_at_s[beaten] = values[rows, beaten], times_s[rows]

    def summary(self) -> Summary:
        """Of all the steps so far."""
        (lowest, lowest_at_s), (highest, highest_at_s) = self._extremes
        return Summary(lowest, lowest_at_s, highest, highest_at_s, self._mean(self._sum), self._missing_at_s)

    def summary_of_sizes(self) -> Summary:
        """The same without signs, for a tally `by_size`."""
        signed = self.summary()
        mean = self._mean(self._sum_of_sizes)
        return signed._replace(lowest=np.abs(signed.lowest), highest=np.abs(signed.highest), mean=mean)

    def _mean(self, sums: np.ndarray) -> np.ndarray:
        return sums / np.where(self._seconds > 0, self._seconds, np.nan)


def durations_s(times_s: np.ndarray) -> np.ndarray:
    """The time for which each solution of a whole run counts. That of a steady run counts alone."""
    return np.diff(times_s, append=times_s[-1]).astype(float) if len(times_s) > 1 else np.ones(1)


def summarised(times_s: np.ndarray, values: np.ndarray, by_size: bool = False) -> Summary:
    """The summary of a whole run, from a row of values for each step."""
    tally = Tally(values.shape[1], by_size)
    tally.add(times_s, durations_s(times_s), values)
    return tally.summary()


def interval_means(steps: pd.DataFrame, edges_s: np.ndarray) -> pd.DataFrame:
    """The mean of a table of solved steps between each two of `edges_s`, which are times of such steps."""
    times_s = steps.index.to_numpy()
    totals = np.cumsum(np.diff(times_s)[:, None] * steps.to_numpy()[:-1], axis=0)
    at_edges = np.vstack([np.zeros(steps.shape[1]), totals])[np.searchsorted(times_s, edges_s)]
    return pd.DataFrame(np.diff(at_edges, axis=0) / np.diff(edges_s)[:, None], edges_s[:-1], steps.columns)
