"""Choose the works: storage and supply, then machines for what pipes cannot cure, then pipes."""

from math import fsum

import pandas as pd

from wdstools.design.plan.capacity import capacity_works
from wdstools.design.plan.easing import AMPLE_GRADIENT_M_KM
from wdstools.design.plan.layout import loop_closures, with_slow_pipes_narrowed
from wdstools.design.plan.machines import machine_works, troubled
from wdstools.design.plan.pipes import gravity, pipe_works
from wdstools.design.plan.proof import Proof, Works
from wdstools.design.plan.works import PipeWork

_MACHINES = ("pump", "booster", "valve")
_SECOND_TRY_UP_TO = 500_000  # of `Proof.sized`: a larger plan is not made twice


def choose_works(proof: Proof, options: pd.DataFrame) -> list[Works]:
    """The works that leave least broken over all the horizons, at least cost, and any rival. Some may prove idle."""
    given: Works = frozenset([*capacity_works(proof.brief), *loop_closures(proof)])
    proof.screen(given)
    machines = _machines(proof, given, eased=True)
    plans = [pipe_works(proof, machines, options)]
    if machines != given and proof.sized < _SECOND_TRY_UP_TO and _pipes_could_do(proof, given):
        plans.append(pipe_works(proof, given, options))  # they may cost less
    score, best = min(((_score(proof, plan[0]), plan) for plan in plans), key=lambda pair: pair[0])
    if score[0] > 0 and (more := _machines(proof, best[0], eased=False)) != best[0]:
        plans, start = [best, [more]], frozenset(work for work in more if not isinstance(work, PipeWork))
        if proof.sized < _SECOND_TRY_UP_TO and _score(proof, more)[0] > 0:
            plans.append(pipe_works(proof, start, options))
        best = min(plans, key=lambda plan: _score(proof, plan[0]))
    return [with_slow_pipes_narrowed(proof, works, options) for works in best]


def _machines(proof: Proof, works: Works, eased: bool) -> Works:
    """With machines for what fails. If `eased`, only for what still fails with the code's flattest gradient.

    They are then sized for its steepest, which is nearer to what will be built.
    """
    criteria = proof.scenario.code.criteria
    if not any(proof.brief.allows(kind) for kind in _MACHINES):
        return works
    tried: set[str] = set()  # what a later year could not cure, a smaller machine for an earlier one must not take on
    for year in reversed(proof.brief.horizons):
        suspects = troubled(proof, works, year, None) - tried
        tried |= suspects
        if suspects and eased:
            suspects &= troubled(proof, works, year, criteria.min_gradient_m_km)
        if suspects:
            works = machine_works(proof, works, year, suspects, criteria.max_gradient_m_km if eased else None)
    return works


def _pipes_could_do(proof: Proof, works: Works) -> bool:
    return not any(troubled(proof, works, year, AMPLE_GRADIENT_M_KM) for year in proof.brief.horizons[::-1])


def _score(proof: Proof, works: Works) -> tuple[float, float]:
    left = [breach for year in proof.brief.horizons for breach in proof.breaches(works, year)]
    return gravity(left), fsum(work.cost for work in works)
