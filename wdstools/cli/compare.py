"""`wds compare`: what differs between scenarios."""

from pathlib import Path
from typing import Annotated

import typer

from wdstools.cli import console

_COUNTED = {
    "elements": "Elements whose data differ",
    "junctions": "Junctions whose results differ",
    "pipes": "Pipes whose results differ",
    "projects": "Improvements that differ",
}
_WIDEST_TEXT = 44


def command(
    files: Annotated[list[Path], typer.Argument(metavar="A B...", help="Scenarios or networks. A is the base.")],
    out: Annotated[Path | None, typer.Option(help="The output's folder. Default: reports/compare.")] = None,
    engine: Annotated[str | None, typer.Option(help="wntr, wntr-python, newton or hardy-cross.")] = None,
    year: Annotated[int | None, typer.Option(help="Check all in this year. Default: each in its own.")] = None,
) -> None:
    """Show what differs between scenarios in inputs, results and projects, as tables and difference maps."""
    from wdstools.study.compare import compare

    with console.showing_progress():
        done = compare(files, out, engine=engine, year=year)
    console.show_notices(done.notices)
    for title, most in (("inputs", 15), ("results", 30)):
        table = done.tables[title].map(_cell).rename(index=_cell).rename_axis(None).rename_axis(title, axis=1)
        if len(table):
            console.show_table(table, most)
            console.say()
    rows = {words: done.differing(stem) for stem, words in _COUNTED.items()}
    rows[_COUNTED["elements"]] = done.differing("elements").drop_duplicates(["scenario", "kind", "id"])
    for name in done.names[1:]:
        console.say(f"{name} against {done.names[0]}")
        console.show_pairs([(f"  {words}", f"{(table['scenario'] == name).sum():,}") for words, table in rows.items()])
    console.say(f"Comparison: {done.folder / 'compare.xlsx'}")
    if not done.converged:
        raise typer.Exit(1)


def _cell(value: object) -> str:
    if value is None or value != value:
        return "-"
    if isinstance(value, bool):
        return "yes" if value else "no"
    text = f"{value:,.{0 if abs(value) >= 1000 else 2}f}" if isinstance(value, float) else str(value)
    return text if len(text) <= _WIDEST_TEXT else f"{text[: _WIDEST_TEXT - 3]}..."
