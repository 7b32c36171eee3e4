"""Which fires a plan tries. To try them all takes the square of the network's size, so it is done seldom."""

from collections.abc import Iterable

import pandas as pd

from wdstools.scenario.case import Case

_ALL_WATCHED_UP_TO = 200_000  # hydrants x junctions: where every fire is cheap enough for every trial
_ALL_DOUBTFUL_UP_TO = 5_000_000  # and where it is cheap enough for every design
_TIGHTEST_WATCHED, _TIGHTEST_DOUBTFUL = 48, 400


class FireLists:
    """The `watched` hydrants burn in every trial, and the `doubtful` ones for every design. None stands for all."""

    def __init__(self, cases: Iterable[Case]) -> None:
        size = max(case.junctions["fire_lps"].count() * len(case.junctions) for case in cases)
        self.watched: set[str] | None = None if size <= _ALL_WATCHED_UP_TO else set()
        self.doubtful: set[str] | None = None if size <= _ALL_DOUBTFUL_UP_TO else set()

    def watch(self, hydrants: Iterable[str]) -> bool:
        """Try these fires in every trial. True if any is new."""
        return _add(self.watched, hydrants)

    def watch_tightest(self, fires: pd.DataFrame) -> None:
        """Watch those of a table that leave least pressure."""
        self.watch(_tightest(fires, _TIGHTEST_WATCHED))

    def doubt(self, fires: pd.DataFrame) -> bool:
        """Take the hydrants of a table that fail, or nearly, as doubtful. True if one fails that was not."""
        is_new = _add(self.doubtful, fires.index[~fires["passes"]])
        _add(self.doubtful, _tightest(fires[fires["passes"]], _TIGHTEST_DOUBTFUL))
        return is_new


def _tightest(fires: pd.DataFrame, count: int) -> pd.Index:
    return fires["lowest_pressure_m"].fillna(0).nsmallest(count).index


def _add(known: set[str] | None, hydrants: Iterable[str]) -> bool:
    if known is None or not (new := set(hydrants) - known):
        return False
    known |= new
    return True
