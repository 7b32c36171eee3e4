"""What makes a network unusable: IDs given twice, references to nothing, and values that no engine can take."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from itertools import pairwise
from typing import Any

import numpy as np

from wdstools.errors import Notice, suggest
from wdstools.network.columns import LINK_TABLES, NODE_TABLES
from wdstools.network.model import Network
from wdstools.network.parts import Curve
from wdstools.network.units import LPS_PER_FLOW_UNIT, M_PER_PRESSURE_UNIT

Locate = Callable[[str, int], str]  # the place in a file of a row of a table

_MOST_OF_A_KIND = 200
_POSITIVE = {"pipes": ("length_m", "diameter_mm", "roughness"), "valves": ("diameter_mm",)}
_NOT_NEGATIVE = {
    "junctions": ("emitter_lps", "initial_quality"),
    "reservoirs": ("initial_quality",),
    "tanks": ("initial_level_m", "min_level_m", "max_level_m", "diameter_m", "min_volume_m3", "initial_quality"),
    "pipes": ("minor_loss", "leak_area_mm2", "leak_expansion_mm2_m"),
    "pumps": ("speed",),
    "valves": ("minor_loss",),
}
_FINITE = {
    "junctions": ("elevation_m",),
    "reservoirs": ("head_m",),
    "tanks": ("elevation_m",),
    "valves": ("setting",),
    "demands": ("demand_lps",),
    "sources": ("strength",),
}
CHOICES = {
    ("pipes", "status"): ("open", "closed", "cv"),
    ("pumps", "status"): ("open", "closed"),
    ("valves", "status"): ("active", "open", "closed"),
    ("valves", "type"): ("PRV", "PSV", "PBV", "FCV", "TCV", "GPV", "PCV"),
    ("tanks", "mixing"): ("MIXED", "2COMP", "FIFO", "LIFO", ""),
    ("controls", "when"): ("above", "below", "time", "clocktime"),
    ("controls", "status"): ("open", "closed", ""),
    ("sources", "type"): ("CONCEN", "MASS", "SETPOINT", "FLOWPACED"),
}
_OPTION_CHOICES = {
    "flow_units": tuple(LPS_PER_FLOW_UNIT),
    "pressure_units": tuple(M_PER_PRESSURE_UNIT),
    "headloss": ("H-W", "D-W", "C-M"),
    "demand_model": ("DDA", "PDA"),
}
_POSITIVE_OPTIONS = (
    *("specific_gravity", "viscosity", "trials", "accuracy", "check_frequency", "max_check"),
    *("demand_multiplier", "emitter_exponent", "pressure_exponent"),
)
_OWNERS = {
    "demands": ("a demand of", "junction"),
    "controls": ("a control of", "link"),
    "sources": ("the source at", "node"),
}


def nowhere(table: str, row: int) -> str:
    """The place of a row in a network that came from no file."""
    return ""


class Suggester:
    """`suggest`, for the first few mistakes only: each one searches every ID."""

    def __init__(self) -> None:
        self.left = 10

    def __call__(self, word: str, known: Iterable[str]) -> str:
        self.left -= 1
        return suggest(word[:60], known) if self.left >= 0 else ""


def curve_uses(network: Network) -> list[tuple[str, str, list[str]]]:
    """Each column that names curves: its table, its name, and the kind of curve that each row needs."""
    pumps = len(network.pumps)
    return [
        ("pumps", "head_curve", ["pump"] * pumps),
        ("pumps", "efficiency_curve", ["efficiency"] * pumps),
        ("tanks", "volume_curve", ["volume"] * len(network.tanks)),
        ("valves", "curve", ["valve" if kind == "PCV" else "headloss" for kind in network.valves["type"].tolist()]),
    ]


def find_faults(network: Network, locate: Locate = nowhere) -> list[Notice]:
    """Every fault, as an error."""
    faults = _Faults(network, locate)
    for check in (faults.duplicates, faults.references, faults.values, faults.options):
        check()
    for check in (faults.tanks, faults.pumps, faults.valves, faults.curves, faults.controls, faults.rules):
        check()
    return faults.found


class _Faults:
    def __init__(self, network: Network, locate: Locate) -> None:
        self.network, self.locate = network, locate
        self.found: list[Notice] = []
        self.counts: Counter[str] = Counter()
        self.suggest = Suggester()
        self.ids = {name: getattr(network, name).index.tolist() for name in NODE_TABLES + LINK_TABLES}
        self.ids |= {"curves": list(network.curves), "rules": [rule.name for rule in network.rules]}
        self.nodes = set().union(*(self.ids[name] for name in NODE_TABLES))
        self.links = set().union(*(self.ids[name] for name in LINK_TABLES))
        self.check_valves = set(network.pipes.index[self.column("pipes", "status") == "cv"])
        self.curve_valves = set(network.valves.index[self.column("valves", "type") == "GPV"])

    def column(self, table: str, name: str) -> np.ndarray:
        return np.asarray(getattr(self.network, table)[name].array)

    def add(self, code: str, table: str, row: Any, problem: str) -> None:
        """Record a fault of a row. `problem` goes on from the element's name."""
        self.counts[code] += 1
        if self.counts[code] <= _MOST_OF_A_KIND:
            noun, column = _OWNERS.get(table, (table[:-1], ""))
            element = str(self.column(table, column)[row] if column else self.ids[table][row])
            more = " Further faults of this kind are not listed." if self.counts[code] == _MOST_OF_A_KIND else ""
            message = f"{noun} {element} {problem}{more}"
            self.found.append(Notice("error", code, message, (element,), self.locate(table, int(row))))

    def add_where(self, code: str, table: str, faulty: np.ndarray, problem: str) -> None:
        for row in np.flatnonzero(faulty):
            self.add(code, table, row, problem)

    def duplicates(self) -> None:
        for family, distinct in ((NODE_TABLES, self.nodes), (LINK_TABLES, self.links)):
            for name in family if "" in distinct else ():
                self.add_where("bad-value", name, getattr(self.network, name).index == "", "with a blank ID. Name it.")
            if len(distinct) == sum(len(self.ids[name]) for name in family):
                continue
            first: dict[str, tuple[str, int]] = {}
            for name in family:
                for row, element in enumerate(self.ids[name]):
                    if first.setdefault(element, (name, row)) != (name, row):
                        other = f"{first[element][0][:-1]} at {self.locate(*first[element])}".removesuffix(" at ")
                        self.add("duplicate-id", name, row, f"has the same ID as a {other}. Rename one of them.")

    def refer(self, table: str, column: str, known: Collection[str], verb: str, what: str, needed: Any = False) -> None:
        names = self.column(table, column)
        unknown = set(names.tolist()).difference(known)
        if unknown - {""} or (unknown and np.any(needed)):
            for row in np.flatnonzero(np.array([name in unknown for name in names]) & ((names != "") | needed)):
                self.undefined(table, row, verb, names[row], what, known)

    def undefined(self, table: str, row: Any, verb: str, name: str, what: str, known: Collection[str]) -> None:
        advice = (
            self.suggest(str(name), sorted(known) if self.suggest.left > 0 else ()) or " Add it, or correct the ID."
        )
        self.add(f"undefined-{what}", table, row, f"{verb} {name or 'a blank'}, which is not a {what}.{advice}")

    def references(self) -> None:
        network = self.network
        for table in LINK_TABLES:
            self.refer(table, "from_node", self.nodes, "starts at", "node", needed=True)
            self.refer(table, "to_node", self.nodes, "ends at", "node", needed=True)
            is_loop = self.column(table, "from_node") == self.column(table, "to_node")
            self.add_where("same-ends", table, is_loop, "starts and ends at the same node. Correct one end.")
        self.refer("demands", "junction", self.ids["junctions"], "is drawn at", "junction", needed=True)
        self.refer("sources", "node", self.nodes, "feeds", "node", needed=True)
        self.refer("controls", "link", self.links, "acts on", "link", needed=True)
        watches = np.isin(self.column("controls", "when"), ("above", "below"))
        self.refer("controls", "node", self.nodes, "watches", "node", needed=watches)
        for table in ("reservoirs", "demands", "sources"):
            self.refer(table, "pattern", network.patterns, "follows", "pattern")
        for column in ("speed_pattern", "price_pattern"):
            self.refer("pumps", column, network.patterns, "follows", "pattern")
        for table, column, kinds in curve_uses(network):
            self.refer(table, column, network.curves, "uses", "curve")
            for row, (name, kind) in enumerate(zip(self.column(table, column), kinds, strict=True)):
                if name in network.curves and network.curves[name].kind != kind:
                    problem = f"needs a {kind} curve, but {name} is a {network.curves[name].kind} curve."
                    self.add("bad-curve", table, row, f"{problem} Name another, or change its kind.")

    def values(self) -> None:
        tests: list[tuple[dict[str, Any], Callable[[np.ndarray], Any], str]] = [
            (_POSITIVE, lambda values: values > 0, "a number above 0"),
            (_NOT_NEGATIVE, lambda values: values >= 0, "a number from 0 up"),
            (_FINITE, np.isfinite, "a number"),
        ]
        for columns, is_sound, wanted in tests:
            for table, names in columns.items():
                for name in names:
                    values = self.column(table, name).astype(float)
                    for row in np.flatnonzero(~(is_sound(values) & np.isfinite(values))):
                        has = f"no {name}" if np.isnan(values[row]) else f"{name} = {values[row]:g}"
                        self.add("bad-value", table, row, f"has {has}. Give {wanted}.")
        for (table, name), choices in CHOICES.items():
            words = self.column(table, name)
            for word in set(words.tolist()).difference(choices):
                listed = ", ".join(filter(None, choices))
                self.add_where("bad-value", table, words == word, f'has the {name} "{word}". Use one of {listed}.')

    def options(self) -> None:
        network, options = self.network, self.network.options
        problems = {
            name: f"the option {name} is {getattr(options, name)}. Use one of {', '.join(choices)}."
            for name, choices in _OPTION_CHOICES.items()
            if getattr(options, name) not in choices
        }
        for name in _POSITIVE_OPTIONS:
            if not getattr(options, name) > 0:
                problems[name] = f"the option {name} is {getattr(options, name):g}. Give a number above 0."
        if options.demand_model == "PDA" and not options.required_pressure_m > options.minimum_pressure_m:
            problems["required_pressure_m"] = "the required pressure is not above the minimum pressure. Raise it."
        if options.quality == "TRACE" and options.trace_node not in self.nodes:
            problems["trace_node"] = f"the option Quality traces {options.trace_node}, which is not a node. Correct it."
        if network.energy.price_pattern not in ("", *network.patterns):
            problems["price"] = f"the price of energy follows {network.energy.price_pattern}, which is not a pattern."
        for name, factors in network.patterns.items():
            if not np.isfinite(factors).all():
                problems[f"pattern {name}"] = f"pattern {name} has a factor that is not a number. Correct it."
        for name, seconds in vars(network.times).items():
            if name.endswith("_s") and not 0 <= seconds < 2**31:
                problems[name] = f"the time {name} is {seconds}. Give seconds from 0 up."
        for name, problem in problems.items():
            self.found.append(Notice("error", "bad-option", problem, where=self.locate(f"options.{name}", 0)))

    def tanks(self) -> None:
        low, level, high = (self.column("tanks", f"{name}_level_m") for name in ("min", "initial", "max"))
        for row in np.flatnonzero((low > level) | (level > high)).tolist():
            problem = f"starts at a level of {level[row]:g} m, outside its range of {low[row]:g} to {high[row]:g} m."
            self.add("tank-levels", "tanks", row, f"{problem} Correct its levels.")
        curves = self.column("tanks", "volume_curve")
        is_flat = self.column("tanks", "diameter_m") == 0
        self.add_where("bad-value", "tanks", is_flat, "has no diameter. Give one, even if it has a volume curve.")
        for row, name in enumerate(curves):
            x = self.network.curves[name].x if name in self.network.curves else ()
            if x and (len(x) < 2 or low[row] < x[0] - 1e-9 or high[row] > x[-1] + 1e-9):
                self.add("tank-levels", "tanks", row, f"has levels beyond its volume curve {name}. Extend the curve.")

    def pumps(self) -> None:
        is_idle = (self.column("pumps", "head_curve") == "") & ~(self.column("pumps", "power_kw") > 0)
        self.add_where("bad-value", "pumps", is_idle, "has no head curve and no power above 0. Give it one of them.")

    def valves(self) -> None:
        """Valves that hold a pressure or a flow must not fix a head that something else fixes."""
        fixed = {*self.ids["reservoirs"], *self.ids["tanks"]}
        rows = list(zip(*(self.column("valves", name) for name in ("type", "from_node", "to_node")), strict=True))
        holders: dict[str, int] = {}
        for row, (kind, start, end) in enumerate(rows):
            if kind in ("PRV", "PSV"):
                holders.setdefault(end if kind == "PRV" else start, row)
        for row, (kind, start, end) in enumerate(rows):
            if kind not in ("PRV", "PSV", "FCV"):
                continue
            if start in fixed or end in fixed:
                self.add(
                    "valve-place", "valves", row, f"is a {kind} right at a tank or reservoir. Put a short pipe between."
                )
            for node, is_start in ((start, True), (end, False)):
                other = holders.get(node, row)
                if other != row and _clash(kind, is_start, rows[other][0]):
                    problem = (
                        f"meets {rows[other][0]} {self.ids['valves'][other]} at {node}, whose pressure that one holds."
                    )
                    self.add("valve-place", "valves", row, f"{problem} Put a short pipe between them.")
        lacks_curve = (self.column("valves", "type") == "GPV") & (self.column("valves", "curve") == "")
        self.add_where("bad-value", "valves", lacks_curve, "is a GPV with no curve of head loss. Name one.")

    def curves(self) -> None:
        used = {name for table, column, _ in curve_uses(self.network) for name in self.column(table, column)}
        for row, (name, curve) in enumerate(self.network.curves.items()):
            if name in used and (problem := _curve_problem(curve)):
                self.add("bad-curve", "curves", row, problem)

    def controls(self) -> None:
        actions = zip(*(self.column("controls", name).tolist() for name in ("link", "status", "setting")), strict=True)
        for row, action in enumerate(actions):
            self.action("controls", row, *action)
        when, time_s, level_m = (self.column("controls", name) for name in ("when", "time_s", "level_m"))
        is_timed = (when == "time") | (when == "clocktime")
        is_given = np.where(is_timed, time_s.astype(float) >= 0, np.isfinite(level_m.astype(float)))
        self.add_where("bad-value", "controls", ~is_given, "has no time or level at which to act. Give one.")

    def rules(self) -> None:
        for row, rule in enumerate(self.network.rules):
            for condition in rule.conditions:
                known = {"node": self.nodes, "link": self.links}.get(condition.subject)
                if known is not None and condition.element not in known:
                    self.undefined("rules", row, "watches", condition.element, condition.subject, known)
            for action in rule.then + rule.otherwise:
                if action.link not in self.links:
                    self.undefined("rules", row, "acts on", action.link, "link", self.links)
                self.action("rules", row, action.link, action.status, action.setting)

    def action(self, table: str, row: int, link: str, status: str, setting: float | None) -> None:
        if link in self.check_valves:
            self.add(
                "bad-control", table, row, f"acts on the check valve {link}. Make that a plain pipe, or remove this."
            )
        elif not status and link in self.curve_valves:
            self.add("bad-control", table, row, f"gives a setting to the GPV {link}. Give OPEN or CLOSED.")
        elif not status and (setting is None or not setting >= 0):
            self.add("bad-control", table, row, "has no status and no setting from 0 up. Give one of them.")


def _clash(kind: str, is_start: bool, holder: str) -> bool:
    """Whether a valve may not start, or end, at the node whose pressure a PRV or PSV holds."""
    if kind == holder:
        return True
    return is_start if holder == "PRV" else not is_start


def _curve_problem(curve: Curve) -> str:
    if not curve.x or len(curve.x) != len(curve.y) or not np.isfinite(curve.x + curve.y).all():
        return "lacks points, or has one that is not a pair of numbers. Correct it."
    if any(after <= before for before, after in pairwise(curve.x)):
        return "has x values that do not rise from point to point. Put its points in order."
    if curve.kind == "pump" and any(after >= before for before, after in pairwise(curve.y)):
        return "is a pump curve whose head does not fall as the flow rises. Correct its points."
    if curve.kind == "pump" and len(curve.x) == 1 and min(curve.x[0], curve.y[0]) <= 0:
        return "is a pump curve of one point, whose flow and head must be above 0. Correct it."
    if curve.kind == "pump" and curve.x[-1] <= 0:
        return "is a pump curve with no flow above 0. Correct its points."
    if curve.kind == "volume" and (curve.y[-1] <= curve.y[0] or any(b < a for a, b in pairwise(curve.y))):
        return "is a volume curve that does not rise with the level. Correct its points."
    return ""
