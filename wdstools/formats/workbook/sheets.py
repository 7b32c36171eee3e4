"""The sheets of a model, found by name in a workbook or as CSV files in a folder."""

import re
from collections.abc import Iterator, Sequence
from pathlib import Path

import pandas as pd

from wdstools.errors import InputError, Notice, some, suggest
from wdstools.files import PathLike, read_bytes
from wdstools.formats.tables.columns import Column, key
from wdstools.formats.tables.grid import as_text
from wdstools.formats.tables.reader import Others, notices_of, place, read_grid, table_from
from wdstools.formats.tables.xlsx import open_workbook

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
VALVE_SHEETS = ("prv", "psv", "pbv", "fcv", "tcv")  # WaterCAD has a table for each type
_KNOWN = {name.removesuffix("s"): name for name in (*SHEETS, *VALVE_SHEETS, "about")} | {
    "demandcontrolcenter": "demands"
}


class Sheets:
    """Reads a model's tables, and remembers where each row stood."""

    def __init__(self, path: PathLike) -> None:
        self.path = Path(path)
        self.notices: list[Notice] = []
        self._rows: dict[str, list[tuple[pd.DataFrame, int]]] = {}
        self._book = None if self.path.is_dir() else open_workbook(read_bytes(path), str(self.path))
        self._titles: dict[str, str] = {}
        self._name_sheets(self._book.sheets if self._book else [file.name for file in csv_files(self.path)])
        self.is_ours = self._has_version()

    def __contains__(self, name: str) -> bool:
        return name in self._titles

    def table(self, name: str, columns: Sequence[Column], others: Others = "drop") -> pd.DataFrame | None:
        """A sheet's table; None if there is no such sheet, or no row in it."""
        if name not in self:
            return None
        title = self._titles[name]
        grid, notices = (self._book.grid(title), ()) if self._book else read_grid(self.path / title, columns)
        if not grid.rows:
            return None
        table = table_from(grid, columns, others, notices)
        self.notices += notices_of(table)
        return table if len(table) else None

    def remember(self, name: str, table: pd.DataFrame, lines: Sequence[int] | pd.Index | None = None) -> None:
        """Note that these lines of a table, or all, are the next rows of the model's table `name`."""
        self._rows.setdefault(name, []).extend((table, line) for line in (table.index if lines is None else lines))

    def locate(self, name: str, row: int) -> str:
        """Where a row of one of the model's tables stood."""
        rows = self._rows.get(name, [])
        return place(*rows[row]) if row < len(rows) else str(self.path)

    def _name_sheets(self, titles: list[str]) -> None:
        unread = []
        for title in titles:
            word = re.sub(r"^flextables?|(flex)?tables?$", "", key(title if self._book else Path(title).stem))
            name = _KNOWN.get(word.removesuffix("s"))
            if name is None:
                unread.append(title)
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

    def _unread(self, titles: list[str]) -> Iterator[Notice]:
        absent = [name for name in SHEETS if name not in self]
        for title in titles:
            hint = suggest(title if self._book else Path(title).stem, absent)
            message = f"{title} is not a table of the model, and is not read.{hint}"
            yield Notice("warning" if hint else "note", "sheet-unread", message, where=str(self.path))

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


def csv_files(folder: Path) -> list[Path]:
    """The tables in a folder."""
    return sorted(file for file in folder.iterdir() if file.suffix.lower() in (".csv", ".tsv", ".txt"))
