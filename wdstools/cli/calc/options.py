"""The options that topics share, and lists typed on the command line."""

import re
from math import isfinite
from pathlib import Path
from typing import Annotated

import typer

from wdstools.errors import InputError

File = Annotated[Path, typer.Argument(help="A scenario, or a network.")]
Year = Annotated[int | None, typer.Option(help="By default the scenario's own.")]
Json = Annotated[bool, typer.Option("--json", help="Print the answer as JSON.")]
Plot = Annotated[Path | None, typer.Option(help="Draw the plot into this .png, .svg or .pdf file.")]
CodeName = Annotated[str, typer.Option("--code", help="The design code: egypt, or a YAML file.")]
Planned = Annotated[Path | None, typer.Option(help="The network with the plan built, such as planned-2037.inp.")]
MinPressure = Annotated[float | None, typer.Option(help="By default the scenario's criteria.")]
Factors = Annotated[str, typer.Option(help="Use through the day, from midnight; they average 1: 0.46,0.46,0.32,...")]


def names(text: str) -> list[str]:
    """Items between commas."""
    return [item.strip() for item in text.split(",") if item.strip()]


def number(text: str, option: str) -> float:
    """One finite number."""
    try:
        value = float(text)
    except ValueError:
        value = float("nan")
    if not isfinite(value):
        raise InputError(f"{option}: {text!r} is not a number. Part items with commas, and write decimals as 0.5.")
    return value


def numbers(text: str, option: str) -> list[float]:
    """Numbers between commas or spaces."""
    return [number(item, option) for item in text.replace(",", " ").split()]


def tariff(text: str) -> float | dict[float, float]:
    """A price per kWh, or one from each clock hour on."""
    return by_number(text, "--tariff", "7:1.6") if ":" in text or "=" in text else number(text, "--tariff")


def groups(text: str, option: str, example: str, sizes: tuple[int, ...] = (2,), marks: str = ":=") -> list[list[str]]:
    """Items such as 1996:52000 between commas, each in its parts."""
    items = [[part.strip() for part in re.split(f"[{marks}]", item)] for item in names(text)]
    for item, parts in zip(names(text), items, strict=True):
        if len(parts) not in sizes:
            raise InputError(
                f"{option}: {item!r} cannot be read. Write it like {example}, with no thousands separator."
            )
    return items


def pairs(text: str, option: str, example: str, marks: str = ":=") -> list[tuple[float, float]]:
    """Pairs of numbers, in the order given."""
    return [(number(x, option), number(y, option)) for x, y in groups(text, option, example, marks=marks)]


def by_number(text: str, option: str, example: str) -> dict[float, float]:
    """Pairs of numbers whose first ones all differ."""
    given = pairs(text, option, example)
    firsts = [first for first, _ in given]
    if twice := [first for first in firsts if firsts.count(first) > 1]:
        raise InputError(f"{option}: {twice[0]:g} is given twice. Give it once.")
    return dict(given)


def counts(text: str, option: str, example: str) -> dict[str, float]:
    """Names with a count each, which is 1 if it is left out. The counts of a repeated name add up."""
    total: dict[str, float] = {}
    for name, *count in groups(text, option, example, (1, 2)):
        total[name] = total.get(name, 0.0) + (number(count[0], option) if count else 1.0)
    return total


def years(values: list[float], option: str) -> list[int]:
    """Whole years."""
    if odd := [value for value in values if value != int(value) or not 1000 <= value <= 9999]:
        raise InputError(f"{option}: {odd[0]:g} is not a year. Give one such as 2037.")
    return [int(value) for value in values]
