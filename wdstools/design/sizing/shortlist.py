"""Choose the few hundred decisions, out of thousands, that a forecast should cover."""

import numpy as np

from wdstools.design.sizing.judge import Judge, Point
from wdstools.design.sizing.kernels import VELOCITY

_FEW = 128  # so few decisions are all covered
_MOST_PAID = 480  # decisions above their cheapest option
_MOST_SHARED = 64  # other decisions, for what they do to all the rows together
_MOST_OWN = 320  # and for what they do to one row
_OWN_IF_BROKEN, _OWN_IF_SOUND = 8, 1  # of one row
_CANNOT_WAIT = 1e30


def shortlist(
    judge: Judge, point: Point, margin: np.ndarray, responses: list[np.ndarray], random: np.random.Generator
) -> np.ndarray:
    """Decisions that have been paid for, and those whose pipes lose most of the rows' head for the least cost.

    `responses` gives, for each case, the change in its rows' `margin` for an inflow at each node.
    """
    menu, design = judge.menu, point.design
    if len(menu) <= _FEW:
        return np.arange(len(menu))
    pull = np.vstack(_pulls(judge, point, responses))
    step = menu.cost[:, min(1, menu.cost.shape[1] - 1)] - menu.cost[:, 0]
    pull *= (random.lognormal(0, 0.5, len(menu)) / np.sqrt(step + 1e-9)).astype(np.float32)
    urgency = np.where(margin < 0, 10, 1 / (1 + np.abs(margin))) / (pull.max(axis=1) + 1e-12)
    merit = (urgency.astype(np.float32)[:, None] * pull).sum(axis=0, dtype=float)
    for case, own in zip(judge.cases, point.margins, strict=True) if point.shortfall > 0 else ():
        strained = case.stage.decision[case.limits.element[(own < 0) & (case.limits.kind >= VELOCITY)]]
        merit[strained[strained >= 0]] = _CANNOT_WAIT
    paid, unpaid = np.flatnonzero(design > 0), np.flatnonzero(design == 0)
    paid = _best(paid, merit if point.shortfall > 0 else random.random(len(menu)), _MOST_PAID)
    shared = _best(unpaid, merit, _MOST_SHARED + min(int(np.count_nonzero(merit[unpaid] == _CANNOT_WAIT)), _MOST_PAID))
    return np.unique(np.r_[paid, shared, _own(pull, margin, design)])


def _pulls(judge: Judge, point: Point, responses: list[np.ndarray]) -> list[np.ndarray]:
    """For each case, by row and decision: about how much of the row's head is lost in that pipe."""
    pulls = []
    for case, linear, response in zip(judge.cases, point.linear, responses, strict=True):
        pulls.append(np.zeros((response.shape[1], len(judge.menu) + 1), dtype=np.float32))
        if response.size:
            start, end = case.stage.pipes.start, case.stage.pipes.end
            flow_lps = linear.solution.flow_lps[0, : len(start), None].astype(np.float32)
            pulls[-1][:, case.stage.decision] = np.abs((response[start] - response[end]) * flow_lps).T
    return [pull[:, :-1] for pull in pulls]


def _own(pull: np.ndarray, margin: np.ndarray, design: np.ndarray) -> np.ndarray:
    """The decisions that matter most to single rows, the tightest rows first."""
    is_broken = (margin < 0).any()
    rows = np.argsort(margin, kind="stable")[: int(np.count_nonzero(margin < 0)) if is_broken else _MOST_SHARED]
    left = pull[rows] if is_broken else pull[rows] * (design == 0)
    picks = []
    for _ in range(_OWN_IF_BROKEN if is_broken else _OWN_IF_SOUND):
        picks.append(left.argmax(axis=1))
        left[np.arange(len(rows)), picks[-1]] = 0
    return np.array(list(dict.fromkeys(np.column_stack(picks).ravel().tolist()))[:_MOST_OWN], dtype=int)


def _best(among: np.ndarray, merit: np.ndarray, most: int) -> np.ndarray:
    return among[np.argsort(-merit[among], kind="stable")[:most]]
