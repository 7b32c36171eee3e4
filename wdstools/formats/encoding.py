"""Text from bytes, as editors and spreadsheets really save it."""

import codecs
import re

from wdstools.errors import InputError, Notice
from wdstools.messages import msg

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LETTER = rb"[\xc0-\xff]"
_ARABIC_WORD = re.compile(rb"(?<![A-Za-z\xc0-\xff])%s{2,}(?![A-Za-z])|%s{3,}" % (_LETTER, _LETTER))
_ACCENTED_WORD = re.compile(rb"[A-Za-z]%s|%s[A-Za-z]" % (_LETTER, _LETTER))
_CODE_PAGES = {"cp1252": msg("Western European (cp1252)"), "cp1256": msg("Arabic (cp1256)")}


def decode(data: bytes, where: str, encoding: str | None = None) -> tuple[str, list[Notice]]:
    """The text of a file, and a notice if its code page had to be guessed. `where` names the file in messages."""
    notices: list[Notice] = []
    declared = encoding or _marked_encoding(data)
    try:
        text = data.decode(declared or "utf-8")
    except LookupError:
        raise InputError(f"{where}: {encoding} is not a text encoding. Use one such as utf-8 or cp1256.") from None
    except UnicodeError as error:
        if declared:
            line = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
            raise InputError(f"{where}:{line}: this is not {declared} text. Save the file again as UTF-8.") from None
        text, notices = _from_code_page(data, where)
    text = text.lstrip("\ufeff").rstrip("\0\x1a")  # DOS programs end a file with Ctrl-Z
    if "\0" in text:
        raise InputError(f"{where}: this is not a text file. Export it as text from the program that made it.")
    return text, notices


def _marked_encoding(data: bytes) -> str | None:
    for mark, name in _MARKS:
        if data.startswith(mark):
            return name
    start = data[:2000].rstrip(b"\0")
    even, odd = start[::2].count(0), start[1::2].count(0)  # unmarked UTF-16 has a zero beside each Latin letter
    if max(even, odd) > len(start) / 8 > 4 * min(even, odd):
        return "utf-16-be" if even > odd else "utf-16-le"
    return None


def _from_code_page(data: bytes, where: str) -> tuple[str, list[Notice]]:
    """Arabic fills whole words with high bytes; Western languages scatter them among plain letters."""
    arabic_letters = sum(map(len, _ARABIC_WORD.findall(data)))
    page = "cp1256" if arabic_letters > len(_ACCENTED_WORD.findall(data)) else "cp1252"
    text = data.decode(page, errors="replace")
    first = next(place for place, byte in enumerate(data) if byte > 127)
    word = text[max(first - 20, 0) : first + 1].rpartition(" ")[2].rpartition("\n")[2] + text[first + 1 : first + 20]
    message = msg(
        'the file is not UTF-8 and was read as {page}, which gives "{word}". If that is wrong, save it as UTF-8.',
        page=_CODE_PAGES[page],
        word=(word.split() or [""])[0],
    )
    line = text.count("\n", 0, first) + 1
    return text, [Notice("note", "encoding", message, where=f"{where}:{line}")]
