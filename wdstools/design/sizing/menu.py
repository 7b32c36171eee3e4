"""A problem's options as arrays. A decision is one pipe or one group; a design gives each a rank, 0 the cheapest."""

import numpy as np
import pandas as pd

from wdstools.design.sizing.problem import OPTION_COLUMNS, Problem
from wdstools.errors import InputError, some

_KEY = ["action", "diameter_mm", "material"]


class Menu:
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
        """The design nearest to earlier choices: where a choice is not on offer, the cheapest option stands in."""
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
