"""Numbers in YAML as people type them: in Arabic digits, with a unit, or with a mark that could be read two ways."""

import re
from collections.abc import Iterator
from types import UnionType
from typing import Annotated, Any, Union, get_args, get_origin

from pydantic import BaseModel

from wdstools.formats.tables.numbers import read_figure
from wdstools.formats.yaml_files.values import Items, ThreeDecimals

_NUMBERS = (int, float)


def with_figures(value: Any, annotation: Any, name: str) -> Any:
    """`value`, with each text that stands where `annotation` takes a number read as one, in the unit that ends `name`.

    A ValueError says what is unclear. What is no number at all is left for the schema to refuse.
    """
    forms = _forms(annotation)
    if isinstance(value, str | ThreeDecimals):
        if str in forms or not any(form in _NUMBERS for form in forms):
            return value
        figure = read_figure(str(value), name)
        return value if figure is None else int(figure) if float not in forms and figure.is_integer() else figure
    for form in forms:
        origin, parts = get_origin(form), get_args(form)
        if isinstance(value, list) and origin in (list, tuple) and parts:
            if isinstance(value, Items) and value.split_number and float in _forms(parts[0]):
                raise ValueError(
                    f"{value.split_number} is read as two numbers, because a comma ends a number in a list. "
                    "Write decimals with a point and no comma between thousands, and put a space after each comma."
                )
            return _changed(value, [with_figures(item, parts[0], name) for item in value])
        if isinstance(value, dict) and origin is dict:
            is_by_number = str not in _forms(parts[0])
            if not is_by_number or all(str(key)[:1].isdigit() for key in value):
                keys = [_plain_digits(key) if is_by_number else key for key in value]
                if len(set(keys)) < len(keys):
                    raise ValueError("a year or an hour is given twice, in different digits. Keep one.")
                items = [with_figures(item, parts[1], name) for item in value.values()]
                return _changed(value, dict(zip(keys, items, strict=True)))
    return value


def _changed(old: Any, new: Any) -> Any:
    """The old list or mapping knows its lines, so it is kept where it can be."""
    return old if old == new else new


def _plain_digits(key: Any) -> Any:
    return re.sub(r"\d", lambda digit: str(int(digit[0])), key).replace("٫", ".") if isinstance(key, str) else key


def _forms(annotation: Any) -> tuple[Any, ...]:
    return tuple(_each_form(annotation))


def _each_form(annotation: Any) -> Iterator[Any]:
    """The types that a value may take. A section with a short form, such as a curve's list, also takes that."""
    origin, parts = get_origin(annotation), get_args(annotation)
    if origin is Annotated:
        if parts[0] is not str:  # a text with a pattern is a name, which no number matches
            yield from _each_form(parts[0])
    elif origin in (Union, UnionType):
        for part in parts:
            yield from _each_form(part)
    elif not (isinstance(annotation, type) and issubclass(annotation, BaseModel)):
        yield annotation
