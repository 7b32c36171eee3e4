"""Cells as a file holds them, before any of them has a meaning."""

from dataclasses import dataclass

from wdstools import limits


@dataclass(frozen=True)
class Unreadable:
    """A cell with no usable value, such as #REF!. It is an error only in a column that is read."""

    reason: str


class Formatted(float):
    """A number whose format in the workbook shows a unit or a currency beside it."""

    unit = ""
    currency = ""


Cell = str | float | bool | Unreadable  # a blank cell is ""
Row = tuple[int, list[Cell]]  # with its line in the file, or its row in the sheet


@dataclass(frozen=True)
class Grid:
    """The rows of a sheet, or of a text file split at one separator. Blank rows are left out."""

    file: str
    rows: list[Row]
    sheet: str = ""
    separator: str = ""


def cell_place(file: str, sheet: str, line: int | None = None, position: int | None = None) -> str:
    """A place as its user would look for it: "prices.csv:4", or "town.xlsx:pipes!C4"."""
    if line is None:
        return f"{file}:{sheet}" if sheet else file
    if position is None:
        return f"{file}:{sheet}, row {line}" if sheet else f"{file}:{line}"
    return f"{file}:{sheet}!{_letters(position)}{line}" if sheet else f"{file}:{line} (cell {_letters(position)}{line})"


def require_few_enough(cells: int, where: str) -> None:
    """Refuse a table so wide and long that its blanks alone would fill the memory."""
    limits.require_within(
        cells, limits.TABLE_CELLS, f"{where}: the number of cells", "Delete the unused rows and columns."
    )


def _letters(position: int) -> str:
    before, last = divmod(position, 26)
    return (_letters(before - 1) if before else "") + chr(ord("A") + last)


def as_text(cell: Cell) -> str:
    """A cell as a spreadsheet shows it: the number 12.0 is "12"."""
    if isinstance(cell, Unreadable):
        return ""
    return f"{cell:.15g}" if isinstance(cell, float) else str(cell)


def trimmed(text: str) -> str:
    """Text without the spaces and the unseen direction marks that pasting leaves around it."""
    return text.strip(" \t\r\n\u00a0\u202f\u200b\u200e\u200f\u061c\ufeff\u202a\u202b\u202c\x1a")
