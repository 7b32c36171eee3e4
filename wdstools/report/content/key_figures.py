"""The headline figures of a run, as plain values: what summary.json holds."""

import math
import os
from contextlib import suppress
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from wdstools.analysis.assessment import Assessment
from wdstools.planning.plan import Plan
from wdstools.report.outcome import Horizon, Outcome
from wdstools.report.tables import table
from wdstools.version import __version__

_DEMANDS = ("population", "average_lps", "max_day_lps", "max_hour_lps")
_SHARES = ["count", "people", "people_pct", "length_m", "length_pct", "drives"]


def summary_figures(outcome: Outcome) -> dict[str, Any]:
    """The figures, with None for what is not known."""
    scenario = outcome.scenario
    figures = {
        "name": scenario.name,
        "year": scenario.year,
        "version": __version__,
        "engine": outcome.main.before.results.engine,
        "compliant": outcome.compliant,
        "plan_compliant": outcome.plan_compliant if outcome.plan else None,
        "agrees_with_readings": outcome.fit.meets if outcome.fit else None,
        "horizons": {year: horizon_figures(horizon) for year, horizon in outcome.horizons.items()},
        "plan": _plan_figures(outcome.plan) if outcome.plan else None,
        "notices": [asdict(notice) for notice in dict.fromkeys(outcome.notices)],
        "inputs": input_checksums(outcome),
    }
    return _plain(figures)


def horizon_figures(horizon: Horizon) -> dict[str, Any]:
    """One year's demand, and its state before and after the projects."""
    states = {"before": _state(horizon.before), "after": _state(horizon.after) if horizon.after else None}
    return {**demand_figures(horizon), **states}


def demand_figures(horizon: Horizon) -> dict[str, float]:
    """The population and demand of all zones together."""
    return {name: horizon.case.zones[name].sum(min_count=1) for name in _DEMANDS}


def cost_groups(plan: Plan) -> pd.DataFrame:
    """The count, length and cost of the priority, later and interim projects."""
    projects = plan.projects
    priority, interim = projects["priority"].astype(bool), projects["interim"].astype(bool)
    groups = {"priority": priority, "later": ~priority & ~interim, "interim": ~priority & interim}
    rows = [(chosen.sum(), *projects.loc[chosen, ["length_m", "cost"]].sum()) for chosen in groups.values()]
    return pd.DataFrame(rows, list(groups), ["projects", "length_m", "cost"])


def input_checksums(outcome: Outcome) -> dict[str, str]:
    """The SHA-256 of every file read, by its path from the scenario's folder."""
    folder = Path(outcome.scenario.path).resolve().parent
    return {_relative(path, folder): digest for path, digest in outcome.scenario.inputs.items()}


def _relative(path: Path, folder: Path) -> str:
    if path.resolve().is_relative_to(Path(__file__).resolve().parents[2]):
        return f"wdstools: {path.name}"
    with suppress(ValueError):  # on another drive
        return Path(os.path.relpath(path.resolve(), folder)).as_posix()
    return path.as_posix()


def _state(state: Assessment) -> dict[str, Any]:
    findings, lowest_m = state.findings, state.results.statistics.pressure.lowest[: len(state.network.junctions)]
    return {
        "compliant": findings.compliant,
        "trusted": findings.trusted,
        "min_pressure_m": np.fmin.reduce(lowest_m, initial=np.inf),
        "max_velocity_mps": table(state.network, state.results, "pipes", ["max_velocity_mps"]).iloc[:, 0].max(),
        "breaches": findings.summary[_SHARES].to_dict("index"),
    }


def _plan_figures(plan: Plan) -> dict[str, Any]:
    groups = cost_groups(plan)
    return {
        "currency": plan.currency,
        "projects": len(plan.projects),
        "length_m": groups["length_m"].sum(),
        "cost": groups["cost"].sum(),
        "present_value": plan.projects["present_value"].sum(),
        "late_projects": late_projects(plan),
        **groups.to_dict("index"),
    }


def late_projects(plan: Plan) -> int:
    """How many projects the budgets delay past their need, or leave out."""
    return int((plan.projects["late"].astype(bool) | plan.projects["build_year"].isna()).sum())


def _plain(value: Any) -> Any:
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [_plain(item) for item in value]
    if isinstance(value, np.generic):
        return _plain(value.item())
    if isinstance(value, float):
        return round(value, 6) + 0.0 if math.isfinite(value) else None
    return None if value is pd.NA else value
