"""Outages: each pipe, pump, valve and source out of service in turn, or each segment between isolation valves."""

import numpy as np
import pandas as pd

from wdstools.analysis.moment import at_hour, by_junction, notices_of
from wdstools.analysis.outage.closures import each_element, each_segment, read_isolation_valves, segments
from wdstools.analysis.outage.losses import COLUMNS, Consumers, find_consumers, losses
from wdstools.analysis.outage.resilience import resilience_index
from wdstools.errors import Notice, some
from wdstools.hydraulics.batch.group import Prepared
from wdstools.network.model import Network
from wdstools.scenario.case import Case
from wdstools.scenario.schema.fire import Outage

__all__ = ["outages", "outages_of", "read_isolation_valves", "resilience_index", "segments"]

_RANKED_BY = ["people", "unmet_lps", "short_lps"]
_DIGITS = {"cut_off_people": 1, "short_people": 1, "unmet_lps": 3}


def outages(
    network: Network,
    *,
    min_pressure_m: float | pd.Series,
    people: pd.Series | None = None,
    isolation_valves: pd.DataFrame | None = None,
    threads: int = 1,
    time_h: float = 0,
) -> pd.DataFrame:
    """A row for each closure, worst first: the people and demand that it cuts off or takes below `min_pressure_m`.

    Demand is that at `time_h`, and is pressure-driven: it is met in full from `min_pressure_m` up. Only what a closure
    makes worse counts. Read `table.attrs["notices"]` before the numbers.
    """
    steady = at_hour(network, time_h)
    least_m = by_junction(steady, "The minimum pressure", min_pressure_m).to_numpy()
    counts = by_junction(steady, "The number of people", 0 if people is None else people).fillna(0).to_numpy()
    prepared = Prepared(steady, required_m=np.nan_to_num(least_m))
    if isolation_valves is None:
        closures = each_element(steady, np.flatnonzero(prepared.initial.demand < 0))
    else:
        closures = each_segment(steady, isolation_valves)
    consumers = find_consumers(prepared, least_m, counts)
    found = pd.DataFrame(losses(prepared, consumers, closures, threads), columns=list(COLUMNS))
    table = _ranked(closures.table, found.round(_DIGITS), steady.junctions.index)
    if people is None:
        table = table.drop(columns=["people", "cut_off_people", "short_people"])
    of_valves = [] if isolation_valves is None else notices_of(isolation_valves)
    table.attrs = {"notices": of_valves + _notices(steady, prepared, consumers, least_m, table)}
    return table


def outages_of(case: Case, outage: Outage, threads: int = 1) -> pd.DataFrame:
    """The outages of one year of a scenario, whose `settings.outage` is `outage`, at the demand of its fires."""
    source, junctions = outage.isolation_valves, case.junctions
    return outages(
        case.fire_network,
        min_pressure_m=junctions["min_pressure_m"],
        people=junctions["people"],
        isolation_valves=read_isolation_valves(source.file, source.sheet) if source else None,
        threads=threads,
    )


def _ranked(cases: pd.DataFrame, found: pd.DataFrame, junctions: pd.Index) -> pd.DataFrame:
    ids = np.array([*junctions.tolist(), ""], dtype=object)
    found = found.assign(
        lowest_id=pd.array(ids[found["lowest_id"].fillna(-1).to_numpy(int)], dtype=str),
        converged=found["unmet_lps"].notna(),
    )
    found.insert(0, "people", found["cut_off_people"] + found["short_people"])
    table = pd.concat([cases[["kind", "id"]], found, cases.drop(columns=["kind", "id"])], axis=1)
    table = table.sort_values(_RANKED_BY, ascending=False, kind="stable")
    return table.set_axis(pd.RangeIndex(1, len(table) + 1, name="rank"))


def _notices(
    network: Network, prepared: Prepared, consumers: Consumers, least_m: np.ndarray, table: pd.DataFrame
) -> list[Notice]:
    if not prepared.converged:
        message = "The network does not converge even with nothing closed, so no outage was judged."
        return [Notice("warning", "not-converged", message)]
    failed = tuple(table["id"][~table["converged"]])
    low = tuple(
        network.junctions.index[consumers.node[np.isinf(consumers.least_m) & ~np.isnan(least_m[consumers.node])]]
    )
    notices = [
        Notice(
            "warning", "not-converged", f"These outages did not converge, and are not ranked: {some(failed)}.", failed
        ),
        Notice(
            "note",
            "outage-low-before",
            f"Short of pressure before any outage, so not counted as short: {some(low)}.",
            low,
        ),
    ]
    return [notice for notice in notices if notice.elements]
