"""Join works into projects that a contractor could build, find what each is for, and rank them."""

from dataclasses import dataclass, field
from math import inf

import numpy as np
import pandas as pd

from wdstools import progress
from wdstools.criteria.violations import Violation
from wdstools.design.plan.proof import Failure, Works
from wdstools.design.plan.pruning import Pruner
from wdstools.design.plan.works import Capacity, NewPipe, PipeWork, Work, ordered
from wdstools.network.topology import components

AT_JUNCTIONS = ("unserved", "pressure", "fire")
_URGENCY = ("unserved", "rationed", "pressure", "tank-empty", "supply", "storage", "fire")  # then all else
_EVERY_FIRE_UP_TO = 2e8  # projects x hydrants x junctions


@dataclass(eq=False)
class Project:
    """Works that are built together. `failure` is what happens without them in the year `needed_by`."""

    works: list[Work]
    needed_by: int  # a horizon
    due: int  # the first year checked that needs any of its works
    interim: bool = False
    committed: str = ""
    failure: Failure | None = None
    people: float = 0.0
    zones: set[str] = field(default_factory=set)  # those that it helps
    name: str = ""

    @property
    def cost(self) -> float:
        return sum(work.cost for work in self.works)

    @property
    def need(self) -> str:
        """The kind of the worst breach that it prevents; empty if that was not found out."""
        if self.committed:
            return "committed"
        if isinstance(self.works[0], Capacity):
            return self.works[0].kind
        return self.failure.worst.kind if self.failure else ""


def ends_of(work: Work, pipes: pd.DataFrame) -> tuple[str, str]:
    """The two nodes of a work on a pipe."""
    if isinstance(work, NewPipe):
        return work.element, work.to_node
    return pipes.at[work.element, "from_node"], pipes.at[work.element, "to_node"]


def joined(pruner: Pruner, due: dict[Work, int], interim: Works) -> list[Project]:
    """Pipes that meet at junctions and that the same horizon needs are one project. Any other work is its own."""
    brief, projects = pruner.proof.brief, []
    network = pruner.proof.cases[brief.last].network
    sources = [*network.reservoirs.index, *network.tanks.index]
    groups: dict[tuple[int, bool], list[Work]] = {}
    for work, year in due.items():
        key = min(horizon for horizon in brief.horizons if horizon >= year), work in interim
        if isinstance(work, PipeWork | NewPipe):
            groups.setdefault(key, []).append(work)
        else:
            projects.append(Project([work], key[0], year, key[1]))
    for (horizon, is_interim), works in groups.items():
        ends = np.array([ends_of(work, brief.pipes) for work in works], dtype=object).ravel()
        numbers = np.where(pd.Index(ends).isin(sources), len(ends) + np.arange(len(ends)), pd.factorize(ends)[0])
        part = components(2 * len(ends), numbers[::2], numbers[1::2])[numbers[::2]]
        for label in np.unique(part):
            members = [works[row] for row in np.flatnonzero(part == label)]
            projects.append(Project(members, horizon, min(due[work] for work in members), is_interim))
    return projects


def committed_projects(pruner: Pruner) -> list[Project]:
    """Those that the user has decided on."""
    groups: dict[tuple[str, int], list[Work]] = {}
    for work in pruner.proof.brief.committed:
        groups.setdefault((work.committed, work.year), []).append(work)
    return [Project(ordered(works), year, year, committed=name) for (name, year), works in groups.items()]


def find_purposes(pruner: Pruner, projects: list[Project]) -> list[Project]:
    """Try the year that needs each project without it, and note what breaks and who suffers.

    Returns the projects without which nothing breaks. Each of their pipes is needed, but only because of the others.
    """
    proof, idle = pruner.proof, []
    needed_lps = proof.cases[proof.brief.last].junctions["fire_lps"]
    every_fire = len(projects) * needed_lps.count() * len(needed_lps) <= _EVERY_FIRE_UP_TO
    last_trial = proof.trials + proof.most_trials
    for number, project in enumerate(sorted(projects, key=lambda one: -one.cost)):
        progress.tell("Finding what each project is for", number / len(projects))
        year, first = project.needed_by, project.works[0]
        if isinstance(first, Capacity):
            project.people, project.zones = first.people, set(first.zone.split(", "))
            continue
        known = [pruner.why[key] for work in project.works if (key := (work.kind, work.element)) in pruner.why]
        project.failure = min(known, key=lambda failure: failure.year, default=None)
        if proof.trials <= last_trial:
            others = [work for one in projects if one is not project and one.needed_by <= year for work in one.works]
            if broken := proof.fresh(proof.breaches(others, year, every_fire), year):
                project.failure = Failure(year, broken)
            elif project.failure:
                idle.append(project)
        _count_people(pruner, project)
    return idle


def _count_people(pruner: Pruner, project: Project) -> None:
    """Those who would fall below standard. Where only pipes would break a limit, those whom the busiest supplies."""
    if project.failure is None:
        return
    case, breaches = pruner.proof.cases[project.failure.year], project.failure.breaches
    suffering = case.junctions.reindex(list({b.element: 0 for b in breaches if b.kind in AT_JUNCTIONS}))
    project.people, project.zones = float(suffering["people"].sum()), set(suffering["zone"].dropna())
    if not project.people:
        peak_lps = case.zones["max_hour_lps"].sum()
        carried_lps = max((_flow_lps(breach, case.network.pipes) for breach in breaches), default=0.0)
        project.people = case.zones["population"].sum() * min(carried_lps / peak_lps, 1.0) if peak_lps > 0 else 0.0


def _flow_lps(breach: Violation, pipes: pd.DataFrame) -> float:
    if breach.kind != "velocity" or breach.element not in pipes.index:
        return 0.0
    return breach.value * np.pi / 4 * pipes.at[breach.element, "diameter_mm"] ** 2 / 1000


def ranked(projects: list[Project], unserved: list[str], rationed: list[str]) -> list[Project]:
    """Committed projects, then by the year they are due, the gravity of the need, and people helped for the money."""

    def urgency(project: Project) -> int:
        breaches = project.failure.breaches if project.failure else []
        runs_dry = any(breach.kind == "pressure" and breach.value <= 0 for breach in breaches)
        marks = {project.need, *(b.kind for b in breaches), "unserved" * bool(project.zones & set(unserved))}
        marks.add("rationed" * bool(runs_dry or project.zones & set(rationed)))
        return next((place for place, need in enumerate(_URGENCY) if need in marks), len(_URGENCY))

    def key(project: Project) -> tuple[object, ...]:
        worth = float(f"{project.people / project.cost:.6g}") if project.cost else inf
        return not project.committed, project.due, urgency(project), -worth, project.works[0].element

    in_order = sorted(projects, key=key)
    for rank, project in enumerate(in_order, 1):
        project.name = f"MP{rank:0{max(2, len(str(len(projects))))}d}"
    return in_order
