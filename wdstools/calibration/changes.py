"""A fit as the `changes` of a scenario, and those as YAML that a person can read and edit."""

import json
import textwrap
from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np
import pandas as pd

from wdstools.calibration.parameters import Parameters
from wdstools.network.model import Network

Change = dict[str, Any]
_DIGITS = 6
_LINE_CHARACTERS = 110


def fitted_changes(given: Network, parameters: Parameters, x: np.ndarray) -> list[Change]:
    """What turns the model as it was given into the fitted one."""
    new = parameters.network(x)
    changes = [
        change
        for _, ids in parameters.groups.groupby("group", sort=False).groups.items()
        for change in _set("pipes", given.pipes.loc[ids], new.pipes.loc[ids], "roughness")
    ]
    for consumers, factor in zip(parameters.consumers.T, np.exp(x[parameters.of["demand"]]), strict=True):
        if factor != 1:
            changes.append(
                {"scale": "junctions", "demand_lps": factor, "ids": given.junctions.index[consumers].tolist()}
            )
    for name in (name for name in new.curves if name not in given.curves):
        changes.append(
            {"add": "curves", "id": name, "points": list(zip(new.curves[name].x, new.curves[name].y, strict=True))}
        )
    columns = {
        "junctions": ("emitter_lps",),
        "pumps": ("head_curve", "power_kw"),
        "pipes": ("minor_loss", "status"),
        "valves": ("setting", "minor_loss", "status"),
        "tanks": ("initial_level_m",),
    }
    for kind, names in columns.items():
        changes += [change for name in names for change in _set(kind, getattr(given, kind), getattr(new, kind), name)]
    return changes


def _set(kind: str, old: pd.DataFrame, new: pd.DataFrame, column: str) -> Iterator[Change]:
    values = new[column][(new[column] != old[column]) & new[column].notna()]
    if values.nunique() == 1:
        yield {"set": kind, column: values.iloc[0], "ids": values.index.tolist()}
    elif len(values):
        yield {"set": kind, "rows": [{"id": name, column: value} for name, value in values.items()]}


def as_yaml(keys: Mapping[str, Any], indent: str = "") -> str:
    """A mapping in block style, with short parts on one line. Every text is quoted, so an ID such as 007 stays one."""
    lines = []
    for key, value in keys.items():
        if key == "changes" and value:
            lines += [f"{key}:", *(f"  - {as_yaml(change, '    ').lstrip()}" for change in value)]
        elif isinstance(value, Mapping):
            lines += [f"{indent}{key}:", as_yaml(value, f"{indent}  ")]
        elif isinstance(value, list) and value and isinstance(value[0], Mapping):
            lines += [f"{indent}{key}:", *(f"{indent}  - {_flow(row)}" for row in value)]
        elif key == "ids":  # wrapped only between IDs
            text = "[" + ", ".join(_flow(name).replace(" ", "\0") for name in value) + "]"
            wrapped = textwrap.wrap(text, _LINE_CHARACTERS, break_long_words=False, break_on_hyphens=False)
            lines.append(f"{indent}{key}: " + f"\n{indent}  ".join(wrapped).replace("\0", " "))
        else:
            lines.append(f"{indent}{key}: {_flow(value)}")
    return "\n".join(lines)


def _flow(value: Any) -> str:
    if isinstance(value, Mapping):
        return "{" + ", ".join(f"{key}: {_flow(item)}" for key, item in value.items()) + "}"
    if isinstance(value, list | tuple):
        return "[" + ", ".join(map(_flow, value)) + "]"
    if isinstance(value, float):
        text = np.format_float_positional(value, _DIGITS, fractional=False, trim="-")
        return f"{text}0" if text[-4:-3] == "." else text  # three decimals could be read as thousands
    return json.dumps(value, ensure_ascii=False)
