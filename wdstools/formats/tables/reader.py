"""From a file to a DataFrame: choose the sheet or the separator, find the header, convert each column."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, Literal

import pandas as pd

from wdstools.errors import InputError, Notice, some, suggest
from wdstools.files import PathLike, read_bytes
from wdstools.formats.encoding import decode
from wdstools.formats.tables import delimited, numbers, units
from wdstools.formats.tables.columns import Column, Match, match_columns
from wdstools.formats.tables.grid import Grid, cell_place
from wdstools.formats.tables.header import ROWS_SEARCHED, Layout, fit, lay_out
from wdstools.formats.tables.values import Cells, guess_column
from wdstools.formats.tables.xlsx import Workbook

Others = Literal["drop", "guess", "stored", "text", "number", "integer"]
_MOST_PROBLEMS = 20
_SCALED = re.compile(r"000|thousand|million|^[kmx]$|10\^?[36]|[أاآ]لا?ف|مليون", re.IGNORECASE)


@dataclass(frozen=True)
class _Source:
    """Where a table came from. It travels in `DataFrame.attrs`."""

    file: str
    sheet: str
    matches: dict[str, Match]
    notices: tuple[Notice, ...]

    def __deepcopy__(self, memo: Any) -> "_Source":
        return self  # pandas copies attrs at every step


def read_table(
    path: PathLike,
    columns: Sequence[Column] = (),
    sheet: str | None = None,
    *,
    others: Others = "drop",
    encoding: str | None = None,
) -> pd.DataFrame:
    """Read a CSV file or a workbook's sheet. The index is each row's line in the file; see `place`.

    With no `sheet`, the one that has the columns is read. `others` says what becomes of further columns: they are
    dropped, or kept under their own headers as one kind, as the kind their cells suggest ("guess"), or as the kind
    that the workbook stores ("stored").
    """
    grid, notices = read_grid(path, columns, sheet, encoding)
    return table_from(grid, columns, others, notices)


def read_grid(
    path: PathLike, columns: Sequence[Column], sheet: str | None = None, encoding: str | None = None
) -> tuple[Grid, Sequence[Notice]]:
    """The cells of the sheet, or at the separator, that best shows the columns."""
    data, file = read_bytes(path), str(Path(path))
    if data.startswith(b"\xd0\xcf\x11\xe0"):
        raise InputError(
            f"{file}: this is an old .xls workbook, or one with a password. Save it as plain .xlsx or CSV."
        )
    if data.startswith(b"PK\x03\x04") or Path(path).suffix.lower() in (".xlsx", ".xlsm"):
        book = Workbook(data, file)
        return book.grid(sheet) if sheet else _best_sheet(book, columns), ()
    if sheet:
        raise InputError(f"{file}: only a workbook has sheets. Remove the sheet name {sheet}.")
    text, notices = decode(data, file, encoding)
    sample = max(delimited.samples(text, file, ROWS_SEARCHED), key=lambda grid: fit(grid, columns))
    return delimited.split(text, file, sample.separator), notices


def place(table: pd.DataFrame, line: Any = None, column: str | None = None) -> str:
    """Where a table, one of its rows or one cell stands, for a message: "town.xlsx:pipes!C4"."""
    source: _Source = table.attrs["source"]
    match = source.matches.get(column or "")
    return cell_place(source.file, source.sheet, line, match.position if match else None)


def header_unit(table: pd.DataFrame, column: str) -> str:
    """The known unit that a column's header named, if any."""
    match = table.attrs["source"].matches.get(column)
    return match.unit if match and units.lookup(match.unit) else ""


def notices_of(table: pd.DataFrame) -> list[Notice]:
    """What reading assumed or left out: a code page, a unit, a column."""
    return list(table.attrs["source"].notices)


def table_from(grid: Grid, columns: Sequence[Column], others: Others, notices: Sequence[Notice] = ()) -> pd.DataFrame:
    """The table in a grid that is already in memory."""
    layout = lay_out(grid, columns)
    found = match_columns(layout.headers, columns)
    raise_problems(list(_header_problems(grid, layout, columns, found)))
    asked = [(column, found[column.name][0]) for column in columns if column.name in found]
    taken = {match.position for _, match in asked}
    spare = [at for at, header in enumerate(layout.headers) if header and at not in taken]
    kept = [] if others == "drop" else list(_other_columns(grid, layout, spare, others, columns))
    data = _convert(grid, layout, asked + kept)
    for column in columns:
        if column.name not in data and column.default is not None:
            data[column.name] = _series(column, [column.default] * len(layout.rows))
    table = pd.DataFrame(data, index=range(len(layout.rows)))
    table.index = pd.Index([line for line, _ in layout.rows], dtype=int, name="line")
    matches = {column.name: match for column, match in asked + kept}
    assumed = _assumptions(grid, layout, asked, [] if kept else spare)
    table.attrs["source"] = _Source(grid.file, grid.sheet, matches, (*notices, *assumed))
    return table


def _best_sheet(book: Workbook, columns: Sequence[Column]) -> Grid:
    grids = [grid for grid in map(book.grid, book.visible) if grid.rows]
    if not grids:
        raise InputError(f"{book.file}: every sheet is empty. It needs a header and rows under it.")
    required = [column for column in columns if column.is_needed]
    able = [grid for grid in grids if fit(grid, required)[0] == len(required)] or grids
    scores = [fit(grid, columns)[0] for grid in able]
    best = [grid for grid, score in zip(able, scores, strict=True) if score == max(scores)]
    if len(best) > 1 and fit(best[0], required)[0] == len(required):
        raise InputError(f"{book.file}: the sheets {some(grid.sheet for grid in best)} could each be meant. Name one.")
    return best[0]


def _header_problems(
    grid: Grid, layout: Layout, columns: Sequence[Column], found: dict[str, list[Match]]
) -> Iterator[str]:
    for column in columns:
        matches = found.get(column.name, [])
        where = cell_place(grid.file, grid.sheet, layout.line, matches[-1].position if matches else None)
        headers = [layout.headers[match.position] for match in matches]
        unit = matches[0].unit if matches else ""
        if not matches and column.is_needed:
            seen = [header[:40] for header in layout.headers if header]
            remedy = suggest(column.name, seen) or " Add it, or rename a column."
            yield f"{where}: there is no column {column.name} among {some(seen, 12)}.{remedy}"
        elif len(matches) > 1:
            yield f"{where}: {' and '.join(headers)} both give {column.name}. Delete or rename one."
        elif unit and column.unit and units.factor(unit, column.unit) is None:
            yield f"{where}: {unit} in {headers[0]} is not a unit of {column.name}. Give it in {column.unit}."
        elif (
            column.kind in ("number", "integer") and not column.unit and _SCALED.search(unit) and not units.lookup(unit)
        ):
            yield f"{where}: {headers[0]} is scaled. Give the full numbers, under the header {column.name}."


def _other_columns(
    grid: Grid, layout: Layout, positions: list[int], others: Others, asked: Sequence[Column]
) -> Iterator[tuple[Column, Match]]:
    names = {column.name for column in asked}
    for at in positions:
        header = re.sub(r"\d", lambda digit: str(int(digit[0])), layout.headers[at])
        if header in names:
            where = cell_place(grid.file, grid.sheet, layout.line, at)
            raise InputError(f"{where}: there are two columns called {header}. Delete or rename one.")
        names.add(header)
        if others == "text" or others == "number" or others == "integer":
            yield Column(header, others, required=False), Match(at)
        else:
            trust_types = others == "stored" and bool(grid.sheet)
            yield guess_column(header, [cells[at] for _, cells in layout.rows], trust_types), Match(at)


def _convert(grid: Grid, layout: Layout, chosen: list[tuple[Column, Match]]) -> dict[str, pd.Series]:
    parts = [Cells(column, [cells[match.position] for _, cells in layout.rows], match.unit) for column, match in chosen]
    marks = numbers.marks_shown(typed for part in parts for typed in part.typed.values())
    values = [part.values(marks, grid.separator) for part in parts]
    problems = sorted(
        (layout.rows[row][0], match.position, text)
        for part, (_, match) in zip(parts, chosen, strict=True)
        for row, text in part.problems
    )
    raise_problems(
        [f"{cell_place(grid.file, grid.sheet, line, at)}: {layout.headers[at]} {text}" for line, at, text in problems]
    )
    return {part.column.name: _series(part.column, cells) for part, cells in zip(parts, values, strict=True)}


def _series(column: Column, values: list[Any]) -> pd.Series:
    is_full = column.required or column.default is not None
    kinds = {"text": str, "integer": int if is_full else float, "flag": bool if is_full else "boolean"}
    return pd.Series(values, dtype=kinds.get(column.kind, float))


def _assumptions(grid: Grid, layout: Layout, asked: list[tuple[Column, Match]], unread: list[int]) -> Iterator[Notice]:
    where = cell_place(grid.file, grid.sheet, layout.line)
    for column, match in asked:
        header = layout.headers[match.position]
        if column.unit and not units.lookup(match.unit):
            yield Notice("note", "unit-assumed", f"{header} names no unit, so it is read as {column.name}.", (), where)
    if layout.total_line:
        last = cell_place(grid.file, grid.sheet, layout.total_line)
        yield Notice("note", "total-row", "this row is taken as a total of the others, and is left out.", (), last)
    if unread:
        headers = some((layout.headers[at] for at in unread), 12)
        yield Notice("note", "columns-unread", f"these columns are not used: {headers}.", (), where)


def raise_problems(problems: list[str]) -> None:
    """Raise one `InputError` with the first problems, if there is any."""
    if problems:
        more = [f"... and {len(problems) - _MOST_PROBLEMS:,} more."] if len(problems) > _MOST_PROBLEMS else []
        raise InputError("\n".join(problems[:_MOST_PROBLEMS] + more))
