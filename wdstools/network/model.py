"""A water network as tables, one to a kind of element, in metric units."""

import copy
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wdstools.errors import Notice
from wdstools.network.columns import LINK_TABLES, NODE_TABLES, make_table
from wdstools.network.parts import Curve, Energy, Options, Reactions, Rule, Times


def _table(name: str) -> Any:
    return field(default_factory=partial(make_table, name))


@dataclass(eq=False, repr=False)
class Network:
    """The model. Functions that change one return a changed copy. `columns.COLUMNS` lists each table's columns."""

    junctions: pd.DataFrame = _table("junctions")
    reservoirs: pd.DataFrame = _table("reservoirs")
    tanks: pd.DataFrame = _table("tanks")
    pipes: pd.DataFrame = _table("pipes")
    pumps: pd.DataFrame = _table("pumps")
    valves: pd.DataFrame = _table("valves")
    demands: pd.DataFrame = _table("demands")
    controls: pd.DataFrame = _table("controls")
    sources: pd.DataFrame = _table("sources")
    vertices: pd.DataFrame = _table("vertices")
    labels: pd.DataFrame = _table("labels")
    patterns: dict[str, tuple[float, ...]] = field(default_factory=dict)
    pattern_comments: dict[str, str] = field(default_factory=dict)
    curves: dict[str, Curve] = field(default_factory=dict)
    rules: list[Rule] = field(default_factory=list)
    options: Options = field(default_factory=Options)
    times: Times = field(default_factory=Times)
    energy: Energy = field(default_factory=Energy)
    reactions: Reactions = field(default_factory=Reactions)
    title: str = ""
    crs: str = ""  # of x and y, such as EPSG:22992
    other_sections: dict[str, list[str]] = field(default_factory=dict)  # lines kept as they were read
    notices: list[Notice] = field(default_factory=list)  # what reading dropped or reinterpreted

    def __repr__(self) -> str:
        counts = ", ".join(f"{len(getattr(self, name))} {name}" for name in NODE_TABLES + LINK_TABLES)
        return f"<Network: {counts}>"

    def copy(self) -> "Network":
        """A copy that can be changed without touching this one."""
        return Network(**{name: _copied(value) for name, value in vars(self).items()})

    def nodes(self) -> pd.DataFrame:
        """Junctions, reservoirs, then tanks, with `kind`, `elevation_m` (a reservoir's head), `x` and `y`."""
        tables = [self.junctions, self.reservoirs.assign(elevation_m=self.reservoirs["head_m"]), self.tanks]
        return _stacked(tables, NODE_TABLES, ["elevation_m", "x", "y"])

    def links(self) -> pd.DataFrame:
        """Pipes, pumps, then valves, with `kind`, `from_node`, `to_node` and `status`."""
        return _stacked([self.pipes, self.pumps, self.valves], LINK_TABLES, ["from_node", "to_node", "status"])

    def multiplier(self, pattern: str, time_s: float) -> float:
        """A pattern's factor at a time since the start of the run; 1 if there is no such pattern."""
        factors = self.patterns.get(pattern) or (1.0,)
        step = int((time_s + self.times.pattern_start_s) // (self.times.pattern_step_s or 3600))
        return factors[step % len(factors)]

    def demand_lps(self, time_s: float | None = None) -> pd.Series:
        """What each junction asks for at a time, with patterns and multiplier; with no time, its base demand."""
        lps = self.demands["demand_lps"].to_numpy()
        if time_s is not None:
            codes, names = pd.factorize(self.demands["pattern"])
            factors = np.array([self.multiplier(name or self.options.pattern, time_s) for name in names])
            lps = lps * factors[codes] * self.options.demand_multiplier
        rows = self.junctions.index.get_indexer(self.demands["junction"])
        totals = np.bincount(rows[rows >= 0], lps[rows >= 0], len(self.junctions))
        return pd.Series(totals, index=self.junctions.index, name="demand_lps", dtype=float)


def _copied(value: Any) -> Any:
    if isinstance(value, pd.DataFrame):
        return value.copy()
    if isinstance(value, dict):
        return {key: copy.copy(item) for key, item in value.items()}
    return list(value) if isinstance(value, list) else copy.deepcopy(value)


def _stacked(tables: list[pd.DataFrame], names: tuple[str, ...], columns: list[str]) -> pd.DataFrame:
    stacked = pd.concat([table[columns] for table in tables])
    stacked.insert(0, "kind", np.repeat([name.removesuffix("s") for name in names], [len(table) for table in tables]))
    return stacked
