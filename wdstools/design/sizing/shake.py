"""Large random changes, which let a search leave one way of routing the water for another."""

import numpy as np
from scipy.sparse.csgraph import breadth_first_order

from wdstools.design.sizing.judge import Judge, Point
from wdstools.design.sizing.stage import Stage
from wdstools.hydraulics.batch import Linearised

_MOST_CLEARED = 24


def shake(judge: Judge, point: Point, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A changed design, and the decisions that its repair should not undo.

    It cuts a loop at a pipe that has been paid for, clears such pipes from a district, or redraws a few decisions.
    """
    design, frozen = point.design.copy(), np.zeros(len(point.design), dtype=bool)
    at, draw, paid = random.integers(len(judge.cases)), random.random(), np.flatnonzero(point.design)
    stage = judge.cases[at].stage
    looped = np.intersect1d(paid, _in_loops(stage, point.linear[at]))
    if draw < 0.4 and len(looped):
        changed = held = random.choice(looped, 1)
        design[changed] = 0
    elif draw < 0.7 or len(paid) < len(design) / 4:
        centre = _by_price(judge, design, paid, random)
        near = _nearest_first(stage, centre[0])
        changed = near[design[near] > 0][: 2 + int(min(len(paid), _MOST_CLEARED) * random.random() ** 2)]
        design[changed], held = 0, centre[: random.integers(2)]
    else:
        changed = held = random.choice(len(design), random.integers(1, 5))
        design[changed] = random.integers(judge.menu.count[changed])
    frozen[held] = True
    return design, frozen


def _by_price(judge: Judge, design: np.ndarray, among: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """One decision, the dearer the likelier."""
    weight = np.sqrt(judge.menu.cost[among, design[among]] - judge.menu.cost[among, 0]) + 1e-9
    return random.choice(among, 1, p=weight / weight.sum())


def _in_loops(stage: Stage, linear: Linearised) -> np.ndarray:
    """The decisions whose water has some other way to go."""
    twin, conductance = stage.pipes.twin, linear.conductance_lps_m
    own = conductance[: len(twin)] + np.where(twin >= 0, conductance[twin], 0)
    return stage.decision[own * linear.impedance_m_lps[: len(twin)] < 1 - 1e-5]


def _nearest_first(stage: Stage, decision: int) -> np.ndarray:
    """Decisions by the number of links between them and this one."""
    pipes = np.flatnonzero(stage.decision == decision)
    if not len(pipes):
        return np.array([decision])
    order = breadth_first_order(stage.graph, stage.pipes.start[pipes[0]], return_predecessors=False)
    place = np.full(stage.nodes, stage.nodes)
    place[order] = np.arange(len(order))
    near = stage.decision[np.argsort(place[stage.pipes.start] + place[stage.pipes.end], kind="stable")]
    return np.r_[decision, near[(near >= 0) & (near != decision)]]
