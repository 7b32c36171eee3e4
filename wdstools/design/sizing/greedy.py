"""The baseline: from the cheapest design, buy whatever removes most shortfall for its cost, until none is left."""

import numpy as np

from wdstools.design.sizing.case import GUARD_M, UNSOLVED_M
from wdstools.design.sizing.forecast import Forecast, Plan
from wdstools.design.sizing.judge import LANES, Judge, Point
from wdstools.design.sizing.kernels import CUT_OFF_M
from wdstools.design.sizing.watch import Watch
from wdstools.errors import RunError

_SET_ASIDE_M = 1e11
_SLACK_M = 0.25  # a limit that cannot be met may end this much worse than the baseline left it
_SETBACKS = 6  # steps in a row that may fail to lessen the shortfall


def baseline(judge: Judge, worth_per_m: float, start: np.ndarray | None = None) -> tuple[Point, bool]:
    """The greedy design, and whether it is stuck: short of a limit that some other design is known to meet.

    Limits that no design on the ladder meets are first set aside, and then helped only where that is worth the money.
    """
    random, rungs = np.random.default_rng(0), ladder(judge)
    point = _first_solvable(judge, rungs if start is None else np.r_[start[None], rungs])
    if point.shortfall == 0:
        return point, False
    hopeless = [margin < 0 for margin in point.margins]
    for at, _, margin, lacking in judge.margins(rungs, None):
        hopeless[at] &= ((margin < 0) | (lacking >= UNSOLVED_M)[:, None]).all(axis=0)
    point = rise(judge, _setting_aside(judge, hopeless, point), random)
    beyond = [some | (margin < 0) for some, margin in zip(hopeless, point.margins, strict=True)]
    return _helped(judge, point, beyond, worth_per_m, random), point.shortfall > 0


def accept_shortfalls(judge: Judge, point: Point) -> Point:
    """Ease each limit that the design breaks, so that a search looks for the cheapest design that is no worse."""
    eased = [np.where(margin < -GUARD_M, _SLACK_M - margin, (margin < 0) * 2 * GUARD_M) for margin in point.margins]
    return judge.allow(eased, point)


def rise(
    judge: Judge, point: Point, random: np.random.Generator, noise: float = 0.0, frozen: np.ndarray | None = None
) -> Point:
    """Upsize until every limit holds or nothing more helps. `frozen` marks decisions that must stay as they are."""
    watch, best, bought, setbacks = Watch(judge, random), point, 0, 0
    frozen = np.zeros(len(point.design), dtype=bool) if frozen is None else frozen
    relieves = noise == 0 or random.random() < 0.5
    while 0 < point.shortfall < UNSOLVED_M and setbacks < _SETBACKS:
        forecast = Forecast(judge, point, watch.rows(point), random)
        plan = Plan(repairs=2 + bought // 3 + int(8 * noise), noise=noise)
        point = _upsized(judge, forecast, plan, np.inf, frozen, relieves)
        bought += int(np.count_nonzero(point.design != forecast.point.design))
        if best.shortfall - point.shortfall > min(0.005, best.shortfall / 20):
            best, setbacks = point, 0
        else:
            setbacks += 3 if point is forecast.point else 1
    return best


def _upsized(
    judge: Judge, forecast: Forecast, plan: Plan, worth_per_m: float, frozen: np.ndarray, relieves: bool
) -> Point:
    """One step. If it `relieves`, pipes that run too fast or too steep are enlarged themselves before all else."""
    kept = frozen[forecast.slots]
    forecast.table.barred[:] = kept[:, None]
    ranks = forecast.relieved(kept | (not relieves))
    if (ranks == forecast.ranks).all():
        ranks = forecast.walk(np.array([plan]), worth=np.full(len(forecast.margin), worth_per_m))[0]
    is_moved = (ranks != forecast.ranks).any()
    return judge.point(forecast.designs(ranks[None])[0], forecast.point) if is_moved else forecast.point


def _helped(
    judge: Judge, point: Point, hopeless: list[np.ndarray], worth_per_m: float, random: np.random.Generator
) -> Point:
    """Buy pipes for the limits that were set aside, for as long as each purchase cures one or truly gains its worth."""
    if not any(some.any() for some in hopeless):
        return point
    none = [np.zeros_like(some) for some in hopeless]
    frozen, watch, failures, bought = np.zeros(len(judge.menu), dtype=bool), Watch(judge, random), 0, 0
    point = _setting_aside(judge, none, point)
    while failures < 3 and point.shortfall > 0:
        forecast = Forecast(judge, point, watch.rows(point), random)
        trial = _upsized(judge, forecast, Plan(repairs=1 + bought // 2), worth_per_m, frozen, relieves=False)
        if trial is point:
            break
        changed = trial.design != point.design
        hopeless = [some & (margin < 0) for some, margin in zip(hopeless, point.margins, strict=True)]
        mended = rise(judge, _setting_aside(judge, hopeless, trial), random)
        trial = _setting_aside(judge, none, mended)
        if mended.shortfall == 0 and _pays(point, trial, worth_per_m):
            point, bought = trial, bought + int(np.count_nonzero(changed))
        else:
            frozen, failures, bought = frozen | (changed & (bought < 2)), failures + 1, 0
    return point


def _pays(before: Point, after: Point, worth_per_m: float) -> bool:
    old, new = (np.minimum(np.concatenate(point.margins), 0) for point in (before, after))
    is_cure = np.count_nonzero(new) < np.count_nonzero(old)
    return after.shortfall < before.shortfall and bool(
        is_cure or (new - old).max() * worth_per_m >= after.cost - before.cost
    )


def _setting_aside(judge: Judge, limits: list[np.ndarray], point: Point) -> Point:
    return judge.allow([some * _SET_ASIDE_M for some in limits], point)


def ladder(judge: Judge) -> np.ndarray:
    """Designs from the cheapest to the one that carries most, with every pipe equally far up its options."""
    menu = judge.menu
    resistance = np.zeros((len(menu) + 1, menu.cost.shape[1]))
    for stage in judge.stages:
        np.add.at(resistance, stage.decision, stage.offer.laws.resistance)
    least_yet = np.minimum.accumulate(np.where(np.isfinite(menu.cost), resistance[:-1], np.inf), axis=1)
    is_record = np.c_[np.ones(len(menu), dtype=bool), least_yet[:, 1:] < least_yet[:, :-1]]
    records = np.argsort(~is_record, axis=1, kind="stable")
    steps = np.ceil(np.linspace(0, 1, LANES)[:, None] * (is_record.sum(axis=1) - 1) - 1e-9).astype(int)
    return records[np.arange(len(menu)), steps].astype(np.int32)


def _first_solvable(judge: Judge, rungs: np.ndarray) -> Point:
    """The cheapest design on the ladder that can be solved, with pipes laid if junctions would be cut off."""
    for design in rungs:
        point = judge.point(design)
        if not design.any() and any((margin <= -CUT_OFF_M).any() for margin in point.margins):
            omitted = judge.menu.decision[judge.menu.does("omit")[:, 0]]
            point = judge.point(np.where(np.isin(np.arange(len(design)), omitted), np.minimum(rungs[-1], 1), design))
        if point.shortfall < UNSOLVED_M:
            return point
    failed = [case.name for case, one in zip(judge.cases, point.linear, strict=True) if not one.solution.converged[0]]
    raise RunError(f"The hydraulics of {failed[0]} do not converge with any pipe sizes. Check its pumps and valves.")
