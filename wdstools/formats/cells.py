"""Cells for any workbook that we write."""

import re
from collections.abc import Iterable
from itertools import islice
from typing import Any

_UNWRITABLE = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ud800-\udfff\ufffe\uffff]")
_CELL_CHARACTERS = 32_767
_ROWS_MEASURED = 500


def safe_text(text: str) -> str:
    """Text that a cell can hold: characters that XML forbids become spaces."""
    return _UNWRITABLE.sub(" ", text)[:_CELL_CHARACTERS]


def text_cell(sheet: Any, text: str) -> Any:
    """A cell of a write-only sheet that stays text, even =1+1 or #N/A."""
    from openpyxl.cell import WriteOnlyCell

    cell = WriteOnlyCell(sheet, safe_text(text))
    cell.data_type = "s"
    return cell


def fitted_width(header: str, values: Iterable[Any], widest: int = 60) -> float:
    """A column's width in characters, with room for a filter button beside the header."""
    shown = (f"{value:.9g}" if isinstance(value, float) else str(value) for value in islice(values, _ROWS_MEASURED))
    return min(max(len(header) + 4, max(map(len, shown), default=0) + 2), widest)
