"""Choose the works: storage and supply, then machines for what pipes cannot cure, then pipes."""

from functools import partial

import pandas as pd

from wdstools.design.plan.capacity import capacity_works
from wdstools.design.plan.easing import AMPLE_GRADIENT_M_KM, eased_diameters
from wdstools.design.plan.layout import loop_closures, with_slow_pipes_narrowed
from wdstools.design.plan.machines import has_trouble, machine_works
from wdstools.design.plan.pipes import gravity, pipe_works
from wdstools.design.plan.proof import Proof, Works
from wdstools.design.plan.works import PipeWork

_MACHINES = ("pump", "booster", "valve")


def choose_works(proof: Proof, options: pd.DataFrame) -> Works:
    """The works that leave least broken over all the horizons, at least cost. Some may yet prove idle."""
    brief = proof.brief
    given: Works = frozenset([*capacity_works(brief), *loop_closures(proof)])
    machines = _machines(proof, given, brief.scenario.code.criteria.min_gradient_m_km)
    starts = [machines]
    if machines != given and _pipes_could_do(proof, given):
        starts.append(given)  # they may cost less
    plans = [start | pipe_works(proof, start, options) for start in starts]
    scores = [_score(proof, works) for works in plans]
    score, works = min(zip(scores, plans, strict=True), key=lambda pair: pair[0])
    if score[0] > 0 and (more := _machines(proof, works, None)) != works:
        start = frozenset(work for work in more if not isinstance(work, PipeWork))
        plans = [works, more, start | pipe_works(proof, start, options)]
        works = min(plans, key=lambda works: _score(proof, works))
    return with_slow_pipes_narrowed(proof, works, options)


def _machines(proof: Proof, works: Works, gradient_m_km: float | None) -> Works:
    """With the machines needed when no pipe is steeper than a gradient; None takes the pipes as they are."""
    if any(proof.brief.allows(kind) for kind in _MACHINES):
        for year in reversed(proof.brief.horizons):
            works = machine_works(proof, works, year, partial(_diameters, proof, year, gradient_m_km))
    return works


def _pipes_could_do(proof: Proof, works: Works) -> bool:
    ample = {year: partial(_diameters, proof, year, AMPLE_GRADIENT_M_KM) for year in proof.brief.horizons}
    return not any(has_trouble(proof, works, year, diameters) for year, diameters in ample.items())


def _diameters(proof: Proof, year: int, gradient_m_km: float | None, works: Works) -> pd.Series:
    if gradient_m_km is None:
        return pd.Series(dtype=float)
    return eased_diameters(proof, proof.network(works, year), year, gradient_m_km, fire="fire" in proof.kinds)


def _score(proof: Proof, works: Works) -> tuple[float, float]:
    left = [breach for year in proof.brief.horizons for breach in proof.breaches(works, year)]
    return gravity(left), sum(work.cost for work in works)
