"""What may be done to each pipe, and at what price."""

from collections.abc import Iterable, Mapping, Sequence
from math import nan

import numpy as np
import pandas as pd

from wdstools.design.catalogue import complete_catalogue
from wdstools.design.sizing.problem import OPTION_COLUMNS, Limit, limit_values
from wdstools.errors import InputError, require_among, some, suggest
from wdstools.network.model import Network

ACTIONS = ("leave", "replace", "twin", "reline")
_NARROWEST = 0.8  # a pipe that may be left is not replaced by a much narrower one, just to throttle the flow
_ROUGHNESS = {  # the range that each formula's coefficient can sensibly have
    "H-W": (20.0, 200.0, "Hazen-Williams C"),
    "D-W": (0.0, 20.0, "Darcy-Weisbach roughness in mm"),
    "C-M": (0.0, 0.1, "Manning's n"),
}


def pipe_options(
    network: Network,
    catalogue: pd.DataFrame,
    pipes: Iterable[str] | None = None,
    actions: Sequence[str] = ("leave", "replace", "twin"),
    *,
    min_diameter_mm: Limit = None,
    reline_roughness: float | None = None,
    reline_share: float = 0.4,
    cost_factors: Mapping[str, float] | None = None,
) -> pd.DataFrame:
    """The `options` of a `Problem`: each of the actions, in each size of the catalogue, for each of the pipes.

    The minimum size binds what is laid, not what is left. Relining restores `reline_roughness` and costs
    `reline_share` of a new pipe of that size. `cost_factors` scales the price of an action.
    """
    catalogue = complete_catalogue(catalogue)
    _check_actions(actions)
    _check_roughness(network, [*catalogue["roughness"].dropna(), *filter(None, [reline_roughness])])
    chosen = network.pipes if pipes is None else network.pipes.loc[known_ids(pipes, network.pipes.index, "pipe")]
    tables = []
    if "leave" in actions:
        tables.append(_in_place(chosen, "leave", nan, 0.0))
    if "reline" in actions:
        if reline_roughness is None:
            raise InputError("Relining needs the roughness of a relined pipe. Give it.")
        sizes = catalogue.groupby("diameter_mm")["cost_per_m"].min()
        price = reline_share * np.interp(chosen["diameter_mm"], sizes.index, sizes)
        tables.append(_in_place(chosen, "reline", reline_roughness, price * chosen["length_m"].to_numpy()))
    smallest = np.nan_to_num(limit_values(min_diameter_mm, chosen.index))
    tables += [_laid(chosen, catalogue, action, smallest) for action in ("replace", "twin") if action in actions]
    options = pd.concat(tables, ignore_index=True)
    must_stay = chosen.index if "leave" in actions else _controlled(network)
    options = options[(options["action"] != "omit") | ~options["pipe"].isin(must_stay)]
    if "leave" in actions:
        narrows = options["internal_mm"] < _NARROWEST * options["pipe"].map(chosen["diameter_mm"])
        options = options[~narrows | (options["action"] != "replace")]
    without = chosen.index.difference(options["pipe"].unique(), sort=False)
    if len(without):
        raise InputError(
            f"No size in the catalogue reaches the minimum diameter of {some(without)}. Add one, or lower it."
        )
    factors = options["action"].map(dict(cost_factors or {})).astype(float).fillna(1.0)
    return options.assign(cost=options["cost"] * factors).reset_index(drop=True)


def known_ids(ids: Iterable[str], known: pd.Index, kind: str) -> list[str]:
    """The IDs, once each, after checking that the network has them."""
    names = list(dict.fromkeys(ids))
    require_among(names, known, f"{kind}s")
    return names


def _controlled(network: Network) -> list[str]:
    """The links that a control or rule names."""
    acted_on = [action.link for rule in network.rules for action in rule.then + rule.otherwise]
    tested = [test.element for rule in network.rules for test in rule.conditions if test.subject == "link"]
    return [*network.controls["link"], *acted_on, *tested]


def _in_place(pipes: pd.DataFrame, action: str, roughness: float, cost: float | np.ndarray) -> pd.DataFrame:
    columns = pipes.index.to_numpy(), action, pipes["diameter_mm"].to_numpy(), nan, roughness, "", cost
    return pd.DataFrame(dict(zip(OPTION_COLUMNS, columns, strict=True)))


def _laid(pipes: pd.DataFrame, catalogue: pd.DataFrame, action: str, smallest_mm: np.ndarray) -> pd.DataFrame:
    size = catalogue["diameter_mm"].to_numpy()
    allowed = np.where(size > 0, size >= smallest_mm[:, None] - 1e-6, action == "replace")
    pipe, row = np.nonzero(allowed)
    laid = catalogue.iloc[row].reset_index(drop=True)
    laid["pipe"] = pipes.index.to_numpy()[pipe]
    laid["action"] = np.where(size[row] > 0, action, "omit")
    laid["cost"] = laid["cost_per_m"] * pipes["length_m"].to_numpy()[pipe]
    return laid[OPTION_COLUMNS]


def _check_actions(actions: Sequence[str]) -> None:
    for action in actions or [""]:
        if action not in ACTIONS:
            hint = suggest(action, ACTIONS) or f" Choose among {', '.join(ACTIONS)}."
            raise InputError(f"{action!r} is not something that can be done to a pipe.{hint}")


def _check_roughness(network: Network, values: list[float]) -> None:
    low, high, meaning = _ROUGHNESS[network.options.headloss]
    wrong = [value for value in values if not low < value <= high]
    if wrong:
        raise InputError(
            f"A roughness of {wrong[0]:g} cannot be meant: this network uses {meaning}. "
            "Give the catalogue's roughness in those terms, or leave it out to keep each pipe's own."
        )
