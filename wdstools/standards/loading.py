"""Read a design code that ships with the package, or one's own, which may extend another."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

from wdstools.errors import InputError, suggest
from wdstools.files import PathLike
from wdstools.formats.yaml_files import Entries, Place, Text, merged, path_named, placed, read_inherited, validate
from wdstools.standards.code import Code

SHIPPED = {file.stem: file for file in Path(__file__).parent.glob("*.yaml")}
DEFAULT = "egypt"


def load_code(name: PathLike = DEFAULT, overrides: Mapping[str, Any] | None = None) -> Code:
    """A code by its name or file, with `overrides` laid over it, such as {"peak": {"day": 1.6}}.

    Args:
        name: `egypt`, or a YAML file.
        overrides: Figures to use in place of the code's.

    Returns:
        The code.

    Examples:
        >>> calc.load_code("egypt", {"peak": {"day": 1.6}}).peak.day
        1.6
    """
    return read_code(name, overrides)[0]


def read_code(name: PathLike, overrides: Mapping[str, Any] | None = None) -> tuple[Code, list[Path]]:
    """A code and the files that it was read from."""
    data, files = read_inherited(_file_of(name), find=_file_of)
    data = merged(data, placed(overrides or {}, Place(Path("overrides"))))
    return validate(Code, _with_own_sources(data), files[0]), files


def _file_of(name: PathLike) -> Path:
    if isinstance(name, str) and name.lower() in SHIPPED:
        return SHIPPED[name.lower()]
    file = path_named(name) if isinstance(name, Text) else Path(name)
    if not file.suffix and not file.is_file():
        place = f"{name.place}: " if isinstance(name, Text) else ""
        raise InputError(
            f"{place}there is no code `{name}`. Name {', '.join(SHIPPED)} or a YAML file.{suggest(str(name), SHIPPED)}"
        )
    return file


def _with_own_sources(data: Entries) -> Entries:
    """Add to each group's source the figures that another file has changed, so that no report credits them wrongly."""
    for group in data.values():
        if isinstance(group, Entries) and isinstance(group.get("source"), str):
            home = group.places["source"].file
            changed = [f"{key} from {place.file.name}" for key, place in group.places.items() if place.file != home]
            group["source"] = "; ".join([group["source"], *changed])
    return data
