"""A sizing problem and its answer: the demand conditions, what may be done to each pipe, and what was chosen."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from math import nan
from typing import TypeAlias

import numpy as np
import pandas as pd

from wdstools.errors import Notice
from wdstools.network.columns import with_rows
from wdstools.network.model import Network
from wdstools.network.renaming import unused_id

Limit: TypeAlias = float | pd.Series | None
"""One figure for every element, or a Series by ID in which NaN and absent elements are free."""

OPTION_COLUMNS = ["pipe", "action", "diameter_mm", "internal_mm", "roughness", "material", "cost"]
SHORTFALL_COLUMNS = ["loading", "criterion", "element", "value", "limit", "shortfall"]


@dataclass(frozen=True, eq=False)
class DemandCondition:
    """One steady state and the limits that hold in it.

    Demand conditions may differ in everything, even in which elements they have. Those that share one `network` object
    share its set-up too, so a further fire costs little. A limit on a pipe holds for its parallel pipe as well.
    """

    name: str
    network: Network
    min_pressure_m: Limit = None
    max_pressure_m: Limit = None
    max_velocity_mps: Limit = None
    max_gradient_m_km: Limit = None
    fire: Mapping[str, float] = field(default_factory=dict)  # L/s drawn at junctions on top of their demands

    def with_fire(self) -> Network:
        """The network with the fire among its demands."""
        if not self.fire:
            return self.network
        network, scale = self.network, self.network.options.demand_multiplier
        constant = unused_id("fire", set(network.patterns))
        flows = [lps / scale for lps in self.fire.values()]
        rows = {"junction": list(self.fire), "demand_lps": flows, "pattern": constant, "category": "fire"}
        demands = with_rows("demands", network.demands, rows)
        return replace(network, demands=demands, patterns=network.patterns | {constant: (1.0,)})


@dataclass(frozen=True, eq=False)
class Problem:
    """What to size, against what.

    `options` has one row for each thing that may be done to a pipe (`OPTION_COLUMNS`); a pipe with no row is fixed.
    `action` is leave, replace, twin, reline or omit, and `cost` is that of the whole pipe. An `internal_mm` or
    `roughness` of NaN keeps what the pipe has in each demand condition. Pipes with one name in `groups` take the same
    action and size. Where no choice of pipes can meet a limit, a pipe is bought for it only if it costs less than
    `worth_per_m` for each metre gained; by default that is four times the price of a typical pipe. Where upsizing gets
    stuck short of a limit, the same holds, unless the limits are to be met `at_any_cost`.
    """

    conditions: Sequence[DemandCondition]
    options: pd.DataFrame
    groups: Mapping[str, str] = field(default_factory=dict)
    worth_per_m: float | None = None
    at_any_cost: bool = False


@dataclass(frozen=True, eq=False, repr=False)
class Design:
    """The option chosen for each pipe, and every limit that is still violated.

    `choices` is indexed by pipe. A split-pipe design has a row for each stretch, in order from the pipe's `from_node`,
    with its `length_m`. In `shortfalls` (`SHORTFALL_COLUMNS`) a `criterion` is the name of a limit of
    `DemandCondition`.
    """

    choices: pd.DataFrame
    shortfalls: pd.DataFrame
    method: str
    evaluations: int = 0
    notices: tuple[Notice, ...] = ()
    network: Network | None = None  # with the choices carried out; `size_pipes` gives it

    @property
    def cost(self) -> float:
        """The price of all the choices."""
        return float(self.choices["cost"].sum())

    @property
    def feasible(self) -> bool:
        """Whether every limit holds in every demand condition."""
        return self.shortfalls.empty

    def __repr__(self) -> str:
        return f"<Design by {self.method}: cost {self.cost:,.0f}, {len(self.shortfalls)} limits broken>"


def limit_values(limit: Limit, ids: pd.Index) -> np.ndarray:
    """A limit for each of the IDs; NaN where there is none."""
    if isinstance(limit, pd.Series):
        return limit.reindex(ids).to_numpy(dtype=float, na_value=nan)
    return np.full(len(ids), nan if limit is None else float(limit))
