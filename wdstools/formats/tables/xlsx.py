"""The sheets of an Excel workbook, .xlsx or .xls, as grids."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from functools import cached_property, lru_cache
from typing import Any

from wdstools import limits
from wdstools.errors import InputError, some, suggest
from wdstools.formats.tables import units
from wdstools.formats.tables.grid import Cell, Formatted, Grid, Row, Unreadable, require_few_enough, trimmed

_NO_VALUE = Unreadable("holds a formula with no saved value. Open the workbook in Excel, save it and try again.")
_ESCAPED = re.compile(r"_x(00[01][0-9A-F])_")
_MERGED = Unreadable("is merged with the cell above it. Unmerge them, and give each row its own figure.")
_MERGE = re.compile(rb'mergeCell ref="([A-Z]{1,3})(\d+):[A-Z]{1,3}(\d+)"')
_SHEET_ROWS = 1_048_576
_XLS_SIGNATURE = b"\xd0\xcf\x11\xe0"
Merge = tuple[int, int, int]  # position, first line and last line


def is_workbook(data: bytes, file: str) -> bool:
    """Whether a file is a workbook. Some programs give a text file the extension .xls."""
    return data.startswith((_XLS_SIGNATURE, b"PK\x03\x04")) or file.lower().endswith((".xlsx", ".xlsm"))


def open_workbook(data: bytes, file: str) -> "Workbook":
    """A workbook of either format, whatever its extension says."""
    return (_Xls if data.startswith(_XLS_SIGNATURE) else _Xlsx)(data, file)


class Workbook:
    """A workbook held in memory. A sheet is parsed when it is asked for."""

    file: str
    sheets: list[str]
    visible: list[str]

    def find(self, name: str) -> str | None:
        """The sheet of this name, whatever its letter case."""
        return next((sheet for sheet in self.sheets if sheet.strip().casefold() == name.strip().casefold()), None)

    def grid(self, name: str) -> Grid:
        """The cells of a sheet, with the saved value of each formula."""
        sheet = self.find(name)
        if sheet is None:
            remedy = suggest(name, self.sheets) or f" Its sheets are {some(self.sheets)}."
            raise InputError(f"{self.file}: there is no sheet {name}.{remedy}")
        with self._parsing():
            rows = [row for row in self._cells(sheet) if any(cell != "" for cell in row[1])]
            _fill_down(rows, self._merges(sheet))
        return Grid(self.file, rows, sheet)

    def _cells(self, sheet: str) -> list[Row]:
        raise NotImplementedError

    def _merges(self, sheet: str) -> Iterable[Merge]:
        raise NotImplementedError

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
                yield
        except InputError:
            raise
        except Exception as error:  # zipfile, zlib, the XML parser, openpyxl and xlrd each have their own
            raise InputError(
                f"{self.file}: this is not a readable .xlsx or .xls workbook, or it has a password. "
                "Open it in Excel and save it as plain .xlsx or CSV."
            ) from error


def _fill_down(rows: list[Row], merges: Iterable[Merge]) -> None:
    """A text merged over several rows holds for each. A figure might be each row's or their sum, so it is refused."""
    by_line = dict(rows)
    for at, first, last in merges:
        top = by_line.get(first, [])[at : at + 1]
        for line in range(first + 1, min(last, rows[-1][0]) + 1) if top and top != [""] else ():
            if (cells := by_line.get(line)) is not None:
                cells += [""] * (at + 1 - len(cells))
                cells[at] = top[0] if isinstance(top[0], str) and not top[0][:1].isdigit() else _MERGED


class _Xls(Workbook):
    def __init__(self, data: bytes, file: str) -> None:
        import xlrd

        self.file = file
        with self._parsing():
            self._book = xlrd.open_workbook(
                file_contents=data, formatting_info=True, ragged_rows=True, logfile=io.StringIO()
            )
        self.sheets = self._book.sheet_names()
        self.visible = [sheet.name for sheet in self._book.sheets() if not sheet.visibility]

    def _cells(self, sheet: str) -> list[Row]:
        rows = self._book.sheet_by_name(sheet).get_rows()
        return [(line, [self._cell(cell) for cell in cells]) for line, cells in enumerate(rows, 1)]

    def _merges(self, sheet: str) -> Iterable[Merge]:
        return [(at, top + 1, end) for top, end, at, _ in self._book.sheet_by_name(sheet).merged_cells]

    def _cell(self, cell: Any) -> Cell:
        import xlrd

        if cell.ctype == xlrd.XL_CELL_ERROR:
            return _error(xlrd.error_text_from_code.get(cell.value, "#N/A"))
        if cell.ctype == xlrd.XL_CELL_BOOLEAN:
            return bool(cell.value)
        if isinstance(cell.value, str):
            return trimmed(cell.value)
        shown = self._book.format_map.get(self._book.xf_list[cell.xf_index].format_key)
        shown_as = (shown and shown.format_str) or ""
        if cell.ctype != xlrd.XL_CELL_DATE:
            return _number(cell.value, shown_as)
        is_time = cell.value < 1 or "[h" in shown_as.lower()
        return _moment(
            dt.timedelta(cell.value) if is_time else xlrd.xldate_as_datetime(cell.value, self._book.datemode)
        )


class _Xlsx(Workbook):
    def __init__(self, data: bytes, file: str) -> None:
        self.file, self._data = file, data
        with self._parsing(), zipfile.ZipFile(io.BytesIO(data)) as archive:
            limits.require_within(
                sum(part.file_size for part in archive.infolist()),
                limits.WORKBOOK_UNPACKED_BYTES,
                f"{file}: the unpacked size in bytes",
                "Copy the sheets that you need into a new workbook.",
            )
            # Programs that cannot calculate save 0 for each formula and ask Excel to work it out on opening.
            self._uncalculated = b'fullCalcOnLoad="1"' in archive.read("xl/workbook.xml")
            self._formulas = self._load(data_only=False)
            self.sheets = [sheet.title for sheet in self._formulas.worksheets]
            self.visible = [s.title for s in self._formulas.worksheets if s.sheet_state == "visible"]

    def _cells(self, sheet: str) -> list[Row]:
        rows = list(self._rows(self._formulas[sheet]))
        has_formulas = any(cell is _NO_VALUE for _, cells in rows for cell in cells)
        return self._with_values(rows, sheet) if has_formulas else rows

    def _merges(self, sheet: str) -> Iterable[Merge]:
        from openpyxl.utils import column_index_from_string

        with self._formulas[sheet]._get_source() as source:  # openpyxl lists no merged cells when it only reads
            found = _MERGE.findall(source.read())
        return [(column_index_from_string(letters.decode()) - 1, int(top), int(end)) for letters, top, end in found]

    @cached_property
    def _values(self) -> Any:
        return self._load(data_only=True)

    def _load(self, data_only: bool) -> Any:
        from openpyxl import load_workbook

        return load_workbook(io.BytesIO(self._data), read_only=True, data_only=data_only, keep_links=False)

    def _rows(self, sheet: Any) -> Iterator[Row]:
        sheet.reset_dimensions()  # some programs state a wrong size, which would cut the table short
        count = 0
        for line, cells in enumerate(sheet.iter_rows(), 1):
            count += len(cells)
            require_few_enough(count, f"{self.file}:{sheet.title}")
            limits.require_within(line, _SHEET_ROWS, f"{self.file}:{sheet.title}: a row number", "Save it again.")
            if cells:
                yield line, [_cell(cell) for cell in cells]

    def _with_values(self, rows: list[Row], sheet: str) -> list[Row]:
        saved = dict(enumerate(self._saved_rows(sheet), 1))
        return [
            (line, [self._saved(saved[line][at]) if cell is _NO_VALUE else cell for at, cell in enumerate(cells)])
            for line, cells in rows
        ]

    def _saved_rows(self, sheet: str) -> Any:
        self._values[sheet].reset_dimensions()
        return self._values[sheet].iter_rows()

    def _saved(self, cell: Any) -> Cell:
        if (cell.value is None and cell.data_type != "str") or (cell.value == 0 and self._uncalculated):
            return _NO_VALUE
        return _cell(cell)


def _error(shown: str) -> Unreadable:
    return Unreadable(f"holds the error {shown}. Mend the formula, or type a value.")


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "f":
        return _NO_VALUE
    if cell.data_type == "e":
        return _error(value)
    if isinstance(value, str):
        return trimmed(_ESCAPED.sub(lambda match: chr(int(match[1], 16)), value) if "_x00" in value else value)
    if isinstance(value, bool):
        return value
    if isinstance(value, int | float):
        return _number(value, cell.number_format or "")
    return _moment(value)


def _number(value: float, shown_as: str) -> Cell:
    if shown_as.endswith("0%"):
        return f"{value * 100:.12e}%"
    if shown_as.startswith("00") and not shown_as.strip("0") and value == int(value):
        return str(int(value)).zfill(len(shown_as))  # an ID such as 007
    unit, currency = _beside(shown_as)
    if not (unit or currency):
        return float(value)
    number = Formatted(value)
    number.unit, number.currency = unit, currency
    return number


@lru_cache(maxsize=256)
def _beside(shown_as: str) -> tuple[str, str]:
    """The unit and the currency that a number format prints."""
    parts = re.findall(r'"([^"]*)"|\[\$([^-\]]*)[^\]]*\]|\\(.)|([$€£₪])', shown_as.partition(";")[0])
    text = trimmed("".join(map("".join, parts)))
    return text if units.lookup(text) else "", units.currency_in(text)


def _moment(value: dt.date | dt.time | dt.timedelta) -> str:
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
    return str(value).removesuffix(" 00:00:00")
