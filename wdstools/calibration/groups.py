"""The pipes that share a roughness, and the junctions that share a demand factor: from a table, or made here."""

import numpy as np
import pandas as pd

from wdstools.errors import Notice, suggest
from wdstools.formats.tables import Column, notices_of, place, read_table
from wdstools.formats.tables.reader import raise_problems
from wdstools.network.model import Network
from wdstools.network.topology import components, link_column, link_ends, link_ids, node_ids
from wdstools.scenario.schema.base import FileAndSheet

ROUGHNESS_BOUNDS = {"H-W": (30.0, 160.0), "D-W": (0.001, 30.0), "C-M": (0.007, 0.04)}

_MOST_SIZES = (
    100  # bounds the work. Sizes that share a group cannot differ, and the fit then blames a valve or a logger
)
_MOST_GROUPS, _MOST_ZONES = 48, 30  # more than any survey tells apart
_MOST_RELATIVE_ROUGHNESS = 0.5  # with Darcy-Weisbach, a pipe then loses about as much as with the lowest C
_ROOM = 2.0  # a pipe that the model already has near or past those bounds may still be so many times as rough
_AGE_STEP_YEARS = 20
_GROUP_COLUMNS = (
    Column("link", "text", ("pipe", "pipe id", "link id", "id", "label")),
    Column("group", "text", ("roughness group", "class")),
    Column("low", "number", ("c_min", "min", "minimum", "roughness_min", "lower"), False, np.nan, any_unit=True),
    Column("high", "number", ("c_max", "max", "maximum", "roughness_max", "upper"), False, np.nan, any_unit=True),
)
_ZONE_COLUMNS = (Column("junction", "text", ("node", "id", "label")), Column("zone", "text", ("dma", "district")))


def made_groups(network: Network) -> pd.DataFrame:
    """By pipe: its `group`, the `family` of groups that are expected to be alike, and its bounds `low` and `high`.

    A family is a material and a size. Its groups differ in age, or else in the roughness that the model gives them.
    """
    pipes = network.pipes
    size = pipes["diameter_mm"].round()
    if size.nunique() > _MOST_SIZES:
        common = pipes["length_m"].groupby(size).sum().nlargest(_MOST_SIZES).index.to_numpy()
        size = pd.Series(
            common[np.abs(np.log(size.clip(1).to_numpy()[:, None] / common.clip(1))).argmin(axis=1)], size.index
        )
    family = (pipes["material"] + " " + size.map("{:.0f} mm".format)).str.strip()
    if "year_laid" in pipes:
        first = pd.to_numeric(pipes["year_laid"], errors="coerce") // _AGE_STEP_YEARS * _AGE_STEP_YEARS
        detail = first.map(lambda year: "" if np.isnan(year) else f", {year:.0f}-{year + _AGE_STEP_YEARS - 1:.0f}")
    else:
        is_mixed = pipes["roughness"].groupby(family).transform("nunique") > 1
        detail = pipes["roughness"].map(", {:g}".format).where(is_mixed, "")
    group = family + detail if (family + detail).nunique() <= _MOST_GROUPS else family
    table = pd.DataFrame({"group": group, "family": family, **_usual_bounds(network, pipes["roughness"])})
    return table.iloc[np.lexsort((group.to_numpy(), size.to_numpy(), pipes["material"].to_numpy()))]


def read_groups(network: Network, file: FileAndSheet) -> tuple[pd.DataFrame, list[Notice]]:
    """The same for the pipes that a table lists. Bounds that are given in one row hold for its group."""
    table = read_table(file.file, _GROUP_COLUMNS, file.sheet)
    _require_once_each(table, "link", network.pipes.index, "pipes")
    bounds = table[["low", "high"]].fillna(table.groupby("group")[["low", "high"]].transform("first"))
    wrong = bounds.index[(bounds["low"] > bounds["high"]) | (bounds["high"] <= 0) | (bounds["low"] < 0)]
    raise_problems(
        [f"{place(table, line)}: the bounds must be positive, the lower first. Correct them." for line in wrong]
    )
    bounds = bounds.set_axis(pd.Index(table["link"]))
    usual = _usual_bounds(network, network.pipes["roughness"][bounds.index])
    low, high = bounds["low"].fillna(np.fmin(usual["low"], bounds["high"])), bounds["high"]
    group = table["group"].to_numpy()
    columns = {"group": group, "family": group, "low": low, "high": high.fillna(np.fmax(usual["high"], low))}
    return pd.DataFrame(columns, bounds.index), notices_of(table)


def _usual_bounds(network: Network, roughness: pd.Series) -> dict[str, pd.Series]:
    low, high = ROUGHNESS_BOUNDS[network.options.headloss]
    if network.options.headloss == "D-W":
        high = np.fmax(high, _MOST_RELATIVE_ROUGHNESS * network.pipes["diameter_mm"][roughness.index])
    smoothest, roughest = roughness, roughness * (1 / _ROOM if network.options.headloss == "H-W" else _ROOM)
    return {"low": np.fmin(smoothest, roughest).clip(upper=low), "high": np.fmax(smoothest, roughest).clip(lower=high)}


def made_zones(network: Network, metered: pd.Series) -> pd.Series:
    """By junction: its part of the network between pumps, control valves, shut links and the flow meters `metered`.

    A zone is named after its junction with the most demand. The smallest share one name.
    """
    is_open = np.r_[
        np.ones(len(network.pipes), bool), np.zeros(len(network.pumps), bool), network.valves["type"] == "TCV"
    ]
    is_open = is_open.astype(bool) & (link_column(network, "status") != "closed") & ~link_ids(network).isin(metered)
    start, end = link_ends(network)
    inside = is_open & (np.maximum(start, end) < len(network.junctions))
    demand = network.demand_lps()
    part = components(len(node_ids(network)), start[inside], end[inside])[: len(demand)]
    largest = demand.groupby(part).sum().nlargest(_MOST_ZONES).index
    part = np.where(np.isin(part, largest), part, largest[-1])
    return demand.groupby(part).transform("idxmax")


def read_zones(network: Network, file: FileAndSheet) -> tuple[pd.Series, list[Notice]]:
    """The same for the junctions that a table lists."""
    table = read_table(file.file, _ZONE_COLUMNS, file.sheet)
    _require_once_each(table, "junction", network.junctions.index, "junctions")
    return pd.Series(table["zone"].to_numpy(), pd.Index(table["junction"])), notices_of(table)


def _require_once_each(table: pd.DataFrame, column: str, known: pd.Index, kind: str) -> None:
    ids = table[column]
    unknown = [
        f"{place(table, line, column)}: {name} is not among the model's {kind}.{suggest(name, known) or ' Correct it.'}"
        for line, name in ids[~ids.isin(known)].head(20).items()
    ]
    twice = ids[ids.duplicated()].items()
    raise_problems(unknown + [f"{place(table, line)}: {name} is there twice. Keep one row." for line, name in twice])
