"""The first sheet: one page for a reader who will see no other."""

import textwrap
from collections.abc import Iterable, Sequence

import pandas as pd

from wdstools.design.plan.result import Plan
from wdstools.errors import Notice
from wdstools.report.content.key_figures import cost_groups, demand_figures, late_projects
from wdstools.report.content.projects import money
from wdstools.report.content.violations import compliance_table
from wdstools.report.outcome import Outcome
from wdstools.report.sheets import Block, Heading, Picture, Sheet, Table, Text, Tone, Verbatim, notice_blocks
from wdstools.scenario.case import UNZONED

_M3D_PER_LPS = 86.4
_PAGE_LINES, _MAP_LINES, _LINE_CHARACTERS = 62, 21, 105  # on a page that prints at four fifths of its size
_MOST_BREACH_ROWS, _FEWEST_WARNINGS = 16, 3


def summary_sheet(outcome: Outcome, overview: Picture) -> Sheet:
    """The verdict, the demand, the breaches before and after, the cost, the warnings, and a map if there is room."""
    blocks: list[Block] = [
        *verdict(outcome),
        Heading("Population and demand"),
        _demand(outcome),
        Heading("Where the network breaks the criteria"),
        Text(_criteria(outcome), "quiet"),
        *_breaches(outcome),
    ]
    if outcome.plan and len(outcome.plan.projects):
        blocks += [Heading("Cost of the projects"), _costs(outcome.plan)]
    blocks.append(Heading("Warnings"))
    blocks += first_warnings(outcome.notices, _PAGE_LINES - _lines(blocks))
    if _lines(blocks) + _MAP_LINES <= _PAGE_LINES:
        blocks.append(Picture(overview.figure))
    return Sheet("Summary", blocks, title=Verbatim(outcome.scenario.name), one_page=True)


def _lines(blocks: Sequence[Block]) -> float:
    """About how many rows some blocks take."""
    tables = sum(len(block.frame) + 2 for block in blocks if isinstance(block, Table))
    texts = sum(len(textwrap.wrap(block.text, _LINE_CHARACTERS)) for block in blocks if isinstance(block, Text))
    return tables + texts + 1.5 * sum(isinstance(block, Heading) for block in blocks)


def verdict(outcome: Outcome) -> list[Text]:
    """Whether the network meets the criteria, as it stands and as planned. It is good only if nothing is in doubt."""
    horizons = outcome.horizons.items()
    failing = [year for year, horizon in horizons if len(horizon.before.findings.driving)]
    states = [(year, state) for year, horizon in horizons for state in (horizon.before, horizon.after) if state]
    doubtful = sorted({year for year, state in states if not state.findings.trusted})
    all_well: Tone = "warning" if any(notice.level != "note" for notice in outcome.notices) else "good"
    lines: list[tuple[str, Tone]] = []
    if doubtful:
        lines.append((f"The results for {_years(doubtful)} cannot be trusted. Read the warnings below.", "bad"))
    if failing:
        lines.append((f"As it stands, the network does not meet the criteria in {_years(failing)}.", "bad"))
    elif outcome.compliant:
        lines.append((f"As it stands, the network meets the criteria in {_years(outcome.horizons)}.", all_well))
    if outcome.plan and (failing or len(outcome.plan.projects)):
        lines += _plan_verdict(outcome, outcome.plan, all_well)
    elif failing:
        lines.append(("The scenario has no plan, so no projects were sought.", ""))
    return [Text(words, tone, bold=bool(tone)) for words, tone in lines]


def _plan_verdict(outcome: Outcome, plan: Plan, all_well: Tone) -> list[tuple[str, Tone]]:
    price = f"{plan.projects['cost'].sum():,.0f} {plan.currency}".strip()
    works = f"Projects: {len(plan.projects):,}, at a cost of {price}."
    uncured = [
        year for year, horizon in outcome.horizons.items() if len((horizon.after or horizon.before).findings.driving)
    ]
    late = late_projects(plan)
    lines: list[tuple[str, Tone]] = []
    if outcome.plan_compliant:
        met = f"With each one built in time, the network meets the criteria in {_years(outcome.horizons)}."
        lines.append((f"{works} {met}", "warning" if late else all_well))
    elif uncured:
        unmet = f"The plan does NOT meet the criteria in {_years(uncured)}. The sheet Not cured says where and why."
        lines.append((f"{works} {unmet}", "bad"))
    else:
        lines.append((f"{works} The plan is not proven.", "bad"))
    if late:
        lines.append((f"Projects that the budgets make late or leave unfunded: {late:,}.", "bad"))
    return lines


def _years(years: Iterable[int]) -> str:
    *earlier, last = map(str, years)
    return f"{', '.join(earlier)} and {last}" if earlier else last


def _demand(outcome: Outcome) -> Table:
    years = pd.DataFrame({year: demand_figures(horizon) for year, horizon in outcome.horizons.items()})
    is_estimate = any(UNZONED in horizon.case.zones.index for horizon in outcome.horizons.values())
    rows = {
        "Population, estimated from demand" if is_estimate else "Population": years.loc["population"],
        "Average day (m³/day)": years.loc["average_lps"] * _M3D_PER_LPS,
        "Peak day (m³/day)": years.loc["max_day_lps"] * _M3D_PER_LPS,
        "Peak hour (L/s)": years.loc["max_hour_lps"],
    }
    frame = pd.DataFrame(rows).T.dropna(how="all").rename_axis("item")
    return Table(frame, headers={"item": "Year"}, digits=dict.fromkeys(years, 0), words=["item"])


def _criteria(outcome: Outcome) -> str:
    """The main limits, as they hold for most of the network."""
    case = outcome.main.case
    limits = {
        "Pressure: at least {:g} m.": case.junctions["min_pressure_m"],
        "Velocity: at most {:g} m/s.": case.pipes["max_velocity_mps"],
    }
    words = [sentence.format(limit) for sentence, values in limits.items() for limit in values.mode()[:1]]
    has_fire = outcome.main.before.fire is not None
    words.append(f"In a fire: at least {case.fire_residual_m:g} m." if has_fire else "Fire flow was not judged.")
    if any(values.nunique() > 1 for values in limits.values()):
        words.append("The sheet Assumptions gives the limits that differ.")
    return " ".join(words)


def _breaches(outcome: Outcome) -> list[Block]:
    every = compliance_table(outcome)
    every = every[(every["count"] > 0) | (every.get("count_after", 0) > 0)]
    driving = every[every["drives"]]
    columns = ["title", "year", "count", "people_pct", "length_pct", *(["count_after"] if outcome.plan else [])]
    shown = driving.sort_values("count_after", key=lambda count: count == 0, kind="stable") if outcome.plan else driving
    shown = shown.head(_MOST_BREACH_ROWS).sort_index()[columns]
    headers = {
        "title": "Breach",
        "count": "Places before projects" if outcome.plan else "Places",
        "people_pct": "Share of people (%)",
        "length_pct": "Share of pipe length (%)",
        "count_after": "Places after projects",
    }
    bad = {name: shown[name] > 0 for name in ("count", "count_after") if name in shown}
    blocks: list[Block] = [Table(shown, headers, bad=bad, words=["title"], empty="No breach calls for a project.")]
    if len(shown) < len(driving):
        blocks.append(Text(f"Further rows on the sheet Compliance: {len(driving) - len(shown)}.", "warning"))
    if len(flagged := every.loc[~every["drives"], "title"].unique()):
        blocks.append(Text(f"Flagged, but calling for no project: {', '.join(flagged).lower()}.", "quiet"))
    return blocks


def _costs(plan: Plan) -> Table:
    groups = cost_groups(plan)
    groups = groups[(groups["projects"] > 0) | (groups.index != "interim")]
    groups.loc["total"] = groups.sum()
    titles = {"priority": "Priority projects", "later": "Later projects", "interim": "Interim works", "total": "Total"}
    frame = pd.DataFrame(
        {"projects": groups["projects"], "length_km": groups["length_m"] / 1000, "cost": groups["cost"]}
    ).rename(index=titles)
    headers = {"group": "Projects", "projects": "Number", "cost": money("Cost", plan)}
    return Table(frame.rename_axis("group"), headers, words=["group"], total=True)


def first_warnings(notices: Sequence[Notice], lines: float) -> list[Block]:
    """As many warnings as fit, one of each kind before a second of any, and where to find the rest."""
    warnings = [notice for notice in dict.fromkeys(notices) if notice.level != "note"]
    if not warnings:
        return [Text("None.", "quiet")]
    turn = pd.DataFrame({"code": [notice.code for notice in warnings]}).groupby("code").cumcount()
    shown: list[Notice] = []
    for notice in (warnings[row] for row in turn.sort_values(kind="stable").index):
        lines -= len(textwrap.wrap(notice.message, _LINE_CHARACTERS))
        if lines < 0 and len(shown) >= _FEWEST_WARNINGS:
            break
        shown.append(notice)
    blocks = notice_blocks([notice for notice in warnings if notice in shown])
    if len(shown) < len(warnings):
        blocks.append(Text(f"Further warnings on the sheet Warnings: {len(warnings) - len(shown):,}.", "warning", True))
    return blocks
