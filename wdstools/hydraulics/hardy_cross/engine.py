"""Hardy Cross as an engine. Tanks, patterns, controls and rules move from step to step as they do for Newton."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wdstools.errors import InputError, some
from wdstools.hydraulics.hardy_cross.balancing import Balancer
from wdstools.hydraulics.link_laws import LinkLaws
from wdstools.hydraulics.newton.engine import run
from wdstools.hydraulics.newton.system import build_system
from wdstools.hydraulics.results import Results
from wdstools.network.model import Network

CONTROL_VALVES = ("PRV", "PSV", "FCV", "PBV")
_ROUNDS_PER_TRIAL = 5  # its first flows are a rougher guess than the model's Trials allows for


def solve(network: Network, held_drop_m: dict[str, float] | None = None) -> Results:
    """Solve a network over its duration, all loops at once. `held_drop_m` gives some valves a fixed loss."""
    held = held_drop_m or {}
    if held:
        valves = network.valves
        network = replace(network, valves=valves.assign(status=valves["status"].mask(valves.index.isin(held), "open")))
    require_treatable(network)
    system = build_system(network)
    drop = np.full(len(system.links.kind), np.nan)
    drop[len(drop) - len(network.valves) + network.valves.index.get_indexer(list(held))] = list(held.values())
    balancer = Balancer(
        system, LinkLaws(network), rounds=_ROUNDS_PER_TRIAL * network.options.trials, held_drop=drop if held else None
    )
    return run(network, system, balancer, "hardy-cross", pd.Index(held))


def require_treatable(network: Network) -> None:
    """Refuse, by name, the elements whose flow or loss is set by a pressure somewhere."""
    valves, pipes, controls = network.valves, network.pipes, network.controls
    given_settings = set(controls["link"][controls["enabled"] & (controls["status"] == "")])
    for rule in network.rules:
        given_settings |= {a.link for a in rule.then + rule.otherwise if rule.enabled and a.setting is not None}
    regulates = valves["type"].isin(CONTROL_VALVES) & (
        (valves["status"] == "active") | valves.index.isin(given_settings)
    )
    kinds = {
        "control valves": [f"{valve} ({kind})" for valve, kind in valves["type"][regulates].items()],
        "emitters at junctions": list(network.junctions.index[network.junctions["emitter_lps"] > 0]),
        "leaks in pipes": list(pipes.index[(pipes["leak_area_mm2"] > 0) | (pipes["leak_expansion_mm2_m"] > 0)]),
    }
    found = [f"the {kind} {some(names, 20)}" for kind, names in kinds.items() if names]
    if network.options.demand_model == "PDA":
        found.append("pressure-driven demand")
    if found:
        raise InputError(
            f"Hardy Cross cannot treat {'; nor '.join(found)}. Use the engine newton or wntr, or take these out "
            "(a valve may instead be fixed open or closed)."
        )
