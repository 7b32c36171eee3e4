"""Whether a set of works meets the criteria in a year, by simulating the whole day and the fires."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdstools import progress
from wdstools.analysis.assessment import fire_table, fire_violations
from wdstools.criteria.findings import KINDS, driving_kinds
from wdstools.criteria.violations import Check, Violation
from wdstools.design.plan.brief import Brief
from wdstools.design.plan.firing import FireLists
from wdstools.design.plan.works import Work
from wdstools.design.plan.yard import Yard
from wdstools.hydraulics import newton
from wdstools.hydraulics.engines import simulate
from wdstools.network.model import Network

Works = frozenset[Work]

_FIRES_TO_A_STEP = 5
_ALIKE_M = 0.02
_WORSE_BY = 0.02  # of its limit: how much worse a breach that the plan cannot cure may become
_SHARED_OUT_FROM = 2_000_000  # hydrants x junctions; fewer are not worth starting threads for
_MOST_SIZED = 40_000_000
_SWEEPS_KEPT, _SUSPECT_FIRES = 12, 16
_PIPE_STEPS_A_STAGE, _STEPS_OF_SET_UP, _LEAST_TRIALS = 115_000_000, 10, 100
UNSOLVED = Violation("not-converged", "", float("nan"), 1.0)


class Failure(NamedTuple):
    """The breaches that a trial brings about in a year, the gravest first."""

    year: int
    breaches: list[Violation]

    @property
    def worst(self) -> Violation:
        """The one that misses its limit by the largest share."""
        return max(self.breaches, key=lambda breach: round(min(breach.size / (abs(breach.limit) or 1) or 1, 1), 4))


@dataclass
class _Year:
    """What is known of one year."""

    day: Yard
    steady: Yard
    tolerated: dict[tuple[str, str], float]


class Proof:
    """Tries sets of works. The committed projects of a year always stand beside them.

    Once `doubting`, a day that passes on newton must pass on the default engine too. A stage may use `most_trials`.
    """

    def __init__(self, brief: Brief, threads: int) -> None:
        self.brief, self.scenario, self.threads, self.doubting = brief, brief.scenario, threads, False
        self.cases = {year: brief.scenario.case(year) for year in brief.check_years}
        self.kinds = driving_kinds(self.cases[brief.last].drive)
        network = self.cases[brief.last].network
        self._steps = network.times.duration_s // (network.times.hydraulic_step_s or 3600) + _STEPS_OF_SET_UP
        self.trials = 0.0  # in days; fires count by the time that they take
        self.most_trials = max(_LEAST_TRIALS, _PIPE_STEPS_A_STAGE / (self._steps * (len(network.pipes) + 500)))
        self.sized = 0  # loadings times pipes, summed over every call of the pipe search
        self.lists, self._screened = FireLists(self.cases.values()), set[Works]()
        self._burns = "fire" in self.kinds and bool(self.scenario.settings.fire)
        self._swept: dict[tuple[Works, int], pd.DataFrame | None] = {}  # the last tables of doubtful fires
        self._years = {
            year: _Year(Yard(case.network), Yard(case.fire_network), {}) for year, case in self.cases.items()
        }

    @property
    def may_size(self) -> bool:
        """Whether the effort allowed for sizing pipes is not yet spent."""
        return self.sized < _MOST_SIZED

    def network(self, works: Iterable[Work], year: int, steady: bool = False) -> Network:
        """A year's network, or its steady form for fires, with the works in it. It serves for trials alone."""
        known = self._years[year]
        return (known.steady if steady else known.day).build([*works, *self.brief.committed_by(year)])

    def day(self, works: Iterable[Work], year: int) -> Check:
        """The year's day with the works: on the default engine, when in doubt, if only that shows a fresh breach."""
        network = self.network(works, year)
        day = self.day_of(network, year)
        if self.doubting and not self.fresh(self.day_breaches(day), year):
            other = self.day_of(network, year, confirming=True)
            return other if self.fresh(self.day_breaches(other), year) else day
        return day

    def engines_differ(self) -> bool:
        """Whether the two engines part by enough, on the first horizon as it stands, to disagree on a tight plan."""
        year = self.brief.horizons[0]
        ours, theirs = (self.day_of(self.network([], year), year, other).pressure_m for other in (False, True))
        return bool((abs(ours - theirs)[ours > 0] > _ALIKE_M).any())

    def day_of(self, network: Network, year: int, confirming: bool = False) -> Check:
        """The day of a network made from the year's own: on newton, or on the default engine if `confirming`."""
        self.trials += 1
        with progress.listening(None):
            results = simulate(network) if confirming else newton.solve(network)
        return Check(self.cases[year], network, results)

    def fires(self, works: Iterable[Work], year: int, hydrants: Collection[str] | None = None) -> pd.DataFrame | None:
        """The year's fires with the works, by default the doubtful ones; None where fire calls for no project."""
        if not self._burns or (hydrants is not None and not len(hydrants)):
            return None
        if hydrants is not None:
            return self.fires_of(self.network(works, year, steady=True), year, hydrants)
        if (key := (frozenset(works), year)) not in self._swept:
            self._swept = dict(list(self._swept.items())[-_SWEEPS_KEPT:])
            self._swept[key] = self.fires_of(self.network(key[0], year, steady=True), year)
        return self._swept[key]

    def fires_of(self, network: Network, year: int, hydrants: Collection[str] | None = None) -> pd.DataFrame | None:
        """The fires of a network made from the year's steady one, by default the doubtful ones."""
        if not self._burns:
            return None
        hydrants = self.lists.doubtful if hydrants is None else hydrants
        count = len(network.junctions)
        threads = self.threads if count * (count if hydrants is None else len(hydrants)) > _SHARED_OUT_FROM else 1
        with progress.listening(None):
            table = fire_table(self.scenario, self.cases[year], network, hydrants, available=False, threads=threads)
        self.trials += 0 if table is None else (_STEPS_OF_SET_UP + len(table) / _FIRES_TO_A_STEP) / self._steps
        return table

    def screen(self, works: Works) -> bool:
        """Try every fire of every horizon. True if one fails that was not doubtful; from now on it is."""
        if not self._burns or self.lists.doubtful is None or works in self._screened:
            return False
        is_new = False
        for year in self.brief.horizons:
            progress.tell(f"Trying a fire at every hydrant in {year}")
            table = self.fires(works, year, self.cases[year].junctions.index)
            is_new |= table is not None and self.lists.doubt(table)
        self._screened.add(works)
        self._swept.clear()
        return is_new

    def day_breaches(self, day: Check) -> list[Violation]:
        """Those that call for projects."""
        return day.violations(self.kinds) if day.results.converged else [UNSOLVED, *day.violations(self.kinds)]

    def breaches(self, works: Iterable[Work], year: int, every_fire: bool = True) -> list[Violation]:
        """All that calls for projects in a year, storage and supply apart."""
        fires = self.fires(works, year, None if every_fire else self.lists.watched)
        return self.day_breaches(self.day(works, year)) + fire_violations(self.cases[year], fires)

    def tolerate(self, works: Works, year: int) -> None:
        """From now on, pass over what these works leave broken in a year, unless it gets worse."""
        fires = self.fires(works, year)
        days = [self.day_of(self.network(works, year), year, other) for other in {False, self.doubting}]
        left = [
            *(breach for day in days for breach in self.day_breaches(day)),
            *fire_violations(self.cases[year], fires),
        ]
        left.sort(key=lambda breach: np.nan_to_num(breach.size))
        self._years[year].tolerated = {(b.kind, b.element): b.size + _WORSE_BY * abs(b.limit) for b in left}
        if fires is not None:
            self.lists.watch_tightest(fires)

    def failure(self, works: Works, years: Iterable[int], likely: Failure | None = None) -> Failure | None:
        """The first of the years in which the works let something break, as far as the watched fires show.

        If a `likely` failure was of fires, those hydrants are tried before the day, which saves most of the time.
        """
        suspects = [breach.element for breach in likely.breaches if breach.kind == "fire"] if likely else []
        for year in years:
            fresh = (
                self._failing(works, year, suspects[:_SUSPECT_FIRES])
                or self.fresh(self.day_breaches(self.day_of(self.network(works, year), year)), year)
                or self._failing(works, year, self.lists.watched)
                or (self.unconfirmed(works, year) if self.doubting else [])
            )
            if fresh:
                return Failure(year, fresh)
        return None

    def _failing(self, works: Works, year: int, hydrants: Collection[str] | None) -> list[Violation]:
        return self.fresh(fire_violations(self.cases[year], self.fires(works, year, hydrants)), year)

    def unconfirmed(self, works: Iterable[Work], year: int) -> list[Violation]:
        """What breaks on the default engine. A tank's level on the edge of a control can make its day another."""
        return self.fresh(self.day_breaches(self.day_of(self.network(works, year), year, confirming=True)), year)

    def missed_fires(self, works: Works, years: Iterable[int]) -> bool:
        """Try every doubtful fire. True if one fails that was not watched; from now on it is."""
        if self.lists.watched is None:
            return False
        return self.lists.watch([breach.element for year in years for breach in self._failing(works, year, None)])

    def fresh(self, breaches: list[Violation], year: int) -> list[Violation]:
        """Those that are not tolerated, the gravest first."""
        tolerated, order = self._years[year].tolerated, [UNSOLVED.kind, *KINDS]
        found = [b for b in breaches if (b.kind, b.element) not in tolerated or b.size > tolerated[b.kind, b.element]]
        return sorted(found, key=lambda breach: (order.index(breach.kind), -round(breach.size, 4), breach.element))


def with_diameters(network: Network, diameter_mm: pd.Series) -> Network:
    """The network with other diameters for some pipes. Its other tables are shared."""
    present = network.pipes["diameter_mm"]
    return replace(network, pipes=network.pipes.assign(diameter_mm=diameter_mm.reindex(present.index).fillna(present)))
