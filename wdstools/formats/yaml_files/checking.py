"""Check values against a model, and put each of pydantic's findings in a planner's words, with file and line."""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, TypeVar

from pydantic import (
    BaseModel,
    BeforeValidator,
    ConfigDict,
    ValidationError,
    ValidationInfo,
    field_validator,
    model_validator,
)

from wdstools.errors import InputError, some, suggest
from wdstools.formats.yaml_files.figures import with_figures
from wdstools.formats.yaml_files.values import Place, key_path, trace

Model = TypeVar("Model", bound=BaseModel)

_WANTED = {
    "float": "a number, such as 1250 or 1.5",
    "finite": "a number",
    "int": "a whole number",
    "bool": "true or false",
    "string": "text",
    "list": "a list, such as [a, b]",
    "tuple": "a list, such as [a, b]",
    "dict": "keys and values, such as {key: value}",
    "model": "keys and values, such as {key: value}",
    "path": "the name of a file",
}


@dataclass(frozen=True)
class _Unknown:
    """Stands for the value of an unknown key, and carries the known keys into the error."""

    known: tuple[str, ...]


class Section(BaseModel):
    """A group of keys in a YAML file. An unknown key is refused, and a key set to null takes its default."""

    model_config = ConfigDict(
        extra="forbid",
        frozen=True,
        coerce_numbers_to_str=True,
        allow_inf_nan=False,
        use_attribute_docstrings=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _sort_keys(cls, given: Any) -> Any:
        if not isinstance(given, Mapping):
            return given
        known = tuple(field.alias or name for name, field in cls.model_fields.items())
        kept = {key: value for key, value in given.items() if value is not None or key not in known}
        if cls.model_config.get("extra") != "forbid":
            return kept
        return {key: value if key in (*known, *cls.model_fields) else _Unknown(known) for key, value in kept.items()}

    @field_validator("*", mode="before")
    @classmethod
    def _read_figures(cls, given: Any, info: ValidationInfo) -> Any:
        name = str(info.field_name)
        return with_figures(given, cls.model_fields[name].annotation, f"{cls.__name__}.{name}")


def _readable(version: Any) -> int:
    if str(version).strip() not in ("1", "1.0"):
        raise ValueError(f"this wdstools reads format 1, not {version}. Upgrade wdstools, or correct the number.")
    return 1


FormatVersion = Annotated[Literal[1], BeforeValidator(_readable)]


def validate(model: type[Model], data: Any, file: Path) -> Model:
    """`data` as a model, or one `InputError` with every problem. `file` is named where no line is known."""
    try:
        return model.model_validate(data)
    except ValidationError as error:
        raise InputError("\n".join(_messages(error.errors(), data, file))) from None


def _messages(problems: list[Any], data: Any, file: Path) -> list[str]:
    found: dict[tuple[Any, ...], tuple[Place, list[Any]]] = {}
    for problem in problems:
        steps = trace(data, problem["loc"])
        keys = tuple(key for key, _ in steps)
        found.setdefault(keys, (steps[-1][1] if steps else Place(file), []))[1].append(problem)
    outer = {keys[:length] for keys in found for length in range(len(keys))}
    lines = []
    for keys, (place, group) in found.items():
        # Where a value may take several forms, each form that it does not take reports the wrong kind.
        wrong_kind = [_wanted(problem) for problem in group if _wanted(problem)]
        causes = [_cause(problem) for problem in group if not _wanted(problem)]
        if not causes and keys not in outer:
            causes = [f"{_shown(group[0]['input'])} does not fit here. Give {', or '.join(dict.fromkeys(wrong_kind))}."]
        path = key_path(keys)
        lines += [(place, f"{path}: {cause}" if path else cause) for cause in dict.fromkeys(causes)]
    return [f"{place}: {text}" for place, text in sorted(lines)]


def _wanted(problem: Any) -> str:
    kind, _, fault = problem["type"].partition("_")
    return _WANTED.get(kind, "") if fault in ("type", "parsing", "from_float", "number") else ""


def _shown(value: Any) -> str:
    if isinstance(value, Mapping | list):
        return "a list" if isinstance(value, list) else "a mapping"
    return "an empty value" if value is None else f"`{str(value)[:60]}`"


def _cause(problem: Any) -> str:
    given, kind = problem["input"], problem["type"]
    if isinstance(given, _Unknown):
        hint = suggest(str(problem["loc"][-1]), given.known) or f" The keys here are {some(given.known, 40)}."
        return f"this key is unknown.{hint}"
    if kind == "missing":
        return f"`{problem['loc'][-1]}` is missing. Add it."
    if kind == "value_error":
        return str(problem["ctx"]["error"])
    if kind == "literal_error":
        choices = problem["ctx"]["expected"].replace("'", "")
        hint = suggest(str(given), choices.replace(" or ", ", ").split(", "))
        return f"{_shown(given)} is not one of {choices}.{hint}"
    return f"{_shown(given)} does not fit here. {problem['msg'].replace('Input should', 'It must')}."
