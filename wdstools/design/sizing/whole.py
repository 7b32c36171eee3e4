"""Size the pipes of a network from start to finish: set the problem, solve it, and confirm the design on wntr."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
import pandas as pd

from wdstools import progress
from wdstools.design.catalogue import read_catalogue
from wdstools.design.sizing.build import apply
from wdstools.design.sizing.case import stacked_shortfalls
from wdstools.design.sizing.duties import Fires, Run, unforeseen
from wdstools.design.sizing.effort import default_evaluations
from wdstools.design.sizing.methods import STOPPED, solve
from wdstools.design.sizing.options import known_ids, pipe_options
from wdstools.design.sizing.problem import Design, Limit, Loading, Problem, limit_values
from wdstools.design.sizing.proof import confirm_loadings, tightened
from wdstools.errors import InputError, Notice
from wdstools.files import PathLike
from wdstools.hydraulics.snapshot import frozen
from wdstools.network.model import Network

_MOST_ROUNDS = 20
_QUICK_EVALUATIONS = 300  # for a round that only finds out which loadings govern, or mends a near miss


def size_pipes(
    network: Network,
    catalogue: pd.DataFrame | PathLike,
    min_pressure_m: Limit,
    *,
    max_pressure_m: Limit = None,
    max_velocity_mps: Limit = None,
    max_gradient_m_km: Limit = None,
    min_diameter_mm: Limit = None,
    pipes: Iterable[str] | Mapping[str, Sequence[str]] | None = None,
    actions: Sequence[str] = ("replace",),
    groups: Mapping[str, str] | None = None,
    reline_roughness: float | None = None,
    reline_share: float = 0.4,
    fire_lps: Limit = None,
    fire_residual_m: float | None = None,
    loadings: Mapping[str, Network] | None = None,
    method: str = "search",
    seed: int = 0,
    evaluations: int | None = None,
    seconds: float | None = None,
    threads: int | None = None,
    tree: str = "shortest-path",
    split: float = 1.0,
) -> Design:
    """The cheapest pipes found that keep the limits over the network's whole duration, confirmed on wntr.

    A limit is a number, or a Series by ID. Every pipe is laid anew unless `pipes` names some; `actions` says what else
    may be done to them, and a mapping for `pipes` gives each its own actions. `loadings` are further versions of the
    network that the same pipes must serve. Each junction with a `fire_lps` burns in turn, on the day's mean demand.
    Check `feasible` on the result: where no design keeps a limit, `shortfalls` says where and by how much.
    """
    table = catalogue if isinstance(catalogue, pd.DataFrame) else read_catalogue(catalogue)
    named = network.pipes.index if pipes is None else pipes
    wanted = named if isinstance(named, Mapping) else dict.fromkeys(named, actions)
    priced = partial(
        pipe_options,
        network,
        table,
        min_diameter_mm=min_diameter_mm,
        reline_roughness=reline_roughness,
        reline_share=reline_share,
    )
    options = _options(network, wanted, priced)
    known_ids(groups or {}, network.pipes.index, "pipe")
    limits = min_pressure_m, max_pressure_m, max_velocity_mps, max_gradient_m_km
    networks = [("the network", network), *(loadings or {}).items()]
    _check_limits([version for _, version in networks], [*limits[:2], fire_lps], [*limits[2:], min_diameter_mm])
    duties: list[Run | Fires] = [Run(Loading(name, version, *limits)) for name, version in networks]
    duties += _fires(network, fire_lps, fire_residual_m, min_pressure_m)
    settings = {"method": method, "seed": seed, "threads": threads, "tree": tree, "split": split}
    design = _proven(Problem([], options, groups or {}, at_any_cost=True), duties, settings, evaluations, seconds)
    notices = [*table.attrs.get("notices", []), *_notes(network), *design.notices]
    choices = design.choices
    if "length_m" not in choices:
        choices = choices.assign(length_m=network.pipes["length_m"].reindex(choices.index))
    return replace(design, choices=choices, network=apply(network, choices), notices=tuple(dict.fromkeys(notices)))


def _proven(
    problem: Problem,
    duties: list[Run | Fires],
    settings: dict[str, Any],
    evaluations: int | None,
    seconds: float | None,
) -> Design:
    """Learn which loadings govern, spend the full effort on them, and mend whatever its design then misses."""
    started, rounds = time.monotonic(), _Rounds(problem, duties, settings)
    try:
        if not all(duty.is_steady for duty in duties) and settings["method"] in ("search", "genetic"):
            rounds.settle()
        if seconds is not None and seconds > 0:
            seconds = max(seconds - (time.monotonic() - started), seconds / 10)
        elif evaluations is None:
            evaluations = default_evaluations(rounds.problem, settings["method"], thorough=True)
        if not rounds.is_stopped and rounds.learn(evaluations, seconds):
            rounds.settle()
    except KeyboardInterrupt:
        if not any(design.feasible for design in rounds.checked):
            raise
        rounds.is_stopped = True
    sound = [design for design in rounds.checked if design.feasible]
    best = min(sound, key=lambda design: design.cost) if sound else _explained(rounds.checked[-1], rounds.problem)
    spent = sum(design.evaluations for design in rounds.checked)
    return replace(best, evaluations=spent, notices=best.notices + (STOPPED,) * rounds.is_stopped)


class _Rounds:
    """The loadings gathered so far, and each design with the shortfalls that wntr found in it."""

    def __init__(self, problem: Problem, duties: list[Run | Fires], settings: dict[str, Any]) -> None:
        self.problem = replace(problem, loadings=[loading for duty in duties for loading in duty.first_loadings()])
        self.checked: list[Design] = []
        self.is_stopped = False
        self._duties, self._settings = duties, settings

    def settle(self) -> None:
        """Quick rounds, until a check teaches nothing new."""
        for _ in range(_MOST_ROUNDS):
            if not self.learn(_QUICK_EVALUATIONS, None):
                return

    def learn(self, evaluations: int | None, seconds: float | None) -> bool:
        """Solve, check, and add or tighten the loadings that failed unforeseen. True if there are any."""
        start, loadings = self.checked[-1] if self.checked else None, self.problem.loadings
        found = solve(self.problem, evaluations=evaluations, seconds=seconds, start=start, **self._settings)
        self.is_stopped |= STOPPED in found.notices
        progress.tell("Confirming the design on wntr")
        verdicts = [duty.check(found.choices, found.shortfalls) for duty in self._duties]
        broken = stacked_shortfalls([verdict.shortfalls for verdict in verdicts])
        notices = tuple(notice for verdict in verdicts for notice in verdict.notices)
        self.checked.append(replace(found, shortfalls=broken, notices=notices))
        offered = [loading for verdict in verdicts for loading in verdict.loadings]
        fires = {loading.name for loading in loadings if loading.fire}
        more = [loading for loading in offered if loading.name not in fires]
        held = {loading.name for loading in loadings} - {loading.name for loading in more}
        missed = unforeseen(broken[broken["loading"].isin(held)], found.shortfalls).dropna()
        self.problem = replace(self.problem, loadings=tightened(loadings, missed) + more)
        return bool(more) or len(missed) > 0


def _explained(design: Design, problem: Problem) -> Design:
    """A design that fails, with what would still be lacking if every pipe were as large as it may be."""
    options, loadings = problem.options, problem.loadings
    by_size = options.assign(is_twin=options["action"] == "twin").sort_values(
        ["internal_mm", "is_twin"], na_position="first"
    )
    largest = by_size.drop_duplicates("pipe", keep="last").set_index("pipe")
    names, keys = set(design.shortfalls["loading"]), ["loading", "criterion", "element"]
    tried = list({loading.name: loading for loading in loadings if loading.name in names}.values())
    least = confirm_loadings(tried, largest)[[*keys, "value"]].rename(columns={"value": "with_largest_pipes"})
    table = (
        design.shortfalls.merge(least, "left", keys)
        if len(least)
        else design.shortfalls.assign(with_largest_pipes=np.nan)
    )
    return replace(
        design, shortfalls=table.sort_values("shortfall", ascending=False, na_position="first", ignore_index=True)
    )


def _options(
    network: Network, wanted: Mapping[str, Sequence[str]], priced: Callable[..., pd.DataFrame]
) -> pd.DataFrame:
    alike: dict[tuple[str, ...], list[str]] = {}
    for pipe, actions in wanted.items():
        alike.setdefault(tuple(actions), []).append(pipe)
    if not alike:
        raise InputError("There is no pipe to size. Name some, or free some that are fixed.")
    options = pd.concat([priced(pipes, actions) for actions, pipes in alike.items()], ignore_index=True)
    return options.iloc[np.argsort(network.pipes.index.get_indexer(options["pipe"]), kind="stable")]


def _fires(network: Network, flow_lps: Limit, residual_m: float | None, min_pressure_m: Limit) -> list[Fires]:
    """The residual pressure must hold at the fire, and wherever the usual minimum is at least as high."""
    ids = network.junctions.index
    flows = pd.Series(limit_values(flow_lps, ids), ids)
    if (flows < 0).any():
        raise InputError("A fire flow cannot be negative. Correct it.")
    if not (flows > 0).any():
        return []
    if residual_m is None:
        raise InputError("A fire needs the pressure that must remain while it burns. Give the residual pressure.")
    usual = pd.Series(limit_values(min_pressure_m, ids), ids)
    return [
        Fires(frozen(network, mean=True), flows[flows > 0], usual.clip(upper=residual_m).mask(flows > 0, residual_m))
    ]


def _check_limits(networks: list[Network], by_junction: list[Limit], by_pipe: list[Limit]) -> None:
    """A misspelt ID or a NaN would leave an element free without a word."""
    for kind, limits in (("junction", by_junction), ("pipe", by_pipe)):
        ids = pd.Index(np.concatenate([getattr(network, f"{kind}s").index for network in networks])).unique()
        for limit in limits:
            if isinstance(limit, pd.Series):
                known_ids(limit.index, ids, kind)
            elif limit is not None and not np.isfinite(limit):
                raise InputError(f"A limit of {limit} is no figure. Give a number, or leave the limit out.")


def _notes(network: Network) -> list[Notice]:
    message = "The network is pressure-driven, but it is designed to supply every demand in full."
    return [Notice("note", "demand-driven", message)] if network.options.demand_model == "PDA" else []
