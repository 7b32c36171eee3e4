"""The steady network on which a sweep is run, and the checks on the figures that a sweep is given."""

from dataclasses import replace
from math import gcd, inf

import numpy as np
import pandas as pd

from wdstools.analysis.validation import require_figure
from wdstools.errors import InputError, Notice, RunError, clock, require_among, some
from wdstools.hydraulics.engines import require_solvable, simulate, with_duration
from wdstools.hydraulics.newton.arrays import UNABLE
from wdstools.hydraulics.snapshot import snapshot
from wdstools.network.model import Network


def at_hour(network: Network, time_h: float) -> Network:
    """The network as its own run leaves it at that hour, tank levels and pump states included, held still."""
    require_figure("The hour", time_h)
    if not time_h:
        steady = with_duration(network, 0)
        require_solvable(steady)
        return steady
    time_s = round(time_h * 60) * 60
    times = replace(network.times, report_step_s=gcd(time_s, network.times.report_step_s or 3600))
    results = simulate(replace(network, times=times), "newton", time_s / 3600)
    if not results.trusted:
        raise RunError(f"The run up to {clock(time_s)} does not converge. `wds solve` says where; or choose hour 0.")
    controls = network.controls
    on_pressure = controls["when"].isin(("above", "below")) & controls["node"].isin(network.junctions.index)
    return replace(snapshot(network, results, time_s), controls=controls[on_pressure].reset_index(drop=True))


def valve_warnings(steady: Network, status: np.ndarray) -> list[Notice]:
    """What a run says of valves that cannot hold their settings, if the statuses of its links show any."""
    told = simulate(steady, "newton").notices if (status == UNABLE).any() else []
    return [notice for notice in told if notice.code == "valve-setting"]


def junction_numbers(network: Network, ids: pd.Index) -> np.ndarray:
    """The positions of junctions among the network's."""
    numbers = network.junctions.index.get_indexer(ids)
    require_among(ids[numbers < 0], network.junctions.index, "junctions")
    return numbers


def by_junction(network: Network, what: str, values: float | pd.Series) -> pd.Series:
    """A figure for every junction, from one for all or a Series by ID. It is NaN where the Series gives none."""
    if not isinstance(values, pd.Series | dict):
        require_figure(what, values)
        return pd.Series(float(values), network.junctions.index)
    given = pd.Series(values).rename(index=str)
    junction_numbers(network, given.index)
    if not given.index.is_unique:
        raise InputError(f"{what} is given twice for {some(given.index[given.index.duplicated()])}. Give it once.")
    figures = pd.to_numeric(given, errors="coerce").astype(float)
    for name, value in given[given.notna() & ~figures.between(0, inf, inclusive="left")].head(1).items():
        raise InputError(f"{what} at {name} is {value}. Give a number of 0 or more.")
    return figures.reindex(network.junctions.index)


def notices_of(table: pd.DataFrame) -> list[Notice]:
    """What the reader of a sweep's table must know."""
    return list(table.attrs.get("notices", ()))
