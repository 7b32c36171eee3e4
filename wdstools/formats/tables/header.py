"""Finding the header among title rows, and the rows of data under it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

from wdstools.errors import InputError
from wdstools.formats.tables import units
from wdstools.formats.tables.columns import Column, key, match_columns
from wdstools.formats.tables.grid import Cell, Grid, Row, as_text, cell_place, require_few_enough

ROWS_SEARCHED = 50
_TOTALS = {key(word) for word in ("Total", "Totals", "Grand total", "Sum", "الإجمالي", "إجمالي", "المجموع", "الجملة")}
_REMARK = re.compile(r"# |\* |(source|notes?|المصدر|ملاحظة) ?:", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """A grid's header and data. Every row is as wide as the header."""

    line: int
    headers: list[str]
    rows: list[Row]
    total_line: int | None = None  # of a last row that sums the others, and is left out


def fit(grid: Grid, columns: Sequence[Column]) -> tuple[int, int]:
    """How well a grid serves: the columns found in its best row, then the rows as wide as most."""
    first = grid.rows[:ROWS_SEARCHED]
    widths = Counter(len(cells) for _, cells in first if len(cells) > 1)
    return max((_found(cells, columns) for _, cells in first), default=0), max(widths.values(), default=0)


def lay_out(grid: Grid, columns: Sequence[Column]) -> Layout:
    """Take as the header the row that names most of the columns, or else the first full row."""
    if not grid.rows:
        raise InputError(f"{cell_place(grid.file, grid.sheet)}: it is empty. It needs a header and rows under it.")
    scores = [(_found(cells, columns), len(_filled(cells))) for _, cells in grid.rows[:ROWS_SEARCHED]]
    best = max(scores)
    top = scores.index(best) if best[0] else next(at for at, score in enumerate(scores) if score[1] > best[1] / 2)
    line, cells = grid.rows[top]
    headers = [" ".join(as_text(cell).split()) for cell in cells]
    rows = [row for row in grid.rows[top + 1 :] if row[1] != cells and not _is_remark(row[1], len(_filled(cells)))]
    require_few_enough(len(rows) * len(headers), cell_place(grid.file, grid.sheet))
    if grid.separator:
        _require_no_spill(grid, rows, len(headers))
    rows = [(at, (row + [""] * len(headers))[: len(headers)]) for at, row in rows]
    rows = [row for row in rows if any(cell != "" and header for cell, header in zip(row[1], headers, strict=True))]
    if rows and _is_unit_row(rows[0][1], headers, columns):
        given = [as_text(cell).strip("()[]-") for cell in rows.pop(0)[1]]
        headers = [f"{header} ({unit})" if unit else header for header, unit in zip(headers, given, strict=True)]
    if len(rows) > 2 and key(as_text(_filled(rows[-1][1])[0])) in _TOTALS:
        return Layout(line, headers, rows[:-1], rows[-1][0])
    return Layout(line, headers, rows)


def _filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def _found(cells: list[Cell], columns: Sequence[Column]) -> int:
    return len(match_columns([as_text(cell) for cell in cells], columns))


def _is_remark(cells: list[Cell], width: int) -> bool:
    first = cells[0]
    return isinstance(first, str) and bool(_REMARK.match(first)) and len(_filled(cells)) < width


def _is_unit_row(cells: list[Cell], headers: list[str], columns: Sequence[Column]) -> bool:
    found = match_columns(headers, columns)
    given = [as_text(cell).strip("()[]-") for cell in cells]
    if any(
        given[found[column.name][0].position] for column in columns if column.kind == "text" and column.name in found
    ):
        return False
    return any(map(units.lookup, given)) and not any(text[:1].isdigit() for text in given)


def _require_no_spill(grid: Grid, rows: list[Row], width: int) -> None:
    for line, cells in rows:
        if _filled(cells[width:]):
            raise InputError(
                f"{grid.file}:{line}: this row has {len(cells)} cells and the header has {width}. "
                f"If a number or a name holds a {grid.separator!r}, put it in quotation marks."
            )
