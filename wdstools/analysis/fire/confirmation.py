"""The governing fires of a table, solved again by the engine wntr."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdstools.analysis.fire.event import burning
from wdstools.analysis.fire.hydrants import SLACK_M
from wdstools.analysis.fire.table import AT_HYDRANT, AT_JUNCTION, LOW_BEFORE
from wdstools.analysis.moment import at_hour
from wdstools.errors import Notice, some
from wdstools.hydraulics import epanet
from wdstools.hydraulics.engines import simulate
from wdstools.network.model import Network

TOLERANCE_M = 0.1
_TOLERANCE_OF_DROP = 1e-3  # a hopeless hydrant may be hundreds of metres short
_ACCURACY = 1e-5
_COLUMNS = ("needed_lps", "residual_pressure_m", "wntr_residual_m", "lowest_pressure_m", "wntr_lowest_m")
_COLUMNS_AT_AVAILABLE = ("available_lps", "wntr_at_available_m")


class Confirmation(NamedTuple):
    """By hydrant, our pressures beside wntr's, with `difference_m` and `agrees`.

    `wntr_at_available_m` is wntr's pressure at the limiting junction at the available flow: it should be the residual.
    """

    table: pd.DataFrame
    notices: list[Notice]


def confirm(network: Network, fire: pd.DataFrame, count: int = 4, *, time_h: float = 0) -> Confirmation:
    """Solve again the worst hydrants of a table from `fire_flow`, and those nearest to passing or failing."""
    steady, residual_m = at_hour(network, time_h), fire.attrs["residual_m"]
    steady = replace(steady, options=replace(steady.options, accuracy=min(steady.options.accuracy, _ACCURACY)))
    lacking = " or ".join(epanet.lacking(steady))
    cases = _governing(fire, residual_m, 0 if lacking else count)
    rows = [_solved_again(steady, case, residual_m) for _, case in cases.iterrows()]
    table = pd.DataFrame(rows, cases.index, [*_COLUMNS, *_COLUMNS_AT_AVAILABLE], dtype=float)
    at_needed = [
        table["wntr_residual_m"] - table["residual_pressure_m"],
        table["wntr_lowest_m"] - table["lowest_pressure_m"],
    ]
    at_available = (table["wntr_at_available_m"] - residual_m).fillna(0)
    table["difference_m"] = np.abs([*at_needed, at_available]).max(axis=0)
    drop_m = cases["static_pressure_m"] - cases["residual_pressure_m"]
    table["agrees"] = table["difference_m"] <= np.maximum(TOLERANCE_M, _TOLERANCE_OF_DROP * drop_m)
    if lacking:
        message = f"The fire flows were not confirmed on wntr, because its EPANET 2.2 does not have {lacking}."
        return Confirmation(table, [Notice("note", "fire-unconfirmed", message)])
    doubtful = tuple(table.index[~table["agrees"]])
    message = (
        f"The engine wntr does not confirm the fire flow at {some(doubtful)}. Check the valves and controls nearby."
    )
    return Confirmation(table, [Notice("warning", "fire-disagrees", message, doubtful)] if doubtful else [])


def _governing(fire: pd.DataFrame, residual_m: float, count: int) -> pd.DataFrame:
    solved = fire[fire["lowest_pressure_m"].notna() & fire["residual_pressure_m"].notna()]
    margin_m = solved["lowest_pressure_m"] - residual_m
    worst = margin_m.mask(solved["limiting_reason"] == LOW_BEFORE, np.inf).nsmallest((count + 1) // 2).index
    return solved.loc[worst.append(margin_m.drop(worst).abs().nsmallest(count // 2).index)]


def _solved_again(network: Network, case: pd.Series, residual_m: float) -> list[float]:
    def pressure_m(flow_lps: float) -> pd.Series:
        results = simulate(burning(network, {case.name: flow_lps}), "wntr")
        return results.pressure.iloc[0] * (1.0 if results.converged else np.nan)

    needed_m, at_available_m = pressure_m(case["needed_lps"]), np.nan
    if case["limiting_reason"] in (AT_HYDRANT, AT_JUNCTION) and case["available_lps"] > 0:
        at_available_m = pressure_m(case["available_lps"])[case["limiting_id"]]
        if at_available_m > residual_m + TOLERANCE_M:  # right all the same if the pressure drops in a jump just beyond
            beyond_m = pressure_m(case["available_lps"] * 1.01)[case["limiting_id"]]
            at_available_m = np.nan if beyond_m < residual_m - SLACK_M else at_available_m
    ours = case["needed_lps"], case["residual_pressure_m"], needed_m[case.name], case["lowest_pressure_m"]
    return [*ours, needed_m[case["lowest_id"]], case["available_lps"], at_available_m]
