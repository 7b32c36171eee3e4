"""Finding the header among title rows, joining one of several rows, and the rows of data under it."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import zip_longest
from math import log
from statistics import median

from wdstools.errors import InputError
from wdstools.formats.tables import numbers, units
from wdstools.formats.tables.columns import Column, key, match_columns
from wdstools.formats.tables.grid import Cell, Grid, Row, as_text, cell_place, require_few_enough

ROWS_SEARCHED = 50
_TOTALS = {key(word) for word in ("Total", "Totals", "Grand total", "Sum", "الإجمالي", "إجمالي", "المجموع", "الجملة")}
_YEAR = re.compile(r"(18|19|2[0-2])\d\d")
_MOST_HEADER_ROWS = 3
_REMARK = re.compile(r"# |\* |(source|notes?|المصدر|ملاحظة) ?:", re.IGNORECASE)


@dataclass(frozen=True)
class Layout:
    """A grid's header and data. Every row is as wide as the header."""

    line: int
    headers: list[str]
    rows: list[Row]
    total_line: int | None = None  # of a last row that sums the others, and is left out
    remarks: tuple[tuple[int, str], ...] = ()  # the titles and notes around the table, by line


def fit(grid: Grid, columns: Sequence[Column]) -> tuple[int, int]:
    """How well a grid serves: the columns found in its best row, then the rows as wide as most."""
    first = grid.rows[:ROWS_SEARCHED]
    widths = Counter(len(cells) for _, cells in first if len(cells) > 1)
    return max((_found(cells, columns) for _, cells in first), default=0), max(widths.values(), default=0)


def lay_out(grid: Grid, columns: Sequence[Column]) -> Layout:
    """Take as the header the row that names most of the columns, or else the first full row."""
    if not grid.rows:
        raise InputError(f"{cell_place(grid.file, grid.sheet)}: it is empty. It needs a header and rows under it.")
    top = _header_row([cells for _, cells in grid.rows[:ROWS_SEARCHED]], columns)
    line, cells = grid.rows[top]
    headers, first, after = _joined_header(grid.rows, top, columns)
    body = [row for row in grid.rows[after:] if row[1] != cells and not _is_rule(row[1])]
    rows = [row for row in body if not _is_remark(row[1], len(_filled(cells)))]
    around = grid.rows[:first] + [row for row in body if _is_remark(row[1], len(_filled(cells)))]
    remarks = tuple((at, " ".join(_texts(_filled(row)))) for at, row in around)
    require_few_enough(len(rows) * len(headers), cell_place(grid.file, grid.sheet))
    if grid.separator:
        _require_no_spill(grid, rows, len(headers))
    if grid.separator == ",":
        _require_no_split_number(grid, rows, headers, columns)
    headers += [""] * (max((len(row) for _, row in rows), default=0) - len(headers))
    require_few_enough(len(rows) * len(headers), cell_place(grid.file, grid.sheet))
    rows = [(at, (row + [""] * len(headers))[: len(headers)]) for at, row in rows]
    rows = [row for row in rows if any(cell != "" and header for cell, header in zip(row[1], headers, strict=True))]
    if rows and _is_unit_row(rows[0][1], headers, columns):
        given = [as_text(cell).strip("()[]-") for cell in rows.pop(0)[1]]
        headers = [f"{header} ({unit})" if unit else header for header, unit in zip(headers, given, strict=True)]
    if len(rows) > 1 and key(as_text(_filled(rows[-1][1])[0])) in _TOTALS:
        return Layout(line, headers, rows[:-1], rows[-1][0], remarks)
    return Layout(line, headers, rows, None, remarks)


def _header_row(rows: list[list[Cell]], columns: Sequence[Column]) -> int:
    """One name among figures, below a full row, is data: a village may be called Town."""
    widths = [len(_filled(cells)) for cells in rows]
    first_full = next(
        at for at, width in enumerate(widths) if width >= max(widths) / 3 and width >= min(2, max(widths))
    )
    found = [_found(cells, columns) for cells in rows]
    is_data = [
        at > first_full and found[at] == 1 and not all(map(_is_label, _texts(_filled(cells))))
        for at, cells in enumerate(rows)
    ]
    scores = [(0 if data else count, width) for data, count, width in zip(is_data, found, widths, strict=True)]
    best = max(scores)
    return scores.index(best) if best[0] else next(at for at, width in enumerate(widths) if width > best[1] / 2)


def _texts(cells: list[Cell]) -> list[str]:
    return [" ".join(as_text(cell).split()) for cell in cells]


def _joined_header(rows: list[Row], top: int, columns: Sequence[Column]) -> tuple[list[str], int, int]:
    """The headers, with the position of the first row that they take up and of the row after them."""
    headers, first, after = _texts(rows[top][1]), top, top + 1
    while after - first < _MOST_HEADER_ROWS and after + 1 < len(rows) and _continues(headers, _texts(rows[after][1])):
        headers, after = _stacked(headers, _texts(rows[after][1]), columns), after + 1
    while first and rows[first - 1][0] == rows[first][0] - 1 and _groups(_texts(rows[first - 1][1]), headers):
        headers, first = _stacked(_texts(rows[first - 1][1]), headers, columns), first - 1
    return headers, first, after


def _padded(upper: list[str], lower: list[str]) -> list[tuple[str, str]]:
    return list(zip_longest(upper, lower, fillvalue=""))


def _is_label(text: str) -> bool:
    return bool(_YEAR.fullmatch(text)) or numbers.parse(text) is None or units.split_scale(text)[1] > 1


def _continues(headers: list[str], below: list[str]) -> bool:
    """Whether the next row is more of the header: labels only, none for the first column, under a spanning label."""
    pairs = _padded(headers, below)
    name, under_name = next((pair for pair in pairs if pair[0]), ("", ""))
    spans = any(lower and (not upper or headers.count(upper) > 1) for upper, lower in pairs)
    is_repeat = under_name == name and any(upper != lower for upper, lower in pairs)
    has_years = any(_YEAR.fullmatch(lower) and not _YEAR.search(upper) for upper, lower in pairs)
    is_headed = is_repeat or (not under_name and (spans or (has_years and not any(map(_is_year_name, headers)))))
    return is_headed and all(map(_is_label, filter(None, below)))


def _is_year_name(header: str) -> bool:
    return "year" in header.lower() or "سنة" in header


def _groups(above: list[str], headers: list[str]) -> bool:
    """Whether the row above labels columns, and is no title: a title stands over the first column."""
    pairs = _padded(above, headers)
    over_name, name = next((pair for pair in pairs if pair[1]), ("", ""))
    start = pairs.index((over_name, name)) if name else 0
    fills_gaps = sum(bool(upper) and not lower for upper, lower in pairs[start:]) > 1
    is_clear = not any(above[: start + 1]) or over_name == name
    return (is_clear or fills_gaps) and all(map(_is_label, filter(None, above)))


def _stacked(upper: list[str], lower: list[str], columns: Sequence[Column]) -> list[str]:
    """Two rows as one. A label spans the blanks on its right, as a merged cell does."""
    pairs, joined = _padded(upper, lower), list[str]()
    over = under = ""
    for high, low in pairs:
        is_labelled = bool(high or low)
        under = low or (under if high and not _found([high], columns) and _YEAR.fullmatch(under) else "")
        over = high or (over if is_labelled and joined and any(joined[:-1]) else "")
        joined.append(_one_header(over, under, columns, lower.count(low) > 1) if is_labelled else "")
    return joined


def _one_header(upper: str, lower: str, columns: Sequence[Column], is_repeated: bool) -> str:
    """Both labels, or only the one that names a column if the other tells nothing of its figures."""
    if upper == lower or not (upper and lower):
        return upper or lower
    for name, other in ((upper, lower), (lower, upper)):
        if _is_unit(other.strip("()[]")):
            return f"{name} ({other.strip('()[]')})"
    both = f"{upper} {lower}"
    tells = _YEAR.search(upper) or units.named_in(upper) or units.split_scale(upper)[1] > 1
    if _found([both], columns) or is_repeated or not _found([lower], columns):
        return both
    return f"{lower} {upper}" if tells else lower


def _is_unit(text: str) -> bool:
    rest, scale = units.split_scale(text) if not text.replace(",", "").isdigit() or text[0] == "0" else (text, 1)
    return bool(units.lookup(rest) or re.fullmatch(units.MONEY, rest) or (scale > 1 and not rest))


def _filled(cells: list[Cell]) -> list[Cell]:
    return [cell for cell in cells if cell != ""]


def _found(cells: list[Cell], columns: Sequence[Column]) -> int:
    return len(match_columns([as_text(cell) for cell in cells], columns))


def _is_rule(cells: list[Cell]) -> bool:
    """Whether a row is only a line of dashes or the like."""
    return all(isinstance(cell, str) and not cell.strip("-_=`— ") for cell in cells)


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
    return any(map(_is_unit, given)) and not any(text[:1].isdigit() and not _is_unit(text) for text in given)


def _require_no_spill(grid: Grid, rows: list[Row], width: int) -> None:
    for line, cells in rows:
        if _filled(cells[width:]):
            raise InputError(
                f"{grid.file}:{line}: this row has {len(cells)} cells and the header has {width}. "
                f"If a number or a name holds a {grid.separator!r}, put it in quotation marks."
            )


def _require_no_split_number(grid: Grid, rows: list[Row], headers: list[str], columns: Sequence[Column]) -> None:
    """Refuse a number whose own comma has pushed its end into the next column, as 1,450 does in a short row.

    Programs write rows of one width and quote such numbers, so only a file with uneven rows is looked at.
    """
    if all(len(cells) == len(headers) for _, cells in rows):
        return
    found = match_columns(headers, columns)
    asked = {found[column.name][0].position: column for column in columns if column.name in found}
    figures = [at for at, header in enumerate(headers) if _holds_figures(header, asked.get(at))]
    texts = [(line, _texts(cells)) for line, cells in rows]
    for at in figures:
        split = [(line, row) for line, row in texts if _may_be_split(row, at, figures, asked)]
        lines = {line for line, _ in split}
        whole = [
            int(row[at])
            for line, row in texts
            if line not in lines and re.fullmatch(r"\d{1,15}", "".join(row[at : at + 1]))
        ]
        usual = log(median(whole) + 1) if whole else None
        for line, row in split:
            left, right = row[at : at + 2]
            is_nearer = usual is not None and abs(log(int(left + right) + 1) - usual) < abs(log(int(left) + 1) - usual)
            is_stray = at + 1 in asked and asked[at + 1].kind == "text"
            if is_stray or len(row) > len(headers) or (len(right) == 3 and (is_nearer or right[0] == "0")):
                raise InputError(
                    f"{grid.file}:{line}: {left},{right} under {headers[at]} may be one number, split by its comma. "
                    f"Write it without the comma, or give every row {len(headers)} cells."
                )


def _holds_figures(header: str, column: Column | None) -> bool:
    return column.kind in ("number", "integer") if column else bool(_YEAR.search(header))


def _may_be_split(row: list[str], at: int, figures: list[int], asked: dict[int, Column]) -> bool:
    """Whether the row would also be sound if the cell at `at` and the next were one."""
    if not re.fullmatch(r"\d{1,3},\d{1,3}", ",".join(row[at : at + 2])):
        return False
    mended = dict(enumerate(row[: at + 1] + row[at + 2 :]))
    is_full = all(mended.get(position) for position, column in asked.items() if column.is_needed)
    return is_full and all(numbers.parse(mended.get(position, "")) for position in figures)
