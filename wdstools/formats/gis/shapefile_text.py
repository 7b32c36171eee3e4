"""The text of a shapefile. Its .cpg file names the code page in many spellings, and its cells cut letters in half."""

import codecs
import re
from pathlib import Path
from typing import Any

from wdstools.errors import Notice
from wdstools.files import read_bytes
from wdstools.formats.encoding import decode
from wdstools.messages import msg

Table = dict[str, list[Any]]
_BETWEEN = "\n\t\n"


def decoded(table: Table, file: Path, where: str) -> tuple[Table, list[Notice]]:
    """The fields and values of a table that was read byte for byte, as Latin-1."""
    every = [*table, *(value for values in table.values() for value in values)]
    raw = list(dict.fromkeys(text for text in every if isinstance(text, str) and not text.isascii()))
    if not raw:
        return table, []
    texts, notices = _texts([text.encode("latin1", "replace") for text in raw], _declared_page(file), where)
    words = dict(zip(raw, texts, strict=False))
    return {
        words.get(field, field): [words.get(value, value) if isinstance(value, str) else value for value in values]
        for field, values in table.items()
    }, notices


def _texts(cells: list[bytes], page: str | None, where: str) -> tuple[list[str], list[Notice]]:
    """Text in a code page is almost never valid UTF-8, so what is valid is taken as that, whatever is declared."""
    try:
        texts = [codecs.getincrementaldecoder("utf-8")().decode(cell) for cell in cells]  # leaves out half a letter
    except UnicodeError:
        texts = []
    cut = sum(text.encode() != cell for text, cell in zip(texts, cells, strict=False))
    if texts and (page == "utf-8" or not all(map(str.isascii, texts))):
        text = msg("texts that the shapefile cut in the middle of a letter, which is left out: {count:,}.", count=cut)
        return texts, [Notice("note", "text-cut", text, where=where)] if cut else []
    if page not in (None, "utf-8", "cp1252", "iso8859-1"):  # programs write these three whatever the text is
        return [cell.decode(str(page), "replace") for cell in cells], []
    whole, notices = decode(_BETWEEN.encode().join(cells), where)
    return whole.split(_BETWEEN), [Notice("note", notice.code, notice.message, where=where) for notice in notices]


def _declared_page(file: Path) -> str | None:
    """The codec for a .cpg such as UTF-8, 1256, ANSI 1256, Windows-1256 or 88596."""
    for part in filter(Path.is_file, (file.with_suffix(".cpg"), file.with_suffix(".CPG"))):
        name = read_bytes(part)[:60].decode("ascii", "ignore").replace("\0", "").strip()
        number = "".join(re.findall(r"\d", name))
        for spelling in (name, f"iso8859-{number[4:]}" if number.startswith("8859") else f"cp{number}"):
            try:
                b"a".decode(spelling, "ignore")
            except (LookupError, ValueError):
                continue
            return codecs.lookup(spelling).name
    return None
