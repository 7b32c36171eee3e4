"""`wds run`: the main job."""

from pathlib import Path
from typing import Annotated

import typer

from wdstools.cli import console


def command(
    file: Annotated[Path, typer.Argument(help="A scenario or a bare network.")],
    out: Annotated[Path | None, typer.Option(help="The report's folder. Default: reports/<file stem>.")] = None,
    engine: Annotated[str | None, typer.Option(help="wntr, wntr-python, newton or hardy-cross.")] = None,
    jobs: Annotated[int | None, typer.Option(min=1, help="Cores to use. Default: all.")] = None,
    strict: Annotated[bool, typer.Option("--strict", help="Exit with 1 if the network breaks the criteria.")] = False,
) -> None:
    """Judge a network in each year, plan its projects, and write the report."""
    from wdstools.study.run import run

    with console.showing_progress():
        done = run(file, out, engine=engine, jobs=jobs)
    console.show_notices(done.notices)
    for line in done.verdict:
        console.say(line)
    console.say(f"Report: {done.folder / 'report.xlsx'}")
    if not done.converged or (strict and not done.compliant):
        raise typer.Exit(1)
