"""Build values from PyYAML's events, within limits and without YAML 1.1's guesses.

A bare word becomes a number only if the number prints as that same word. So 007, 1E3, 1.10, 6:30, NO and true stay
text, and the schema turns them into numbers or switches where it wants those. Keys are always text.
"""

import re
from collections.abc import Iterator
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from wdstools import limits
from wdstools.errors import InputError
from wdstools.files import PathLike, read_bytes
from wdstools.formats.encoding import decode
from wdstools.formats.yaml_files.values import Entries, Items, Place, ThreeDecimals, placed

_NULLS = ("", "~", "null")
_NUMBER = re.compile(r"-?[0-9]{1,15}(\.[0-9]{1,17})?")
_THOUSANDS = re.compile(r"-?[1-9][0-9]{0,2}\.[0-9]{3}")


def read_yaml(path: PathLike) -> Entries:
    """The keys and values of a YAML file."""
    file = Path(path)
    text, notices = decode(read_bytes(file, limits.YAML_BYTES), str(file))
    try:
        data = _Builder(file, yaml.parse(text.replace("\u00a0", " "), yaml.SafeLoader)).document()
    except yaml.MarkedYAMLError as error:
        raise InputError(_syntax_message(file, error)) from None
    except (yaml.YAMLError, UnicodeError, OverflowError):
        raise InputError(f"{file}: this is not YAML text. Save it as plain text, in UTF-8.") from None
    if not isinstance(data, Entries):
        raise InputError(f"{file}: there are no keys in it. Write one `key: value` to a line.")
    data.notices += notices
    return data


def _syntax_message(file: Path, error: yaml.MarkedYAMLError) -> str:
    mark = error.problem_mark or error.context_mark
    problem = str(error.problem)
    if "'\\t'" in problem:
        remedy = "Indent with spaces, not tabs."
    elif "escape" in problem:
        remedy = "Inside double quotes, \\ has a special meaning. Write a Windows path with /, or in single quotes."
    else:
        begun = f", from line {error.context_mark.line + 1} on" if error.context_mark else ""
        remedy = f"Check the indentation, brackets and quotes{begun}."
    return f"{Place(file, mark.line + 1 if mark else 0)}: this is not valid YAML ({problem}). {remedy}"


def _bare(word: str) -> Any:
    if word.lower() in _NULLS:
        return None
    if _NUMBER.fullmatch(word):
        number = float(word) if "." in word else int(word)
        if str(number) == word:
            return ThreeDecimals(word) if _THOUSANDS.fullmatch(word) else number
    return word


class _Builder:
    """Reads one document, and counts its values and depth as they would be with every alias written out."""

    def __init__(self, file: Path, events: Iterator[Any]) -> None:
        self.file = file
        self.events = events
        self.anchors: dict[str, tuple[Any, int, int]] = {}  # value, values in it, levels in it
        self.count = 0
        self.deepest = 0

    def document(self) -> Any:
        documents: list[Any] = []
        for event in self.events:
            if isinstance(event, yaml.DocumentStartEvent):
                if documents:
                    raise InputError(f"{self.place(event)}: a second document starts here. Keep one to a file.")
                documents.append(self.value(next(self.events), 1))
        return documents[0] if documents else None

    def place(self, event: Any) -> Place:
        return Place(self.file, event.start_mark.line + 1)

    def grow(self, event: Any, count: int, depth: int) -> None:
        self.count += count
        self.deepest = max(self.deepest, depth)
        place = self.place(event)
        limits.require_within(depth, limits.YAML_DEPTH, f"{place}: the depth of nesting", "Nest less deeply.")
        limits.require_within(
            self.count, limits.YAML_VALUES, f"{place}: the number of values, aliases expanded,", "Use a table file."
        )

    def value(self, event: Any, depth: int) -> Any:
        if isinstance(event, yaml.AliasEvent):
            return self.alias(event, depth)
        count_before, deepest_before, self.deepest = self.count, self.deepest, 0
        self.grow(event, 1, depth)
        if event.tag not in (None, "tag:yaml.org,2002:str"):
            raise InputError(f"{self.place(event)}: the YAML tag {event.tag} is not read. Remove it, or quote it.")
        if isinstance(event, yaml.ScalarEvent):
            value = placed(event.value if event.style or event.tag else _bare(event.value), self.place(event))
        elif isinstance(event, yaml.SequenceStartEvent):
            value = self.items(depth)
        else:
            value = self.entries(depth, in_braces=event.flow_style)
        if event.anchor:
            self.anchors[event.anchor] = value, self.count - count_before, self.deepest - depth
        self.deepest = max(self.deepest, deepest_before)
        return value

    def alias(self, event: Any, depth: int) -> Any:
        if event.anchor not in self.anchors:
            raise InputError(f"{self.place(event)}: *{event.anchor} names no finished &anchor above it. Define one.")
        value, count, levels = self.anchors[event.anchor]
        self.grow(event, count, depth + levels)
        return value

    def items(self, depth: int) -> Items:
        items, scalars = Items(), []
        while not isinstance(event := next(self.events), yaml.SequenceEndEvent):
            items.put(self.value(event, depth + 1), self.place(event))
            scalars += [event] if isinstance(event, yaml.ScalarEvent) else []
        items.split_number = _split_number(scalars)
        return items

    def entries(self, depth: int, in_braces: bool) -> Entries:
        entries = Entries()
        while not isinstance(key := next(self.events), yaml.MappingEndEvent):
            place = self.place(key)
            if not isinstance(key, yaml.ScalarEvent):
                raise InputError(f"{place}: a key must be a word or a number. Check the brackets.")
            if key.value in entries:
                first = entries.places[key.value].line
                raise InputError(f"{place}: `{key.value}` is given twice, first on line {first}. Keep one.")
            event = next(self.events)
            if isinstance(event, yaml.ScalarEvent) and not event.value and not event.style:
                entries.blank.add(key.value)
            if in_braces and key.value in entries.blank:
                raise InputError(
                    f"{place}: `{key.value}` has no value. Inside braces a comma ends a value, so write numbers "
                    "as 65000 or 1.5, and put a space after each colon."
                )
            entries.put(key.value, self.value(event, depth + 1), place)
        return _with_merge_key(entries)


def _split_number(scalars: list[Any]) -> str:
    """Two items that look like one number with a comma in it: no space parts them, though one parts other items."""
    pairs = [(left, right) for left, right in pairwise(scalars) if left.end_mark.line == right.start_mark.line]
    tight = [(left.value, right.value) for left, right in pairs if right.start_mark.index - left.end_mark.index == 1]
    for left, right in tight:
        is_odd = len(tight) < len(pairs) or re.match(r"0\d", right)
        if is_odd and re.fullmatch(r"-?\d{1,3},\d+", f"{left},{right}"):
            return f"{left},{right}"
    return ""


def _with_merge_key(entries: Entries) -> Entries:
    """Apply YAML's `<<: *anchor`."""
    if "<<" in entries:
        shared = entries.pop("<<")
        for source in shared if isinstance(shared, Items) else [shared]:
            if not isinstance(source, Entries):
                raise InputError(f"{entries.places['<<']}: `<<` takes a mapping. Give an alias of one.")
            for key in [key for key in source if key not in entries]:
                entries.put(key, source[key], source.places[key])
    return entries
