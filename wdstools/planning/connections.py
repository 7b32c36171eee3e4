"""Trees of new mains that reach unserved villages from the existing network.

The method is a local search. Villages are joined one by one where they add least cost. Then a village or a whole
branch is moved, to a tie-in, another village, or a new branch point on a main, for as long as that saves money.
Every tree is priced with its least-cost sizes and boosters (`branch_sizing`). Elevated tanks are then added or
taken away, a village or a branch at a time, starting once from no tank and once from a tank at every village.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import cache
from itertools import chain
from itertools import count as numbers
from math import inf, isfinite
from operator import attrgetter

import numpy as np
import pandas as pd

from wdstools.errors import Notice, RunError, some
from wdstools.hydraulics.diagnostics.supply import demands_lps
from wdstools.messages import msg
from wdstools.network.topology import link_ids, node_ids
from wdstools.network.units import DAY_S
from wdstools.network.villages import unserved_villages
from wdstools.planning.branch_sizing import PEAK, BranchSizer, Choices, MainRules, Tree
from wdstools.planning.layout import Booster, Layout, NewJunction, NewPipe, NewTank
from wdstools.planning.routes import Place, Route, Routes
from wdstools.planning.village_tanks import DEPTH_M, needs_with_tanks, tank_needs, tank_options
from wdstools.scenario.case import Case
from wdstools.standards import Code

__all__ = ["Booster", "Layout", "MainRules", "NewJunction", "NewPipe", "NewTank", "layouts", "village_demands"]

Parents = dict[int, int]  # the place that feeds each village and branch point
Forest = tuple[Tree, ...]  # a tree for each tie-in
Tanks = frozenset[int]  # the villages that have one

_NEIGHBOURS = 5  # a branch is tried on this many of the nearest mains
_SHARED_MAIN_FACTORS = (1.0, 1.5, 1.9)  # on its price: to save head it may need a larger size, and so branch earlier
_NEAREST_TIE_INS = 2  # always tried; one further away is tried only if it has more head than all nearer ones
_BETTER_HEAD_M = 0.5
_MOST_TIE_INS = 10  # for one place
_SAME_TIE_IN_M = 300.0  # tie-ins within a block or two load the same old pipes, so they are no real alternative
_HIGHEST_GROUND_M = 60.0  # allowance for hills above the levels of the villages and tie-ins
_UNSURVEYED_M = 200.0  # a shorter stretch hides no hill
_LOW_LIFT_M = 5.0  # a station is seldom worth running for less
_HIGH_LIFT_M = 80.0  # with the inlet pressure, near the 10 bar of the usual pipe class


def village_demands(cases: Iterable[Case], code: Code | None = None) -> pd.DataFrame:
    """What each unserved village needs, as the largest figures of all the cases. Villages with no demand are left out.

    Args:
        cases: The years that the mains must serve.
        code: The design code. Without it, no elevated tank is sized.

    Returns:
        A row for each village: `peak_lps` and `min_pressure_m`; and, NaN where no fire is checked, `fire_lps`,
        `during_fire_lps` (the village's own demand then) and `fire_pressure_m`. With a code, also the inflow and the
        volume of an elevated tank, `fill_lps` and `tank_m3`.

    Example:
        `village_demands([scenario.case(2022), scenario.case(2037)], scenario.code)`
    """
    tables = []
    for case in cases:
        network, ids = case.network, unserved_villages(case.network)
        step_s = network.times.pattern_step_s or 3600
        times_s = pd.Index(np.arange(0, max(network.times.duration_s, DAY_S), step_s))
        drawn_lps = demands_lps(network, times_s, network.junctions.index.get_indexer(ids))
        table = case.junctions.loc[ids, ["min_pressure_m", "fire_lps"]]
        table["peak_lps"] = drawn_lps.max(axis=0)
        table["during_fire_lps"] = case.fire_network.demand_lps(0)[ids].where(table["fire_lps"] > 0)
        table["fire_pressure_m"] = np.where(table["fire_lps"] > 0, case.fire_residual_m, np.nan)
        if code:
            needs = [
                tank_needs(code, case.zones.loc[case.junctions.at[name, "zone"]], day_lps, step_s, fire_lps)
                for name, day_lps, fire_lps in zip(ids, drawn_lps.T, table["fire_lps"], strict=True)
            ]
            table[["fill_lps", "tank_m3"]] = np.reshape(needs, (-1, 2))
        tables.append(table[table["peak_lps"] > 0])
    return pd.concat(tables).groupby(level=0, sort=False).max()


def layouts(
    routes: Routes,
    villages: pd.DataFrame,
    heads_m: pd.Series,
    catalogue: pd.DataFrame,
    rules: MainRules,
    drawdown_m_per_lps: pd.Series | None = None,
    count: int = 4,
) -> list[Layout]:
    """Up to `count` ways to reach all the villages. They differ in their tie-ins or in their tanks.

    Args:
        routes: Where the mains may run.
        villages: As from `village_demands`. Only `peak_lps` and `min_pressure_m` are required.
        heads_m: The lowest head at each node where a main may tie in.
        catalogue: Sizes and prices, as from `read_catalogue`.
        rules: Limits, and the prices of boosters and tanks.
        drawdown_m_per_lps: How far each of those heads falls for each L/s drawn there. Default: not at all.
        count: The most layouts to return.

    Returns:
        The layouts, cheapest first. Where tanks have a price and `count` is 3 or more, they include the best with no
        tank and the best with a tank at every village, which draws least from the existing network at the peak.

    Raises:
        RunError: No tie-in has the pressure to feed even a booster.

    Example:
        `layouts(routes, villages, results.head.min(), catalogue, MainRules(140, 2.5e6, 3e4))[0].cost`
    """
    if villages.empty:
        return []
    search = _Search(routes, villages, heads_m, catalogue, rules, drawdown_m_per_lps)
    found: dict[Tanks, list[Layout]] = {}
    starts: list[tuple[Tanks, Forest]] = []
    for tanks in dict.fromkeys([Tanks(), Tanks(search.tank_options.index)]):
        search.use(tanks)
        if forests := search.alternatives(count):
            found[tanks] = list(map(search.layout, forests))
            starts.append((tanks, forests[0]))
    if not found:
        raise RunError(
            f"No main can reach {some(map(str, villages.index))}, because no tie-in has enough pressure to feed a "
            "booster. Check the villages' levels, and raise the pressure in the existing network."
        )
    for start in starts:
        forest = search.with_best_tanks(*start)
        if (layout := search.layout(forest)) not in found.setdefault(search.tanks, []):
            found[search.tanks].append(layout)
    by_cost = attrgetter("cost")
    bests = {tanks: min(group, key=by_cost) for tanks, group in found.items()}
    everything = sorted(chain(*found.values()), key=by_cost)
    ranked = dict.fromkeys([everything[0], *(bests[tanks] for tanks, _ in starts), *everything])
    return sorted(list(ranked)[:count], key=by_cost)


class _Search:
    """Places are numbered: villages, then tie-ins, then branch points as they are found."""

    def __init__(
        self,
        routes: Routes,
        villages: pd.DataFrame,
        heads_m: pd.Series,
        catalogue: pd.DataFrame,
        rules: MainRules,
        drawdown: pd.Series | None,
    ) -> None:
        heads_m = heads_m[heads_m.index.isin(routes.placed) & ~heads_m.index.isin(villages.index)].dropna()
        if heads_m.empty:
            raise RunError("No junction with coordinates has water, so no main to the villages can be tied in.")
        self.routes, self.rules, self.tie_ids = routes, rules, tuple(heads_m.index)
        self.places: list[Place] = [*villages.index, *heads_m.index]
        self.tie_ins = range(len(villages), len(self.places))
        self.heads_m = heads_m.to_numpy(float)
        self.drawdown = pd.Series(drawdown, dtype=float).reindex(heads_m.index).fillna(0.0).abs().to_numpy()
        self.is_allowed = np.ones(len(heads_m), dtype=bool)
        self.costs: dict[Forest, float] = {}  # of every whole layout that was priced
        self._numbers: dict[Place, int] = {}
        self.sections, self.length_m = cache(self._sections), cache(self._length_m)
        self.forks, self.lower_bound = cache(self._forks), cache(self._lower_bound)
        self.candidates = cache(self._candidates)
        levels_m = routes.network.nodes()["elevation_m"][self.places]
        span_m = min(levels_m.min(), heads_m.min()), max(levels_m.max() + _HIGHEST_GROUND_M, heads_m.max())
        self.villages, self.catalogue, self.span_m = villages, catalogue, span_m
        self.tank_options = tank_options(villages, rules)
        self.tanks, self.sizer = Tanks(), self._sizer(Tanks())

    def _sizer(self, tanks: Tanks) -> BranchSizer:
        needs, options = needs_with_tanks(self.villages, self.tank_options, tanks), self.routes.network.options
        return BranchSizer(needs, self.catalogue, self.rules, options, self.sections, self.head_m, self.span_m)

    def use(self, tanks: Tanks) -> None:
        """From now on, size the mains for these tanks."""
        if tanks != self.tanks:
            self.tanks, self.sizer, self.costs = tanks, self._sizer(tanks), {}
            self.lower_bound.cache_clear()

    def with_best_tanks(self, tanks: Tanks, forest: Forest) -> Forest:
        """Change the tanks and the forest in turn, until neither saves. Those tanks stay in use."""

        @cache
        def cost(chosen: Tanks, mains: Forest) -> float:
            return sum(map(self._sizer(chosen).estimate, mains)) + self.tank_options["cost"][sorted(chosen)].sum()

        self.use(tanks)
        while not self.tank_options.empty:
            groups = [fed for tree in _walk(forest) for fed in (self.sizer.villages(tree), [tree.place])]
            changes = [Tanks(group).intersection(self.tank_options.index) for group in groups]
            options = [self.tanks, *(self.tanks | to for to in changes), *(self.tanks - to for to in changes)]
            best = options[int(np.argmin([cost(option, forest) for option in options]))]
            if best == self.tanks:
                break
            self.use(best)
            forest = self.improved([], forest)
        return forest

    def head_m(self, tie_in: int, flow_lps: float) -> float:
        row = tie_in - self.tie_ins.start
        return float(self.heads_m[row] - self.drawdown[row] * flow_lps)

    def _sections(self, start: int, end: int) -> list[Route]:
        return self.routes.between(self.places[start], self.places[end]).sections()

    def _length_m(self, start: int, end: int) -> float:
        return float(self.routes.lengths_m(self.places[end], [self.places[start]])[0])

    def _forks(self, places: tuple[int, ...], prices: tuple[float, ...]) -> list[int]:
        """Branch points for a main from the first place to the others. `prices` are those of the smallest sizes."""
        ends = [self.places[place] for place in places]
        points = [self.routes.branch_point(ends, (factor * prices[0], *prices[1:])) for factor in _SHARED_MAIN_FACTORS]
        for point in filter(None, points):
            if self._numbers.setdefault(point, len(self.places)) == len(self.places):
                self.places.append(point)
        return [self._numbers[point] for point in dict.fromkeys(points) if point]

    def _candidates(self, place: int, flow_lps: float) -> list[int]:
        """The tie-ins worth trying for a main to a place."""
        order = self.routes.lengths_m(self.places[place], self.tie_ids).argsort(kind="stable")
        order = order[self.is_allowed[order]]
        heads_m = (self.heads_m - self.drawdown * flow_lps)[order]
        better: list[int] = []
        for rank in np.flatnonzero(heads_m >= np.maximum.accumulate(heads_m)).tolist():
            if not better or heads_m[rank] >= heads_m[better[-1]] + _BETTER_HEAD_M:
                better.append(rank)
        spread = np.linspace(0, len(better) - 1, min(len(better), _MOST_TIE_INS)).round().astype(int)
        ranks = sorted({*range(min(_NEAREST_TIE_INS, len(order))), *(better[at] for at in spread)})
        return (order[ranks] + self.tie_ins.start).tolist()

    def forest(self, parents: Parents) -> Forest:
        """The trees, without branch points at which nothing branches."""
        children = defaultdict(list)
        for place, parent in parents.items():
            children[parent].append(place)

        def branches(parent: int) -> tuple[Tree, ...]:
            found: list[Tree] = []
            for place in children.get(parent, ()):
                beyond = branches(place)
                found += [Tree(place, beyond)] if place < self.tie_ins.start or len(beyond) > 1 else beyond
            return tuple(sorted(found))

        roots = [Tree(place, branches(place)) for place in sorted(children) if place in self.tie_ins]
        return tuple(root for root in roots if root.branches)

    def _lower_bound(self, parent: Tree) -> float:
        return sum(
            self.length_m(parent.place, tree.place) * self.sizer.lowest_price(tree) + self.lower_bound(tree)
            for tree in parent.branches
        )

    def cheapest(self, options: Iterable[Parents], best: Forest = (), cost: float = inf) -> tuple[Forest, float]:
        """The cheapest of the options, or `best` if none costs less than `cost`."""
        bounds = {forest: sum(map(self.lower_bound, forest)) for forest in map(self.forest, options)}
        for forest in sorted(bounds, key=bounds.__getitem__):
            if bounds[forest] >= cost:
                break
            price = sum(map(self.sizer.estimate, forest))
            if sum(len(self.sizer.villages(root)) for root in forest) == self.tie_ins.start:
                self.costs[forest] = price
            if price < cost * (1 - 1e-9):
                best, cost = forest, price
        return best, cost

    def joinings(self, forest: Forest, loose: Tree) -> Iterator[Parents]:
        """Ways to feed a loose tree: from a tie-in, from a place in the forest, or from a point on one of its mains."""
        sizer, place = self.sizer, loose.place
        parents = _parents([*forest, loose])
        own_tie_ins = self.candidates(place, max(sizer.flows_lps(loose)))
        for tie_in in own_tie_ins:
            yield parents | {place: tie_in}
        mains = [(parent.place, tree) for parent in _walk(forest) for tree in parent.branches]
        mains.sort(key=lambda main: self._way_round_m(main[0], main[1].place, place))
        for start, tree in mains[:_NEIGHBOURS]:
            yield parents | {place: start}
            yield parents | {place: tree.place}
            both = Tree(self.tie_ins.stop, (tree, loose))
            prices = tuple(map(sizer.lowest_price, (both, tree, loose)))
            starts = [start]
            if start in self.tie_ins:  # a shared main may be best fed from a tie-in that suits neither alone
                for middle in self.forks((start, tree.place, place), prices)[:1] or [place]:
                    starts += self.candidates(middle, max(sizer.flows_lps(both)))
            for source in dict.fromkeys(starts):
                yield parents | {place: source, tree.place: place}
                yield parents | {tree.place: source, place: tree.place}
                for fork in self.forks((source, tree.place, place), prices):
                    if fork not in parents:
                        yield parents | {fork: source, tree.place: fork, place: fork}

    def _way_round_m(self, start: int, end: int, by: int) -> float:
        return self.length_m(start, by) + self.length_m(end, by) - self.length_m(start, end)

    def moves(self, forest: Forest, tree: Tree) -> Iterator[Parents]:
        """The forest with one branch fed in another way, with one village taken out and put back, or a fork moved."""
        parents, place = _parents(forest), tree.place
        yield from self.joinings(self.forest({at: to for at, to in parents.items() if at != place}), tree)
        if place >= self.tie_ins.stop:
            ends = (parents[place], *(branch.place for branch in tree.branches))
            for fork in self.forks(ends, tuple(map(self.sizer.lowest_price, (tree, *tree.branches)))):
                if fork not in parents:
                    yield {fork if at == place else at: fork if to == place else to for at, to in parents.items()}
        elif tree.branches:
            rest = {at: parents[place] if to == place else to for at, to in parents.items() if at != place}
            yield from self.joinings(self.forest(rest), Tree(place))

    def improved(self, order: Iterable[int], forest: Forest = ()) -> Forest:
        """The forest with more villages joined in this order, and then moves made until none saves. Empty if none."""
        cost = sum(map(self.sizer.estimate, forest))
        for village in order:
            forest, cost = self.cheapest(self.joinings(forest, Tree(village)))
            if not forest:
                return ()
        before = inf
        while cost < before:
            before = cost
            for place in _parents(forest):
                for tree in [tree for tree in _walk(forest) if tree.place == place]:
                    forest, cost = self.cheapest(self.moves(forest, tree), forest, cost)
        return forest

    def alternatives(self, count: int) -> list[Forest]:
        """The best forest found, and the best that feed some village from elsewhere. Empty if there is none."""
        names = self.villages.index
        order = np.argsort([self.routes.lengths_m(name, self.tie_ids).min() for name in names], kind="stable").tolist()
        starts = [forest for forest in (self.improved(order), self.improved(order[::-1])) if forest]
        if not starts:
            return []
        forest, others = min(starts, key=self.costs.__getitem__), []
        for _ in range(max(count - 1, 1)):  # rule out the busiest tie-in, and feed its villages from the others
            busiest = self.places[max(forest, key=self.sizer.flows_lps).place]
            self.allow(self.is_allowed & (self.routes.straight_m(busiest, self.tie_ids) > _SAME_TIE_IN_M))
            kept = tuple(root for root in forest if self.is_allowed[root.place - self.tie_ins.start])
            fed = self._sources(kept)
            if not (forest := self.improved([village for village in order if village not in fed], kept)):
                break
            others.append(forest)
        self.allow(np.ones_like(self.is_allowed))
        for forest in others:  # a shape found from other tie-ins may suit the best ones too
            self.improved([], forest)
        chosen: list[Forest] = []
        for forest in sorted(self.costs, key=self.costs.__getitem__):
            if len(chosen) < count and isfinite(self.costs[forest]) and all(self._differ(forest, to) for to in chosen):
                chosen.append(forest)
        return chosen

    def allow(self, tie_ins: np.ndarray) -> None:
        self.is_allowed = tie_ins
        self.candidates.cache_clear()

    def _sources(self, forest: Forest) -> dict[int, int]:
        return {village: root.place for root in forest for village in self.sizer.villages(root)}

    def _differ(self, one: Forest, other: Forest) -> bool:
        sources = self._sources(other)
        pairs = {(self.places[tie_in], self.places[sources[village]]) for village, tie_in in self._sources(one).items()}
        return any(self.routes.straight_m(first, [second])[0] > _SAME_TIE_IN_M for first, second in pairs)

    def layout(self, forest: Forest) -> Layout:
        drawing = _Drawing(self)
        for root in forest:
            drawing.add(root, str(self.places[root.place]), self.sizer.design(root)[1])
        tie_ins = tuple(str(self.places[root.place]) for root in forest)
        parts = tuple(drawing.junctions), tuple(drawing.pipes), tuple(drawing.boosters)
        return Layout(*parts, tie_ins, tuple(drawing.notices()), tuple(drawing.tanks))


class _Drawing:
    """Turns sized trees into named junctions, pipes, boosters and tanks."""

    def __init__(self, search: _Search) -> None:
        self.search, self.sizer = search, search.sizer
        self.junctions: list[NewJunction] = []
        self.pipes: list[NewPipe] = []
        self.boosters: list[Booster] = []
        self.tanks: list[NewTank] = []
        self.unsurveyed_m = 0.0
        self.taken = {*node_ids(search.routes.network), *link_ids(search.routes.network)}

    def new_id(self, prefix: str) -> str:
        name = next(name for number in numbers(1) if (name := f"{prefix}{number}") not in self.taken)
        self.taken.add(name)
        return name

    def add(self, parent: Tree, node: str, choices: Choices) -> None:
        for tree in parent.branches:
            start, end = node, self.search.places[tree.place]
            sections, flows_lps = self.search.sections(parent.place, tree.place), self.sizer.flows_lps(tree)
            villages = tuple(str(self.search.places[village]) for village in self.sizer.villages(tree))
            for number, section in enumerate(sections):
                if section is sections[-1] and isinstance(end, str) and tree.place not in self.search.tanks:
                    stop = end
                else:
                    self.junctions.append(NewJunction(stop := self.new_id("NJ"), *section.end[1:]))
                choice, name = choices[tree.place, number], self.new_id("NP")
                size = self.sizer.sizes.iloc[choice.size]
                self.pipes.append(
                    NewPipe(
                        name,
                        from_node=start,
                        to_node=stop,
                        length_m=section.length_m,
                        diameter_mm=float(size["diameter_mm"]),
                        vertices=section.vertices,
                        villages=villages,
                        flow_lps=flows_lps[PEAK],
                        cost=float(size["cost_per_m"]) * section.length_m,
                        internal_mm=float(size["internal_mm"]),
                        roughness=float(size["roughness"]),
                        material=size["material"],
                    )
                )
                if choice.lift:
                    duty = max(flows_lps), choice.lift * self.sizer.step_m
                    power_kw, cost = self.sizer.rules.power_kw(*duty), self.sizer.booster_cost(tree, duty[1])
                    self.boosters.append(Booster(self.new_id("NB"), start, name, *duty, power_kw, cost, villages))
                self.unsurveyed_m += section.unsurveyed_m
                start = stop
            if tree.place in self.search.tanks:
                tank = self.search.tank_options.loc[tree.place].to_dict()
                floor_m = sections[-1].end.elevation_m + tank.pop("height_m")
                self.tanks.append(NewTank(self.new_id("NT"), start, str(end), floor_m, DEPTH_M, **tank))
            self.add(tree, start, choices)

    def notices(self) -> Iterator[Notice]:
        if self.unsurveyed_m > _UNSURVEYED_M:
            message = msg(
                "There are no ground levels along {length_km:,.1f} km of the mains to the villages, so a hill on the "
                "way would be missed. Give levels under `ground`.",
                length_km=self.unsurveyed_m / 1000,
            )
            yield Notice("warning", "route-unsurveyed", message)
        for booster in self.boosters:
            if booster.head_m < _LOW_LIFT_M:
                message = msg(
                    "The booster at {junction} lifts only {head_m:.1f} m. A larger main may do without it.",
                    junction=booster.junction,
                    head_m=booster.head_m,
                )
                yield Notice("warning", "low-lift", message, (booster.junction,))
            elif booster.head_m > _HIGH_LIFT_M:
                message = msg(
                    "The booster at {junction} lifts {head_m:,.0f} m. Check the pressure class of the main after it.",
                    junction=booster.junction,
                    head_m=booster.head_m,
                )
                yield Notice("warning", "high-lift", message, (booster.junction,))


def _walk(trees: Iterable[Tree]) -> Iterator[Tree]:
    for tree in trees:
        yield tree
        yield from _walk(tree.branches)


def _parents(trees: Iterable[Tree]) -> Parents:
    return {branch.place: tree.place for tree in _walk(trees) for branch in tree.branches}
