"""Bring the catalogues up to date with the code: `python -m wdstools.report.translations.update`."""

import ast
from collections.abc import Iterator
from pathlib import Path

from babel.messages import Catalog
from babel.messages.pofile import write_po
from jinja2 import Environment
from jinja2.ext import extract_from_ast

from wdstools.messages import identifier_of
from wdstools.report.translations import FOLDER, has_words, languages, read_catalogue

PACKAGE = FOLDER.parents[1]
TERM = "term"
_HEADER = r"""msgid ""
msgstr ""
"Project-Id-Version: wdstools\n"
"Language: {language}\n"
"MIME-Version: 1.0\n"
"Content-Type: text/plain; charset=utf-8\n"
"Content-Transfer-Encoding: 8bit\n"
"""


def source_messages() -> dict[str, list[str]]:
    """The identifier of every message in the package, with the files that use it."""
    found: dict[str, list[str]] = {}
    for file in sorted([*PACKAGE.rglob("*.py"), *PACKAGE.rglob("*.jinja")]):
        for identifier in dict.fromkeys(identifier_of(template).strip() for template in _templates(file)):
            if has_words(identifier):
                found.setdefault(identifier, []).append(file.relative_to(PACKAGE).as_posix())
    return found


def _templates(file: Path) -> Iterator[str]:
    source = file.read_text(encoding="utf-8")
    if file.suffix == ".jinja":
        calls = extract_from_ast(Environment().parse(source), ["t"])
        yield from (text for _, _, text in calls if isinstance(text, str))
    elif "msg(" in source:
        for node in ast.walk(ast.parse(source)):
            match node:
                case ast.Call(ast.Name("msg"), [ast.Constant(str(template)), *_]):
                    yield template


def updated(old: Catalog) -> Catalog:
    """A catalogue with the messages of today's code, and the old one's terms. A new message has no translation."""
    known = {str(entry.id).lower(): entry for entry in old if entry.id and entry.string}
    new = Catalog(old.locale, header_comment=old.header_comment)
    for identifier, files in source_messages().items():
        entry = known.get(identifier.lower())
        flags = ["fuzzy"] if entry and entry.fuzzy else []
        new.add(identifier, entry.string if entry else "", [(file, 0) for file in files], flags)
    for entry in old:
        if entry.context == TERM:
            new.add(entry.id, entry.string, context=TERM)
    return new


def write_catalogue(catalogue: Catalog, language: str) -> None:
    """Write a catalogue with one line to a message and no dates, so that it changes only where a message does."""
    for entry in catalogue:
        entry.flags.discard("python-format")  # Babel takes "% of" for a placeholder
    with (FOLDER / f"{language}.po").open("wb") as file:
        file.write(f"{catalogue.header_comment}\n{_HEADER.format(language=language)}\n".encode())
        write_po(file, catalogue, width=0, omit_header=True, include_lineno=False)


if __name__ == "__main__":
    for code in languages()[1:]:
        write_catalogue(current := updated(read_catalogue(code)), code)
        print(f"{code}.po: {sum(not entry.string for entry in current)} messages have no translation.")
