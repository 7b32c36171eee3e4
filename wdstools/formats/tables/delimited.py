"""Text files with a separator between cells."""

import csv
import io
import re
from collections.abc import Iterator
from itertools import islice

from wdstools.errors import InputError
from wdstools.formats.tables.grid import Cell, Grid, Row, trimmed

SEPARATORS = "\t;,|؛"
_GUARDED = re.compile(r"'+[=+\-@\t\r]")
_DECLARED = re.compile(r'"?sep=([^\r\n"])"?(?=[\r\n])', re.IGNORECASE)


def samples(text: str, file: str, rows: int) -> list[Grid]:
    """The first rows, split at each separator that the file might use."""
    declared = _DECLARED.match(text)
    separators = declared[1] if declared else [mark for mark in SEPARATORS if mark in text] or ","
    return [Grid(file, list(islice(_rows(text, file, mark, strict=False), rows)), "", mark) for mark in separators]


def split(text: str, file: str, separator: str) -> Grid:
    """Every row of the file."""
    return Grid(file, list(_rows(text, file, separator, strict=True)), "", separator)


def _unguarded(text: str) -> str:
    """Without the apostrophe that keeps a spreadsheet from taking a text for a formula."""
    return text[1:] if text[:1] == "'" and _GUARDED.match(text) else text


def _rows(text: str, file: str, separator: str, strict: bool) -> Iterator[Row]:
    stream = io.StringIO(text + "\n\n", newline="")
    reader = csv.reader(stream, delimiter=separator, skipinitialspace=separator != " ")
    line = 1
    try:
        for fields in reader:
            if strict and fields and fields[-1].endswith("\n\n") and stream.tell() == len(text) + 2:
                raise csv.Error
            cells: list[Cell] = [_unguarded(trimmed(field)) for field in fields]
            if any(cells) and not (line == 1 and _DECLARED.match(text)):
                yield line, cells
            line = reader.line_num + 1
    except csv.Error:
        if strict:
            raise InputError(f"{file}:{line}: a quotation mark opens here and never closes. Remove it.") from None
