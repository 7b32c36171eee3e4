"""A network whose pipes are no longer what limits it. Whatever still fails there needs something other than pipes."""

from math import pi

import numpy as np
import pandas as pd

from wdstools.analysis.assessment import fire_violations
from wdstools.criteria.violations import Check, Violation
from wdstools.design.plan.proof import Proof, Works, with_diameters
from wdstools.network.model import Network

AMPLE_GRADIENT_M_KM = 0.05  # so flat that no larger pipe would gain anything

_DIAMETER_EXPONENT = 4.87  # of Hazen-Williams; near enough for the other laws
_ROUNDS = 2
_TWIN_FACTOR = 1.3  # two like pipes carry what one does that is this much wider


def eased_breaches(proof: Proof, works: Works, year: int, gradient_m_km: float | None) -> list[Violation]:
    """What fails with the works when no pipe is steeper than a gradient; None takes the pipes as they are."""
    diameter_mm = diameters_with(proof, works, year, gradient_m_km)
    day = proof.day_of(with_diameters(proof.network(works, year), diameter_mm), year)
    if gradient_m_km is None:
        fires = proof.fires(works, year)
    else:
        fires = proof.fires_of(with_diameters(proof.network(works, year, steady=True), diameter_mm), year)
    return proof.day_breaches(day) + fire_violations(day.case, fires)


def diameters_with(proof: Proof, works: Works, year: int, gradient_m_km: float | None) -> pd.Series:
    """`eased_diameters` for the day and the fires of a year with the works; none for no gradient."""
    if gradient_m_km is None:
        return pd.Series(dtype=float)
    return eased_diameters(proof, proof.network(works, year), year, gradient_m_km, fire="fire" in proof.kinds)


def eased_diameters(proof: Proof, network: Network, year: int, gradient_m_km: float, fire: bool = False) -> pd.Series:
    """Diameters at which no pipe is steeper than a gradient or too fast, as far as the catalogue and the plan allow.

    With `fire`, each pipe can also carry the largest fire at the lowest velocity that the code likes.
    """
    brief, present = proof.brief, network.pipes["diameter_mm"]
    largest = np.maximum(present, brief.catalogue["internal_mm"].max() * (_TWIN_FACTOR if brief.allows("twin") else 1))
    may_grow = ~present.index.isin(brief.untouchable) & (brief.allows("replace") or brief.allows("twin"))
    largest, diameter_mm = largest.where(may_grow, present), present
    fire_lps = proof.cases[year].junctions["fire_lps"].max()
    if fire and fire_lps > 0:
        least_mm = 1000 * np.sqrt(4 / pi * fire_lps / 1000 / brief.scenario.code.criteria.min_velocity_mps)
        diameter_mm = np.minimum(present.clip(lower=least_mm), largest)
    for _ in range(_ROUNDS):
        day = proof.day_of(with_diameters(network, diameter_mm), year)
        diameter_mm = np.minimum(diameter_mm * _growth(day, gradient_m_km), largest)
    return diameter_mm


def _growth(day: Check, gradient_m_km: float) -> np.ndarray:
    for_loss = (day.top_gradient_m_km / gradient_m_km) ** (1 / _DIAMETER_EXPONENT)
    for_velocity = np.sqrt(day.velocity_mps.max(axis=0) / day.pipes["max_velocity_mps"].to_numpy(float))
    return np.fmax(np.fmax(for_loss, for_velocity), 1.0)
