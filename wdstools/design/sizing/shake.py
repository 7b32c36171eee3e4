"""Large random changes, which let a search leave one way of routing the water for another."""

import os

import numpy as np

from wdstools.design.sizing.judge import Judge, Point

P = [float(x) for x in os.environ.get("SHAKE", "1,1,1").split(",")]


def shake(judge: Judge, point: Point, random: np.random.Generator) -> tuple[np.ndarray, np.ndarray]:
    """A changed design, and the decisions that its repair should not undo."""
    design, frozen = point.design.copy(), np.zeros(len(point.design), dtype=bool)
    paid = np.flatnonzero(design)
    if not len(paid):
        return design, frozen
    at = random.integers(len(judge.cases))
    stage, solved = judge.cases[at].stage, point.linear[at].solution
    kind = random.choice(3, p=np.array(P) / sum(P))
    chosen = random.choice(paid)
    if kind == 0:
        looped = paid[_share_around(judge, point, at)[paid] > 0.02]
        chosen = random.choice(looped) if len(looped) else chosen
        design[chosen], frozen[chosen] = 0, True
    elif kind == 1:
        near = _nearest(judge, at, chosen)
        near = near[design[near] > 0][: 2 + int(min(len(paid), 24) * random.random() ** 2)]
        design[near] = 0
        frozen[chosen] = random.random() < 0.5
    else:
        some = random.choice(len(design), 1 + int(4 * random.random()))
        design[some] = random.integers(judge.menu.count[some])
        frozen[some] = True
    return design, frozen


def _share_around(judge: Judge, point: Point, at: int) -> np.ndarray:
    stage, linear = judge.cases[at].stage, point.linear[at]
    pipes = len(stage.decision)
    own = linear.conductance_lps_m[:pipes] + np.where(
        stage.pipes.twin >= 0, linear.conductance_lps_m[stage.pipes.twin], 0
    )
    share = np.zeros(len(judge.menu) + 1)
    share[stage.decision] = 1 - own * linear.impedance_m_lps[:pipes] > 1e-5
    return share[:-1]


def _nearest(judge: Judge, at: int, decision: int) -> np.ndarray:
    from scipy.sparse.csgraph import breadth_first_order

    from wdstools.network.topology import adjacency

    stage = judge.cases[at].stage
    if not hasattr(stage, "adj"):
        stage.adj = adjacency(stage.network)
    pipe = np.flatnonzero(stage.decision == decision)
    if not len(pipe):
        return np.array([decision])
    order = breadth_first_order(stage.adj, stage.pipes.start[pipe[0]], return_predecessors=False)
    place = np.full(stage.nodes, stage.nodes)
    place[order] = np.arange(len(order))
    near = stage.decision[np.argsort(place[stage.pipes.start] + place[stage.pipes.end], kind="stable")]
    return np.r_[decision, near[near >= 0]]
