"""The lines of each section, from a network whose numbers are already in the file's units."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import pandas as pd

from wdstools.formats.inp.clock import trigger_text
from wdstools.formats.inp.notes import is_plain, joined_comments
from wdstools.formats.inp.source import CONTINUED
from wdstools.network.columns import LINK_TABLES, NODE_TABLES
from wdstools.network.model import Network
from wdstools.network.parts import Action, Condition

_WIDTH = 14
_SHORT_FORMS = ((12, 5e-15), (15, 3e-16))  # digits, and the share of a value that they may leave out
LINE_BYTES = 250  # EPANET 2.0 reads 255 bytes at a time, line ending included
_PIECE_BYTES = 240  # leaves room for the mark that opens a comment
_LABEL_BYTES = 160  # leaves room for its place and its anchor


def number(value: float) -> str:
    """A short form where the further digits are only the noise of arithmetic, and every digit where they are not."""
    for digits, noise in _SHORT_FORMS:
        short = f"{value + 0.0:.{digits}g}"
        if abs(float(short) - value) <= noise * abs(value):
            return short
    return repr(float(value))


def line(*cells: Any) -> str:
    """One row, in columns."""
    return " " + " ".join((cell if isinstance(cell, str) else number(cell)).ljust(_WIDTH) for cell in cells).rstrip()


def pieces(text: str, first_bytes: int = _PIECE_BYTES) -> list[str]:
    """Text in parts short enough for a line of their own, none of which ends in a space."""
    parts, room = [], max(first_bytes, 0)
    while len(text.encode(errors="replace")) > room:
        fitting = text[: len(text[:room].encode(errors="replace")[:room].decode(errors="ignore"))]
        parts.append(fitting.rstrip() or fitting)
        text, room = text[len(parts[-1]) :], _PIECE_BYTES
    return [*parts, text]


def _commented(text: str, comment: str) -> str:
    if not comment:
        return text
    return f"{text} ;" + f"\n{CONTINUED}".join(pieces(comment, LINE_BYTES - len(text.encode(errors="replace")) - 2))


def within_line(text: str) -> list[str]:
    """A line that is kept as it was read, with a comment too long for EPANET moved to lines of its own."""
    data, _, comment = text.partition(";")
    if len(text.encode(errors="replace")) <= LINE_BYTES or not comment:
        return [text]
    return [*filter(str.strip, [data]), *remarks(comment)]


def remarks(comment: str) -> list[str]:
    """A comment as lines of its own."""
    return [f";{part}" for text in comment.splitlines() for part in pieces(text)]


def _numbers(values: list[float]) -> list[str]:
    texts = {value: number(value) for value in set(values)}
    return [texts[value] for value in values]


def _table(titles: str, columns: Sequence[Any], comments: Iterable[str] | None = None) -> list[str]:
    if not len(columns[0]):
        return []
    cells = [column if isinstance(column, list) else column.tolist() for column in columns]
    texts = [column if isinstance(column[0], str) else _numbers(column) for column in cells]
    layout = f" %-{_WIDTH}s" * len(texts)
    rows = [(layout % row).rstrip() for row in zip(*texts, strict=True)]
    return [";" + line(*titles.split())[1:], *(rows if comments is None else map(_commented, rows, comments))]


def _elements(network: Network, name: str, titles: str, *columns: Any) -> list[str]:
    table = getattr(network, name)
    cells = [table.index, *(table[column] if isinstance(column, str) else column for column in columns)]
    return _table(f"ID {titles}", cells, joined_comments(name, table))


def node_sections(network: Network) -> dict[str, list[str]]:
    """Nodes and their demands. A junction's only demand stands on its own line unless it has a category."""
    junctions, tanks, demands = network.junctions, network.tanks, network.demands
    categories = pd.Series(joined_comments("demands", demands, "category"), index=demands.index, dtype=str)
    is_listed = demands["junction"].duplicated(keep=False) | (categories != "")
    own = demands[~is_listed].set_index("junction").reindex(junctions.index)
    listed, emitters = demands[is_listed], junctions["emitter_lps"][junctions["emitter_lps"] > 0]
    overflow = ["YES" if overflows else "" for overflows in tanks["overflow"]]
    curves = [curve or ("*" if word else "") for curve, word in zip(tanks["volume_curve"], overflow, strict=True)]
    sizes = ("elevation_m", "initial_level_m", "min_level_m", "max_level_m", "diameter_m", "min_volume_m3")
    tank_titles = "Elevation InitLevel MinLevel MaxLevel Diameter MinVol VolCurve Overflow"
    own_columns = own["demand_lps"].fillna(0.0), own["pattern"].fillna("")
    return {
        "JUNCTIONS": _elements(network, "junctions", "Elevation Demand Pattern", "elevation_m", *own_columns),
        "RESERVOIRS": _elements(network, "reservoirs", "Head Pattern", "head_m", "pattern"),
        "TANKS": _elements(network, "tanks", tank_titles, *sizes, curves, overflow),
        "DEMANDS": _table(
            "Junction Demand Pattern Category",
            [listed["junction"], listed["demand_lps"], listed["pattern"]],
            categories[is_listed].tolist(),
        ),
        "EMITTERS": _table("Junction Coefficient", [emitters.index, emitters]),
    }


def link_sections(network: Network) -> dict[str, list[str]]:
    """Links, and the statuses in which pumps and valves start."""
    pipes, pumps, valves = network.pipes, network.pumps, network.valves
    ends = ("from_node", "to_node")
    statuses = [{"open": "Open", "closed": "Closed", "cv": "CV"}[status] for status in pipes["status"].tolist()]
    rows = list(zip(valves["type"], valves["setting"], valves["curve"], strict=True))
    settings = [curve if kind == "GPV" else number(setting) for kind, setting, curve in rows]
    curves = [curve if kind == "PCV" else "" for kind, _, curve in rows]
    fixed = pd.concat([pumps["status"][pumps["status"] == "closed"], valves["status"][valves["status"] != "active"]])
    leaks = pipes[(pipes["leak_area_mm2"] > 0) | (pipes["leak_expansion_mm2_m"] > 0)]
    pipe_titles = "Node1 Node2 Length Diameter Roughness MinorLoss Status"
    valve_titles = "Node1 Node2 Diameter Type Setting MinorLoss"
    return {
        "PIPES": _elements(
            network, "pipes", pipe_titles, *ends, "length_m", "diameter_mm", "roughness", "minor_loss", statuses
        ),
        "PUMPS": _elements(network, "pumps", "Node1 Node2 Parameters", *ends, list(map(_pump, pumps.itertuples()))),
        "VALVES": _elements(
            network, "valves", valve_titles, *ends, "diameter_mm", "type", settings, "minor_loss", curves
        ),
        "STATUS": _table("ID Status", [fixed.index, [status.title() for status in fixed]]),
        "LEAKAGE": _table("Pipe Area Expansion", [leaks.index, leaks["leak_area_mm2"], leaks["leak_expansion_mm2_m"]]),
    }


def _pump(pump: Any) -> str:
    words = [f"HEAD {pump.head_curve}" if pump.head_curve else f"POWER {number(pump.power_kw)}"]
    if pump.speed != 1:
        words.append(f"SPEED {number(pump.speed)}")
    if pump.speed_pattern:
        words.append(f"PATTERN {pump.speed_pattern}")
    return " ".join(words)


def pattern_lines(network: Network) -> Iterator[str]:
    """[PATTERNS], six factors to a line."""
    for name, factors in network.patterns.items():
        yield from remarks(network.pattern_comments.get(name, ""))
        values = list(factors) or [1.0]
        yield from (line(name, *values[start : start + 6]) for start in range(0, len(values), 6))


def curve_lines(network: Network) -> Iterator[str]:
    """[CURVES], each under a comment that gives its kind, as EPANET's editor expects."""
    for name, curve in network.curves.items():
        yield from remarks(
            curve.comment if curve.kind == "generic" else f"{curve.kind.upper()}: {curve.comment}".strip()
        )
        yield from (line(name, x, y) for x, y in zip(curve.x, curve.y, strict=True))


def control_lines(network: Network) -> Iterator[str]:
    """[CONTROLS]."""
    for control in network.controls.itertuples():
        if control.when in ("above", "below"):
            condition = f"IF NODE {control.node} {control.when.upper()} {number(control.level_m)}"
        else:
            condition = f"AT {control.when.upper()} {trigger_text(control.time_s)}"
        action = control.status.upper() or number(control.setting)
        yield from remarks(control.comment)
        yield f" LINK {control.link} {action} {condition}" + ("" if control.enabled else " DISABLED")


def rule_lines(network: Network) -> Iterator[str]:
    """[RULES]."""
    kinds = {}
    if network.rules:
        kinds = {"node": network.nodes()["kind"].to_dict(), "link": network.links()["kind"].to_dict()}
    for rule in network.rules:
        yield from remarks(rule.comment)
        yield f"RULE {'_'.join(rule.name.replace(';', ' ').split()) or '_'}"
        for place, condition in enumerate(rule.conditions):
            subject = "SYSTEM"
            if condition.subject != "system":
                subject = f"{kinds[condition.subject][condition.element].upper()} {condition.element}"
            yield f"{condition.join.upper() if place else 'IF'} {subject} {_comparison(condition)}"
        for opening, actions in (("THEN", rule.then), ("ELSE", rule.otherwise)):
            for place, action in enumerate(actions):
                yield f"{'AND' if place else opening} {kinds['link'][action.link].upper()} {_action(action)}"
        if rule.priority:
            yield f"PRIORITY {number(rule.priority)}"
        if not rule.enabled:
            yield "DISABLED"
        yield ""


def _comparison(condition: Condition) -> str:
    value, attribute, relation = condition.value, condition.attribute, condition.relation
    if isinstance(value, str):
        return f"STATUS { {'=': 'IS', '<>': 'NOT'}.get(relation, relation) } {value.upper()}"
    if attribute in ("time", "clocktime"):
        return f"{attribute.upper()} {relation} {trigger_text(value)}"
    return f"{attribute.upper()} {relation} {number(value / 3600 if attribute.endswith('time') else value)}"


def _action(action: Action) -> str:
    if action.status or action.setting is None:
        return f"{action.link} STATUS IS {action.status.upper()}"
    return f"{action.link} SETTING IS {number(action.setting)}"


def _given(network: Network, name: str, column: str, absent: Any = "") -> Iterable[tuple[str, Any]]:
    values = getattr(network, name)[column]
    pairs = zip(values.index.tolist(), values.tolist(), strict=True)
    return [(element, value) for element, value in pairs if value == value and value != absent]


def energy_lines(network: Network) -> Iterator[str]:
    """[ENERGY]."""
    energy = network.energy
    yield line("Global Efficiency", energy.efficiency_pct)
    yield line("Global Price", energy.price_per_kwh)
    if energy.price_pattern:
        yield line("Global Pattern", energy.price_pattern)
    yield line("Demand Charge", energy.demand_charge_per_kw)
    for word, column in (("Efficiency", "efficiency_curve"), ("Price", "price_per_kwh"), ("Pattern", "price_pattern")):
        yield from (line(f"Pump {pump}", word, value) for pump, value in _given(network, "pumps", column))


def quality_sections(network: Network) -> dict[str, list[str]]:
    """Initial quality, sources, reactions and mixing."""
    reactions, sources, fractions = network.reactions, network.sources, network.tanks["mixing_fraction"].dropna()
    overall = {
        "Order Bulk": reactions.bulk_order,
        "Order Wall": reactions.wall_order,
        "Order Tank": reactions.tank_order,
        "Global Bulk": reactions.bulk_coefficient,
        "Global Wall": reactions.wall_coefficient,
        "Limiting Potential": reactions.limiting_potential,
        "Roughness Correlation": reactions.roughness_correlation,
    }
    own = (("Bulk", "pipes", "bulk"), ("Wall", "pipes", "wall"), ("Tank", "tanks", "bulk"))
    source_columns = [sources[column] for column in ("node", "type", "strength", "pattern")]
    return {
        "QUALITY": [line(*pair) for name in NODE_TABLES for pair in _given(network, name, "initial_quality", 0)],
        "SOURCES": _table(
            "Node Type Quality Pattern", source_columns, [" ".join(c.split()) for c in sources["comment"]]
        ),
        "REACTIONS": [line(*pair) for pair in overall.items()]
        + [line(word, *pair) for word, name, kind in own for pair in _given(network, name, f"{kind}_coefficient")],
        "MIXING": [line(tank, model, fractions.get(tank, "")) for tank, model in _given(network, "tanks", "mixing")],
    }


def map_sections(network: Network) -> dict[str, list[str]]:
    """Tags and the drawing, without whatever belongs to elements that are gone."""
    nodes, links = network.nodes(), network.links()
    placed, labels = nodes.dropna(subset=["x", "y"]), network.labels.dropna(subset=["x", "y"])
    vertices = network.vertices[network.vertices["link"].isin(links.index)].dropna(subset=["x", "y"])
    families = [("NODE", name) for name in NODE_TABLES] + [("LINK", name) for name in LINK_TABLES]
    tags = [(word, *pair) for word, name in families for pair in _given(network, name, "tag")]
    texts = [f'"{pieces(" ".join(text.splitlines()), _LABEL_BYTES)[0]}"' for text in labels["text"]]
    anchors = [anchor if anchor in nodes.index else "" for anchor in labels["anchor"]]
    return {
        "TAGS": [line(*row) for row in tags if is_plain(row[2])],
        "COORDINATES": _table("Node X-Coord Y-Coord", [placed.index, *_points(placed)]),
        "VERTICES": _table("Link X-Coord Y-Coord", [vertices["link"], *_points(vertices)]),
        "LABELS": _table("X-Coord Y-Coord Label Anchor", [*_points(labels), texts, anchors]),
    }


def _points(table: pd.DataFrame) -> list[list[str]]:
    return [[f"{value:.15g}" for value in table[axis].tolist()] for axis in "xy"]
