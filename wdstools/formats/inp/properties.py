"""Reading the sections that add to elements defined elsewhere: demands, statuses, quality, energy and the map."""

import re
from collections.abc import Sequence
from itertools import compress
from typing import Any

import numpy as np
import pandas as pd

from wdstools.formats.inp.elements import Draft
from wdstools.formats.inp.notes import material_of_tag, split_comments
from wdstools.formats.inp.source import BadLine, Columns, Row, Source, keyword
from wdstools.messages import msg
from wdstools.network.columns import LINK_TABLES, NODE_TABLES, make_table
from wdstools.network.faults import Suggester
from wdstools.network.parts import Energy, Reactions

STATUSES = {"OPEN": "open", "CLOSED": "closed", "ACTIVE": "active"}
_SOURCE_TYPES = {"CONCEN": "CONCEN", "MASS": "MASS", "SETPOINT": "SETPOINT", "FLOWPACED": "FLOWPACED"}
_MIXING = {"MIX": "MIXED", "2COMP": "2COMP", "FIFO": "FIFO", "LIFO": "LIFO"}
_LABEL = re.compile(r'(\S+)\s+(\S+)\s+(?:"(.*)"|([^\s;]+))\s*([^\s;]*)')


class Properties:
    """Reads those sections into the drafts of the element tables."""

    def __init__(self, source: Source, drafts: dict[str, Draft]) -> None:
        self.source = source
        self.drafts = drafts
        self.energy = Energy()
        self.reactions = Reactions()
        self.suggest = Suggester()

    def read(self) -> None:
        """Fill in the columns that have sections of their own."""
        readers = {
            "EMITTERS": self._emitter,
            "LEAKAGE": self._leak,
            "STATUS": self._status,
            "QUALITY": self._quality,
            "MIXING": self._mixing,
            "REACTIONS": self._reaction,
            "ENERGY": self._energy,
        }
        for section, read in readers.items():
            self.source.each(self.source.rows(section), read)
        self.source.each(self.source.rows("TAGS"), self._tag, dropping="stale-tag")
        self._coordinates()
        pipes = self.drafts["pipes"]
        if "tag" in pipes.columns:
            pairs = zip(pipes.column("material"), pipes.column("tag"), strict=True)
            pipes.columns["material"] = [material or material_of_tag(tag or "") for material, tag in pairs]

    def home(self, element: str, tables: Sequence[str], what: str) -> Draft:
        """The table that holds an element."""
        for name in tables:
            if element in self.drafts[name].position:
                return self.drafts[name]
        known = (other for name in tables for other in self.drafts[name].ids)
        raise BadLine(f"{element[:40]} is not a {what}.{self.suggest(element, known)}")

    def _targets(self, names: list[str], tables: Sequence[str], what: str) -> list[tuple[Draft, str]]:
        """One element, or all whose IDs lie between two: as numbers if both are numbers, and else as text."""
        if len(names) == 1:
            return [(self.home(names[0], tables, what), names[0])]
        key: Any = _leading_number if _leading_number(names[0]) and _leading_number(names[1]) else str
        drafts = [self.drafts[name] for name in tables]
        return [(draft, name) for draft in drafts for name in draft.ids if key(names[0]) <= key(name) <= key(names[1])]

    def _applies(self, row: Row, table: str, family: Sequence[str], what: str) -> bool:
        """Whether the row's element is of the one kind that can have this property. EPANET passes over the others."""
        home = self.home(row.words[0], family, "node" if family == NODE_TABLES else "link").name
        if home != table:
            self.source.warn(
                row.line,
                "ignored",
                msg(
                    "{element} cannot have {what}; the line is ignored.",
                    element=f"{home[:-1]} {row.words[0]}",
                    what=what,
                ),
            )
        return home == table

    def _emitter(self, row: Row) -> None:
        if self._applies(row, "junctions", NODE_TABLES, msg("an emitter")):
            self.drafts["junctions"].set(row.words[0], "emitter_lps", self.source.number(row, 1, "the coefficient"))

    def _leak(self, row: Row) -> None:
        if self._applies(row, "pipes", LINK_TABLES, "leakage"):
            self.drafts["pipes"].set(row.words[0], "leak_area_mm2", self.source.number(row, 1, "the leak area"))
            self.drafts["pipes"].set(row.words[0], "leak_expansion_mm2_m", self.source.number(row, 2, "the expansion"))

    def _mixing(self, row: Row) -> None:
        if self._applies(row, "tanks", NODE_TABLES, msg("a mixing model")):
            model = keyword(row.word(1, "its model"), _MIXING, "a mixing model. Use MIXED, 2COMP, FIFO or LIFO")
            self.drafts["tanks"].set(row.words[0], "mixing", model)
            if model == "2COMP" and row.optional(2):
                self.drafts["tanks"].set(row.words[0], "mixing_fraction", self.source.number(row, 2, "the fraction"))

    def _status(self, row: Row) -> None:
        row.word(1, "a status or setting")
        status = STATUSES.get(row.words[-1].upper())
        setting = np.nan if status else self.source.number(row, len(row.words) - 1, "the status or setting")
        if setting < 0:
            raise BadLine(f"the setting of {row.words[0]} is negative. Give OPEN, CLOSED, or a number from 0 up.")
        for links, link in self._targets(row.words[:-1], LINK_TABLES, "link"):
            if links.get(link, "status") == "cv":
                if len(row.words) == 2:
                    raise BadLine(
                        f"pipe {link} is a check valve, whose status cannot be set. Remove this line or its CV."
                    )
            elif links.name == "pipes" and status in (None, "active"):
                self.source.warn(
                    row.line, "ignored", msg("pipe {pipe} can only be OPEN or CLOSED; the line is ignored.", pipe=link)
                )
            elif links.name == "pipes":
                links.set(link, "status", status)
            elif links.name == "pumps":
                _start_pump(links, link, status, setting)
            else:
                _start_valve(links, link, status, setting)

    def _quality(self, row: Row) -> None:
        value = self.source.number(row, max(len(row.words) - 1, 1), "the initial quality")
        for nodes, node in self._targets(row.words[:-1], NODE_TABLES, "node"):
            nodes.set(node, "initial_quality", value)

    def _reaction(self, row: Row) -> None:
        value = self.source.number(row, max(len(row.words) - 1, 2), "the value")
        owned = {"BULK": ("pipes", "bulk"), "WALL": ("pipes", "wall"), "TANK": ("tanks", "bulk")}
        name = row.words[0].upper()[:4]
        if name in owned:
            table, kind = owned[name]
            family = LINK_TABLES if table == "pipes" else NODE_TABLES
            for draft, element in self._targets(row.words[1:-1], family, table[:-1]):
                if draft.name == table:
                    draft.set(element, f"{kind}_coefficient", value)
            return
        fields = {
            **{f"ORDE {kind}": f"{kind.lower()}_order" for kind in owned},
            **{f"GLOB {kind}": f"{kind.lower()}_coefficient" for kind in ("BULK", "WALL")},
            "LIMI": "limiting_potential",
            "ROUG": "roughness_correlation",
        }
        if name in ("GLOB", "ORDE") and not f"{name} {row.words[1]}".upper().startswith(tuple(fields)):
            text = msg(
                "{words} is not a reaction setting of EPANET, so the line is not used. It has no effect on pressures.",
                words=" ".join(row.words[:2]),
            )
            self.source.warn(row.line, "ignored", text)
            return
        field = keyword(f"{name} {row.words[1]}", fields, "a reaction setting. Use ORDER, GLOBAL, BULK, WALL or TANK")
        if field == "wall_order" and value not in (0, 1):
            raise BadLine(f"the order of the wall reaction is {value:g}. Use 0 or 1.")
        setattr(self.reactions, field, value)

    def _energy(self, row: Row) -> None:
        scopes = {"GLOB": "global", "PUMP": "pump", "DEMA": "demand"}
        scope = keyword(row.words[0], scopes, "an energy setting. Use GLOBAL, PUMP or DEMAND CHARGE")
        place = 3 if scope == "pump" else 2
        row.word(place, "its value")
        if scope == "demand":
            self.energy.demand_charge_per_kw = self.source.number(row, place, "the charge")
            return
        efficiency = "efficiency_curve" if scope == "pump" else "efficiency_pct"
        fields = {"PRIC": "price_per_kwh", "PATT": "price_pattern", "EFFI": efficiency}
        field = keyword(row.words[place - 1], fields, "an energy setting. Use PRICE, PATTERN or EFFICIENCY")
        is_name = field in ("price_pattern", "efficiency_curve")
        value = row.words[place] if is_name else self.source.number(row, place, "the value")
        if scope == "pump":
            self.home(row.words[1], ["pumps"], "pump").set(row.words[1], field, value)
        else:
            setattr(self.energy, field, value)

    def _tag(self, row: Row) -> None:
        family = keyword(row.words[0], {"NODE": NODE_TABLES, "LINK": LINK_TABLES}, "NODE or LINK")
        draft = self.home(row.word(1, "an ID"), family, row.words[0].lower())
        draft.set(row.words[1], "tag", " ".join(row.words[2:]))

    def _points(self, section: str, tables: Sequence[str], what: str) -> tuple[list[str], np.ndarray]:
        """The IDs and the x and y of the usable rows of a section of map points."""
        table = Columns(self.source.rows(section))
        if stale := set(table[0]).difference(*(self.drafts[name].position for name in tables)):
            strays = [row for row in table.rows if row.words[0] in stale]
            self.source.each(strays, lambda row: self.home(row.words[0], tables, what), dropping="map")
            table = Columns([row for row in table.rows if row.words[0] not in stale])
        xy = np.column_stack([self.source.numbers(table, place, "a coordinate", dropping="map") for place in (1, 2)])
        is_whole = ~np.isnan(xy).any(axis=1)
        return list(compress(table[0], is_whole.tolist())), xy[is_whole]

    def _coordinates(self) -> None:
        ids, xy = self._points("COORDINATES", NODE_TABLES, "node")
        row_of = dict(zip(ids, range(len(ids)), strict=True))
        xy = np.vstack([xy, [np.nan, np.nan]])
        for name in NODE_TABLES:
            rows = [row_of.get(node, -1) for node in self.drafts[name].ids]
            self.drafts[name].columns.update(x=xy[rows, 0], y=xy[rows, 1])

    def vertices(self) -> pd.DataFrame:
        """The bends of links."""
        ids, xy = self._points("VERTICES", LINK_TABLES, "link")
        return make_table("vertices", {"link": ids, "x": xy[:, 0], "y": xy[:, 1]})

    def labels(self) -> pd.DataFrame:
        """The texts on the map, which may hold any character."""

        def label(row: Row) -> dict[str, Any]:
            match = _LABEL.match(row.comment)
            if match is None:
                raise BadLine("a label needs x, y and its text.")
            point = Row(row.line, ["the label", match[1], match[2]])
            x, y = self.source.number(point, 1, "x"), self.source.number(point, 2, "y")
            return {"x": x, "y": y, "text": match[3] or match[4] or "", "anchor": match[5]}

        rows = [Row(number, [], line) for number, line in self.source.lines("LABELS") if not line.startswith(";")]
        return make_table("labels", self.source.each(rows, label, dropping="map"))

    def demands(self, junctions: list[Row]) -> pd.DataFrame:
        """Every demand, in the order of the junctions. Those of [DEMANDS] replace the one on a junction's own line."""
        position = self.drafts["junctions"].position
        listed = self.source.rows("DEMANDS")
        strays = [row for row in listed if row.words[0] not in position]
        self.source.each(strays, lambda row: self._applies(row, "junctions", NODE_TABLES, "a demand"))
        listed = [row for row in listed if row.words[0] in position]
        replaced = {row.words[0] for row in listed}
        own = [
            Row(row.line, [words[0], *words[2:]])
            for row in junctions
            if len(words := row.words) > 2 and words[0] not in replaced and (len(words) > 3 or words[2].strip("0."))
        ]
        rows = sorted(own + listed, key=lambda row: position[row.words[0]]) if listed else own
        self.source.places["demands"] = [row.line for row in rows]
        table = Columns(rows)
        demand = self.source.numbers(table, 1, "the demand")
        columns = {"junction": list(table[0]), "demand_lps": demand, "pattern": list(table[2])}
        return make_table("demands", columns | split_comments("demands", [row.comment for row in rows], "category"))

    def sources(self) -> pd.DataFrame:
        """Where a chemical enters."""

        def read(row: Row) -> dict[str, Any]:
            typed = row.word(1, "its strength")[:1].isalpha()
            types = "a type of source. Use CONCEN, MASS, SETPOINT or FLOWPACED"
            record = {
                "node": row.words[0],
                "type": keyword(row.words[1], _SOURCE_TYPES, types) if typed else "CONCEN",
                "strength": self.source.number(row, 1 + typed, "the strength"),
                "pattern": "" if row.optional(2 + typed) == "*" else row.optional(2 + typed),
                "comment": row.comment,
            }
            self.source.places.setdefault("sources", []).append(row.line)
            return record

        return make_table("sources", self.source.each(self.source.rows("SOURCES"), read))


def _start_pump(pumps: Draft, pump: str, status: str | None, speed: float) -> None:
    is_off = status == "closed" or speed == 0
    pumps.set(pump, "status", "closed" if is_off else "open")
    if not is_off:
        pumps.set(pump, "speed", 1.0 if status else speed)


def _start_valve(valves: Draft, valve: str, status: str | None, setting: float) -> None:
    if valves.get(valve, "type") == "GPV":  # it follows its curve whenever it is not closed
        if not status:
            raise BadLine(f"valve {valve} follows a curve and takes no setting. Give OPEN or CLOSED.")
        status = "closed" if status == "closed" else "active"
    valves.set(valve, "status", status or "active")
    if not status:
        valves.set(valve, "setting", setting)


def _leading_number(name: str) -> int:
    match = re.match(r"[0-9]{1,18}", name)
    return int(match[0]) if match else 0
