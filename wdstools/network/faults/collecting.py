"""Faults as they are found, each with its element and its place."""

from collections import Counter
from collections.abc import Callable, Collection, Iterable
from typing import Any

import numpy as np

from wdstools.errors import Notice, suggest
from wdstools.network.columns import LINK_TABLES, NODE_TABLES
from wdstools.network.model import Network

Locate = Callable[[str, int], str]  # the place in a file of a row of a table

_MOST_OF_A_KIND = 200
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


class Faults:
    """One network, and the faults found in it so far."""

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
