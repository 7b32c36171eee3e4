"""Tables as CSV files, which hold the same bytes from run to run and on every system."""

import pandas as pd

from wdstools.files import PathLike, replacing
from wdstools.report.sheets import with_index


def write_csv(table: pd.DataFrame, path: PathLike) -> None:
    """Write a table in UTF-8, with its index if that has a name. Text is exact, NaN is blank, truth is true or false.

    A file with any letter outside ASCII starts with a byte-order mark, without which Excel would garble it.
    """
    flat = with_index(table)
    for position in range(flat.shape[1]):
        flat.isetitem(position, _plain(flat.iloc[:, position]))
    text = flat.to_csv(index=False, lineterminator="\r\n", float_format="%.12g")
    with replacing(path) as draft:
        draft.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig", errors="backslashreplace"))


def _plain(column: pd.Series) -> pd.Series:
    if pd.api.types.infer_dtype(column) == "boolean":
        return column.map({True: "true", False: "false"})
    if pd.api.types.is_float_dtype(column):
        return column.round(9) + 0.0  # the sum turns -0 into 0
    return column
