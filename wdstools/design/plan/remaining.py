"""What a plan leaves broken, by how much, and why."""

import numpy as np
import pandas as pd

from wdstools.criteria.violations import Violation
from wdstools.design.plan.easing import AMPLE_GRADIENT_M_KM, eased_breaches
from wdstools.design.plan.proof import Proof, Works

_BUDGET = "The project that cures it is not funded by this year."
_NO_HEAD = "Even with ample pipes, {:.1f} m of head is missing. It needs a higher source, a higher tank or a booster."
_NOT_WORTH = "Larger pipes could help, but no sizes were found that cure it within the other limits."
_FIXED = "The pipe is fixed or committed, so the plan may not change it."
_NOT_FOUND = "No work that the plan allows was found to cure it."
_NO_WATER = "The wells and tanks cannot bring this year's water, so nothing is planned for it. See the warnings."
_NEW = "The projects bring this about: it is not there without them. Look into it before you build."
_OF_THE_DAY = ("unserved", "pressure", "velocity", "tank-empty", "fire")
_BY_KIND = {
    "unserved": "No open pipe joins it to a source that has water. Open or add one with `changes`.",
    "velocity": "No size in the catalogue was found that slows it enough. A pump or valve may be forcing the flow.",
    "tank-empty": "More is drawn from it than reaches it, and no pump was found that would fill it.",
    "dead-end": "No junction of its pressure zone is near enough to join it to.",
    "low-velocity": "A pipe small enough would be under the least size, or would break another limit.",
}


def explained(
    proof: Proof, funded: Works, every: Works, year: int, breaches: pd.DataFrame, before: pd.DataFrame
) -> pd.DataFrame:
    """The breaches that a year has with the `funded` works, with `missing` and `why`.

    `every` is all that it needs, and `before` has its breaches with no works.
    """
    missing = (breaches["limit"] - breaches["value"].fillna(0.0)).abs()
    if breaches.empty:
        return breaches.assign(missing=missing, why="")
    if year in proof.brief.left_out:
        return breaches.assign(missing=missing, why=_NO_WATER)
    with_all = _named(proof.breaches(every, year)) if funded != every else None
    known = set(zip(before["kind"], before["element"], strict=True))
    is_short = {"pressure", "fire"} & set(breaches["kind"])
    with_ample = _named(eased_breaches(proof, every, year, AMPLE_GRADIENT_M_KM)) if is_short else {}

    def why(kind: str, element: str, lacks: float) -> str:
        if with_all is not None and (kind, element) not in with_all:
            return _BUDGET
        if kind in _OF_THE_DAY and (kind, element.removesuffix("-twin")) not in known:
            return _NEW
        if kind in ("pressure", "fire"):
            left = with_ample.get((kind, element))  # at a well, wider pipes lower the head
            return _NO_HEAD.format(min(left.size, lacks)) if left and np.isfinite(left.value) else _NOT_WORTH
        if kind in ("velocity", "gradient", "diameter") and element in proof.brief.untouchable:
            return _FIXED
        return _BY_KIND.get(kind, _NOT_FOUND)

    rows = zip(breaches["kind"], breaches["element"], missing, strict=True)
    return breaches.assign(missing=missing, why=[why(*row) for row in rows])


def _named(breaches: list[Violation]) -> dict[tuple[str, str], Violation]:
    return {(breach.kind, breach.element): breach for breach in breaches}
