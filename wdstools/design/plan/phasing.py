"""Spread ranked projects over the periods of a plan, within their budgets."""

from bisect import bisect_left, bisect_right
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wdstools.design.plan.brief import Brief
from wdstools.design.plan.projects import Project
from wdstools.errors import Notice, some

UNFUNDED = "unfunded"


@dataclass(frozen=True)
class Slot:
    """When a project is built. A need found at the end of a period arises within it, so it is built at the start."""

    own_period: int
    period: int | None  # None if no budget covers it
    build_year: int | None
    stands_from: int | None
    present_value: float

    @property
    def late(self) -> bool:
        """Whether a budget puts it after the period that needs it."""
        return self.period != self.own_period


def present_value(cost: float, years: float, rate: float) -> float:
    """P = F / (1 + r)^n."""
    return cost / (1 + rate) ** years


def schedule(brief: Brief, projects: Sequence[Project]) -> list[Slot]:
    """In order of rank, each takes the first period from its own on whose money, with what was carried over, covers it.

    So a project never delays one that ranks above it. A committed project is paid for whatever the budget.
    """
    starts, ends, slots = brief.period_starts, _ends(brief), []
    spare = np.cumsum(brief.budgets())
    for project in projects:
        own = max((bisect_right if project.committed else bisect_left)(starts, project.due) - 1, 0)
        affordable = (period for period in range(own, len(starts)) if spare[period:].min() >= project.cost - 1e-6)
        period = own if project.committed else next(affordable, None)
        if period is None:
            slots.append(Slot(own, None, None, None, np.nan))
            continue
        spare[period:] -= project.cost
        year = project.due if project.committed else starts[period]
        value = present_value(project.cost, max(year - brief.start_year, 0), brief.discount_rate)
        slots.append(Slot(own, period, year, project.due if period == own else ends[period], value))
    return slots


def phase_name(brief: Brief, period: int | None) -> str:
    """Such as 2022-2027."""
    return UNFUNDED if period is None else f"{brief.period_starts[period]}-{_ends(brief)[period]}"


def phase_table(brief: Brief, projects: Sequence[Project], slots: Sequence[Slot]) -> pd.DataFrame:
    """A row to a period. `unmet_cost` is the price of its own needs that it cannot pay for."""
    rows, pairs = [], list(zip(projects, slots, strict=True))
    for period, (first, last, budget) in enumerate(
        zip(brief.period_starts, _ends(brief), brief.budgets(), strict=True)
    ):
        built = [(project, slot) for project, slot in pairs if slot.period == period]
        rows.append(
            {
                "phase": phase_name(brief, period),
                "first_year": first,
                "last_year": last,
                "projects": len(built),
                "cost": float(sum(project.cost for project, _ in built)),
                "present_value": float(sum(slot.present_value for _, slot in built)),
                "budget": budget if np.isfinite(budget) else np.nan,
                "unmet_cost": float(sum(one.cost for one, slot in pairs if slot.own_period == period and slot.late)),
            }
        )
    return pd.DataFrame(rows)


def budget_notices(brief: Brief, projects: Sequence[Project], slots: Sequence[Slot]) -> list[Notice]:
    """Where a budget leaves a need unmet, or the plan starts after a need has arisen."""
    pairs = list(zip(projects, slots, strict=True))
    found = {
        ("warning", "budget-late", "The budgets put these projects after the year they are needed: {}."): [
            project for project, slot in pairs if slot.late and slot.period is not None
        ],
        ("warning", "budget-unmet", "No budget covers these projects, so their needs stay unmet: {}."): [
            project for project, slot in pairs if slot.period is None
        ],
        ("warning", "overdue", "These projects are needed before the first period begins: {}."): [
            project for project in projects if project.due < brief.start_year and not project.committed
        ],
    }
    notices = [
        Notice(level, code, text.format(some(project.name for project in chosen)))  # type: ignore[arg-type]
        for (level, code, text), chosen in found.items()
        if chosen
    ]
    spent = np.cumsum(phase_table(brief, projects, slots)["cost"])
    if (spent > np.cumsum(brief.budgets()) + 1e-6).any():
        notices.append(Notice("warning", "budget-exceeded", "The committed projects cost more than their budgets."))
    return notices


def _ends(brief: Brief) -> list[int]:
    return [*brief.period_starts[1:], max(brief.end_year, brief.period_starts[-1])]
