"""A record of each file, sheet and column that is read, and as what.

Readers call `record`. Whoever wants the list works inside `recording`, so no reader has to pass it up by hand.
"""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import NamedTuple

NOT_USED = "not used"


class ColumnRead(NamedTuple):
    """One column of a table, or one field of a GIS layer."""

    file: str
    sheet: str  # or layer
    header: str
    read_as: str  # our name for it, or NOT_USED
    unit: str = ""  # that its figures were taken to be in
    rows: int = 0  # that are filled


Record = dict[tuple[str, str, str], ColumnRead]
_OPEN: ContextVar[tuple[Record, ...]] = ContextVar("records", default=())


@contextmanager
def recording(into: Record | None = None) -> Iterator[Record]:
    """Gather every column that is read in the block."""
    found = {} if into is None else into
    token = _OPEN.set((*_OPEN.get(), found))
    try:
        yield found
    finally:
        _OPEN.reset(token)


def record(columns: Iterable[ColumnRead]) -> None:
    """Note these columns. A later entry for a column replaces an earlier one, but "not used" never hides a use."""
    for column in columns:
        for found in _OPEN.get():
            if column.read_as != NOT_USED or column[:3] not in found:
                found[column[:3]] = column


def record_meaning(file: str, sheet: str, header: str, read_as: str) -> None:
    """Say better what a recorded column was taken for, or that it was not used after all."""
    for found in _OPEN.get():
        if (file, sheet, header) in found:
            found[file, sheet, header] = found[file, sheet, header]._replace(read_as=read_as)
