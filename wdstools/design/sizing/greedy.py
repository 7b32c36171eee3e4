"""The baseline: from the cheapest design, buy whatever removes most shortfall for its cost, until none is left."""

import numpy as np

from wdstools.design.sizing.forecast import Forecast, Plan
from wdstools.design.sizing.judge import LANES, UNSOLVED_M, Judge, Point
from wdstools.design.sizing.kernels import CUT_OFF_M
from wdstools.design.sizing.watch import Watch
from wdstools.errors import RunError

_SET_ASIDE_M = 1e11
_SLACK_M = 0.25  # a limit that cannot be met may end this much worse than the baseline left it


def baseline(judge: Judge, worth_per_m: float) -> tuple[Point, bool]:
    """The greedy design, and whether a limit that it breaks is known to be within reach of some other design.

    Limits that no trial design meets are first set aside, then helped only where that is worth the money.
    """
    random = np.random.default_rng(0)
    trials = _ladder(judge)
    point = _first_solvable(judge, trials)
    if point.shortfall == 0:
        return point, False
    hopeless, shortfall = [], np.zeros(len(trials))
    for at in range(len(judge.cases)):
        margin, lacking = judge.margins(at, trials, None, {})
        hopeless.append(((margin < 0) | (lacking >= UNSOLVED_M)[:, None]).all(axis=0))
        shortfall += (margin[:, ~hopeless[-1]] < 0).any(axis=1) | (lacking >= UNSOLVED_M)
    set_aside = any(some.any() for some in hopeless)
    if set_aside:
        point = judge.allow([some * _SET_ASIDE_M for some in hopeless], point)
    point = rise(judge, point, random)
    if point.shortfall > 0 and (shortfall == 0).any():
        sound = trials[shortfall == 0]
        point = judge.point(sound[judge.menu.price(sound).argmin()])
    is_stuck = point.shortfall > 0
    if set_aside:
        point = judge.allow([some * 0.0 for some in hopeless], point)
        point = rise(judge, point, random, [np.where(some, worth_per_m, np.inf) for some in hopeless])
    return point, is_stuck


def accept_shortfalls(judge: Judge, point: Point) -> Point:
    """Ease each limit that the design breaks, so that the search looks for the cheapest design that is no worse."""
    spare = [margin - case.limits.allowance for case, margin in zip(judge.cases, point.margins, strict=True)]
    eased = [
        np.where(margin < 0, _SLACK_M * (true < 0) - np.minimum(margin, 0) + 1e-3, 0.0)
        for true, margin in zip(spare, point.margins, strict=True)
    ]
    return judge.allow(eased, point)


def rise(
    judge: Judge,
    point: Point,
    random: np.random.Generator,
    worth: list[np.ndarray] | None = None,
    noise: float = 0.0,
    frozen: np.ndarray | None = None,
) -> Point:
    """Upsize until every limit holds or nothing more helps. `frozen` marks decisions that must stay as they are."""
    watch, bought, idle = Watch(judge, random), 0, 0
    while 0 < point.shortfall < UNSOLVED_M and idle < 2:
        rows = watch.rows(point)
        forecast = Forecast(judge, point, rows, random)
        forecast.table.barred[:] = False if frozen is None else frozen[forecast.slots, None]
        prices = (
            np.concatenate([w[some] for w, some in zip(worth, rows, strict=True)])
            if worth
            else np.full(len(forecast.margin), np.inf)
        )
        ranks = forecast.walk(np.array([Plan(repairs=2 + bought // 3, noise=noise)]), worth=prices)
        changed = int((ranks[0] != forecast.ranks).sum())
        moved = judge.point(forecast.designs(ranks)[0], point) if changed else point
        if changed and moved.shortfall < UNSOLVED_M:
            point, bought, idle = moved, bought + changed, 0
        else:
            idle += 1
    return point


def _ladder(judge: Judge) -> np.ndarray:
    """Designs from the cheapest to the one that carries most, with every pipe equally far up its options."""
    menu = judge.menu
    resistance = np.zeros((len(menu) + 1, menu.cost.shape[1]))
    for stage in dict.fromkeys(case.stage for case in judge.cases):
        np.add.at(resistance, stage.decision, stage.laws.resistance)
    resistance = np.where(np.isfinite(menu.cost), resistance[:-1], np.inf)
    strongest_yet = np.minimum.accumulate(resistance, axis=1)
    is_record = np.c_[np.ones(len(menu), dtype=bool), strongest_yet[:, 1:] < strongest_yet[:, :-1]]
    records = np.argsort(~is_record, axis=1, kind="stable")
    steps = np.ceil(np.linspace(0, 1, LANES)[:, None] * (is_record.sum(axis=1) - 1) - 1e-9).astype(int)
    return records[np.arange(len(menu)), steps].astype(np.int32)


def _first_solvable(judge: Judge, ladder: np.ndarray) -> Point:
    """The cheapest design on the ladder that can be solved, with pipes laid wherever junctions would be cut off."""
    for design in ladder:
        point = judge.point(design)
        may_omit = any(case.stage.may_omit for case in judge.cases)
        if may_omit and not design.any() and any((margin <= -CUT_OFF_M).any() for margin in point.margins):
            point = judge.point(np.minimum(ladder[1], 1))
        if point.shortfall < UNSOLVED_M:
            return point
    failed = (
        case.name for case, linear in zip(judge.cases, point.linear, strict=True) if not linear.solution.converged[0]
    )
    raise RunError(
        f"The hydraulics of {next(failed, 'the network')} do not converge with any pipe sizes. Check its pumps and valves."
    )
