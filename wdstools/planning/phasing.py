"""Rank the projects, and spread them over the periods of a plan within their budgets."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass
from math import inf

import numpy as np
import pandas as pd

from wdstools.errors import Notice, some
from wdstools.messages import msg
from wdstools.planning.project import Project
from wdstools.planning.settings import PlanSettings

UNFUNDED = "unfunded"

_URGENCY = ("unserved", "rationed", "pressure", "tank-empty", "supply", "storage", "fire")  # then all else


def ranked(settings: PlanSettings, projects: list[Project], as_listed: bool = False) -> list[Project]:
    """Committed projects, then by the year they are due, the gravity of the need, and people helped for the money.

    With `as_listed` their order is kept. Those that have no ID get one by their rank.
    """
    unserved, rationed = set(settings.given.unserved), set(settings.given.rationed)

    def urgency(project: Project) -> int:
        runs_dry = any(one.kind == "pressure" and one.value <= 0 for one in project.violations)
        marks = {project.need, *(one.kind for one in project.violations), "unserved" * bool(project.zones & unserved)}
        marks.add("rationed" * bool(runs_dry or project.zones & rationed))
        return next((place for place, need in enumerate(_URGENCY) if need in marks), len(_URGENCY))

    def key(project: Project) -> tuple[object, ...]:
        worth = float(f"{project.people / project.cost:.6g}") if project.cost else inf
        is_village = project.need == "unserved"
        need = not is_village, project.rationing_rank, urgency(project)
        return not project.committed, project.due, *need, -worth, project.sites[0]

    in_order, taken = projects if as_listed else sorted(projects, key=key), {project.id for project in projects}
    names = (f"MP{rank:0{max(2, len(str(len(projects))))}d}" for rank in range(1, 2 * len(projects) + 1))
    for project in in_order:
        project.id = project.id or next(name for name in names if name not in taken)
    return in_order


@dataclass(frozen=True)
class Slot:
    """When a project is built. A project needed by 2027 is built in 2022-2027."""

    own_period: int
    period: int | None  # None if no budget covers it
    build_year: int | None
    stands_from: int | None
    total_cost: float  # with markups, at the prices of its year
    present_value: float

    @property
    def late(self) -> bool:
        """Whether a budget puts it after the period that needs it."""
        return self.period != self.own_period


def present_value(cost: float, years: float, rate: float) -> float:
    """P = F / (1 + r)^n."""
    return cost / (1 + rate) ** years


def total_cost(settings: PlanSettings, cost: float, year: int) -> float:
    """A base cost with the markups, at the prices of a year."""
    rise = (1 + settings.given.escalation_pct / 100) ** max(year - settings.start_year, 0)
    return cost * (1 + sum(settings.given.markups_pct.values()) / 100) * rise


def schedule(settings: PlanSettings, projects: Sequence[Project], budgets: bool = True) -> list[Slot]:
    """In order of rank, each takes the first period from its own on whose money, with what was carried over, covers it.

    So a project never delays one that ranks above it. One whose year the user has set is paid for whatever the budget.
    """
    starts, ends, slots = settings.period_starts, _ends(settings), []
    spare = np.cumsum(settings.budgets()) if budgets else np.full(len(starts), inf)
    for project in projects:
        given = project.build_year
        own = max(bisect_left(starts, project.due) - 1 if given is None else bisect_right(starts, given) - 1, 0)
        costs = [total_cost(settings, project.cost, year) for year in starts]
        affordable = (period for period in range(own, len(starts)) if spare[period:].min() >= costs[period] - 1e-6)
        period = next(affordable, None) if given is None else own
        if period is None:
            slots.append(Slot(own, None, None, None, costs[own], np.nan))
            continue
        year = given or starts[period]
        spare[period:] -= (cost := total_cost(settings, project.cost, year))
        value = present_value(cost, max(year - settings.start_year, 0), settings.discount_rate)
        slots.append(Slot(own, period, year, project.due if period == own else ends[period], cost, value))
    return slots


def phase_name(settings: PlanSettings, period: int | None) -> str:
    """Such as 2022-2027."""
    return UNFUNDED if period is None else f"{settings.period_starts[period]}-{_ends(settings)[period]}"


def phase_table(settings: PlanSettings, projects: Sequence[Project], slots: Sequence[Slot]) -> pd.DataFrame:
    """A row to a period. `unmet_cost` is the price of its own needs that it cannot pay for."""
    rows, pairs = [], list(zip(projects, slots, strict=True))
    periods = zip(settings.period_starts, _ends(settings), settings.budgets(), strict=True)
    for period, (first, last, budget) in enumerate(periods):
        built = [(project, slot) for project, slot in pairs if slot.period == period]
        rows.append(
            {
                "phase": phase_name(settings, period),
                "first_year": first,
                "last_year": last,
                "projects": len(built),
                "cost": float(sum(project.cost for project, _ in built)),
                "present_value": float(sum(slot.present_value for _, slot in built)),
                "budget": budget if np.isfinite(budget) else np.nan,
                "unmet_cost": float(sum(one.cost for one, slot in pairs if slot.own_period == period and slot.late)),
                "total_cost": float(sum(slot.total_cost for _, slot in built)),
            }
        )
    return pd.DataFrame(rows)


def budget_notices(settings: PlanSettings, projects: Sequence[Project], slots: Sequence[Slot]) -> list[Notice]:
    """Where a budget leaves a need unmet, or the plan starts after a need has arisen."""
    pairs = list(zip(projects, slots, strict=True))
    found = {
        ("budget-late", msg("The budgets put these projects after the year they are needed: {projects}.")): [
            project for project, slot in pairs if slot.late and slot.period is not None
        ],
        ("budget-unmet", msg("No budget covers these projects, so their needs stay unmet: {projects}.")): [
            project for project, slot in pairs if slot.period is None
        ],
        ("overdue", msg("These projects are needed before the first period begins: {projects}.")): [
            project for project in projects if project.due < settings.start_year and project.build_year is None
        ],
    }
    notices = [
        Notice("warning", code, msg(text, projects=some(project.id for project in chosen)))
        for (code, text), chosen in found.items()
        if chosen
    ]
    spent = np.cumsum(phase_table(settings, projects, slots)["total_cost"])
    if (spent > np.cumsum(settings.budgets()) + 1e-6).any():
        message = msg("The projects whose years are decided cost more than their budgets.")
        notices.append(Notice("warning", "budget-exceeded", message))
    return notices


def _ends(settings: PlanSettings) -> list[int]:
    return [*settings.period_starts[1:], max(settings.last, settings.period_starts[-1])]
