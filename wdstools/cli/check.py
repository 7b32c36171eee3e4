"""wds check"""

from collections.abc import Iterable
from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from wdstools.cli import console

if TYPE_CHECKING:
    from wdstools.formats.inputs import ColumnRead


def command(
    file: Annotated[Path, typer.Argument(help="A scenario or study (.yaml), or a network (.inp, .xlsx).")],
    columns: Annotated[bool, typer.Option("--columns", help="List each column that is read, and as what.")] = False,
) -> None:
    """List every problem in a scenario, study or network, without simulating."""
    from wdstools.formats.inputs import recording
    from wdstools.study.checking import check_file

    with console.showing_progress(), recording() as read:
        found = check_file(file)
    if columns:
        show_columns(read.values())
    levels = ("error", "warning", "note")
    notices = sorted(dict.fromkeys(found), key=lambda notice: levels.index(notice.level))
    console.show_notices(notices)
    counts = {level: sum(notice.level == level for notice in notices) for level in levels}
    console.say(f"{file}: " + ", ".join(f"{n} {level}{'' if n == 1 else 's'}" for level, n in counts.items()))
    if counts["error"]:
        raise typer.Exit(2)


def show_columns(columns: Iterable["ColumnRead"]) -> None:
    """Print each table's name, and under it each header with what it was taken for."""
    tables: dict[str, list[str]] = {}
    for column in columns:
        line = f"  {column.header} -> {column.read_as}" + (f" (given in {column.unit})" if column.unit else "")
        tables.setdefault(f"{column.file}:{column.sheet}" if column.sheet else column.file, []).append(line)
    for name, lines in tables.items():
        console.say("\n".join([name, *lines]))
