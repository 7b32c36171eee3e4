"""Which works the futures of a town need, and the projects of all towns in one ranking.

Each future groups its works into projects in its own way, so works are matched by the element of today's network that
they act on. A project of the study is the part of one future's project that exactly the same futures need. That
future is the one with most demand among them.
"""

from collections.abc import Iterable
from pathlib import Path

import pandas as pd

from wdstools.messages import joined
from wdstools.planning.improvement import PIPE_KINDS
from wdstools.study.batch.result import read_csv
from wdstools.study.matching import matched_works

PROJECT_COLUMNS = [
    *("rank", "project", "town", "kind", "route", "length_m", "size", "cost", "least_cost", "currency"),
    *("people_helped", "futures_needing", "futures", "needed_pct", "priority_pct", "safe", "needed_by", "reason"),
]
WORK_COLUMNS = [
    *("project", "town", "kind", "existing", "from_node", "to_node", "length_m", "old_diameter_mm", "diameter_mm"),
    *("size", "cost", "least_cost", "needed_pct", "sized_in"),
]


def ranked_projects(cases: pd.DataFrame, out: Path) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The projects, the most widely needed first and then by cost for each person helped; and their works.

    `cases` are the study's full cases. No project is `safe` yet: only a run of the combined list can say so.
    The works have further columns, from which that list is made.
    """
    planned = cases[(cases["status"] == "done") & cases["projects"].notna()]
    planned = planned.sort_values(["max_day_lps", "year"], ascending=False, kind="stable")
    found = [_works(row.case, row.town, out) for row in planned[planned["projects"] > 0].itertuples()]
    if not found:
        return pd.DataFrame(columns=PROJECT_COLUMNS), pd.DataFrame(columns=WORK_COLUMNS)
    every = pd.concat(found, ignore_index=True)
    works = pd.DataFrame([_across_futures(one) for _, one in every.groupby(["town", "work"], sort=False)])
    works["futures"] = works["town"].map(planned["town"].value_counts())
    works["needed_pct"] = 100 * works["needed_in"].map(len) / works["futures"]
    works["group"] = works.groupby(["town", "needed_in", "first_project"], sort=False).ngroup()

    projects = pd.DataFrame([_project(parts) for _, parts in works.groupby("group")])
    projects["safe"] = False
    projects["currency"] = projects["town"].map(planned.groupby("town")["currency"].agg(_currency))
    projects["cost_a_head"] = projects["cost"] / projects["people_helped"]
    order = {"needed_pct": False, "priority_pct": False, "cost_a_head": True, "cost": True}
    projects = projects.sort_values(list(order), ascending=list(order.values()), kind="stable")
    projects["rank"] = range(1, len(projects) + 1)
    projects["project"] = [f"S{rank:0{max(2, len(str(len(projects))))}d}" for rank in projects["rank"]]
    works = works.assign(project=works["group"].map(projects["project"])).sort_values(
        "project", kind="stable", ignore_index=True
    )
    return projects[PROJECT_COLUMNS].reset_index(drop=True), works


def _works(case: str, town: str, out: Path) -> pd.DataFrame:
    """One future's works. Each takes a share of the people that its project helps, by cost."""
    works = matched_works(read_csv(out / case / "tables" / "projects.csv"))
    projects = read_csv(out / case / "tables" / "ranking.csv").set_index("project")
    alike = works.groupby("project")["cost"]
    share = (works["cost"] / alike.transform("sum")).fillna(1 / alike.transform("size"))
    people = share * works["project"].map(projects["people_helped"])
    return works.assign(case=case, town=town, people_helped=people, reason=works["project"].map(projects["reason"]))


def _across_futures(versions: pd.DataFrame) -> dict[str, object]:
    """One work as the future that asks most of it has it."""
    first, dearest = versions.iloc[0], versions.loc[versions["cost"].idxmax()]
    return dearest.to_dict() | {
        "sized_in": dearest["case"],
        "least_cost": versions["cost"].min(),
        "people_helped": versions["people_helped"].mean(),
        "needed_by": versions["needed_by"].min(),
        "needed_in": tuple(versions["case"]),
        "priority_in": frozenset(versions.loc[versions["priority"], "case"]),
        "first_project": first["project"],
    }


def _project(works: pd.DataFrame) -> dict[str, object]:
    from wdstools.planning.wording import pieces, route, span  # loads numba, which a study with no plans can do without

    first, dearest = works.iloc[0], works.loc[works["cost"].idxmax()]
    pipes = works[works["kind"].isin(PIPE_KINDS)]
    is_pipes = len(pipes) == len(works)
    others = works.loc[~works.index.isin(pipes.index), "existing"].unique()
    return {
        "town": first["town"],
        "kind": "pipes" if is_pipes and works["kind"].nunique() > 1 else dearest["kind"],
        "route": joined(map(route, pieces(pipes)), "; ") if len(pipes) else ", ".join(others),
        "length_m": pipes["length_m"].sum(min_count=1),
        "size": span(pipes["diameter_mm"], "mm") if dearest["kind"] in PIPE_KINDS else dearest["size"],
        "cost": works["cost"].sum(),
        "least_cost": works["least_cost"].sum(),
        "people_helped": round(works["people_helped"].sum()),
        "futures_needing": len(first["needed_in"]),
        "futures": first["futures"],
        "needed_pct": first["needed_pct"],
        "priority_pct": 100 * len(frozenset().union(*works["priority_in"])) / first["futures"],
        "needed_by": works["needed_by"].min(),
        "reason": dearest["reason"],
    }


def _currency(named: Iterable[str]) -> str:
    return ", ".join(sorted(set(named) - {""}))
