"""What the sections of a scenario are made of."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, Field

from wdstools.formats.yaml_files import Section as Section
from wdstools.formats.yaml_files import Text, path_named

Positive = Annotated[float, Field(gt=0)]
NonNegative = Annotated[float, Field(ge=0)]
Year = Annotated[int, Field(ge=1800, le=2300)]
Yearly = NonNegative | Annotated[dict[Year, NonNegative], Field(min_length=1)]  # one figure, or figures by year


def _resolved(name: Any) -> Any:
    return path_named(name) if isinstance(name, Text) else name


FilePath = Annotated[Path, BeforeValidator(_resolved)]  # relative to the file that names it


class FileAndSheet(Section):
    """A table in a CSV file or a workbook."""

    file: FilePath
    sheet: str | None = None


def file_alone(given: Any) -> Any:
    """Let the name of a file stand for a section with only `file`."""
    return {"file": given} if isinstance(given, str | Path) else given


# Written as `prices.csv` or as `{file: data.xlsx, sheet: Prices}`.
TableFile = Annotated[FileAndSheet, BeforeValidator(file_alone, json_schema_input_type=str | FileAndSheet)]


def as_list(given: Any) -> Any:
    """Let one item stand for a list of one. True and false do not, so that a key can take either a switch or IDs."""
    return [given] if isinstance(given, str | int | float) and str(given).lower() not in ("true", "false") else given


Ids = Annotated[list[str], BeforeValidator(as_list, json_schema_input_type=str | float | list[str | float])]


def files_in(value: Any, keys: tuple[str | int, ...] = ()) -> Iterator[tuple[tuple[str | int, ...], Path]]:
    """Every file that a section names, at any depth, with the keys that lead to it."""
    if isinstance(value, Path):
        yield keys, value
    elif isinstance(value, BaseModel | Mapping):
        for key, item in dict(value).items():
            yield from files_in(item, (*keys, key))
    elif isinstance(value, list | tuple):
        for position, item in enumerate(value):
            yield from files_in(item, (*keys, position))
