"""Check a design on an engine that had no part in finding it."""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pandas as pd

from wdstools.design.sizing.build import apply, stretch_ids, twin_ids
from wdstools.design.sizing.case import GUARD_M, stacked_shortfalls
from wdstools.design.sizing.kernels import CRITERIA
from wdstools.design.sizing.offer import flow_lps_at
from wdstools.design.sizing.problem import SHORTFALL_COLUMNS, Loading, Problem, limit_values
from wdstools.design.sizing.stage import demand_driven
from wdstools.errors import RunError
from wdstools.hydraulics.engines import simulate
from wdstools.hydraulics.results import Results
from wdstools.network.model import Network

_ROUNDING = 1e-6
_STILL_LPS = 1e-4


def confirm(problem: Problem, choices: pd.DataFrame, engine: str | None = None) -> pd.DataFrame:
    """The limits that the choices break (`SHORTFALL_COLUMNS`), with each loading solved on wntr or another engine."""
    return confirm_loadings(problem.loadings, choices, engine)


def confirm_loadings(loadings: Iterable[Loading], choices: pd.DataFrame, engine: str | None = None) -> pd.DataFrame:
    """The same for some loadings."""
    built: dict[int, Network] = {}
    tables = []
    for loading in loadings:
        if id(loading.network) not in built:
            built[id(loading.network)] = demand_driven(apply(loading.network, choices))
        network = built[id(loading.network)]
        results = converged(replace(loading, network=network).burning(), loading.name, engine, duration_h=0)
        tables.append(breaches(loading, choices, network, results).drop(columns="time_s"))
    return stacked_shortfalls(tables)


def converged(network: Network, name: str, engine: str | None = None, duration_h: float | None = None) -> Results:
    """Results that can be trusted as a check."""
    results = simulate(network, engine, duration_h)
    if not results.converged:
        raise RunError(
            f"The design cannot be confirmed: {results.engine} does not converge on {name}. "
            "Check the network's pumps, valves and controls with wds solve."
        )
    return results


def breaches(loading: Loading, choices: pd.DataFrame, built: Network, results: Results) -> pd.DataFrame:
    """Each limit of a loading that the built network breaks, at its worst `time_s`. A twin answers as its pipe."""
    junctions, pipes = loading.network.junctions.index, built.pipes
    owner = _owners(loading.network, choices)
    owners = pd.Index([owner.get(pipe, pipe) for pipe in pipes.index])
    flow_lps = np.abs(results.flow[pipes.index].to_numpy())
    drop_m = results.head[pipes["from_node"]].to_numpy() - results.head[pipes["to_node"]].to_numpy()
    pressure_m = results.pressure[junctions].to_numpy()
    velocity_mps = flow_lps / flow_lps_at(1.0, pipes["diameter_mm"].to_numpy())
    gradient_m_km = np.where(flow_lps > _STILL_LPS, 1000 * np.abs(drop_m) / pipes["length_m"].to_numpy(), 0.0)
    measured = (junctions, pressure_m), (junctions, pressure_m), (owners, velocity_mps), (owners, gradient_m_km)
    tables: list[pd.DataFrame] = []
    for criterion, (ids, values) in zip(CRITERIA, measured, strict=True):
        limit = limit_values(getattr(loading, criterion), ids)
        is_floor = criterion == "min_pressure_m"
        lack = np.nan_to_num(limit - values if is_floor else values - limit, nan=np.inf if is_floor else 0.0)
        broken = np.flatnonzero((lack.max(axis=0, initial=0) > _ROUNDING) & ~np.isnan(limit))
        if tables and not len(broken):
            continue
        step = lack[:, broken].argmax(axis=0)
        value = values[step, broken]
        columns = loading.name, criterion, ids[broken], value, limit[broken], np.abs(value - limit[broken])
        table = pd.DataFrame(dict(zip(SHORTFALL_COLUMNS, columns, strict=True)) | {"time_s": results.head.index[step]})
        tables.append(table.sort_values("shortfall", ascending=False, na_position="first").drop_duplicates("element"))
    return pd.concat(tables, ignore_index=True)


def _owners(network: Network, choices: pd.DataFrame) -> dict[str, str]:
    """The pipe that each twin, and each stretch of a split pipe, belongs to."""
    present = choices[choices.index.isin(network.pipes.index)]
    twins = twin_ids(network, present.index[present["action"] == "twin"])
    return dict(zip(stretch_ids(network, present), present.index, strict=True)) | {
        twin: pipe for pipe, twin in twins.items()
    }


def tightened(loadings: Sequence[Loading], missed: pd.DataFrame) -> list[Loading]:
    """The loadings with each missed limit made stricter by as much as it was missed."""
    stricter = []
    for loading in loadings:
        for criterion, rows in missed[missed["loading"] == loading.name].dropna().groupby("criterion"):
            ids = loading.network.junctions.index if "pressure" in str(criterion) else loading.network.pipes.index
            limit = pd.Series(limit_values(getattr(loading, str(criterion)), ids), ids)
            was, lack = limit[rows["element"]].to_numpy(), rows["shortfall"].to_numpy() + GUARD_M
            if "pressure" in str(criterion):
                limit[rows["element"]] = was + lack if criterion == "min_pressure_m" else was - lack
            else:
                limit[rows["element"]] = was / (1 + lack / rows["limit"].to_numpy())
            loading = replace(loading, **{str(criterion): limit})
        stricter.append(loading)
    return stricter
