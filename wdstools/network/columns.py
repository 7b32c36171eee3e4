"""The columns of each table of a network, with the value a new row takes.

Absent text is "" and an absent number is NaN. A table may have further columns of the user's own.
"""

from collections.abc import Mapping
from math import nan
from typing import Any

import pandas as pd

NODE_TABLES = ("junctions", "reservoirs", "tanks")
LINK_TABLES = ("pipes", "pumps", "valves")

_NOTES = {"tag": "", "comment": ""}
_NODE = {"x": nan, "y": nan, "initial_quality": 0.0, **_NOTES}
_ENDS = {"from_node": "", "to_node": ""}

COLUMNS: dict[str, dict[str, Any]] = {
    "junctions": {"elevation_m": 0.0, "emitter_lps": 0.0, **_NODE},  # an emitter's flow at 1 m of pressure
    "reservoirs": {"head_m": 0.0, "pattern": "", **_NODE},
    "tanks": {
        "elevation_m": 0.0,
        "initial_level_m": 0.0,
        "min_level_m": 0.0,
        "max_level_m": 0.0,
        "diameter_m": 0.0,
        "min_volume_m3": 0.0,
        "volume_curve": "",
        "overflow": False,
        "mixing": "",  # MIXED, 2COMP, FIFO or LIFO
        "mixing_fraction": nan,
        "bulk_coefficient": nan,
        **_NODE,
    },
    "pipes": {
        **_ENDS,
        "length_m": nan,
        "diameter_mm": nan,
        "roughness": nan,  # Hazen-Williams C, Darcy-Weisbach mm or Manning n
        "minor_loss": 0.0,
        "status": "open",  # open, closed or cv (a check valve)
        "material": "",
        "leak_area_mm2": 0.0,  # per 100 m of pipe
        "leak_expansion_mm2_m": 0.0,  # per 100 m of pipe and metre of pressure
        "bulk_coefficient": nan,
        "wall_coefficient": nan,
        **_NOTES,
    },
    "pumps": {
        **_ENDS,
        "head_curve": "",
        "power_kw": nan,  # given to the water, for a pump with no curve
        "speed": 1.0,
        "speed_pattern": "",
        "status": "open",  # open or closed
        "efficiency_curve": "",
        "price_per_kwh": nan,
        "price_pattern": "",
        **_NOTES,
    },
    "valves": {
        **_ENDS,
        "diameter_mm": nan,
        "type": "",  # PRV, PSV, PBV (setting in m), FCV (L/s), TCV (loss coefficient), PCV (% open) or GPV
        "setting": 0.0,
        "curve": "",  # of a GPV or PCV
        "minor_loss": 0.0,
        "status": "active",  # active follows the setting; open and closed are fixed
        **_NOTES,
    },
    # The tables below have any number of rows to an element, so they are numbered and not indexed by ID.
    "demands": {"junction": "", "demand_lps": 0.0, "pattern": "", "category": ""},
    "controls": {
        "link": "",
        "status": "",  # open or closed; "" where a setting is given
        "setting": nan,
        "when": "",  # above, below, time or clocktime
        "node": "",
        "level_m": nan,  # a tank's level or a junction's pressure
        "time_s": nan,
        "enabled": True,
        "comment": "",
    },
    "sources": {"node": "", "type": "CONCEN", "strength": 0.0, "pattern": "", "comment": ""},
    "vertices": {"link": "", "x": nan, "y": nan},
    "labels": {"x": nan, "y": nan, "text": "", "anchor": ""},
}


def make_table(name: str, data: Any = None, ids: Any = None) -> pd.DataFrame:
    """A table of a network from anything `DataFrame` takes, with absent columns and cells at their defaults."""
    given = pd.DataFrame(data, index=ids)
    columns = {}
    for column, default in COLUMNS[name].items():
        kind = type(default)
        if column not in given:
            columns[column] = pd.Series(default, index=given.index, dtype=kind)
            continue
        values = given[column]
        if pd.notna(default) and values.hasnans:
            values = values.astype(object).where(values.notna(), default)
        columns[column] = values.astype(kind)
    table = pd.DataFrame(columns | {column: given[column] for column in given if column not in columns}, copy=False)
    if name in NODE_TABLES + LINK_TABLES:
        return table.set_axis(pd.Index(given.index, dtype=str, name="id"))
    return table.reset_index(drop=True)


def with_rows(name: str, table: pd.DataFrame, rows: Mapping[str, Any] | pd.DataFrame, ids: Any = None) -> pd.DataFrame:
    """`table` with more rows at its end."""
    return make_table(name, pd.concat([table, make_table(name, rows, ids)]))
