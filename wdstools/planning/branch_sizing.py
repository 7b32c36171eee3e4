"""Least-cost pipe sizes and boosters for a tree of new mains, by dynamic programming over the head.

From the far ends upstream, each main gets a table: the least cost of all that lies beyond, for each largest size
allowed and each head available. Losses are rounded up to the table's step, so the sizes found always hold.
"""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np
import pandas as pd

from wdstools.errors import InputError
from wdstools.hydraulics.headloss import friction_loss_m
from wdstools.network.parts import Options
from wdstools.planning.routes import Route

_HEAD_STEP_M = 0.1
_MOST_HEADS = 1500  # in hilly country the step grows instead
_BOOSTED_FRICTION_M = 60.0  # the most that a booster lifts above the highest head needed
_FLATTEST_M_KM = 0.5  # a larger pipe than this gradient needs gains no useful head
_CACHED_TABLES = 600  # about 50 MB
_KW_PER_LPS_M = 9.81e-3


@dataclass(frozen=True)
class MainRules:
    """Limits and prices for new mains. Money is in the catalogue's currency."""

    roughness: float  # for the model's head-loss formula, where the catalogue gives none
    station_cost: float  # of a booster station without its pumps
    cost_per_kw: float  # of shaft power
    max_velocity_mps: float = 1.5
    min_diameter_mm: float = 100.0
    min_pressure_m: float = 4.0  # along a main and at a booster's inlet
    efficiency: float = 0.7
    tank_cost_per_m3: float | None = None  # None: no village gets an elevated tank
    tank_sizes_m3: tuple[float, ...] = ()  # default, and above the largest: any multiple of 50 m3

    def power_kw(self, flow_lps: float, head_m: float) -> float:
        """A booster's shaft power."""
        return _KW_PER_LPS_M * flow_lps * head_m / self.efficiency


class Tree(NamedTuple):
    """A place, by its number, and the trees that it feeds. Villages have the first numbers."""

    place: int
    branches: tuple["Tree", ...] = ()


class Choice(NamedTuple):
    """What is built on one section: a row of `BranchSizer.sizes`, and the steps of head that a booster adds."""

    size: int = 0
    lift: int = 0


Choices = Mapping[tuple[int, int], Choice]  # by the place that a main leads to, and the number of its section
PEAK, FIRE = 0, 1


class BranchSizer:
    """Sizes the trees that start at tie-ins, for the peak hour and, if the villages have fire flows, for a fire.

    `sections(a, b)` is the route between two places, cut at its high points. `heads_m(place, flow_lps)` is the head at
    a tie-in. `span_m` is the lowest ground and the highest head that can matter.
    """

    def __init__(
        self,
        villages: pd.DataFrame,
        catalogue: pd.DataFrame,
        rules: MainRules,
        options: Options,
        sections: Callable[[int, int], list[Route]],
        head_m: Callable[[int, float], float],
        span_m: tuple[float, float],
    ) -> None:
        self.rules, self.options, self.sections, self.head_m = rules, options, sections, head_m
        columns = ["peak_lps", "during_fire_lps", "fire_lps", "min_pressure_m", "fire_pressure_m"]
        figures = villages.reindex(columns=columns).fillna(0.0).to_numpy(float)
        self._demands_lps, self._pressures_m = figures[:, :3], figures[:, 3:].clip(min=rules.min_pressure_m)
        self.conditions = (PEAK, FIRE) if self._demands_lps[:, 2].any() else (PEAK,)
        self.villages, self.flows_lps = cache(self._villages), cache(self._flows_lps)
        self.estimate, self._table = cache(self._estimate), lru_cache(_CACHED_TABLES)(self._free_table)
        self._smallest = cache(self._smallest_size)
        self._set_sizes(catalogue, Tree(len(villages), tuple(map(Tree, range(len(villages))))))
        top_m = span_m[1] + self._pressures_m.max() + _BOOSTED_FRICTION_M
        self.step_m = max(_HEAD_STEP_M, float(top_m - span_m[0]) / _MOST_HEADS)
        self._heads_m = np.arange(span_m[0], top_m, self.step_m)

    def _set_sizes(self, catalogue: pd.DataFrame, everything: Tree) -> None:
        sizes = catalogue[(catalogue["diameter_mm"] >= self.rules.min_diameter_mm) & (catalogue["diameter_mm"] > 0)]
        if sizes.empty:
            raise InputError(f"The catalogue has no pipe of {self.rules.min_diameter_mm:g} mm or more. Add one.")
        self.sizes = sizes.fillna({"roughness": self.rules.roughness}).reset_index(drop=True)
        self._bores_m = self.sizes["internal_mm"].to_numpy() / 1000
        self._roughness, self._prices = self.sizes["roughness"].to_numpy(), self.sizes["cost_per_m"].to_numpy()
        is_ample = self._losses_m(max(self.flows_lps(everything)), 1000.0) < _FLATTEST_M_KM
        is_ample &= np.arange(len(sizes)) >= self._smallest_size(everything)
        count = int(is_ample.argmax()) + 1 if is_ample.any() else len(sizes)
        self._bores_m, self._roughness, self._prices = (
            self._bores_m[:count],
            self._roughness[:count],
            self._prices[:count],
        )

    def _villages(self, tree: Tree) -> tuple[int, ...]:
        own = [tree.place] if tree.place < len(self._demands_lps) else []
        return tuple(sorted(own + [village for branch in tree.branches for village in self.villages(branch)]))

    def _flows_lps(self, tree: Tree) -> tuple[float, float]:
        """Into a tree at the peak hour, and with its largest fire burning."""
        peak, during, fire = self._demands_lps[list(self.villages(tree))].T
        return float(peak.sum()), float(during.sum() + fire.max())

    def _losses_m(self, flow_lps: float, length_m: float) -> np.ndarray:
        return np.asarray(friction_loss_m(self.options, flow_lps / 1000, length_m, self._bores_m, self._roughness))

    def _smallest_size(self, tree: Tree) -> int:
        """The first size within the velocity limit, or else the largest."""
        is_slow = self.flows_lps(tree)[PEAK] / 1000 <= self.rules.max_velocity_mps * np.pi / 4 * self._bores_m**2
        return int(is_slow.argmax()) if is_slow.any() else len(is_slow) - 1

    def lowest_price(self, tree: Tree) -> float:
        """The least that a metre of the main into a tree can cost."""
        return float(self._prices[self._smallest(tree) :].min())

    def booster_cost(self, tree: Tree, head_m: float) -> float:
        """Of a booster on the main into a tree."""
        power_kw = self.rules.power_kw(max(self.flows_lps(tree)), head_m)
        return self.rules.station_cost + self.rules.cost_per_kw * power_kw

    def _estimate(self, root: Tree) -> float:
        """The cost of a tie-in's tree in the more demanding condition. Meeting both may cost a little more."""
        costs = []
        for condition in self.conditions:
            at = self._start(root, condition)
            tables = [self._table(root.place, branch, condition) for branch in root.branches]
            costs.append(sum(table[-1, at] for table in tables) if at >= 0 else np.inf)
        return float(max(costs))

    def design(self, root: Tree) -> tuple[float, Choices]:
        """The cost and choices for a tie-in's tree: sized for one condition, then enlarged for the other."""
        designs = []
        for order in dict.fromkeys([self.conditions, self.conditions[::-1]]):
            choices: Choices = {}
            for condition in order:
                start, largest = self._start(root, condition), len(self._prices) - 1
                choices = dict(self._choose(root, condition, choices, start, largest))
            designs.append((sum(self._costs(root, choices)), choices))
        return min(designs, key=lambda design: design[0])

    def _start(self, root: Tree, condition: int) -> int:
        head_m = self.head_m(root.place, self.flows_lps(root)[condition])
        return int(np.searchsorted(self._heads_m, head_m + 1e-9)) - 1

    def _free_table(self, parent: int, tree: Tree, condition: int) -> np.ndarray:
        return self._tables(parent, tree, condition, {})[0]

    def _tables(self, parent: int, tree: Tree, condition: int, floor: Choices) -> tuple[np.ndarray, list[np.ndarray]]:
        """The table of a main at its start; and for each section, the costs by its own size and the head at its inlet.

        `floor` holds sizes and boosters that may only be enlarged.
        """
        sections, heads_m, count = self.sections(parent, tree.place), self._heads_m, len(self._heads_m)
        table = np.zeros((len(self._prices), count))
        for branch in tree.branches:
            if floor:
                table += self._tables(tree.place, branch, condition, floor)[0]
            else:
                table += self._table(tree.place, branch, condition)
        is_village = tree.place < len(self._pressures_m)
        pressure_m = self._pressures_m[tree.place, condition] if is_village else self.rules.min_pressure_m
        lift_costs = (self.booster_cost(tree, self.step_m) - self.rules.station_cost) * np.arange(count)
        by_section = []
        for number, section in reversed(list(enumerate(sections))):
            least = floor.get((tree.place, number), Choice())
            table[:, : np.searchsorted(heads_m, section.end.elevation_m + pressure_m - 1e-9)] = np.inf
            laid, drops = np.full_like(table, np.inf), self._drops(tree, section, condition)
            for size in range(max(self._smallest(tree), least.size), len(self._prices)):
                if drops[size] < count:
                    laid[size, drops[size] :] = (
                        table[size, : count - drops[size]] + self._prices[size] * section.length_m
                    )
            by_section.append(laid)
            table, pressure_m = laid.copy(), self.rules.min_pressure_m
            for size in range(1, len(table)):  # far quicker than accumulating down the columns
                np.minimum(table[size], table[size - 1], out=table[size])
            if least.lift:
                table = table[:, np.minimum(np.arange(count) + least.lift, count - 1)]
            inlet = np.searchsorted(heads_m, section.start.elevation_m + pressure_m - 1e-9)
            unboosted = table[self._smallest(tree) :, inlet:]
            boosted = np.fmin.accumulate((unboosted + lift_costs[inlet:])[:, ::-1], axis=1)[:, ::-1]
            boosted -= lift_costs[inlet:] - (0.0 if least.lift else self.rules.station_cost)
            np.minimum(unboosted, boosted, out=unboosted)
        return table, by_section[::-1]

    def _drops(self, tree: Tree, section: Route, condition: int) -> list[int]:
        """The steps of head that each size loses."""
        losses_m = self._losses_m(self.flows_lps(tree)[condition], section.length_m)
        return np.ceil(losses_m / self.step_m).astype(int).tolist()

    def _choose(
        self, parent: Tree, condition: int, floor: Choices, start: int, largest: int
    ) -> Iterator[tuple[tuple[int, int], Choice]]:
        """Walk downstream from a place that has the head numbered `start`, and take the cheapest choice each time."""
        for tree in parent.branches:
            at, size = start, largest
            tables = self._tables(parent.place, tree, condition, floor)[1]
            step_cost = self.booster_cost(tree, self.step_m) - self.rules.station_cost
            for number, section in enumerate(self.sections(parent.place, tree.place)):
                least = floor.get((tree.place, number), Choice())
                may_lift = self._heads_m[at] >= section.start.elevation_m + self.rules.min_pressure_m - 1e-9
                at = min(at + least.lift, len(self._heads_m) - 1)
                costs = tables[number][: size + 1, at : None if may_lift else at + 1]
                lifts = np.arange(costs.shape[1])
                costs = costs + step_cost * lifts + (0.0 if least.lift else self.rules.station_cost) * (lifts > 0)
                size, lift = map(int, np.unravel_index(costs.argmin(), costs.shape))
                yield (tree.place, number), Choice(size, least.lift + lift)
                at += lift - self._drops(tree, section, condition)[size]
            yield from self._choose(tree, condition, floor, at, size)

    def _costs(self, parent: Tree, choices: Choices) -> Iterator[float]:
        for tree in parent.branches:
            for number, section in enumerate(self.sections(parent.place, tree.place)):
                size, lift = choices[tree.place, number]
                yield self._prices[size] * section.length_m
                yield self.booster_cost(tree, lift * self.step_m) if lift else 0.0
            yield from self._costs(tree, choices)
