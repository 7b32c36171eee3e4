"""A problem's options as arrays, and the hydraulics of each.

A decision is one pipe or one group. A design gives each decision a rank, 0 for its cheapest option.
"""

from functools import cached_property

import numpy as np
import pandas as pd

from wdstools.design.sizing.kernels import Laws, look_up
from wdstools.design.sizing.problem import OPTION_COLUMNS, Problem
from wdstools.errors import InputError, some
from wdstools.hydraulics.headloss import friction_loss_m, minor
from wdstools.network.model import Network

_KEY = ["action", "diameter_mm", "material"]
_SLOW_MPS, _FAST_MPS = 0.5, 2.0  # each option's loss is fitted as a power of its flow between these velocities
_COLUMNS = ["length_m", "diameter_mm", "roughness", "minor_loss"]


class DecisionSpace:
    """Tables by decision or pipe, then by rank. Past a decision's `count` the cost is infinite."""

    def __init__(self, problem: Problem) -> None:
        self.options = _checked(problem.options)
        pipe, self.pipes = pd.factorize(self.options["pipe"])
        names = [("group", problem.groups[one]) if one in problem.groups else ("pipe", one) for one in self.pipes]
        numbers = {name: number for number, name in enumerate(dict.fromkeys(names))}
        self.decision = np.array([numbers[name] for name in names], dtype=np.int64)  # of each pipe
        table = _keyed(self.options).assign(pipe=pipe, decision=self.decision[pipe])
        ranked = _ranked(table, np.bincount(self.decision), [name for _, name in numbers])
        at = ranked["decision"].to_numpy(), ranked["rank"].to_numpy()
        self.count = np.bincount(at[0])
        self.cost = np.full((len(numbers), self.count.max()), np.inf)
        self.cost[at] = ranked["cost"]
        self.smaller = np.zeros(self.cost.shape, dtype=np.int32)  # the next cheaper rank with the same action
        self.smaller[at] = ranked.groupby(["decision", "action"])["rank"].shift(fill_value=0)
        self.cheaper_size = np.zeros(self.cost.shape, dtype=np.int32)  # the same, in the same material too
        self.cheaper_size[at] = ranked.groupby(["decision", "action", "material"])["rank"].shift(fill_value=0)
        kept = table.reset_index().merge(ranked[["decision", "key", "rank"]], on=["decision", "key"])
        row = np.zeros((len(self.pipes), self.cost.shape[1]), dtype=np.int64)
        row[kept["pipe"], kept["rank"]] = kept["index"]
        self.row = np.where(np.isfinite(self.cost)[self.decision], row, row[:, :1])  # in `options`

    def __len__(self) -> int:
        return len(self.count)

    def column(self, name: str) -> np.ndarray:
        """A column of numbers of the options, by pipe and rank."""
        return self.options[name].to_numpy(dtype=float)[self.row]

    def does(self, action: str) -> np.ndarray:
        """Which options, by pipe and rank, have this action."""
        return (self.options["action"] == action).to_numpy()[self.row]

    def price(self, designs: np.ndarray) -> np.ndarray:
        """The cost of a design, or of each of several."""
        return self.cost[np.arange(len(self)), designs].sum(axis=-1)

    def cheapest(self) -> np.ndarray:
        """The design that spends least."""
        return np.zeros(len(self), dtype=np.int32)

    def typical_cost(self) -> float:
        """What a middling option costs for a middling pipe."""
        costs = self.cost[np.isfinite(self.cost) & (self.cost > 0)]
        return float(np.median(costs)) if len(costs) else 1.0

    def choices(self, design: np.ndarray) -> pd.DataFrame:
        """A design as rows of the options, indexed by pipe."""
        return self.options.iloc[self.row[np.arange(len(self.pipes)), design[self.decision]]].set_index("pipe")

    def design(self, choices: pd.DataFrame) -> np.ndarray:
        """The design nearest to earlier choices: where a choice is not an option, the cheapest option stands in."""
        wanted = choices[~choices.index.duplicated()].reindex(self.pipes)
        same = np.ones(self.row.shape, dtype=bool)
        for name in _KEY:
            same &= self.options[name].to_numpy()[self.row] == wanted[name].to_numpy()[:, None]
        design = self.cheapest()
        np.maximum.at(design, self.decision, same.argmax(axis=1).astype(np.int32))
        return design


def _checked(options: pd.DataFrame) -> pd.DataFrame:
    absent = [name for name in OPTION_COLUMNS if name not in options]
    if absent:
        raise InputError(f"The table of options has no column {some(absent)}. Make it with pipe_options.")
    if options.empty:
        raise InputError("There is no pipe to size. Name some, or free some that are fixed.")
    unpriced = options["pipe"][~np.isfinite(options["cost"].to_numpy(dtype=float))]
    if len(unpriced):
        raise InputError(f"An option for pipe {some(unpriced.unique())} has no cost. Check its length and the prices.")
    return options.reset_index(drop=True)


def _keyed(options: pd.DataFrame) -> pd.DataFrame:
    """The options with a number for each action, size and material. Leaving is one option whatever the size."""
    table = options[[*_KEY, "cost"]].copy()
    table["diameter_mm"] = table["diameter_mm"].mask(table["action"].isin(["leave", "reline"]), 0.0)
    for name in ("action", "material"):
        table[name] = pd.factorize(table[name].mask(table[name] == "leave", ""), sort=True, use_na_sentinel=False)[0]
    return table.assign(key=table.groupby(_KEY, dropna=False).ngroup())


def _ranked(table: pd.DataFrame, members: np.ndarray, names: list[str]) -> pd.DataFrame:
    """The options that all the pipes of a decision share, from the cheapest up."""
    repeated = table.duplicated(["pipe", "key"])
    if repeated.any():
        twice = (str(names[decision]) for decision in table["decision"][repeated].unique())
        raise InputError(f"The same option is listed twice for {some(twice)}. Keep one of each.")
    shared = table.groupby(["decision", "key"], as_index=False).agg(
        action=("action", "first"), material=("material", "first"), cost=("cost", "sum"), pipes=("pipe", "size")
    )
    shared = shared[shared["pipes"] == members[shared["decision"]]].sort_values(["decision", "cost", "key"])
    empty = np.setdiff1d(np.arange(len(members)), shared["decision"])
    if len(empty):
        groups = some(str(names[decision]) for decision in empty)
        raise InputError(
            f"The pipes of group {groups} have no option in common. Allow them the same actions and sizes."
        )
    return shared.assign(rank=shared.groupby("decision").cumcount())


class OptionHydraulics:
    """The links are the network's pipes, then each possible parallel pipe. A diameter of 0 is no pipe."""

    def __init__(self, network: Network, space: DecisionSpace) -> None:
        self._pipes, self._options = network.pipes[_COLUMNS], network.options
        self.entry = entry = space.pipes.get_indexer(
            network.pipes.index
        )  # each pipe's place in the decision space, or -1
        sized = (entry >= 0)[:, None]
        is_parallel, is_omitted = (space.does(action)[entry] & sized for action in ("twin", "omit"))
        self.paralleled = np.flatnonzero(is_parallel.any(axis=1))
        self.may_omit = bool(is_omitted.any())

        def by_link(option: str, column: str, unbuilt: float | None) -> np.ndarray:
            own, new = network.pipes[column].to_numpy()[:, None], space.column(option)[entry]
            new = np.where(sized & ~np.isnan(new), new, own)
            parallels = np.where(is_parallel, new, own if unbuilt is None else unbuilt)[self.paralleled]
            return np.vstack([np.where(is_parallel, own, new), parallels])

        self.diameter_mm = by_link("internal_mm", "diameter_mm", 0.0)  # by link and rank
        self.diameter_mm[: len(entry)][is_omitted] = 0.0
        self.roughness = by_link("roughness", "roughness", None)
        self.decision = np.where(entry >= 0, space.decision[entry], -1)  # of each pipe
        self._link_decision = np.maximum(np.r_[self.decision, self.decision[self.paralleled]], 0)
        self._keeps_roughness = bool((self.roughness == self.roughness[:, :1]).all())

    def suits(self, network: Network) -> bool:
        """Whether another network has the same pipes and the same law for them."""
        law, own = ((one.headloss, one.friction, one.viscosity) for one in (network.options, self._options))
        return law == own and self._pipes.equals(network.pipes[_COLUMNS])

    def link_sizes(self, designs: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The diameter of every link in each design, and its roughness unless no option changes that."""
        diameter_mm = self._looked_up(self.diameter_mm, designs)
        return diameter_mm, None if self._keeps_roughness else self._looked_up(self.roughness, designs)

    def _looked_up(self, table: np.ndarray, designs: np.ndarray) -> np.ndarray:
        values = np.empty((len(designs), len(table)))
        look_up(table, self._link_decision, designs, values)
        return values

    def loss_m(self, flow_lps: np.ndarray, links: np.ndarray) -> np.ndarray:
        """The loss in some links, by link and rank. Where an option is no pipe the figure means nothing."""
        pipe = np.r_[np.arange(len(self.entry)), self.paralleled][links]
        diameter_m = np.where(self.diameter_mm[links] > 0, self.diameter_mm[links], 1000.0) / 1000
        length_m, fittings = (self._pipes[name].to_numpy()[pipe, None] for name in ("length_m", "minor_loss"))
        friction = friction_loss_m(self._options, flow_lps / 1000, length_m, diameter_m, self.roughness[links])
        return friction + minor(flow_lps / 1000, diameter_m, fittings)

    @cached_property
    def laws(self) -> Laws:
        """Each pipe together with its parallel pipe, under each option, as loss = resistance x flow^power."""
        area = flow_lps_at(1.0, self.diameter_mm)
        unit = np.where(area > 0, area, 1.0)
        slow, fast = (self.loss_m(unit * mps, np.arange(len(area))) for mps in (_SLOW_MPS, _FAST_MPS))
        power = np.log(fast / slow) / np.log(_FAST_MPS / _SLOW_MPS)
        own, parallels = slice(len(self.entry)), slice(len(self.entry), None)
        parallel_mps = _SLOW_MPS * (slow[self.paralleled] / slow[parallels]) ** (1 / power[parallels])
        flow, fastest = area[own] * _SLOW_MPS, np.full(area[own].shape, _SLOW_MPS)
        flow[self.paralleled] += area[parallels] * parallel_mps
        fastest[self.paralleled] = np.maximum(_SLOW_MPS, np.where(area[parallels] > 0, parallel_mps, 0))
        with np.errstate(divide="ignore"):
            return Laws(slow[own] / flow ** power[own], power[own], np.where(flow > 0, fastest / flow, 0.0))


def flow_lps_at(velocity_mps: float | np.ndarray, diameter_mm: np.ndarray) -> np.ndarray:
    """What a bore carries at a velocity."""
    return velocity_mps * np.pi / 4 * diameter_mm**2 / 1000
