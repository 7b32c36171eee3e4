"""Columns that EPANET has no place for ride at the end of an element's comment: `;old main {"year_laid": 1975}`."""

import json
import re
from typing import Any

import numpy as np
import pandas as pd

from wdstools.network.columns import COLUMNS
from wdstools.network.renaming import ORIGINAL_ID

MATERIALS = frozenset(
    (
        *("AC", "ASBESTOS", "ASBESTOSCEMENT", "CASTIRON", "CI", "CONCRETE", "COPPER", "DI", "DUCTILEIRON", "GI", "GRP"),
        *(
            "HDPE",
            "LDPE",
            "MDPE",
            "MPVC",
            "OPVC",
            "PCCP",
            "PE",
            "PE80",
            "PE100",
            "PVC",
            "PVCO",
            "PVCU",
            "STEEL",
            "UPVC",
        ),
    )
)
CRS_MARK = ";CRS "  # opens the comment of [COORDINATES] that names their reference system
COLEBROOK_MARK = ";Friction colebrook (read by wdstools; EPANET uses Swamee-Jain)"
_TEXT_COLUMNS = ("material", "tag", "comment", "category")


def material_of_tag(tag: str) -> str:
    """A tag that is a usual name of a pipe material, or else nothing."""
    return tag if tag and re.sub(r"[-_. ]", "", tag.upper()) in MATERIALS else ""


def is_plain(tag: str) -> bool:
    """Whether a tag can stand in [TAGS] as it is."""
    return tag == " ".join(tag.split()) and not {";", '"'} & set(tag) and len(tag.encode()) < 200


def split_comments(table: str, comments: list[str], column: str = "comment") -> dict[str, list[Any]]:
    """The comments without their suffixes, under `column`, and a column for each key of the suffixes."""
    columns: dict[str, list[Any]] = {column: list(comments)}
    for row, comment in enumerate(comments if any(comments) else ()):
        if comment.endswith("}"):
            columns[column][row], extras = _split(comment, table)
            for key, value in extras.items():
                if key not in columns:
                    columns[key] = [None] * len(comments)
                columns[key][row] = value
    return columns


def _split(comment: str, table: str) -> tuple[str, dict[str, Any]]:
    start = comment.find('{"')
    try:
        extras = json.loads(comment[start:]) if start >= 0 else {}
        json.dumps(extras, ensure_ascii=False).encode()  # half a surrogate pair could never be written again
    except (ValueError, RecursionError):
        return comment, {}
    if extras and all(_may_hold(table, key, value) for key, value in extras.items()):
        return comment[:start].rstrip(), extras
    return comment, {}


def _may_hold(table: str, key: str, value: Any) -> bool:
    """A comment never changes a number that EPANET reads."""
    if key in COLUMNS[table] or key == ORIGINAL_ID:
        return key in (*_TEXT_COLUMNS, ORIGINAL_ID) and isinstance(value, str)
    return isinstance(value, str | float) or (isinstance(value, int) and abs(value) < 2**63)


def joined_comments(name: str, table: pd.DataFrame, column: str = "comment") -> list[str]:
    """Each row's comment on one line, with the suffix that carries its other columns."""
    comments = table[column].tolist()
    texts = (table[text].tolist() for text in _TEXT_COLUMNS if text in table)
    if len(table.columns) == len(COLUMNS[name]) and not any(map(any, texts)):
        return comments
    extras: list[dict[str, Any]] = [{} for _ in comments]
    for key in table.columns.difference(list(COLUMNS[name]), sort=False):
        for extra, value, known in zip(extras, table[key].tolist(), table[key].notna().tolist(), strict=True):
            if known and value != "":
                extra[str(key)] = _simple(value)
    if "tag" in COLUMNS[name]:
        materials = table["material"].tolist() if name == "pipes" else [""] * len(table)
        for extra, tag, material in zip(extras, table["tag"].tolist(), materials, strict=True):
            if tag and not is_plain(tag):
                extra["tag"] = tag
            if material and material != material_of_tag(tag):
                extra["material"] = material
    return [_joined(comment, extra, column) for comment, extra in zip(comments, extras, strict=True)]


def _joined(comment: str, extras: dict[str, Any], column: str) -> str:
    if "\n" in comment or "\r" in comment or '{"' in comment:
        comment, extras = "", {column: comment} | extras
    return f"{comment} {json.dumps(extras, ensure_ascii=False)}".strip() if extras else comment


def _simple(value: Any) -> Any:
    value = value.item() if isinstance(value, np.generic) else value
    if isinstance(value, float):
        return int(value) if value.is_integer() and abs(value) < 1e15 else float(f"{value:.15g}")
    return value if isinstance(value, int) else str(value)
