"""wds init"""

from pathlib import Path
from typing import Annotated

import typer

from wdstools.cli import console


def command(folder: Annotated[Path, typer.Argument(help="Where to put the study. No file is overwritten.")]) -> None:
    """Start a study from the example: a synthetic town, its scenarios and small templates."""
    from wdstools.study.example import copy_example

    written, kept = copy_example(folder)
    console.say(f"Wrote {len(written)} files in {folder}.")
    for file in kept:
        console.say(f"Kept {file}, which was already there.")
    scenario = str(folder / "scenarios" / "2037.yaml")
    console.say(f'Next: wds run "{scenario}"' if " " in scenario else f"Next: wds run {scenario}")
