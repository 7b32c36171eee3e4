"""The sheets of an Excel workbook as grids."""

import datetime as dt
import io
import re
import warnings
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cached_property
from typing import Any

from wdstools import limits
from wdstools.errors import InputError, some, suggest
from wdstools.formats.tables.grid import Cell, Grid, Row, Unreadable, require_few_enough, trimmed

_NO_VALUE = Unreadable("holds a formula with no saved value. Open the workbook in Excel, save it and try again.")
_ESCAPED = re.compile(r"_x(00[01][0-9A-F])_")
_SHEET_ROWS = 1_048_576


class Workbook:
    """A workbook held in memory. A sheet is parsed when it is asked for."""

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
            self.sheets: list[str] = [sheet.title for sheet in self._formulas.worksheets]
            self.visible: list[str] = [s.title for s in self._formulas.worksheets if s.sheet_state == "visible"]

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
            rows = list(self._rows(self._formulas[sheet]))
            if any(cell is _NO_VALUE for _, cells in rows for cell in cells):
                rows = self._with_values(rows, sheet)
        return Grid(self.file, [row for row in rows if any(cell != "" for cell in row[1])], sheet)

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

    @contextmanager
    def _parsing(self) -> Iterator[None]:
        try:
            with warnings.catch_warnings(action="ignore"):  # about styles and extensions, which are not read
                yield
        except InputError:
            raise
        except Exception as error:  # zipfile, zlib, the XML parser and openpyxl each have their own
            raise InputError(
                f"{self.file}: this is not a readable .xlsx workbook. Open it in Excel and save it as .xlsx or CSV."
            ) from error


def _cell(cell: Any) -> Cell:
    value = cell.value
    if value is None:
        return ""
    if cell.data_type == "f":
        return _NO_VALUE
    if cell.data_type == "e":
        return Unreadable(f"holds the error {value}. Mend the formula, or type a value.")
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
    return float(value)


def _moment(value: dt.date | dt.time | dt.timedelta) -> str:
    if isinstance(value, dt.timedelta):
        minutes, seconds = divmod(round(value.total_seconds()), 60)
        return f"{minutes // 60}:{minutes % 60:02d}:{seconds:02d}"
    return str(value).removesuffix(" 00:00:00")
