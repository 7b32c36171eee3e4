"""Tables as CSV files, which hold the same bytes from run to run and on every system."""

import csv
import io
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from wdstools.files import PathLike, replacing
from wdstools.report.sheets import with_index


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table in UTF-8, with its index if that has a name. Text is exact, NaN is blank, truth is true or false.

    A file with any letter outside ASCII starts with a byte-order mark, without which Excel would garble it.
    """
    flat, content = with_index(table), io.StringIO(newline="")
    writer = csv.writer(content)
    writer.writerow(flat.columns)
    writer.writerows(zip(*(_fields(column) for _, column in flat.items()), strict=True))
    text = content.getvalue()
    with replacing(path) as draft:
        draft.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", errors="backslashreplace"))


def _fields(column: pd.Series) -> Iterable[Any]:
    if column.dtype == "str":
        return column.to_numpy(object, na_value="")
    if column.dtype != np.float64:
        return map(_field, column.tolist())
    values = column.to_numpy()
    with np.errstate(over="ignore"):
        rounded = np.where(np.abs(values) < 1e6, values.round(9), values) + 0.0
    return [f"{value:.12g}" if value == value else "" for value in rounded.tolist()]


def _field(value: Any) -> Any:
    if isinstance(value, float):
        return f"{round(value, 9) + 0.0:.12g}" if value == value else ""  # the sum turns -0 into 0
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, tuple | list):
        return ", ".join(map(str, value))
    return "" if value is pd.NA else value
