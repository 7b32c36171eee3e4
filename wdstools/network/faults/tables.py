"""Faults of any table: IDs given twice, references to nothing, and values out of range."""

from collections.abc import Callable
from typing import Any

import numpy as np

from wdstools.errors import Notice
from wdstools.network.columns import LINK_TABLES, NODE_TABLES
from wdstools.network.faults.collecting import Faults, curve_uses
from wdstools.network.units import LPS_PER_FLOW_UNIT, M_PER_PRESSURE_UNIT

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


def check_duplicates(faults: Faults) -> None:
    for family, distinct in ((NODE_TABLES, faults.nodes), (LINK_TABLES, faults.links)):
        for name in family if "" in distinct else ():
            faults.add_where("bad-value", name, getattr(faults.network, name).index == "", "with a blank ID. Name it.")
        if len(distinct) == sum(len(faults.ids[name]) for name in family):
            continue
        first: dict[str, tuple[str, int]] = {}
        for name in family:
            for row, element in enumerate(faults.ids[name]):
                if first.setdefault(element, (name, row)) != (name, row):
                    other = f"{first[element][0][:-1]} at {faults.locate(*first[element])}".removesuffix(" at ")
                    faults.add("duplicate-id", name, row, f"has the same ID as a {other}. Rename one of them.")


def check_references(faults: Faults) -> None:
    network = faults.network
    for table in LINK_TABLES:
        faults.refer(table, "from_node", faults.nodes, "starts at", "node", needed=True)
        faults.refer(table, "to_node", faults.nodes, "ends at", "node", needed=True)
        is_loop = faults.column(table, "from_node") == faults.column(table, "to_node")
        faults.add_where("same-ends", table, is_loop, "starts and ends at the same node. Correct one end.")
    faults.refer("demands", "junction", faults.ids["junctions"], "is drawn at", "junction", needed=True)
    faults.refer("sources", "node", faults.nodes, "feeds", "node", needed=True)
    faults.refer("controls", "link", faults.links, "acts on", "link", needed=True)
    watches = np.isin(faults.column("controls", "when"), ("above", "below"))
    faults.refer("controls", "node", faults.nodes, "watches", "node", needed=watches)
    for table in ("reservoirs", "demands", "sources"):
        faults.refer(table, "pattern", network.patterns, "follows", "pattern")
    for column in ("speed_pattern", "price_pattern"):
        faults.refer("pumps", column, network.patterns, "follows", "pattern")
    for table, column, kinds in curve_uses(network):
        faults.refer(table, column, network.curves, "uses", "curve")
        for row, (name, kind) in enumerate(zip(faults.column(table, column), kinds, strict=True)):
            if name in network.curves and network.curves[name].kind != kind:
                problem = f"needs a {kind} curve, but {name} is a {network.curves[name].kind} curve."
                faults.add("bad-curve", table, row, f"{problem} Name another, or change its kind.")


def check_values(faults: Faults) -> None:
    tests: list[tuple[dict[str, Any], Callable[[np.ndarray], Any], str]] = [
        (_POSITIVE, lambda values: values > 0, "a number above 0"),
        (_NOT_NEGATIVE, lambda values: values >= 0, "a number from 0 up"),
        (_FINITE, np.isfinite, "a number"),
    ]
    for columns, is_sound, wanted in tests:
        for table, names in columns.items():
            for name in names:
                values = faults.column(table, name).astype(float)
                for row in np.flatnonzero(~(is_sound(values) & np.isfinite(values))):
                    has = f"no {name}" if np.isnan(values[row]) else f"{name} = {values[row]:g}"
                    faults.add("bad-value", table, row, f"has {has}. Give {wanted}.")
    for (table, name), choices in CHOICES.items():
        words = faults.column(table, name)
        for word in set(words.tolist()).difference(choices):
            listed = ", ".join(filter(None, choices))
            faults.add_where("bad-value", table, words == word, f'has the {name} "{word}". Use one of {listed}.')


def check_options(faults: Faults) -> None:
    network, options = faults.network, faults.network.options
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
    if options.quality == "TRACE" and options.trace_node not in faults.nodes:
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
        faults.found.append(Notice("error", "bad-option", problem, where=faults.locate(f"options.{name}", 0)))
