"""wds check"""

from pathlib import Path
from typing import Annotated

import typer

from wdstools.cli import console


def command(
    file: Annotated[Path, typer.Argument(help="A scenario or study (.yaml), or a network (.inp, .xlsx).")],
) -> None:
    """List every problem in a scenario, study or network, without simulating."""
    from wdstools.study.checking import check_file

    with console.showing_progress():
        found = check_file(file)
    levels = ("error", "warning", "note")
    notices = sorted(dict.fromkeys(found), key=lambda notice: levels.index(notice.level))
    console.show_notices(notices)
    counts = {level: sum(notice.level == level for notice in notices) for level in levels}
    console.say(f"{file}: " + ", ".join(f"{n} {level}{'' if n == 1 else 's'}" for level, n in counts.items()))
    if counts["error"]:
        raise typer.Exit(2)
