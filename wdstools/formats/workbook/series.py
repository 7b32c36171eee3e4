"""The sheets of patterns and curves: one row to a step or a point."""

import pandas as pd

from wdstools.errors import InputError
from wdstools.formats.tables import Column, place
from wdstools.formats.tables.elements import chosen
from wdstools.formats.workbook.sheets import Sheets
from wdstools.network.model import Network
from wdstools.network.parts import Curve

AXES = {
    "pump": ("flow_lps", "head_m"),
    "efficiency": ("flow_lps", "efficiency_pct"),
    "volume": ("level_m", "volume_m3"),
    "headloss": ("flow_lps", "head_m"),
    "valve": ("open_pct", "capacity_pct"),
    "generic": ("x", "y"),
}
_AXIS_COLUMNS = list(dict.fromkeys(axis for pair in AXES.values() for axis in pair))
_COMMENT = Column("comment", "text", default="")


def patterns_table(network: Network) -> pd.DataFrame:
    """The sheet of patterns. One with no steps is constant."""
    rows = [
        (name, step, factor, network.pattern_comments.get(name, "") if step == 1 else "")
        for name, factors in network.patterns.items()
        for step, factor in enumerate(factors or (1.0,), 1)
    ]
    return pd.DataFrame(rows, columns=["pattern", "step", "multiplier", "comment"])


def read_patterns(sheets: Sheets) -> tuple[dict[str, tuple[float, ...]], dict[str, str]]:
    """The patterns and their comments."""
    table = sheets.table(
        "patterns", [Column("pattern", "text"), Column("step", "integer"), Column("multiplier"), _COMMENT]
    )
    if table is None:
        return {}, {}
    order = table["pattern"].unique()
    table = table.sort_values("step", kind="stable")
    by_pattern = table.groupby("pattern")
    expected = by_pattern.cumcount() + 1
    for line in table.index[table["step"] != expected][:1]:
        raise InputError(
            f"{place(table, line, 'step')}: pattern {table.at[line, 'pattern']} has step {table.at[line, 'step']} "
            f"where {expected[line]} is due. Number its steps 1, 2, 3 with none left out."
        )
    factors = table["multiplier"].to_numpy()
    comments = table[table["comment"] != ""].groupby("pattern")["comment"].first()
    return {name: tuple(factors[by_pattern.indices[name]].tolist()) for name in order}, comments.to_dict()


def curves_table(network: Network) -> pd.DataFrame:
    """The sheet of curves."""
    rows = [
        {"curve": name, "kind": curve.kind, "comment": "" if number else curve.comment}
        | dict(zip(AXES[curve.kind], point, strict=True))
        for name, curve in network.curves.items()
        for number, point in enumerate(zip(curve.x, curve.y, strict=True))
    ]
    return pd.DataFrame(rows, columns=["curve", "kind", *_AXIS_COLUMNS, "comment"])


def read_curves(sheets: Sheets) -> dict[str, Curve]:
    """The curves. One that names no kind is a pump's."""
    names = [Column("curve", "text", ("Pump Definition", "Label")), Column("kind", "text", default=""), _COMMENT]
    table = sheets.table("curves", [*names, *(Column(axis, default=float("nan")) for axis in _AXIS_COLUMNS)])
    if table is None:
        return {}
    table["kind"] = chosen(table, "kind", tuple(AXES))
    curves = {}
    for name, rows in table.groupby("curve", sort=False):
        kinds = set(rows["kind"]) - {""} or {"pump"}
        if len(kinds) > 1:
            raise InputError(f"{place(table, rows.index[0], 'kind')}: curve {name} has two kinds. Give it one.")
        x, y = AXES[kind := kinds.pop()]
        for line in rows.index[rows[x].isna() | rows[y].isna()]:
            raise InputError(
                f"{place(table, line)}: a point of the {kind} curve {name} needs {x} and {y}. Fill in both."
            )
        curves[str(name)] = Curve(kind, tuple(rows[x]), tuple(rows[y]), next(filter(None, rows["comment"]), ""))
        sheets.remember("curves", table, rows.index[:1])
    return curves
