"""The steps from the existing network to a list of projects, each with the year that needs it."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from wdstools import progress
from wdstools.analysis.assessment import Assessment
from wdstools.optimize import design_loop
from wdstools.planning import remaining, requirements
from wdstools.planning.evaluation import Evaluation
from wdstools.planning.improvement import Design, alone
from wdstools.planning.packages import packages
from wdstools.planning.project import Project
from wdstools.planning.pruning import part_needed, pruned, purposes
from wdstools.planning.purposes import design_in, settle_years
from wdstools.planning.requirements import Required, least_design
from wdstools.planning.search import Search
from wdstools.planning.targets import Targets
from wdstools.planning.villages import village_projects, village_rule

# The effort of the search, in links times solutions: some five million take a second. It is counted and not timed, so
# that a plan is the same on any computer.
_EFFORT_PER_LINK, _LEAST_EFFORT, _MOST_EFFORT = 1.3e5, 1.2e8, 1.2e9
_REPAIR_SHARE, _PRUNING_SHARE, _YEAR_SHARE = 0.25, 0.25, 0.05  # of that effort
_MOST_CHECKS = 12
_MOST_CONFIRMATIONS = 4


class Planner:
    """`assess` runs some projects in one year on the report's engine."""

    def __init__(self, search: Search, assess: Callable[[list[Project], int], Assessment]) -> None:
        self.search, self.settings, self.evaluator, self._assess = search, search.settings, search.evaluator, assess
        self.required: Required = {}
        self.checked: dict[int, Assessment] = {}
        self._projects: list[Project] = []
        links = len(self.evaluator.year(self.settings.last).lookup.link_ids)
        self._effort = float(np.clip(_EFFORT_PER_LINK * links, _LEAST_EFFORT, _MOST_EFFORT))
        self._years = sorted({self.settings.last, self.settings.horizons[0]}, reverse=True)

    def plan(self) -> list[Project]:
        """The projects that hold on the planner's solver, and then on the report's engine too."""
        progress.tell("Planning: the existing network", 0.0)
        self._require()
        rounds = design_loop(0, self._round, self._confirm, self._learn, rounds=_MOST_CONFIRMATIONS)
        best = min(rounds, key=lambda step: sum(len(one.findings.driving) for one in step.result.values()))
        self._projects, self.checked = best.design, best.result
        return self._projects

    def check(self, projects: list[Project]) -> list[Project]:
        """Take the engineer's list as it is. Only the rules are worked out, to say what a project is for."""
        requirements.add_capacity(
            self.evaluator,
            rules := {},
            Design(alone("source", one) for p in projects for one in p.improvements if one.kind == "source"),
        )
        for project in projects:
            for one in project.improvements:
                if rule := rules.get((one.kind, one.existing)) or village_rule(self.settings, project.candidates[0]):
                    self.required[project.sites[0]] = replace(rule, due=min(rule.due, project.due))
        for year in self.settings.check_years:
            design = design_in(projects, year)
            self.search.watch_fires(design, year)
            self.search.targets(year).tolerate(self.evaluator.evaluate(design, year), to_existing=False)
        self._projects = projects
        return projects

    def causes(self, year: int, untouchable: set[str]) -> remaining.Causes:
        """Why each violation that the projects leave in a year stays."""
        run = self.evaluator.evaluate(design_in(self._projects, year), year)
        return remaining.causes(self.search.targets(year), run, untouchable)

    def _require(self) -> None:
        search, last = self.search, self.settings.last
        existing, targets = self.evaluator.evaluate(Design(), last), search.targets(last)
        for found in (
            requirements.renewal_programme(
                search.corridors, existing.week.flow[: len(targets.corridor_of)], targets.corridor_of
            ),
            requirements.small_pipes(search.corridors),
            requirements.loop_closures(self.evaluator),
            requirements.first_tanks(self.evaluator),
            village_projects(search, Design()),
        ):
            self.required |= {project.sites[0]: project for project in found}
        requirements.add_capacity(self.evaluator, self.required, None)

    def _round(self, number: int, before: list[Project] | None) -> list[Project]:
        """A design for all years, and its division into projects."""
        design = self._holding(design_in(before or [], self.settings.last), thorough=before is None)
        for year in self.settings.check_years:
            self.search.targets(year).tolerate(self.evaluator.evaluate(design, year))
        if before is None:
            progress.tell("Planning: removing what is not needed", 0.6)
            kept, effort = least_design(self.required), _PRUNING_SHARE * self._effort
            smaller = pruned(self.search, design, self._years, kept, effort, resize=True)
            design = min((self._holding(smaller, thorough=False), design), key=self._merit)
        return self._in_projects(design)

    def _merit(self, design: Design) -> tuple[float, ...]:
        return self.search.merit(self.search.runs(design, self._years))

    def _holding(self, start: Design, thorough: bool) -> Design:
        """Search with the years and fires known to matter, check all of them, and add those that fail."""
        first = True

        def search(years: list[int], previous: Design | None) -> Design:
            nonlocal first
            design, least = start if previous is None else previous, least_design(self.required)
            self.search.keep(least)
            design = design.adding(
                one for site, one in least.items() if site not in design or design[site].cost < one.cost
            )
            is_thorough, first = thorough and first, False
            return self.search.improve(
                design, years, self._effort * (1.0 if is_thorough else _REPAIR_SHARE), is_thorough
            )

        def check(design: Design) -> list[int]:
            years = self.settings.check_years[::-1]
            failing = [year for year in self._years if self.search.watch_fires(design, year)]
            others = [year for year in years if year not in self._years]
            failing += [t.year.year for t, run in self.search.runs(design, others) if self._fails_alone(t, run, design)]
            is_short = requirements.add_capacity(self.evaluator, self.required, design)
            return failing + [self.settings.last] * is_short

        def learn(years: list[int], _: Design, failing: list[int]) -> list[int] | None:
            self._years = sorted({*years, *failing}, reverse=True)
            return self._years if failing else None

        return list(design_loop(self._years, search, check, learn, rounds=_MOST_CHECKS))[-1].design

    def _fails_alone(self, targets: Targets, run: Evaluation, design: Design) -> bool:
        """Whether a year between the others has a violation that none of them has."""
        left = {
            t.year.name(row)
            for t, other in self.search.runs(design, self._years)
            for row in np.flatnonzero(t.short(other))
        }
        return any(
            targets.year.name(row) not in left for row in np.flatnonzero(targets.violated(run) & targets.short(run))
        )

    def _in_projects(self, design: Design) -> list[Project]:
        years, due, purpose, part = self.settings.check_years, {}, {}, Design()
        for number, year in enumerate(years):
            progress.tell(f"Planning: the projects of {year}", 0.7 + 0.15 * number / len(years))
            kept = part.adding(design[site] for site in least_design(self.required, year) if site in design)
            part = (
                design
                if year == years[-1] or kept == design
                else part_needed(self.search, design, year, kept, _YEAR_SHARE * self._effort)
            )
            if any(site not in due for site in part):
                purpose, due = purposes(self.search, part, year) | purpose, dict.fromkeys(part, year) | due
        purpose |= {site: rule.need for site, rule in self.required.items() if due.get(site) == rule.due}
        found = packages(design, due, purpose, self.evaluator.year(self.settings.last).lookup)
        return settle_years(self.search, found, self.required)

    def _confirm(self, projects: list[Project]) -> dict[int, Assessment]:
        progress.tell("Planning: confirming the projects", 0.85)
        return {year: self._assess(projects, year) for year in self.settings.horizons} if projects else {}

    def _learn(self, number: int, projects: list[Project], checked: dict[int, Assessment]) -> int | None:
        """Ask more of each row that the report's engine finds violated, and the planner's solver does not."""
        has_learned = False
        for year, found in checked.items():
            run = self.evaluator.evaluate(design_in(projects, year), year)
            if self.search.targets(year).learn(run, found.findings.driving):
                has_learned, self._years = True, sorted({*self._years, year}, reverse=True)
        return number + 1 if has_learned else None
