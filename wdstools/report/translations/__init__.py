"""Our own words in other languages. Each language is one gettext catalogue in this folder, such as ar.po.

A message is found by its identifier, in any letter case. A value is translated if it is itself a message, and is
otherwise copied; a translation can ask for a plain word to be translated with `{name!t}`. Entries with the context
`term` are words that come from data: the names of columns, units, and values such as `max-day`.
"""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from string import Formatter
from typing import TYPE_CHECKING

from wdstools.errors import InputError, suggest
from wdstools.messages import Message, recalled

if TYPE_CHECKING:
    from babel.messages import Catalog

FOLDER = Path(__file__).parent
LEFT_TO_RIGHT, RIGHT_TO_LEFT = "\u200e", "\u200f"
_NOT_WORDS = re.compile(r"[^A-Za-z]*|[A-Z]{3}|\S*(?:\d|[._]\w)\S*")  # figures, a currency, an ID, a key or a file
_PUNCTUATION = (", ", "; ")


class Verbatim(str):
    """Text that is never translated: an ID, or words of the user's own."""


class Translator:
    """Call it with a message or a term. What it has no translation for stays English, and is gathered in `missing`."""

    def __init__(self, entries: Mapping[str, str], right_to_left: bool = False) -> None:
        self.right_to_left = right_to_left
        self.missing: set[str] = set()
        self._entries = {identifier.lower(): text for identifier, text in entries.items()}

    def __call__(self, text: str) -> str:
        if isinstance(text, Verbatim) or not self._entries:
            return str.__str__(text)
        translated = self._translated(text)
        if translated == text or not self.right_to_left:
            return str.__str__(translated)
        return re.sub(r"(?m)^(?=[^\w\n\u200f]*[A-Za-z\d\u200e])", RIGHT_TO_LEFT, translated)  # sets a line's direction

    def _translated(self, text: str) -> str:
        if text.lower() not in self._entries:
            text = recalled(text)
        identifier, values = (text.identifier, text.values) if isinstance(text, Message) else (text, {})
        words = identifier.strip()
        if (template := self._entries.get(words.lower())) is not None:
            template = identifier.replace(words, template)
        elif values and not has_words(identifier):
            template = identifier
            for mark in _PUNCTUATION:
                template = template.replace(mark, self._entries.get(mark, mark))
        else:
            if not _NOT_WORDS.fullmatch(words):
                self.missing.add(words)
            return text
        return self._filled(template, values) if values else template

    def _filled(self, template: str, values: Mapping[str, str]) -> str:
        pieces = []
        for literal, name, _, conversion in Formatter().parse(template):
            pieces += [literal, "" if name is None else self._value(recalled(values[name]), conversion == "t")]
        return "".join(pieces)

    def _value(self, value: str, is_term: bool) -> str:
        translated = self._translated(value) if is_term or isinstance(value, Message) else value
        has_own_order = translated.isascii() and re.search(r"[A-Za-z]|[-+]\d", translated)  # such as 12-A, or -3
        return f"{LEFT_TO_RIGHT}{translated}{LEFT_TO_RIGHT}" if self.right_to_left and has_own_order else translated


def has_words(identifier: str) -> bool:
    """Whether a template holds anything to translate, besides its fields and punctuation."""
    return any(re.search("[A-Za-z]", literal) for literal, *_ in Formatter().parse(identifier))


def languages() -> list[str]:
    """The codes of the languages that a report can be written in."""
    return ["en", *sorted(file.stem for file in FOLDER.glob("*.po"))]


def read_catalogue(language: str) -> "Catalog":
    """The gettext catalogue of a language."""
    from babel.messages.pofile import read_po

    with (FOLDER / f"{language}.po").open("rb") as file:
        return read_po(file, abort_invalid=True)


@cache
def translator(language: str = "en") -> Translator:
    """The translator into a language; for English it changes nothing."""
    if language == "en":
        return Translator({})
    if language not in languages():
        known = ", ".join(languages())
        raise InputError(f"There is no language {language!r}. Choose one of {known}.{suggest(language, languages())}")
    catalogue = read_catalogue(language)
    entries = {str(entry.id): str(entry.string) for entry in catalogue if entry.id and entry.string and not entry.fuzzy}
    return Translator(entries, getattr(catalogue.locale, "text_direction", "") == "rtl")
