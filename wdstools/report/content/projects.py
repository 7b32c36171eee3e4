"""The plan: its projects, their works, their phases and the bill of quantities."""

from collections.abc import Sequence

import pandas as pd
from matplotlib.figure import Figure
from matplotlib.ticker import StrMethodFormatter

from wdstools.design.plan.result import ELEMENT_COLUMNS, Plan
from wdstools.report.charts import add_legend, new_chart
from wdstools.report.colours import BLUE, ORANGE
from wdstools.report.content.violations import TITLES
from wdstools.report.outcome import Outcome
from wdstools.report.sheets import Block, Picture, Sheet, Table, Text, Verbatim

_BRIEF = ["project", "kind", "route", "zone", "length_m", "old_size", "new_size", "cost", "people_helped", "reason"]
_MONEY = {
    "cost": "Cost",
    "present_value": "Present value",
    "budget": "Budget",
    "unmet_cost": "Need left unfunded",
    "unit_cost": "Unit cost",
}
_HEADERS = {"kind": "Work", "diameter_mm": "New diameter (mm)", "head_m": "Head (m)", "existing": "Existing element"}
_WORDS = ("kind", "route", "old_size", "new_size", "reason", "need", "phase", "item", "unit")
_ROUTED = ("replace", "twin", "reline", "new-pipe", "pipes", "booster")
_MOST_NAMED_ON_CHART = 6


def money(words: str, plan: Plan) -> str:
    """A heading with the plan's currency."""
    return f"{words} ({plan.currency})" if plan.currency else words


def project_tables(plan: Plan | None) -> dict[str, pd.DataFrame]:
    """The tables by the name of their file. A run with no plan still has a list of projects, with no rows."""
    if plan is None:
        return {"projects": pd.DataFrame(columns=ELEMENT_COLUMNS)}
    return {"projects": plan.elements, "ranking": plan.projects, "phases": plan.phases, "quantities": plan.quantities}


def project_sheets(outcome: Outcome) -> list[Sheet]:
    """The priority projects, then all of the plan."""
    plan = outcome.plan
    if plan is None:
        return []
    projects = plan.projects
    rule = Text(
        "A priority project is needed both early and in the last year judged. It is sized for the last.", "quiet"
    )
    doubt = [] if outcome.plan_compliant else [Text("These projects are not enough to meet the criteria.", "bad", True)]
    first = _table(projects.loc[projects["priority"].astype(bool), _BRIEF], plan, ["length_m", "cost"])
    every = _table(projects.drop(columns="rank"), plan, ["length_m", "cost", "present_value"])
    sheets = [Sheet("Priority projects", [rule, *doubt, first]), Sheet("All projects", [*doubt, every])]
    if projects.empty:
        return sheets
    works = plan.elements.drop(columns=["priority", "interim"])
    phases = _table(plan.phases, plan, ["projects", "cost", "present_value", "unmet_cost"])
    quantities = _table(plan.quantities, plan, ["cost"], {"diameter_mm": "Diameter (mm)"})
    return [
        *sheets,
        Sheet("Works", [_table(works, plan, ["length_m", "cost"])], title="The works of each project"),
        Sheet("Phasing", [phases, *_benefit(plan)]),
        Sheet("Bill of quantities", [quantities]),
    ]


def _table(rows: pd.DataFrame, plan: Plan, summed: Sequence[str], headers: dict[str, str] | None = None) -> Table:
    """A table with a total, less the columns that say nothing of any row."""
    says_nothing = [name for name in rows if name not in summed and _is_blank(rows[name])]
    rows = rows.drop(columns=says_nothing)
    if "need" in rows:
        rows["need"] = rows["need"].replace(TITLES)
    if len(rows):
        total = {rows.columns[0]: "Total", **rows[list(summed)].sum()}
        rows = pd.concat([rows, pd.DataFrame([total])], ignore_index=True)
    if "route" in rows:  # that of any other work is only an ID
        routes = [
            route if kind in _ROUTED else Verbatim(route)
            for kind, route in rows[["kind", "route"]].fillna("").to_numpy()
        ]
        rows["route"] = pd.Series(routes, rows.index, object)
    bad = {"late": rows["late"].eq(True)} if "late" in rows else {}
    bad |= {"unmet_cost": rows["unmet_cost"] > 0} if "unmet_cost" in rows else {}
    names = _HEADERS | {name: money(words, plan) for name, words in _MONEY.items()} | (headers or {})
    return Table(rows, names, {"budget": 0, "unit_cost": 2}, bad, words=_WORDS, total=True)


def _is_blank(column: pd.Series) -> bool:
    if column.dtype == bool:
        return column.name != "priority" and not column.any()
    return bool((column.isna() | column.eq("")).all())


def _benefit(plan: Plan) -> list[Block]:
    return [Picture(spending_chart(plan))] if plan.benefit["people_up_to_standard"].notna().any() else []


def spending_chart(plan: Plan) -> Figure:
    """The people who are served to the standard, as one project after another is paid for."""
    steps = plan.benefit
    title, people = "Spending against people brought up to standard", "People served to the standard"
    figure, axes = new_chart(title, money("Spending", plan), people, (7.4, 3.8))
    spent, served = steps["cumulative_cost"], steps["people_up_to_standard"]
    axes.step(spent, served, where="post", color=BLUE, linewidth=1.5)
    is_first = steps["project"].isin(plan.projects.loc[plan.projects["priority"].astype(bool), "project"])
    is_later = steps["project"].isin(plan.projects["project"]) & ~is_first
    for chosen, colour, marker, words in (
        (is_first, ORANGE, "o", "Priority project"),
        (is_later, BLUE, "s", "Later project"),
    ):
        if chosen.any():
            axes.plot(spent[chosen], served[chosen], marker, color=colour, markersize=4.5, label=words)
    gains = served.diff()
    for row in gains[gains > 0.06 * (served.max() - served.min())].nlargest(_MOST_NAMED_ON_CHART).index:
        place = (spent[row], served[row])
        axes.annotate(steps.at[row, "project"], place, (-3, 4), textcoords="offset points", ha="right", fontsize=7)
    axes.xaxis.set_major_formatter(StrMethodFormatter("{x:,.0f}"))
    axes.locator_params(axis="x", nbins=5)
    axes.margins(0.06, 0.08)
    add_legend(axes)
    return figure
