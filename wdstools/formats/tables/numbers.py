"""Numbers as people type them. A mark that could be read two ways is settled by the other cells, or not at all."""

import re
import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass
from math import isfinite, isnan, nan

from wdstools.formats.tables import units

_SIGNS = str.maketrans({"−": "-", "–": "-", "،": ",", "٪": "%", "’": "'", "٬": "'", "\u200e": "", "\u200f": ""})
_MONEY = r"(?:[$€£₪]|EGP|USD|EUR|L\.?E\.?|جنيه|ج\.م\.?)"
_TYPED = re.compile(rf"{_MONEY}? ?([+-]?) ?([0-9.,٫][0-9.,٫' ]*)([eE][+-]?[0-9]{{1,3}})? ?{_MONEY}?(.*)", re.DOTALL)
_BLANKS = {"", "-", "—", "n/a", "(n/a)", "na", "nan", "null", "none", "<none>"}


def _form(decimal: str, thousands: str) -> re.Pattern[str]:
    whole = rf"[0-9]+|[1-9][0-9]{{0,2}}([{thousands}' ])[0-9]{{3}}(?:\2[0-9]{{3}})*"
    return re.compile(rf"(?=.*[0-9])({whole})?(?:[{decimal}٫]([0-9]*))?")


_FORMS = {".": _form(".", ","), ",": _form(",", ".")}


@dataclass(frozen=True)
class Typed:
    """A typed number: its value under each decimal mark that makes sense of it, and the unit typed after it."""

    values: dict[str, float]
    unit: str = ""

    @property
    def is_ambiguous(self) -> bool:
        return len(self.values) == 2 and self.values["."] != self.values[","] and not isnan(self.values["."])


def parse(text: str) -> Typed | None:
    """The readings of a typed number, or None if it is not one. A blank, or a word for one, is NaN."""
    if len(text) > 60:
        return None
    if not text.isascii():
        text = unicodedata.normalize("NFKC", text).translate(_SIGNS)
        text = "".join(str(unicodedata.decimal(sign, sign)) for sign in text)
    if text.casefold() in _BLANKS:
        return Typed({".": nan, ",": nan})
    typed = _TYPED.fullmatch(text.removeprefix("'"))
    if typed is None or (typed[4] and not units.lookup(typed[4])):
        return None
    values = {}
    for mark, form in _FORMS.items():
        if parts := form.fullmatch(typed[2].strip()):
            whole = re.sub(r"\D", "", parts[1] or "0")
            value = float(f"{typed[1]}{whole}.{parts[3] or ''}{typed[3] or ''}")
            if isfinite(value) and not (typed[3] and parts[2]):
                values[mark] = value
    return Typed(values, typed[4]) if values else None


def marks_shown(numbers: Iterable[Typed | None]) -> set[str]:
    """The decimal marks that some cell proves: 12,5 proves the comma, and 1,250,000 proves the point."""
    return {mark for number in numbers if number and len(number.values) == 1 for mark in number.values}


def decimal_mark(column: dict[str, Typed | None], in_table: set[str], separator: str, whole: bool) -> str | None:
    """The mark by which to read a column's ambiguous cells, or None if nothing settles it."""
    shown = marks_shown(column.values())
    if shown:
        return shown.pop() if len(shown) == 1 else None
    doubtful = {text: number.values for text, number in column.items() if number and number.is_ambiguous}
    inside = {min(values, key=lambda mark: abs(values[mark])) for values in doubtful.values()}  # the marks they hold
    if whole and inside == {","}:
        return "."  # nobody counts people to three decimals
    if len(in_table) == 1:
        (mark,) = in_table
        is_usual = separator == "\t" or (mark == ",") == (separator == ";")
        return mark if is_usual or inside == {mark} else None  # other columns may have been pasted from elsewhere
    if inside != {"."} or in_table or separator == ";" or whole:
        return None
    # 1.250 beside 950 is in neither of a spreadsheet's formats for decimals, which give 1.25 or 950.000.
    is_odd = any(text.endswith("0") for text in doubtful) and any(re.fullmatch(r"\d{3}", text) for text in column)
    return None if is_odd else "."
