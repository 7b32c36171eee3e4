"""The sheets by which a report can be checked: the cross-check, the warnings and the assumptions."""

import math
import platform
from collections.abc import Sequence
from dataclasses import replace
from importlib.metadata import PackageNotFoundError, version

import pandas as pd

from wdstools.errors import Notice
from wdstools.report.content.key_figures import input_checksums
from wdstools.report.outcome import Outcome
from wdstools.report.sheets import Block, Heading, Pairs, Sheet, Table, Text, Verbatim, notice_blocks
from wdstools.version import __version__

_LIBRARIES = ("wntr", "numpy", "scipy", "pandas", "numba")


def cross_check_sheet(outcome: Outcome) -> Sheet:
    """How far independent solvers agree with the one that gave this report's numbers."""
    rows, notices = outcome.cross_check.table, outcome.cross_check.notices
    basis = (
        f"The network of {outcome.scenario.year}, before projects, was solved again by other methods. "
        "Each row gives the largest difference and where it lies. Residuals test one solution against the equations."
    )
    remarks = [Text(remark, "quiet") for remark in dict.fromkeys(rows["remark"]) if remark]
    table = Table(
        rows.drop(columns="remark"),
        {"time_h": "At hour", "element": "Where", "quantity": "Compared"},
        {"largest_difference": 4},
        {"verdict": rows["verdict"] == "fails"},
        {"verdict": rows["verdict"] == "not made"},
        ["comparison", "quantity", "unit", "verdict"],
    )
    return Sheet("Cross-check", [Text(basis, "quiet"), *notice_blocks(notices), table, *remarks])


def notice_sheet(notices: Sequence[Notice]) -> Sheet:
    """Every warning, then every note."""
    placed = [replace(one, message=f"{one.message}\nFound at {one.where}") if one.where else one for one in notices]
    blocks: list[Block] = []
    for title, is_note in (("Warnings", False), ("Notes", True)):
        chosen = notice_blocks([notice for notice in placed if (notice.level == "note") == is_note])
        blocks += [Heading(title), *(chosen or [Text("None.", "quiet")])]
    return Sheet("Warnings", blocks, title="Warnings and notes")


def assumption_sheet(outcome: Outcome) -> Sheet:
    """Each figure used and where it came from, the files read, and the versions that ran."""
    rows = _assumptions(outcome)
    files = [(Verbatim(name), Verbatim(digest)) for name, digest in input_checksums(outcome).items()]
    versions = {"wdstools": __version__, "Python": platform.python_version(), **dict(map(_version, _LIBRARIES))}
    engine = ("Engine", Verbatim(outcome.main.before.results.engine))
    blocks: list[Block] = [
        Table(rows, {"source": "Where it comes from"}, words=["item", "value", "unit", "source"]),
        Heading("Files read, with their SHA-256 checksums"),
        Pairs(files),
        Heading("Versions"),
        Pairs([engine, *((Verbatim(name), number) for name, number in versions.items())]),
    ]
    return Sheet("Assumptions", blocks)


def _assumptions(outcome: Outcome) -> pd.DataFrame:
    """The figures of every year, each listed once, with its year only if it differs between years."""
    years = {year: horizon.case.assumptions.astype(object) for year, horizon in outcome.horizons.items()}
    every = pd.concat(years, names=["year", None]).reset_index("year").reset_index(drop=True)
    key = every.drop(columns="year").map(str).agg("\n".join, axis=1) if len(every) else every["year"]
    is_shared = key.groupby(key).transform("size") >= len(years)
    every = every.assign(year=every["year"].mask(is_shared))[~(is_shared & key.duplicated())]
    every = every.iloc[pd.factorize(every["item"])[0].argsort(kind="stable")]
    rows = pd.concat([every, *([outcome.plan.assumptions] if outcome.plan else [])], ignore_index=True)
    parts = rows["item"].astype(str).str.rpartition(": ")
    is_zonal = parts[0].isin(list(outcome.scenario.zones))
    rows["zone"], rows["item"] = parts[0].where(is_zonal), parts[2].where(is_zonal, rows["item"])
    rows["item"] = [item[:1].upper() + item[1:] for item in rows["item"]]
    rows["value"] = rows["value"].map(_shortened).astype(object)
    return rows[["zone", "item", "year", "value", "unit", "source"]].dropna(axis=1, how="all")


def _shortened(value: object) -> object:
    """The column mixes years, factors and sums, so no one number format can round them."""
    if not isinstance(value, float) or not math.isfinite(value):
        return value
    return round(value) if abs(value) >= 1000 else float(f"{value:.5g}")


def _version(library: str) -> tuple[str, str]:
    try:
        return library, version(library)
    except PackageNotFoundError:
        return library, "-"
