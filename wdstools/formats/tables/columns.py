"""What a caller asks of a table, and which header answers it."""

import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache
from typing import Literal

from wdstools.formats.tables import units

Kind = Literal["number", "integer", "text", "flag"]
_ARABIC_VARIANTS = str.maketrans("أإآةى٠١٢٣٤٥٦٧٨٩", "اااهي0123456789", "ـ")


@dataclass(frozen=True)
class Column:
    """A column to read. A number is converted to the unit that ends `name`, as in `length_m` or `cost_per_m`.

    A header answers to the name, with or without its unit, or else to the first alias that fits.
    A required column must be there and be filled in every row. An optional one that is absent is left out of the
    result, unless it has a default; its blank cells take the default, or else NaN or "".
    If `name` ends in no unit, a unit in the header is an error, but for per cent. With `any_unit` it is allowed, and
    the figures are left as they are for the caller, who gets the unit from `header_unit`.
    """

    name: str
    kind: Kind = "number"
    aliases: tuple[str, ...] = ()
    required: bool = True
    default: float | str | bool | None = None
    any_unit: bool = False

    @property
    def unit(self) -> str:
        """The unit that ends the name, if any."""
        return units.split_unit(self.name)[1] if self.kind == "number" else ""

    @property
    def leaves_unit(self) -> bool:
        """Whether its figures stay in whatever unit the header names, as coordinates do."""
        return not self.unit and (self.any_unit or self.name in ("x", "y"))

    @property
    def is_needed(self) -> bool:
        """Whether a table without it, or a blank in it, is an error."""
        return self.required and self.default is None

    def keys(self) -> list[str]:
        """The headers that it answers to, best first. An alias may repeat the name to rank it lower."""
        own = key(units.split_unit(self.name)[0] if self.unit else self.name)
        aliases = [key(units.split_unit(alias)[0] if self._has_my_unit(alias) else alias) for alias in self.aliases]
        return aliases if own in aliases else [own, *aliases]

    def _has_my_unit(self, alias: str) -> bool:
        unit = units.split_unit(alias)[1]
        return bool(units.lookup(unit)) and units.factor(unit, self.unit) is not None


@dataclass(frozen=True)
class Match:
    """The header that a column was found under, and the unit and scale that it names."""

    position: int
    unit: str = ""
    scale: float = 1.0


def key(name: str) -> str:
    """A name without letter case, spaces or punctuation."""
    return re.sub(r"[\W_]", "", unicodedata.normalize("NFKC", name).casefold().translate(_ARABIC_VARIANTS))


def place_name(name: str) -> str:
    """A zone's name as it is compared: whatever its letter case, spacing, last full stop and spelling of hamza."""
    return " ".join(unicodedata.normalize("NFKC", name).casefold().translate(_ARABIC_VARIANTS).split()).rstrip(".")


@lru_cache(maxsize=4096)
def _readings(header: str) -> dict[str, tuple[str, float]]:
    """The names that a header may stand for, each with its unit and scale."""
    unscaled, scale = units.split_scale(header[:200])
    name, unit = units.split_unit(unscaled)
    priced = key(re.sub(rf"[\s_(]+{units.MONEY}\)?$", "", name))
    known = unit if units.lookup(unit) and key(unit) == "" else ""  # a sign such as % is no part of a name
    return {key(header): (known, 1.0), key(unscaled): (known, scale), priced: (unit, scale), key(name): (unit, scale)}


def match_columns(headers: Sequence[str], columns: Sequence[Column]) -> dict[str, list[Match]]:
    """The best headers for each column that has any. Two for one column are a tie that the user must settle."""
    found = {
        column.name: [
            Match(at, column.unit, units.split_scale(header)[1])
            for at, header in enumerate(headers)
            if header == column.name
        ]
        for column in columns
    }
    taken = {match.position for matches in found.values() for match in matches}
    by_key: dict[str, list[Match]] = {}
    for at, header in enumerate(headers):
        for name, (unit, scale) in _readings(header).items():
            by_key.setdefault(name, []).append(Match(at, unit, scale))
    for column in columns:
        for name in [*filter(None, column.keys()), key(column.name)]:
            if not found[column.name]:
                found[column.name] = [match for match in by_key.get(name, []) if match.position not in taken]
                taken.update(match.position for match in found[column.name])
    return {name: matches for name, matches in found.items() if matches}
