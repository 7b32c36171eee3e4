"""A planner's tables of what differs from junction to junction and from pipe to pipe."""

import re
from collections.abc import Iterable, Sequence
from fnmatch import fnmatchcase

import pandas as pd

from wdstools.design.sizing.options import ACTIONS
from wdstools.design.sizing.problem import Limit
from wdstools.errors import InputError, suggest
from wdstools.files import PathLike
from wdstools.formats.tables import Column, notices_of, place, read_table
from wdstools.network.model import Network

_NUMBERS = {
    "junction": ("min_pressure_m", "max_pressure_m", "fire_lps"),
    "pipe": ("min_diameter_mm", "max_velocity_mps", "max_gradient_m_km"),
}
_TEXTS = {"junction": (), "pipe": ("actions", "group")}
FIXED = "fixed"


def read_requirements(path: PathLike, network: Network, kind: str) -> pd.DataFrame:
    """The table for a `kind` of element, junction or pipe, by ID. What reading assumed is in `attrs["notices"]`."""
    columns = [
        Column("id", "text", aliases=(kind, "node" if kind == "junction" else "link", "label")),
        *(Column(name, required=False) for name in _NUMBERS[kind]),
        *(Column(name, "text", aliases=(name.removesuffix("s"),), required=False) for name in _TEXTS[kind]),
    ]
    table = read_table(path, columns)
    known = getattr(network, f"{kind}s").index
    problems = [
        f"{place(table, line, 'id')}: the network has no {kind} {name}.{suggest(name, known) or ' Check the ID.'}"
        for line, name in table["id"][~table["id"].isin(known)].head(20).items()
    ]
    repeated = table["id"][table["id"].duplicated()].head(20)
    problems += [
        f"{place(table, line, 'id')}: {name} is listed twice. Keep one row." for line, name in repeated.items()
    ]
    if len(table.columns) == 1:
        problems.append(f"{place(table)}: it sets nothing. Add a column: {', '.join(_NUMBERS[kind] + _TEXTS[kind])}.")
    if problems:
        raise InputError("\n".join(problems))
    if "actions" in table:
        table["actions"] = [
            parse_actions(text, place(table, line, "actions")) for line, text in table["actions"].items()
        ]
    by_id = table.set_index("id")
    by_id.attrs = {"notices": notices_of(table)}
    return by_id


def parse_actions(text: str, where: str) -> tuple[str, ...]:
    """Words such as "leave, twin", or the one word "fixed"."""
    words = tuple(dict.fromkeys(re.findall(r"[^\s,;/|+]+", text.lower())))
    for word in words:
        if word not in ACTIONS and words != (FIXED,):
            remedy = suggest(word, ACTIONS) or f" Write some of {', '.join(ACTIONS)}, or else {FIXED} alone."
            raise InputError(f"{where}: {word} is not something that can be done to a pipe here.{remedy}")
    return words


def overridden(general: float | None, table: pd.DataFrame, column: str, ids: pd.Index) -> Limit:
    """A limit for all, with the table's figure wherever it has one."""
    if column not in table:
        return general
    return table[column].reindex(ids).fillna(float("nan") if general is None else general)


def matching(patterns: Iterable[str], network: Network) -> list[str]:
    """The pipes named by comma-separated IDs, in which * and ? are wildcards."""
    ids, found = network.pipes.index, []
    for pattern in (
        part.strip() for text in patterns for part in ([text] if text in ids else text.split(",")) if part.strip()
    ):
        matches = [pattern] if pattern in ids else [pipe for pipe in ids if fnmatchcase(pipe, pattern)]
        if not matches:
            raise InputError(f"No pipe is called {pattern}.{suggest(pattern, ids) or ' Check the ID.'}")
        found += matches
    return found


def actions_by_pipe(
    network: Network, usual: Sequence[str], only: Sequence[str], fixed: Sequence[str], table: pd.DataFrame
) -> dict[str, Sequence[str]]:
    """What may be done to each pipe that is to be sized. The table overrules `only`, and `fixed` overrules both."""
    wanted = dict.fromkeys(matching(only, network) if only else network.pipes.index, usual)
    wanted |= {pipe: actions for pipe, actions in table.get("actions", {}).items() if actions}
    kept = set(matching(fixed, network))
    return {pipe: actions for pipe, actions in wanted.items() if pipe not in kept and FIXED not in actions}
