"""Carry out a design: the network with its chosen pipes."""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np
import pandas as pd

from wdstools.network.columns import with_rows
from wdstools.network.model import Network
from wdstools.network.parts import Action
from wdstools.network.renaming import unused_id

_NEW_PIPE = {"leak_area_mm2": 0.0, "leak_expansion_mm2_m": 0.0}


def apply(network: Network, choices: pd.DataFrame) -> Network:
    """A copy of the network with the choices carried out. Choices for pipes that it lacks are passed over."""
    choices = choices[choices.index.isin(network.pipes.index) & (choices["action"] != "leave")]
    if choices.index.has_duplicates:
        network, choices = _split(network, choices)
    parallels = choices[choices["action"] == "twin"]
    names = parallel_ids(network, parallels.index)
    built = _without(with_parallel_pipes(network, names), choices.index[choices["action"] == "omit"])
    laid = choices[choices["action"] != "omit"]
    laid = laid.set_axis(laid.index.map(lambda pipe: names.get(pipe, pipe)))
    for column, values in (("diameter_mm", laid["internal_mm"]), ("roughness", laid["roughness"])):
        built.pipes.loc[values.dropna().index, column] = values.dropna()
    new = laid[laid["action"] != "reline"]
    built.pipes.loc[new.index, "material"] = new["material"]
    return built


def parallel_ids(network: Network, pipes: Iterable[str]) -> dict[str, str]:
    """The ID that the parallel pipe of each pipe takes."""
    taken = {*network.pipes.index, *network.pumps.index, *network.valves.index}
    names = {}
    for pipe in pipes:
        names[pipe] = unused_id(pipe, taken, "-twin")
        taken.add(names[pipe])
    return names


def with_parallel_pipes(network: Network, names: dict[str, str]) -> Network:
    """A copy with a like pipe beside each of the named, which the same controls and rules open and close."""
    built = network.copy()
    if not names:
        return built
    parallels = network.pipes.loc[list(names)].assign(**_NEW_PIPE).rename(index=names)
    built.pipes = with_rows("pipes", built.pipes, parallels)
    for name in ("vertices", "controls"):
        table = getattr(built, name)
        copied = table[table["link"].isin(list(names))]
        if len(copied):
            setattr(built, name, with_rows(name, table, copied.assign(link=copied["link"].map(names))))

    def doubled(actions: tuple[Action, ...]) -> tuple[Action, ...]:
        return actions + tuple(replace(action, link=names[action.link]) for action in actions if action.link in names)

    built.rules = [replace(rule, then=doubled(rule.then), otherwise=doubled(rule.otherwise)) for rule in built.rules]
    return built


def _without(network: Network, pipes: pd.Index) -> Network:
    if pipes.empty:
        return network
    return replace(
        network, pipes=network.pipes.drop(pipes), vertices=network.vertices[~network.vertices["link"].isin(pipes)]
    )


def stretch_ids(network: Network, choices: pd.DataFrame) -> list[str]:
    """The ID of the pipe that each row of the choices becomes: a further stretch of a split pipe gets a new one."""
    taken = {*network.links().index, *network.nodes().index}
    names = []
    for pipe, is_further in zip(choices.index, choices.index.duplicated(), strict=True):
        names.append(unused_id(pipe, taken, "-part") if is_further else pipe)
        taken.add(names[-1])
    return names


def _split(network: Network, choices: pd.DataFrame) -> tuple[Network, pd.DataFrame]:
    """Cut each pipe that has several rows into stretches. A joint takes the ID of the stretch that starts there."""
    ids = stretch_ids(network, choices)
    whole = network.pipes.loc[choices.index].set_axis(ids)
    share = choices["length_m"].to_numpy() / whole["length_m"].to_numpy()
    before = pd.Series(share).groupby(choices.index.to_numpy()).cumsum().to_numpy() - share
    further = choices.index.duplicated()
    following = pd.Series(ids).groupby(choices.index.to_numpy()).shift(-1).set_axis(ids)
    stretches = whole.assign(
        from_node=np.where(further, ids, whole["from_node"]),
        to_node=following.fillna(whole["to_node"]),
        length_m=whole["length_m"] * share,
        minor_loss=whole["minor_loss"] * share,
        status=whole["status"].mask(further, "open"),
    )
    pipes = network.pipes.copy()
    pipes.loc[stretches.index[~further]] = stretches[~further]
    joints = _joints(network, whole[further], before[further])
    cut = replace(
        network,
        pipes=with_rows("pipes", pipes, stretches[further]),
        junctions=with_rows("junctions", network.junctions, joints),
        vertices=network.vertices[~network.vertices["link"].isin(choices.index[further])],
    )
    return cut, choices.set_axis(ids)


def _joints(network: Network, pipes: pd.DataFrame, along: np.ndarray) -> pd.DataFrame:
    """Junctions at fractions of the way along pipes. A reservoir has no ground level, so the other end's is used."""
    nodes = network.nodes()
    places = nodes[["elevation_m", "x", "y"]].assign(
        elevation_m=nodes["elevation_m"].mask(nodes["kind"] == "reservoir")
    )
    start, end = (places.loc[pipes[side]].set_axis(pipes.index) for side in ("from_node", "to_node"))
    start, end = start.fillna(end), end.fillna(start)
    return start + (end - start).mul(along, axis=0)
