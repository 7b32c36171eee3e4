"""Tell which works of different plans are the same work: those of one sort on one element of today's network."""

import pandas as pd

_ON_A_PIPE = ("replace", "twin", "reline")
_MEASURES = {"diameter_mm": "mm", "flow_lps": "L/s", "head_m": "m", "volume_m3": "m3"}


def matched_works(elements: pd.DataFrame) -> pd.DataFrame:
    """A plan's elements, a row to each `work`, with its `size` in words.

    Replacing, twinning and relining a pipe are one work. Where a plan acts twice on an element, the costs add up.
    """
    ends = elements[["from_node", "to_node"]].to_numpy().tolist()
    existing = elements["existing"].where(elements["existing"] != "", ["-".join(sorted(pair)) for pair in ends])
    sort = elements["kind"].where(~elements["kind"].isin(_ON_A_PIPE), "pipe")
    works = elements.assign(work=sort + " " + existing, existing=existing)
    alike = works.groupby("work")
    works = works.assign(
        cost=alike["cost"].transform("sum"),
        needed_by=alike["needed_by"].transform("min"),
        priority=alike["priority"].transform("any"),
    ).loc[sorted(alike["cost"].idxmax())]
    return works.assign(size=[_size(work) for work in works.to_dict("records")])


def _size(work: dict[str, float]) -> str:
    return " at ".join(f"{work[name]:,.0f} {unit}" for name, unit in _MEASURES.items() if pd.notna(work[name]))
