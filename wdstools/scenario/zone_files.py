"""Zones and censuses that stand in tables."""

import re
from pathlib import Path
from typing import Any

import pandas as pd

from wdstools.errors import InputError, Notice, some
from wdstools.formats.tables import Column, notices_of, place, read_table
from wdstools.formats.yaml_files import Entries, Place, merged, placed
from wdstools.scenario.schema.base import FileAndSheet

_YEAR = re.compile(r"(?<!\d)\d{4}(?!\d)")
_ZONE = ("name", "settlement name", "المنطقة")
_LIMITS = ("min_pressure_m", "max_pressure_m", "max_velocity_mps")
_FIGURES = ("per_capita_lpcd", "losses_lpcd", "growth_pct", "area_ha", "density_per_ha", "industry_ha", "fire_lps")
_ZONE_COLUMNS = [
    Column("zone", "text", (*_ZONE, "village", "القرية")),
    Column("x", aliases=("easting", "longitude", "lon", "long"), required=False),
    Column("y", aliases=("northing", "latitude", "lat"), required=False),
    Column("elevation_m", aliases=("level", "ground level", "elev", "z", "المنسوب"), required=False),
    *(Column(name, "text", required=False) for name in ("settlement", "growth", "tag")),
    *(Column(name, "integer", required=False) for name in ("population", "saturation")),
    *(Column(name, required=False) for name in (*_FIGURES, *_LIMITS)),
]
_CENSUS_COLUMNS = [
    Column("zone", "text", (*_ZONE, "village", "القرية"), required=False),
    Column("year", "integer", ("census year", "السنة"), required=False),
    Column("population", "integer", ("people", "السكان", "عدد السكان"), required=False),
]


def with_zone_table(data: Entries, source: FileAndSheet) -> tuple[Entries, list[Notice]]:
    """A scenario's keys, laid over the zones that a table lists."""
    table = read_table(source.file, _ZONE_COLUMNS, source.sheet)
    zones = Entries()
    for line, row in table.iterrows():
        keys: dict[str, Any] = {key: value for key, value in row.items() if pd.notna(value) and value != ""}
        name, where = keys.pop("zone"), Place(Path(source.file), int(line))
        if name in zones:
            raise InputError(f"{place(table, line, 'zone')}: the zone {name} has two rows. Keep one.")
        keys["criteria"] = {key: keys.pop(key) for key in _LIMITS if key in keys}
        if "growth" in keys:
            keys["growth"] = keys["growth"].lower()
        at, level_m = [keys.pop(key) for key in ("x", "y") if key in keys], keys.pop("elevation_m", None)
        if at and "tag" not in keys:
            if len(at) == 1:
                raise InputError(f"{place(table, line)}: the village {name} has only one of x and y. Give both.")
            keys |= {"at": at} if level_m is None else {"at": at, "elevation_m": level_m}
        if "tag" in keys:
            keys["junctions"] = {"tag": keys.pop("tag")}
        zones.put(name, placed(keys, where), where)
    return merged(placed({"zones": zones}, Place(source.file)), data), list(notices_of(table))


def read_census(source: FileAndSheet) -> tuple[dict[str | None, dict[int, float]], list[Notice]]:
    """Counts by zone and year, from a row to each count or a column to each year. With no zones, the key is None."""
    table = read_table(source.file, _CENSUS_COLUMNS, source.sheet, others="text")
    years = {column: int(found[0]) for column in table if len(found := _YEAR.findall(column)) == 1}
    if not {"year", "population"} <= set(table):
        if not years:
            raise InputError(f"{place(table)}: give the columns year and population, or a column for each year.")
        columns = [_CENSUS_COLUMNS[0], *(Column(header, "integer", required=False) for header in years)]
        table = read_table(source.file, columns, source.sheet)
    census: dict[str | None, dict[int, float]] = {}
    for line, row in table.iterrows():
        counts = census.setdefault(row["zone"].casefold() if "zone" in table else None, {})
        pairs = [(row["year"], row["population"])] if "year" in table else [(years[at], row[at]) for at in years]
        for year, people in pairs:
            if pd.isna(people):
                continue
            if pd.isna(year) or not 1800 <= year <= 2300 or people < 0:
                raise InputError(f"{place(table, line)}: give a year such as 2017, and a count of 0 or more.")
            if row.get("zone") == "":
                raise InputError(f"{place(table, line, 'zone')}: this count has no zone. Name it in every row.")
            if year in counts:
                raise InputError(f"{place(table, line)}: {year:.0f} is counted twice. Keep one, or name the zones.")
            counts[int(year)] = float(people)
    return {zone: counts for zone, counts in census.items() if counts}, list(notices_of(table))


def census_of(census: dict[str | None, dict[int, float]], zone: str, file: Path) -> dict[int, float]:
    """One zone's counts."""
    counts = census.get(zone.casefold()) or census.get(None)
    if not counts:
        raise InputError(f"{file} has no count for {zone}. Its zones are {some(map(str, census), 12) or 'none'}.")
    return counts
