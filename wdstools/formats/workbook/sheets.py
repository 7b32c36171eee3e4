"""The sheets of a model, found by name in a workbook or as CSV files in a folder."""

import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from difflib import get_close_matches
from pathlib import Path

import pandas as pd

from wdstools.errors import InputError, Notice, some
from wdstools.files import PathLike, read_bytes
from wdstools.formats.tables.columns import Column, key
from wdstools.formats.tables.grid import Grid, as_text
from wdstools.formats.tables.header import lay_out
from wdstools.formats.tables.reader import Others, notices_of, place, read_grid, table_from
from wdstools.formats.tables.xlsx import open_workbook
from wdstools.messages import joined, msg

FORMAT_VERSION = 1
VERSION_LABEL = "wdstools model format"
SHEETS = {
    "junctions": "A junction's demand stands in its row. One with several demands has them on the sheet demands.",
    "pipes": "Roughness is Hazen-Williams C, Darcy-Weisbach mm or Manning n, as the option headloss says.",
    "reservoirs": "A pattern multiplies the head.",
    "tanks": "Levels are measured up from the elevation. Give a diameter, even with a volume curve.",
    "pumps": "Give a head curve, or the power given to the water.",
    "valves": "The setting is in m (PRV, PSV, PBV), L/s (FCV), % open (PCV), or a loss coefficient (TCV).",
    "demands": "Each row adds to its junction's demand. A blank pattern means the option pattern.",
    "patterns": "One row to a step, numbered from 1. The option pattern_step gives a step's length.",
    "curves": "One row to a point. Fill the two columns of the curve's kind.",
    "controls": "Set a link's status or setting when a node is above or below a level, or at a time.",
    "rules": "One row to a clause, in order: if, and, or, then, else. Values are in m, L/s or h:mm.",
    "options": "Hydraulics, times, quality and energy. Times are h:mm.",
    "sources": "Sources of a chemical.",
    "vertices": "The bends of each link, in order from its start.",
    "labels": "Text on the map.",
    "other": "Lines of the .inp file that are kept as they were.",
}
# WaterCAD has a table for each type of valve, and for elements that EPANET does not have.
VALVE_SHEETS = ("prv", "psv", "pbv", "fcv", "tcv", "gpv")
JUNCTION_SHEETS = (
    *("hydrant", "air valve", "check valve", "surge valve", "rupture disk", "surge tank", "hydropneumatic tank"),
    *("turbine", "orifice between pipes", "discharge to atmosphere", "valve with linear area change"),
    "periodic head-flow",
)
BATTERY_SHEET = "variable speed pump battery"
_MAP_SHEETS = ("lateral", "tap", "scada element", "spot elevation", "pump station")  # no water flows through these
_NAMES = (*SHEETS, *VALVE_SHEETS, *JUNCTION_SHEETS, *_MAP_SHEETS, BATTERY_SHEET, "isolation valve", "customer meter")
_KNOWN = {key(name).removesuffix("s"): name for name in (*_NAMES, "about")} | {
    "demandcontrolcenter": "demands",
    "vspb": BATTERY_SHEET,
    "orificebetweentwopipe": "orifice between pipes",
}
_TITLE_ROWS = 5


class Sheets:
    """Reads a model's tables, and remembers where each row stood."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self.notices: list[Notice] = []
        self._rows: dict[str, list[tuple[pd.DataFrame, int]]] = {}
        self._book = None if self.path.is_dir() else open_workbook(read_bytes(path), str(self.path))
        self._titles: dict[str, str] = {}
        self._grids: dict[str, tuple[Grid, Sequence[Notice]]] = {}
        self._name_sheets(self._book.sheets if self._book else [file.name for file in _table_files(self.path)])
        self.is_ours = self._has_version()

    def __contains__(self, name: str) -> bool:
        return name in self._titles

    def table(self, name: str, columns: Sequence[Column], others: Others = "drop") -> pd.DataFrame | None:
        """A sheet's table; None if there is no such sheet, or no row in it."""
        if name not in self:
            return None
        grid, notices = self._grid(self._titles[name], columns)
        if not grid.rows:
            return None
        table = table_from(grid, columns, others, notices)
        self.notices += notices_of(table)
        return table if len(table) else None

    def headers(self, name: str, columns: Sequence[Column]) -> list[str]:
        """A sheet's headers, for choosing the columns to ask of it."""
        grid = self._grid(self._titles[name], columns)[0] if name in self else None
        return lay_out(grid, columns).headers if grid and grid.rows else []

    def _grid(self, title: str, columns: Sequence[Column]) -> tuple[Grid, Sequence[Notice]]:
        if title not in self._grids:
            self._grids[title] = (self._book.grid(title), ()) if self._book else read_grid(self.path / title, columns)
        return self._grids[title]

    def _first_cells(self, title: str) -> list[str]:
        with suppress(InputError):  # a sheet that is not ours may hold anything
            grid = self._book.grid(title) if self._book else read_grid(self.path / title, [Column("label", "text")])[0]
            return [as_text(cell) for _, cells in grid.rows[:_TITLE_ROWS] for cell in cells]
        return []

    def has_row(self, name: str) -> bool:
        """Whether any row of the model's table `name`, or such an option as `options.headloss`, has been read."""
        return name in self._rows

    def remember(self, name: str, table: pd.DataFrame, lines: Sequence[int] | pd.Index | None = None) -> None:
        """Note that these lines of a table, or all, are the next rows of the model's table `name`."""
        self._rows.setdefault(name, []).extend((table, line) for line in (table.index if lines is None else lines))

    def locate(self, name: str, row: int) -> str:
        """Where a row of one of the model's tables stood."""
        rows = self._rows.get(name, [])
        return place(*rows[row]) if row < len(rows) else str(self.path)

    def _name_sheets(self, titles: list[str]) -> None:
        """By its name, or else by the title that WaterCAD puts above a FlexTable."""
        unread = {}
        for title in titles:
            name = _kind(title if self._book else Path(title).stem)
            cells = [] if name else self._first_cells(title)
            name = name or next((_kind(cell) for cell in cells if cell.startswith("FlexTable")), None)
            if name is None:
                unread[title] = "Label" in cells
            elif self._titles.setdefault(name, title) != title:
                raise InputError(
                    f"{self.path}: {self._titles[name]} and {title} both hold {name}. Delete or rename one."
                )
        if not {"junctions", "pipes"} & set(self._titles):
            raise InputError(
                f"{self.path}: it has no table named junctions or pipes, only {some(titles) or 'nothing'}. "
                "Name each sheet or file after what it holds."
            )
        self.notices += self._unread(unread)

    def _unread(self, titles: dict[str, bool]) -> Iterator[Notice]:
        """A warning for a sheet with nearly one of our names, or with labels as a table of elements has."""
        absent = [name for name in SHEETS if name not in self]
        for title, has_labels in titles.items():
            near = get_close_matches((title if self._book else Path(title).stem).lower(), absent, 1)
            text = msg("{sheet} is not a table of the model, and is not read.", sheet=title)
            text = joined([text, *(msg("Did you mean {name}?", name=name) for name in near)])
            yield Notice("warning" if near or has_labels else "note", "sheet-unread", text, where=str(self.path))
        if drawn := [self._titles[name] for name in _MAP_SHEETS if name in self]:
            text = msg("{sheets} are not part of the hydraulic model, and are left out.", sheets=some(drawn))
            yield Notice("note", "sheet-unread", text, where=str(self.path))

    def _has_version(self) -> bool:
        if "about" not in self:
            return False
        title = self._titles["about"]
        grid = self._book.grid(title) if self._book else read_grid(self.path / title, ())[0]
        versions = [as_text(cells[1]) for _, cells in grid.rows if len(cells) > 1 and cells[0] == VERSION_LABEL]
        if versions and versions[0] != str(FORMAT_VERSION):
            raise InputError(
                f"{self.path}: its format is version {versions[0]}, and this wdstools reads version {FORMAT_VERSION}. "
                "Upgrade wdstools."
            )
        return bool(versions)


def _kind(title: str) -> str | None:
    """The table that a name such as "Pipes", "Pipe Table" or "FlexTable: Pipe Table (Current Time: 0)" stands for."""
    word = re.sub(r"^flextables?|(flex)?tables?$", "", key(title.partition(" (Current")[0]))
    return _KNOWN.get(word.removesuffix("s"))


def _table_files(folder: Path) -> list[Path]:
    """The tables in a folder. A workbook counts if it is named after one, since our own output may lie there too."""
    files = sorted(file for file in folder.iterdir() if not file.name.startswith((".", "~$")))
    return [
        f
        for f in files
        if f.suffix.lower() in (".csv", ".tsv", ".txt") or (f.suffix.lower() in (".xls", ".xlsx") and _kind(f.stem))
    ]
