"""Large random changes, which let a search leave one way of routing the water for another."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from wdstools.design.sizing.conditions import PreparedNetwork
from wdstools.design.sizing.evaluator import EvaluatedDesign, Evaluator
from wdstools.hydraulics.batch import Linearised

_MAX_CLEARED = 24


def perturb(evaluator: Evaluator, point: EvaluatedDesign, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A changed design, and the decisions that its repair should not undo.

    It cuts a loop at a pipe above its cheapest option, clears such pipes from a district, or redraws a few decisions.
    """
    design, frozen = point.design.copy(), np.zeros(len(point.design), dtype=bool)
    at, draw, upgraded = random.integers(len(evaluator.cases)), random.random(), np.flatnonzero(point.design)
    model = evaluator.cases[at].model
    looped = np.intersect1d(upgraded, _in_loops(model, point.linear[at]))
    if draw < 0.4 and len(looped):
        changed = held = random.choice(looped, 1)
        design[changed] = 0
    elif draw < 0.7 or len(upgraded) < len(design) / 4:
        centre = _by_price(evaluator, design, upgraded, random)
        near = _nearest_first(model, centre[0])
        changed = near[design[near] > 0][: 2 + int(min(len(upgraded), _MAX_CLEARED) * random.random() ** 2)]
        design[changed], held = 0, centre[: random.integers(2)]
    else:
        changed = held = random.choice(len(design), random.integers(1, 5))
        design[changed] = random.integers(evaluator.space.count[changed])
    frozen[held] = True
    return design, frozen


def _by_price(evaluator: Evaluator, design: np.ndarray, among: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """One decision, the more expensive the likelier."""
    weight = np.sqrt(evaluator.space.cost[among, design[among]] - evaluator.space.cost[among, 0]) + 1e-9
    return random.choice(among, 1, p=weight / weight.sum())


def _in_loops(model: PreparedNetwork, linear: Linearised) -> np.ndarray:
    """The decisions whose water has some other way to go."""
    parallel, conductance = model.pipes.parallel, linear.conductance_lps_m
    own = conductance[: len(parallel)] + np.where(parallel >= 0, conductance[parallel], 0)
    return model.decision[own * linear.impedance_m_lps[: len(parallel)] < 1 - 1e-5]


def _nearest_first(model: PreparedNetwork, decision: int) -> np.ndarray:
    """Decisions by the number of links between them and this one."""
    pipes = np.flatnonzero(model.decision == decision)
    if not len(pipes):
        return np.array([decision])
    order = breadth_first_order(model.graph, model.pipes.start[pipes[0]], return_predecessors=False)
    place = np.full(model.nodes, model.nodes)
    place[order] = np.arange(len(order))
    near = model.decision[np.argsort(place[model.pipes.start] + place[model.pipes.end], kind="stable")]
    return np.r_[decision, near[(near >= 0) & (near != decision)]]
