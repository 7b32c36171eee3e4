"""Dictionaries, lists and strings that know where they were written."""

from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import Any, NamedTuple

from wdstools.errors import Notice


class Place(NamedTuple):
    """A line of a file. Line 0 is the file as a whole."""

    file: Path
    line: int = 0

    def __str__(self) -> str:
        return f"{self.file}:{self.line}" if self.line else str(self.file)


class Text(str):
    """A string and its place, so that a path can be resolved against the file that names it."""

    place: Place


class ThreeDecimals(float):
    """A number typed like 1.455, whose point may stand between thousands."""


class Entries(dict[str, Any]):
    """A mapping with the place of each key."""

    def __init__(self) -> None:
        super().__init__()
        self.places: dict[str, Place] = {}
        self.blank: set[str] = set()  # keys with nothing after them, which YAML reads as null
        self.notices: list[Notice] = []  # of a whole file: what reading it assumed

    def put(self, key: str, value: Any, place: Place) -> None:
        self[key] = value
        self.places[key] = place


class Items(list[Any]):
    """A list with the place of each item."""

    def __init__(self) -> None:
        super().__init__()
        self.places: list[Place] = []
        self.split_number = ""  # such as 0,8 in [0,8, 1,6], where the spaces show that one number was meant

    def put(self, value: Any, place: Place) -> None:
        self.append(value)
        self.places.append(place)


def placed(value: Any, place: Place) -> Any:
    """A plain Python value as if it were written at `place`. Parts that have a place keep it."""
    if isinstance(value, Entries | Items | Text):
        return value
    if isinstance(value, Mapping):
        entries = Entries()
        for key, item in value.items():
            entries.put(str(key), placed(item, place), place)
        return entries
    if isinstance(value, list | tuple):
        items = Items()
        for item in value:
            items.put(placed(item, place), place)
        return items
    if isinstance(value, str):
        text = Text(value)
        text.place = place
        return text
    return value


def trace(data: Any, keys: Iterable[str | int]) -> list[tuple[str | int, Place]]:
    """Follow keys and list positions into `data`, passing over those that are not there."""
    steps: list[tuple[str | int, Place]] = []
    for key in keys:
        if isinstance(data, Entries) and str(key) in data:
            steps.append((str(key), data.places[str(key)]))
            data = data[str(key)]
        elif isinstance(data, Items) and isinstance(key, int) and key < len(data):
            steps.append((key, data.places[key]))
            data = data[key]
    return steps


def place_of(data: Any, keys: Iterable[str | int], file: Path) -> Place:
    """Where the value under `keys` was written, or else the nearest value round it, or else `file`."""
    steps = trace(data, keys)
    return steps[-1][1] if steps else Place(file)


def key_path(keys: Iterable[str | int]) -> str:
    """Keys as a reader follows them, with lists counted from 1: changes[2].where."""
    return "".join(f"[{key + 1}]" if isinstance(key, int) else f".{key}" for key in keys).lstrip(".")
