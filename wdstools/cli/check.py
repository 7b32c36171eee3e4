"""wds check"""

from pathlib import Path
from typing import Annotated

import typer

from wdstools.cli import console
from wdstools.errors import InputError, Notice


def command(file: Annotated[Path, typer.Argument(help="A scenario (.yaml) or a network (.inp, .xlsx).")]) -> None:
    """List every problem in a scenario or network, without simulating."""
    levels = ("error", "warning", "note")
    notices = sorted(dict.fromkeys(_problems(file)), key=lambda notice: levels.index(notice.level))
    console.show_notices(notices)
    counts = {level: sum(notice.level == level for notice in notices) for level in levels}
    console.say(f"{file}: " + ", ".join(f"{n} {level}{'' if n == 1 else 's'}" for level, n in counts.items()))
    if counts["error"]:
        raise typer.Exit(2)


def _problems(file: Path) -> list[Notice]:
    from wdstools.design.catalogue import read_catalogue
    from wdstools.formats.inp import check_inp
    from wdstools.report.checking import check_report
    from wdstools.scenario.checking import check_scenario, errors_of
    from wdstools.scenario.loading import load_scenario

    notices: list[Notice] = []
    try:
        if file.suffix.lower() == ".inp":
            return check_inp(file)
        scenario = load_scenario(file)
        notices += check_scenario(scenario)
        if not any(notice.level == "error" for notice in notices):
            notices += check_report(scenario)
        if scenario.settings.plan and scenario.settings.plan.catalogue:
            read_catalogue(scenario.settings.plan.catalogue.file, scenario.settings.plan.catalogue.sheet)
    except InputError as error:
        notices += errors_of(error)
    return notices
