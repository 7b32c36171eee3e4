"""Design by mathematical programming on a distribution of flows: split pipes, or one size to a pipe."""

from dataclasses import replace

import numpy as np
import pandas as pd

from wdstools.design.sizing import dynamic
from wdstools.design.sizing.confirmation import confirm, tightened
from wdstools.design.sizing.evaluator import Evaluator
from wdstools.design.sizing.flows import KnownFlows, cut_loops, known_flows, regulating_valves
from wdstools.design.sizing.kernels import CUT_OFF_M
from wdstools.design.sizing.problem import Design, Problem
from wdstools.errors import InputError

_ROUNDS, _PATIENT_ROUNDS = 12, 4
_MAX_RAISE_M = 1.0
_MAX_STATES = 3_000_000  # past this the exact design of a tree is no quick start for a search


def programme(problem: Problem, method: str, tree: str, split: float) -> Design:
    """The design by `lp` or `dp`.

    Once the loops are closed the water does not keep to the distribution, so the design is solved and any limit that it
    misses is made stricter, until none is missed or that no longer helps.
    """
    if not 0 < split <= 1:
        raise InputError(f"A split of {split:g} is not a share of a junction's supply. Give one above 0, up to 1.")
    aimed, designs = problem, []
    for rounds in range(1, _ROUNDS + 1):
        choices = _choices(Evaluator(aimed), method, tree, split)
        designs.append(Design(choices, confirm(problem, choices, "newton"), method, rounds))
        if designs[-1].feasible or (rounds > 3 and designs[-1].cost == designs[-4].cost):
            break
        missed = designs[-1].shortfalls
        aimed = replace(
            aimed, conditions=tightened(aimed.conditions, missed.assign(shortfall=missed["shortfall"] * rounds))
        )
        if rounds >= _PATIENT_ROUNDS:
            aimed = _raised(aimed, missed["shortfall"][missed["criterion"] == "min_pressure_m"].max())
    return min(designs, key=_violation)


def _raised(problem: Problem, lack_m: float) -> Problem:
    """Ask for a little more pressure everywhere: a junction may be drained by a neighbour across a closed loop."""
    if not lack_m < _MAX_RAISE_M:
        return problem
    floors = [None if one.min_pressure_m is None else one.min_pressure_m + lack_m for one in problem.conditions]
    return replace(
        problem,
        conditions=[replace(one, min_pressure_m=floor) for one, floor in zip(problem.conditions, floors, strict=True)],
    )


def _violation(design: Design) -> float:
    return round(design.shortfalls["shortfall"].fillna(CUT_OFF_M).sum(), 3) + (not design.feasible)


def exact_start(evaluator: Evaluator) -> np.ndarray | None:
    """The optimum, if the problem is a tree that dynamic programming can solve quickly."""
    network = evaluator.cases[0].model.network
    links = len(network.pipes) + len(network.pumps) + len(network.valves)
    if len(evaluator.cases) > 1 or links > len(network.junctions) or regulating_valves(network):
        return None
    conditions = _distributed(evaluator, "shortest-path", 1.0)
    if len(conditions[0].forest.closing) or not dynamic.suits(evaluator.space, conditions):
        return None
    return dynamic.least_cost_ranks(evaluator.space, conditions[0], _MAX_STATES)


def _distributed(evaluator: Evaluator, tree: str, split: float) -> list[KnownFlows]:
    forests = {model: cut_loops(model.network, tree) for model in dict.fromkeys(case.model for case in evaluator.cases)}
    return [known_flows(case, forests[case.model], split, evaluator.space.count) for case in evaluator.cases]


def _choices(evaluator: Evaluator, method: str, tree: str, split: float) -> pd.DataFrame:
    space, conditions = evaluator.space, _distributed(evaluator, tree, split if method == "lp" else 1.0)
    if method == "dp" and dynamic.suits(space, conditions):
        design = dynamic.least_cost_ranks(space, conditions[0])
        assert design is not None
        return space.choices(design)

    from wdstools.design.sizing.linear import least_cost_shares, split_choices

    if method == "dp":
        return space.choices(least_cost_shares(space, conditions, whole=True).argmax(axis=1))
    tables = [
        case.model.network.pipes[["length_m"]].assign(flow_lps=known.flow_lps[: len(case.model.decision)])
        for case, known in zip(evaluator.cases, conditions, strict=True)
    ]
    pipes = pd.concat(tables).groupby(level=0).first()
    return split_choices(space, least_cost_shares(space, conditions), pipes["length_m"], pipes["flow_lps"])
