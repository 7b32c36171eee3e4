"""Take out what is not needed, on true hydraulics, until no pipe can be left alone or go down a size."""

import numpy as np

from wdstools.design.sizing.judge import LANES, Judge, Point


def prune(judge: Judge, point: Point) -> Point:
    """A design that holds and from which no single saving can be taken."""
    while True:
        decision, rank = _steps_down(judge, point.design)
        pruned, _ = take_savings(judge, point, decision, rank)
        if pruned is point:
            return point
        point = pruned


def take_savings(judge: Judge, point: Point, decision: np.ndarray, rank: np.ndarray) -> tuple[Point, np.ndarray]:
    """Take as many of these changes as hold together, the largest savings first. Also say which failed at once."""
    cost = judge.menu.cost
    holds = _hold_alone(judge, point, decision, rank)
    failed = ~holds
    while holds.any():
        decision, rank = decision[holds], rank[holds]
        order = np.argsort(cost[decision, rank] - cost[decision, point.design[decision]], kind="stable")
        decision, rank = decision[order], rank[order]
        firsts = np.sort(np.unique(decision, return_index=True)[1])
        lengths = np.unique(np.geomspace(1, len(firsts), LANES).round().astype(int))
        designs = np.tile(point.design, (len(lengths), 1))
        for design, length in zip(designs, lengths, strict=True):
            design[decision[firsts[:length]]] = rank[firsts[:length]]
        sound = np.flatnonzero(judge.scores(designs, point).shortfall == 0)
        moved = judge.point(designs[sound[-1]], point) if len(sound) else None
        if moved is not None and moved.shortfall == 0:
            point = moved
        left = (rank < point.design[decision]) & (np.arange(len(rank)) > 0)
        decision, rank = decision[left], rank[left]
        holds = _hold_alone(judge, point, decision, rank)
    return point, failed


def _steps_down(judge: Judge, design: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    menu, paid = judge.menu, np.flatnonzero(design)
    lower = np.r_[
        np.zeros(len(paid), dtype=np.int32), menu.smaller[paid, design[paid]], menu.cheaper_size[paid, design[paid]]
    ]
    decision, rank = np.unique(np.c_[np.tile(paid, 3), lower], axis=0).T
    return decision, rank


def _hold_alone(judge: Judge, point: Point, decision: np.ndarray, rank: np.ndarray) -> np.ndarray:
    likeliest = _busiest_case(judge, point)[decision]
    order = np.argsort(likeliest, kind="stable")
    holds = np.zeros(len(decision), dtype=bool)
    for first in range(0, len(order), judge.at_once):
        some = order[first : first + judge.at_once]
        designs = np.tile(point.design, (len(some), 1))
        designs[np.arange(len(some)), decision[some]] = rank[some]
        holds[some] = judge.holds(designs, point, likeliest[some])
    return holds


def _busiest_case(judge: Judge, point: Point) -> np.ndarray:
    """For each decision, the loading in which its pipe carries most."""
    flow_lps = np.zeros((len(judge.cases), len(judge.menu) + 1))
    for row, case, linear in zip(flow_lps, judge.cases, point.linear, strict=True):
        row[case.stage.decision] = np.abs(linear.solution.flow_lps[0, : len(case.stage.decision)])
    return flow_lps.argmax(axis=0)
