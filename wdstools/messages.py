"""Text for the reader of a report, made so that any writer can give it in another language.

A message is an English `str` that also keeps its gettext identifier and its values. The identifier is its template
without the number formats, so `{depth:.2f}` can become `{depth:.1f}` and keep its translation.
"""

from collections.abc import Iterable, Mapping
from functools import lru_cache
from string import Formatter
from typing import Any

_REMEMBERED = 100_000  # messages; the run of a city makes a few thousand
_FORMATTER = Formatter()


class Message(str):
    """English text, with the `identifier` and the formatted `values` that it was made from."""

    identifier: str
    values: Mapping[str, str]

    def __new__(cls, identifier: str, values: Mapping[str, str]) -> "Message":
        message = super().__new__(cls, identifier.format_map(values) if values else identifier)
        message.identifier, message.values = identifier, values
        if values:
            _made_as(message.lower())[:] = [message]
        return message

    def __reduce__(self) -> tuple[Any, ...]:
        return Message, (self.identifier, self.values)

    def __add__(self, other: str) -> str:
        return joined([self, other], "") if isinstance(other, str) else NotImplemented

    def __radd__(self, other: str) -> str:
        return joined([other, self], "") if isinstance(other, str) else NotImplemented

    def format(self, **values: Any) -> str:  # type: ignore[override]
        """Fill a template that was made with no values."""
        return msg(self.identifier, **values)


def msg(template: str, /, **values: Any) -> str:
    """A message from one whole sentence or heading, with named fields as in `str.format`.

    A value that is itself a message is translated too. Any other, such as an ID, is copied as it is.

    >>> msg("Tank {tank} is {depth_m:.1f} m deep.", tank="T1", depth_m=4.25)
    'Tank T1 is 4.2 m deep.'
    """
    if not values:
        return Message(str(template), {})
    identifier, fields = _parsed(str(template))
    return Message(identifier, {name: _formatted(values, name, spec, conversion) for name, spec, conversion in fields})


def joined(parts: Iterable[str], separator: str = " ") -> str:
    """`separator.join(parts)`, which keeps the messages among the parts."""
    items = list(parts)
    if not any(isinstance(item, Message) for item in items):
        return separator.join(items)
    if len(items) == 1:
        return items[0]
    values = {f"part{number}": item for number, item in enumerate(items)}
    return Message(separator.join(f"{{{name}}}" for name in values), values)


def identifier_of(template: str) -> str:
    """What stands for a template in a catalogue."""
    return _parsed(template)[0]


def recalled(text: str) -> str:
    """The message that made some text, if this process has made or loaded it, or else the text.

    Arrow-backed tables and matplotlib keep only the characters of a string.
    """
    return text if isinstance(text, Message) else next(iter(_made_as(text.lower())), text)


def to_json(text: str) -> Any:
    """Text as plain lists and dicts, for a file that a later process reads with `from_json`."""
    return _plain(recalled(text))


def from_json(stored: Any) -> str:
    """The text or message that `to_json` was given."""
    if isinstance(stored, str):
        return stored
    return Message(stored[0], {name: from_json(value) for name, value in stored[1].items()})


def _plain(text: str) -> Any:
    if not isinstance(text, Message):
        return text
    return [text.identifier, {name: _plain(value) for name, value in text.values.items()}]


@lru_cache(_REMEMBERED)
def _made_as(lowered: str) -> list[Message]:
    return []


@lru_cache(4096)
def _parsed(template: str) -> tuple[str, list[tuple[str, str, str | None]]]:
    identifier, fields = "", []
    for literal, name, spec, conversion in _FORMATTER.parse(template):
        identifier += literal.replace("{", "{{").replace("}", "}}")
        if name is not None:
            identifier += f"{{{name}}}"
            fields.append((name, spec or "", conversion))
    return identifier, fields


def _formatted(values: Mapping[str, Any], name: str, spec: str, conversion: str | None) -> str:
    value = values[name]
    if isinstance(value, Message) and not spec and not conversion:
        return value
    return format(_FORMATTER.convert_field(value, conversion), spec.format_map(values))
