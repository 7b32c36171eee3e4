"""Reading the sections that define nodes, links, patterns and curves."""

from functools import partial
from typing import Any

import numpy as np

from wdstools.formats.inp.notes import split_comments
from wdstools.formats.inp.source import BadLine, Columns, Row, Source, keyword
from wdstools.messages import msg
from wdstools.network.columns import COLUMNS, LINK_TABLES
from wdstools.network.parts import Curve, Options
from wdstools.network.units import US_FLOW_UNITS

VALVE_TYPES = ("PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV")
CURVE_KINDS = {"PUMP": "pump", "EFFIC": "efficiency", "VOLUME": "volume", "HEADLOSS": "headloss", "VALVE": "valve"}
_PIPE_STATUSES = {"OPEN": "open", "CLOSED": "closed", "CV": "cv"}
_PUMP_KEYWORDS = {"HEAD": "head_curve", "POWE": "power_kw", "SPEE": "speed", "PATT": "speed_pattern"}


class Draft:
    """A table of elements as plain lists, which later sections fill in cell by cell."""

    def __init__(self, source: Source, name: str, table: Columns, **columns: Any) -> None:
        self.name = name
        self.ids = list(table[0])
        self.position = dict(zip(self.ids, range(len(self.ids)), strict=True))
        self.columns: dict[str, Any] = split_comments(name, [row.comment for row in table.rows]) | columns
        if name in LINK_TABLES:
            self.columns.update(from_node=list(table[1]), to_node=list(table[2]))
        source.places[name] = [row.line for row in table.rows]

    def column(self, name: str) -> Any:
        """A column, at its default if nothing has set it yet."""
        if name not in self.columns:
            self.columns[name] = [COLUMNS[self.name][name]] * len(self.ids)
        return self.columns[name]

    def get(self, element: str, column: str) -> Any:
        """One cell."""
        return self.column(column)[self.position[element]]

    def set(self, element: str, column: str, value: Any) -> None:
        """Change one cell."""
        self.column(column)[self.position[element]] = value


def read_elements(source: Source, options: Options, junctions: Columns) -> dict[str, Draft]:
    """The six tables of elements."""
    drafts = [
        Draft(source, "junctions", junctions, elevation_m=source.numbers(junctions, 1, "the elevation", 0.0)),
        *_read_storage(source),
        _read_pipes(source, options),
        _read_pumps(source),
        _read_valves(source),
    ]
    return {draft.name: draft for draft in drafts}


def _read_storage(source: Source) -> tuple[Draft, Draft]:
    """EPANET tells a reservoir from a tank by the numbers on its line, whichever section it stands in."""
    rows = sorted(source.rows("RESERVOIRS") + source.rows("TANKS"), key=lambda row: row.line)
    reservoirs, tanks = [row for row in rows if len(row.words) <= 3], []
    heads = source.numbers(Columns(reservoirs), 1, "the head").tolist()
    for row, tank in source.each([row for row in rows if len(row.words) > 3], lambda row: (row, _tank(source, row))):
        if tank["diameter_m"] == 0:  # even with a volume curve
            source.warn(
                row.line,
                "tank-as-reservoir",
                msg("tank {tank} has no diameter, so its level is fixed.", tank=row.words[0]),
            )
            reservoirs.append(Row(row.line, row.words[:2], row.comment))
            heads.append(tank["elevation_m"] + tank["initial_level_m"])
        else:
            tanks.append((row, tank))
    defined = {row.line for row in reservoirs} | {row.line for row, _ in tanks}
    tanks += [(row, {}) for row in rows if row.line not in defined]  # so that a bad line brings one error only
    return (
        Draft(source, "reservoirs", Columns(reservoirs), head_m=heads, pattern=[row.optional(2) for row in reservoirs]),
        Draft(source, "tanks", Columns([row for row, _ in tanks]), **_columns("tanks", [tank for _, tank in tanks])),
    )


def _tank(source: Source, row: Row) -> dict[str, Any]:
    sizes = {
        "elevation_m": "the elevation",
        "initial_level_m": "the initial level",
        "min_level_m": "the lowest level",
        "max_level_m": "the highest level",
        "diameter_m": "the diameter",
    }
    return {column: source.number(row, place, what) for place, (column, what) in enumerate(sizes.items(), 1)} | {
        "min_volume_m3": source.number(row, 6, "the least volume") if row.optional(6) else 0.0,
        "volume_curve": "" if row.optional(7) == "*" else row.optional(7),
        "overflow": keyword(row.optional(8) or "NO", {"YES": True, "NO": False}, "YES or NO, as overflow must be"),
    }


def _columns(table: str, records: list[dict[str, Any]]) -> dict[str, list[Any]]:
    names = dict.fromkeys(name for record in records for name in record)
    return {name: [record.get(name, COLUMNS[table][name]) for record in records] for name in names}


def _link_rows(source: Source, section: str) -> list[Row]:
    rows = source.rows(section)
    source.each([row for row in rows if len(row.words) < 3], lambda row: row.word(2, "the nodes at its ends"))
    return [row for row in rows if len(row.words) >= 3]


def _read_pipes(source: Source, options: Options) -> Draft:
    rows = _link_rows(source, "PIPES")
    us = options.flow_units in US_FLOW_UNITS
    length, diameter = (330.0, 10.0) if us else (100.0, 254.0)
    roughness = {"H-W": 130.0, "D-W": 0.5 if us else 0.15, "C-M": 0.01}[options.headloss]
    for row in [row for row in rows if len(row.words) < 8]:
        if len(row.words) == 7 and row.words[6].isalpha():  # a status with no minor loss before it
            row.words.insert(6, "0")
        elif len(row.words) < 6:
            message = msg(
                "pipe {pipe} lacks some of its sizes and takes them from EPANET's defaults (length {length:g}, "
                "diameter {diameter:g}, roughness {roughness:g}). Give its length, diameter and roughness.",
                pipe=row.words[0],
                length=length,
                diameter=diameter,
                roughness=roughness,
            )
            source.warn(row.line, "default-size", message)
    table = Columns(rows)
    words = table[7]
    statuses = {word: _pipe_status(word) for word in set(words)}
    if not all(statuses.values()):
        for row in (row for row, word in zip(rows, words, strict=True) if not statuses[word]):
            source.error(
                row.line, "syntax", f"pipe {row.words[0]} has the status {row.words[7]}. Use Open, Closed or CV."
            )
    return Draft(
        source,
        "pipes",
        table,
        length_m=source.numbers(table, 3, "the length", length),
        diameter_mm=source.numbers(table, 4, "the diameter", diameter),
        roughness=source.numbers(table, 5, "the roughness", roughness),
        minor_loss=source.numbers(table, 6, "the minor loss", 0.0),
        status=[statuses[word] or "open" for word in words],
    )


def _pipe_status(word: str) -> str:
    return next((status for key, status in _PIPE_STATUSES.items() if (word or "OPEN").upper().startswith(key)), "")


def _read_pumps(source: Source) -> Draft:
    rows = _link_rows(source, "PUMPS")
    pumps = Draft(source, "pumps", Columns(rows))
    source.each(rows, partial(_read_pump, source, pumps))
    return pumps


def _read_pump(source: Source, pumps: Draft, row: Row) -> None:
    name = row.words[0]
    if row.optional(3)[:1].isdigit():
        raise BadLine(
            f"pump {name} is given by bare numbers, as in EPANET 1. Write POWER and its power, or HEAD and a curve."
        )
    for place in range(3, len(row.words), 2):
        column = keyword(row.words[place], _PUMP_KEYWORDS, "a property of a pump. Use HEAD, POWER, SPEED or PATTERN")
        if column in ("power_kw", "speed"):
            pumps.set(name, column, source.number(row, place + 1, f"the {row.words[place].lower()}"))
        elif row.optional(place + 1):
            pumps.set(name, column, row.words[place + 1])
    if pumps.get(name, "head_curve"):
        pumps.set(name, "power_kw", np.nan)


def _read_valves(source: Source) -> Draft:
    rows = _link_rows(source, "VALVES")
    records = [(source.each([row], partial(_valve, source)) or [{}])[0] for row in rows]
    return Draft(source, "valves", Columns(rows), **_columns("valves", records))


def _valve(source: Source, row: Row) -> dict[str, Any]:
    diameter = source.number(row, 3, "the diameter")
    types = {name: name for name in VALVE_TYPES}
    kind = keyword(row.word(4, "its type"), types, f"a type of valve. Use one of {', '.join(types)}")
    return {
        "diameter_mm": diameter,
        "type": kind,
        "setting": source.number(row, 5, "the setting") if row.optional(5) and kind != "GPV" else 0.0,
        "minor_loss": source.number(row, 6, "the minor loss") if row.optional(6) else 0.0,
        "curve": {"GPV": row.optional(5), "PCV": row.optional(7)}.get(kind, ""),
    }


def _grouped(rows: list[Row]) -> dict[str, list[Row]]:
    groups: dict[str, list[Row]] = {}
    for row in rows:
        groups.setdefault(row.words[0], []).append(row)
    return groups


def description(rows: list[Row]) -> str:
    """All the comments above and beside the rows of one pattern, curve, control or rule."""
    return "\n".join(text for row in rows for text in (*row.above, row.comment) if text)


def read_patterns(source: Source) -> tuple[dict[str, tuple[float, ...]], dict[str, str]]:
    """The factors of each pattern, and the comments of those that have one."""

    def factors(row: Row) -> list[float]:
        return [source.number(row, place, "a factor") for place in range(1, len(row.words))]

    groups = _grouped(source.rows("PATTERNS", described=True))
    patterns = {
        name: tuple(x for xs in source.each(rows, factors) for x in xs) or (1.0,) for name, rows in groups.items()
    }
    return patterns, {name: description(rows) for name, rows in groups.items() if description(rows)}


def read_curves(source: Source) -> dict[str, Curve]:
    """The curves, each of the kind that its first line or its comment declares."""

    def point(row: Row) -> tuple[float, float]:
        return source.number(row, 1, "the x value"), source.number(row, 2, "the y value")

    curves = {}
    for name, rows in _grouped(source.rows("CURVES", described=True)).items():
        points, comment = source.each(rows, point), description(rows)
        label, colon, rest = comment.partition(":")
        labelled = _curve_kind(label) if colon and label.isalpha() else ""
        x, y = tuple(x for x, _ in points), tuple(y for _, y in points)
        kind = _curve_kind(rows[0].optional(3)) or labelled or "generic"
        curves[name] = Curve(kind, x, y, rest.strip() if labelled else comment)
        source.places.setdefault("curves", []).append(rows[0].line)
    return curves


def _curve_kind(word: str) -> str:
    return next((kind for start, kind in CURVE_KINDS.items() if word.upper().startswith(start)), "")
