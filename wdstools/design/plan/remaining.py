"""What a plan leaves broken, by how much, and why."""

import numpy as np
import pandas as pd

from wdstools.analysis.assessment import fire_breaches
from wdstools.design.plan.easing import AMPLE_GRADIENT_M_KM, eased_diameters
from wdstools.design.plan.proof import Proof, Works, with_diameters

_BUDGET = "The project that cures it is not funded by this year."
_NO_HEAD = "Even with ample pipes, {:.1f} m of head is missing. It needs a higher source, a higher tank or a booster."
_NOT_WORTH = "Larger pipes could help, but no sizes were found that cure it within the other limits."
_FIXED = "The pipe is fixed or committed, so the plan may not change it."
_NOT_FOUND = "No work that the plan allows was found to cure it."
_BY_KIND = {
    "unserved": "No open pipe joins it to a source that has water. Open or add one with `changes`.",
    "velocity": "No size in the catalogue was found that slows it enough. A pump or valve may be forcing the flow.",
    "tank-empty": "More is drawn from it than reaches it, and no pump was found that would fill it.",
    "dead-end": "No junction of its pressure zone is near enough to join it to.",
    "low-velocity": "A pipe small enough would be under the least size, or would break another limit.",
}


def explained(proof: Proof, funded: Works, every: Works, year: int, breaches: pd.DataFrame) -> pd.DataFrame:
    """The breaches that a year has with the `funded` works, with `missing` and `why`. `every` is all that it needs."""
    missing = (breaches["limit"] - breaches["value"].fillna(0.0)).abs()
    if breaches.empty:
        return breaches.assign(missing=missing, why="")
    with_all = {(breach.kind, breach.element) for breach in proof.breaches(every, year)} if funded != every else None
    lacking_m = _lacking_with_ample_pipes(proof, every, year) if {"pressure", "fire"} & set(breaches["kind"]) else {}

    def why(kind: str, element: str) -> str:
        if with_all is not None and (kind, element) not in with_all:
            return _BUDGET
        if kind in ("pressure", "fire"):
            return _NO_HEAD.format(lacking_m[kind, element]) if (kind, element) in lacking_m else _NOT_WORTH
        if kind in ("velocity", "gradient", "diameter") and element in proof.brief.untouchable:
            return _FIXED
        return _BY_KIND.get(kind, _NOT_FOUND)

    return breaches.assign(
        missing=missing, why=[why(*pair) for pair in zip(breaches["kind"], breaches["element"], strict=True)]
    )


def _lacking_with_ample_pipes(proof: Proof, works: Works, year: int) -> dict[tuple[str, str], float]:
    case = proof.cases[year]
    network, steady = proof.network(works, year), proof.network(works, year, steady=True)
    diameter_mm = eased_diameters(proof, network, year, AMPLE_GRADIENT_M_KM, fire="fire" in proof.kinds)
    found = proof.day_of(with_diameters(network, diameter_mm), year).breaches(["pressure"])
    found += fire_breaches(case, proof.fires_of(with_diameters(steady, diameter_mm), year))
    return {(breach.kind, breach.element): breach.size for breach in found if np.isfinite(breach.value)}
