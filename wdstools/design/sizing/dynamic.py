"""The exact least-cost design of a tree with one size to a pipe, by dynamic programming from the tips to the source.

Each node keeps a frontier: for every head that it might be given, the least cost of all that hangs from it.
"""

from typing import NamedTuple

import numpy as np

from wdstools.design.sizing.decisions import DecisionSpace
from wdstools.design.sizing.flows import KnownFlows


class Frontier(NamedTuple):
    """Heads that rise, and costs that fall."""

    head_m: np.ndarray
    cost: np.ndarray


def suits(space: DecisionSpace, conditions: list[KnownFlows]) -> bool:
    """Whether the problem falls apart by branches: one demand condition, no groups and no upper limit on pressure."""
    known = conditions[0]
    is_capped = np.isfinite(known.highest_m[known.forest.order]).any()
    return len(conditions) == 1 and len(space) == len(space.pipes) and not is_capped


def least_cost_ranks(space: DecisionSpace, known: KnownFlows, max_states: float = np.inf) -> np.ndarray | None:
    """The cheapest design, or None if the frontiers grow past `most_states` in all.

    A junction that cannot be served is given the most head that it can have.
    """
    forest, design = known.forest, space.cheapest()
    for link in np.flatnonzero(known.decision >= 0):
        design[known.decision[link]] = known.allowed[link].argmax()
    options = {node: _options(space, known, node) for node in forest.order.tolist()}
    best_m, worst_m = known.highest_m.copy(), known.highest_m.copy()  # the most and least head that can reach a node
    for node, (_, loss_m, _) in options.items():
        best_m[node], worst_m[node] = (
            best_m[forest.above(node)] - loss_m.min(),
            worst_m[forest.above(node)] - loss_m.max(),
        )
    need_m = np.maximum(np.minimum(known.lowest_m, best_m - 1e-9), worst_m - 1e-9)
    frontiers = {node: Frontier(need_m[[node]], np.zeros(1)) for node in options}
    for node, (_, loss_m, cost) in reversed(options.items()):
        max_states -= len(frontiers[node].cost)
        if max_states < 0:
            return None
        if (above := forest.above(node)) in frontiers:
            frontiers[above] = _joined(frontiers[above], _through(frontiers[node], loss_m, cost, best_m[above]))
    head_m = best_m.copy()
    for node, (ranks, loss_m, cost) in options.items():
        left_m = head_m[forest.above(node)] - loss_m
        chosen = (cost + _cost_at(frontiers[node], left_m + 1e-10)).argmin()
        head_m[node] = left_m[chosen]
        if (decision := known.decision[forest.feeder[node]]) >= 0:
            design[decision] = ranks[chosen]
    return design


def _options(space: DecisionSpace, known: KnownFlows, node: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The ranks open to a node's feeder, with the head lost on the way to the node and the cost."""
    link = known.forest.feeder[node]
    decision, towards = known.decision[link], 1 if known.forest.end[link] == node else -1
    ranks = np.flatnonzero(known.allowed[link]) if decision >= 0 else np.zeros(1, dtype=int)
    return ranks, towards * known.drop_m[link, ranks], space.cost[decision, ranks] if decision >= 0 else np.zeros(1)


def _cost_at(frontier: Frontier, head_m: np.ndarray) -> np.ndarray:
    return np.r_[np.inf, frontier.cost][np.searchsorted(frontier.head_m, head_m, side="right")]


def _through(below: Frontier, loss_m: np.ndarray, cost: np.ndarray, max_m: float) -> Frontier:
    """A frontier as seen from the other end of a pipe."""
    head_m, total = np.add.outer(loss_m, below.head_m).ravel(), np.add.outer(cost, below.cost).ravel()
    order = np.flatnonzero(head_m <= max_m)
    order = order[np.argsort(head_m[order], kind="stable")]
    return _falling(head_m[order], total[order])


def _joined(one: Frontier, other: Frontier) -> Frontier:
    """The frontier of two branches that leave one node."""
    head_m = np.union1d(one.head_m, other.head_m)
    return _falling(head_m, _cost_at(one, head_m) + _cost_at(other, head_m))


def _falling(head_m: np.ndarray, cost: np.ndarray) -> Frontier:
    is_cheaper = cost < np.minimum.accumulate(np.r_[np.inf, cost[:-1]])
    return Frontier(head_m[is_cheaper], cost[is_cheaper])
