"""The baseline: from the cheapest design, buy whatever removes most violation for its cost, until none is left."""

import numpy as np

from wdstools.design.sizing.active_constraints import ActiveConstraints
from wdstools.design.sizing.conditions import MARGIN_M, UNSOLVED_M
from wdstools.design.sizing.evaluator import LANES, EvaluatedDesign, Evaluator
from wdstools.design.sizing.kernels import CUT_OFF_M
from wdstools.design.sizing.sensitivities import Sensitivities, Walk
from wdstools.errors import RunError

_SET_ASIDE_M = 1e11
_SLACK_M = 0.25  # a limit that cannot be met may end this much worse than the baseline left it
_SETBACKS = 6  # steps in a row that may fail to lessen the violation


def baseline(evaluator: Evaluator, worth_per_m: float, start: np.ndarray | None = None) -> tuple[EvaluatedDesign, bool]:
    """The greedy design, and whether it is stuck: short of a limit that some other design is known to meet.

    Limits that no uniform design meets are first set aside, and then helped only where that is worth the money.
    """
    random, uniform = np.random.default_rng(0), uniform_designs(evaluator)
    point = _first_solvable(evaluator, uniform if start is None else np.r_[start[None], uniform])
    if point.violation == 0:
        return point, False
    unattainable = [margin < 0 for margin in point.margins]
    for at, _, margin, missing in evaluator.margins(uniform, None):
        unattainable[at] &= ((margin < 0) | (missing >= UNSOLVED_M)[:, None]).all(axis=0)
    point = upsize(evaluator, _setting_aside(evaluator, unattainable, point), random)
    beyond = [some | (margin < 0) for some, margin in zip(unattainable, point.margins, strict=True)]
    return _with_worthwhile_pipes(evaluator, point, beyond, worth_per_m, random), point.violation > 0


def accept_shortfalls(evaluator: Evaluator, point: EvaluatedDesign) -> EvaluatedDesign:
    """Ease each limit that the design violates, so that a search looks for the cheapest design that is no worse."""
    eased = [np.where(margin < -MARGIN_M, _SLACK_M - margin, (margin < 0) * 2 * MARGIN_M) for margin in point.margins]
    return evaluator.allow(eased, point)


def upsize(
    evaluator: Evaluator,
    point: EvaluatedDesign,
    random: np.random.Generator,
    noise: float = 0.0,
    frozen: np.ndarray | None = None,
) -> EvaluatedDesign:
    """Upsize until every limit holds or nothing more helps. `frozen` marks decisions that must stay as they are."""
    active, best, bought, setbacks = ActiveConstraints(evaluator, random), point, 0, 0
    frozen = np.zeros(len(point.design), dtype=bool) if frozen is None else frozen
    overloads_first = noise == 0 or random.random() < 0.5
    while 0 < point.violation < UNSOLVED_M and setbacks < _SETBACKS:
        sensitivities = Sensitivities(evaluator, point, active.rows(point), random)
        walk_settings = Walk(repairs=2 + bought // 3 + int(8 * noise), noise=noise)
        point = _upsized(evaluator, sensitivities, walk_settings, np.inf, frozen, overloads_first)
        bought += int(np.count_nonzero(point.design != sensitivities.point.design))
        if best.violation - point.violation > min(0.005, best.violation / 20):
            best, setbacks = point, 0
        else:
            setbacks += 3 if point is sensitivities.point else 1
    return best


def _upsized(
    evaluator: Evaluator,
    sensitivities: Sensitivities,
    walk_settings: Walk,
    worth_per_m: float,
    frozen: np.ndarray,
    overloads_first: bool,
) -> EvaluatedDesign:
    """One step. With `overloads_first`, pipes that run too fast or too steep are enlarged before any other."""
    kept = frozen[sensitivities.slots]
    sensitivities.table.forbidden[:] = kept[:, None]
    ranks = sensitivities.without_overloads(kept | (not overloads_first))
    if (ranks == sensitivities.ranks).all():
        ranks = sensitivities.walk(np.array([walk_settings]), worth=np.full(len(sensitivities.margin), worth_per_m))[0]
    is_moved = (ranks != sensitivities.ranks).any()
    return (
        evaluator.point(sensitivities.designs(ranks[None])[0], sensitivities.point) if is_moved else sensitivities.point
    )


def _with_worthwhile_pipes(
    evaluator: Evaluator,
    point: EvaluatedDesign,
    unattainable: list[np.ndarray],
    worth_per_m: float,
    random: np.random.Generator,
) -> EvaluatedDesign:
    """Buy pipes for the limits that were set aside, for as long as each purchase fixes one or truly gains its worth."""
    if not any(some.any() for some in unattainable):
        return point
    none = [np.zeros_like(some) for some in unattainable]
    frozen, active, failures, bought = (
        np.zeros(len(evaluator.space), dtype=bool),
        ActiveConstraints(evaluator, random),
        0,
        0,
    )
    point = _setting_aside(evaluator, none, point)
    while failures < 3 and point.violation > 0:
        sensitivities = Sensitivities(evaluator, point, active.rows(point), random)
        trial = _upsized(
            evaluator, sensitivities, Walk(repairs=1 + bought // 2), worth_per_m, frozen, overloads_first=False
        )
        if trial is point:
            break
        changed = trial.design != point.design
        unattainable = [some & (margin < 0) for some, margin in zip(unattainable, point.margins, strict=True)]
        repaired = upsize(evaluator, _setting_aside(evaluator, unattainable, trial), random)
        trial = _setting_aside(evaluator, none, repaired)
        if repaired.violation == 0 and _is_worth_its_cost(point, trial, worth_per_m):
            point, bought = trial, bought + int(np.count_nonzero(changed))
        else:
            frozen, failures, bought = frozen | (changed & (bought < 2)), failures + 1, 0
    return point


def _is_worth_its_cost(before: EvaluatedDesign, after: EvaluatedDesign, worth_per_m: float) -> bool:
    old, new = (np.minimum(np.concatenate(point.margins), 0) for point in (before, after))
    is_fix = np.count_nonzero(new) < np.count_nonzero(old)
    return after.violation < before.violation and bool(
        is_fix or (new - old).max() * worth_per_m >= after.cost - before.cost
    )


def _setting_aside(evaluator: Evaluator, limits: list[np.ndarray], point: EvaluatedDesign) -> EvaluatedDesign:
    return evaluator.allow([some * _SET_ASIDE_M for some in limits], point)


def uniform_designs(evaluator: Evaluator) -> np.ndarray:
    """Designs from the cheapest to the one that carries most, with every pipe equally far up its options."""
    space = evaluator.space
    resistance = np.zeros((len(space) + 1, space.cost.shape[1]))
    for model in evaluator.models:
        np.add.at(resistance, model.decision, model.hydraulics.laws.resistance)
    minimum_so_far = np.minimum.accumulate(np.where(np.isfinite(space.cost), resistance[:-1], np.inf), axis=1)
    is_record = np.c_[np.ones(len(space), dtype=bool), minimum_so_far[:, 1:] < minimum_so_far[:, :-1]]
    records = np.argsort(~is_record, axis=1, kind="stable")
    steps = np.ceil(np.linspace(0, 1, LANES)[:, None] * (is_record.sum(axis=1) - 1) - 1e-9).astype(int)
    return records[np.arange(len(space)), steps].astype(np.int32)


def _first_solvable(evaluator: Evaluator, uniform: np.ndarray) -> EvaluatedDesign:
    """The cheapest uniform design that can be solved, with pipes laid if junctions would be cut off."""
    for design in uniform:
        point = evaluator.point(design)
        if not design.any() and any((margin <= -CUT_OFF_M).any() for margin in point.margins):
            omitted = evaluator.space.decision[evaluator.space.does("omit")[:, 0]]
            point = evaluator.point(
                np.where(np.isin(np.arange(len(design)), omitted), np.minimum(uniform[-1], 1), design)
            )
        if point.violation < UNSOLVED_M:
            return point
    failed = [
        case.name for case, one in zip(evaluator.cases, point.linear, strict=True) if not one.solution.converged[0]
    ]
    raise RunError(f"The hydraulics of {failed[0]} do not converge with any pipe sizes. Check its pumps and valves.")
