"""Translate plain English that is not yet a `Message`, by matching it against the sentences of ar.yaml."""

import re
from collections.abc import Mapping
from functools import cache
from pathlib import Path
from string import digits

import yaml

_FOLDER = Path(__file__).parent
_PLACEHOLDER = re.compile(r"\{(\w+)(!t)?\}")
_FIGURE = r"[-+]?\d(?:[\d,.:]*\d)?(?:e[-+]?\d+)?"
# {n}, {n2}... match a figure, {time} h:mm, {id} one word, and {rest} anything. Any other name stops at a colon.
_MATCHED_BY = {"n": _FIGURE, "time": r"\d+:\d\d", "id": r"\S+", "rest": ".+"}
_CLAUSE = "(?:(?!: ).)+?"
_NOT_WORDS = re.compile(r"[^A-Za-z]*|\S*(?:\d|[._]\w)\S*")  # figures, an ID, a key or a file
_JOINTS = (re.compile(r"(?<=[.?])(\s+)(?=\S)"), re.compile(r"(; )"), re.compile(r"(: )"), re.compile(r"(, )"))
_WITH_UNIT = re.compile(r"(.+) \(([^()]+)\)")
_LONGEST_MATCHED = 2000
_LEFT_TO_RIGHT, _RIGHT_TO_LEFT = "\u200e", "\u200f"


class Matcher:
    """Call it with finished English text. `missing` gathers what it had no translation for."""

    def __init__(self, entries: Mapping[str, str], right_to_left: bool = False) -> None:
        self.right_to_left = right_to_left
        self.missing: set[str] = set()
        self._exact = {key.lower(): text for key, text in entries.items() if "{" not in key}
        templates = [key for key in entries if "{" in key]
        templates.sort(
            key=lambda key: (-len(_PLACEHOLDER.sub("", key)), "{time" not in key)
        )  # the most specific one wins
        self._templates = [(max(_PLACEHOLDER.split(key)[::3], key=len), key, entries[key]) for key in templates]
        self._done: dict[str, str] = {}

    def __call__(self, text: str) -> str:
        if not self._exact:
            return text
        if text not in self._done:
            self._done[text] = "\n".join(self._line(line) for line in text.split("\n"))
        return self._done[text]

    def _line(self, text: str) -> str:
        translated = self._pieces(text, 0)
        opens_in_latin = translated != text and re.match(r"[^\w]*[A-Za-z\d\u200e]", translated)
        return _RIGHT_TO_LEFT + translated if self.right_to_left and opens_in_latin else translated

    def _pieces(self, text: str, depth: int) -> str:
        """Translate text whole or, failing that, sentence by sentence and then clause by clause."""
        if _NOT_WORDS.fullmatch(text):
            return self._exact.get(text.lower(), text)
        has_sentences = depth == 0 and _JOINTS[0].search(text)
        whole = self._exact.get(text.lower()) if has_sentences else self._whole(text)
        if whole is not None:
            return whole
        for level, joint in enumerate(_JOINTS[depth:], depth):
            parts = joint.split(text)
            if len(parts) > 1:
                joined = self._joined(parts, level)
                if joined is not None:
                    return joined
        self.missing.add(text)
        return text

    def _joined(self, parts: list[str], level: int) -> str | None:
        """Sentences are translated one by one. Clauses are translated all or not at all, so that none is garbled."""
        known = set(self.missing)
        pieces = [self._pieces(part, level + 1) for part in parts[::2]]
        if level and any(piece == part in self.missing for piece, part in zip(pieces, parts[::2], strict=True)):
            self.missing = known
            return None
        joints = [self._exact.get(joint, joint) for joint in parts[1::2]]
        return "".join(piece + joint for piece, joint in zip(pieces, [*joints, ""], strict=True))

    def _whole(self, text: str) -> str | None:
        if text.endswith("."):
            bare = self._whole(text.rstrip("."))
            return bare and f"{bare}."
        if text.lower() in self._exact:
            return self._exact[text.lower()]
        if match := _WITH_UNIT.fullmatch(text):
            unit = self._exact.get(match[2].lower(), None if " " in match[2] else self._isolated(match[2]))
            if unit and (words := self._whole(match[1])):
                return f"{words} ({unit})"
        if len(text) <= _LONGEST_MATCHED:
            lowered = text.lower()
            for literal, template, translation in self._templates:
                if literal.lower() in lowered and (match := _pattern(template).fullmatch(text)):
                    return self._filled(translation, match.groupdict())
        return None

    def _filled(self, translation: str, values: Mapping[str, str]) -> str:
        def fill(place: re.Match[str]) -> str:
            value = values[place[1]]
            if place[2]:
                return self._pieces(value, 1)
            if more := re.fullmatch(r"(.+) (and [\d,]+ more)", value):  # the end of a shortened list of IDs
                return f"{self._isolated(more[1])} {self._pieces(more[2], 1)}"
            return self._isolated(value)

        return _PLACEHOLDER.sub(fill, translation)

    def _isolated(self, value: str) -> str:
        """Keep an ID such as 12-A, or a negative number, in its own order inside right-to-left text."""
        needs_marks = self.right_to_left and value.isascii() and not re.fullmatch(r"[\d,.:]+", value)
        return f"{_LEFT_TO_RIGHT}{value}{_LEFT_TO_RIGHT}" if needs_marks else value


@cache
def _pattern(template: str) -> re.Pattern[str]:
    parts = _PLACEHOLDER.split(template)
    groups = [f"(?P<{name}>{_MATCHED_BY.get(name.rstrip(digits), _CLAUSE)})" for name in parts[1::3]]
    pieces = (re.escape(literal) + group for literal, group in zip(parts[::3], [*groups, ""], strict=True))
    return re.compile("".join(pieces), re.IGNORECASE)


def matcher(language: str) -> Matcher:
    """The matcher of a language."""
    loader = getattr(yaml, "CBaseLoader", yaml.BaseLoader)
    data = yaml.load((_FOLDER / f"{language}.yaml").read_text(encoding="utf-8"), loader)
    entries = {key: text for group in data["translations"].values() for key, text in group.items()}
    return Matcher(entries, data["direction"] == "right-to-left")
