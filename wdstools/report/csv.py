"""Tables as CSV files, which hold the same bytes from run to run and on every system."""

import csv
import io
import re
from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from wdstools.files import PathLike, replacing
from wdstools.report.sheets import with_index

_NEEDS_QUOTES = re.compile(r'[",\r\n]')


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table's `csv_bytes`."""
    content = csv_bytes(table)
    with replacing(path) as draft:
        draft.write_bytes(content)


def csv_bytes(table: pd.DataFrame) -> bytes:
    """A table in UTF-8, with its index if that has a name. Text is exact, NaN is blank, truth is true or false.

    A file with any letter outside ASCII starts with a byte-order mark, without which Excel would garble it.
    """
    flat = with_index(table)
    columns = [[str(name), *_fields(column)] for name, column in flat.items()]
    if len(columns) > 1 and not any(_NEEDS_QUOTES.search("".join(column)) for column in columns):
        text = "\r\n".join(map(",".join, zip(*columns, strict=True))) + "\r\n"  # as below, in a third of the time
    else:
        content = io.StringIO(newline="")
        csv.writer(content).writerows(zip(*columns, strict=True) if columns else [()])
        text = content.getvalue()
    return text.encode("ascii" if text.isascii() else "utf-8-sig", errors="backslashreplace")


def _fields(column: pd.Series) -> Iterable[str]:
    if column.dtype == "str":
        return column.to_numpy(object, na_value="")
    if column.dtype != np.float64:
        return map(_field, column.tolist())
    values = column.to_numpy()
    with np.errstate(over="ignore"):
        rounded = np.where(np.abs(values) < 1e6, values.round(9), values) + 0.0
    return ("%.12g," * len(rounded) % tuple(rounded.tolist())).replace("nan", "").split(",")[:-1]  # all in one call


def _field(value: Any) -> str:
    if isinstance(value, float):
        return f"{round(value, 9) + 0.0:.12g}" if value == value else ""  # the sum turns -0 into 0
    if isinstance(value, bool | np.bool_):
        return "true" if value else "false"
    if isinstance(value, tuple | list):
        return ", ".join(map(str, value))
    return "" if value is pd.NA or value is None else str(value)
