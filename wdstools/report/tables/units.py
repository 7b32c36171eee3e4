"""The units that a flexible table can be in. A column's name always ends in its unit."""

from collections.abc import Mapping
from typing import Any

from wdstools.errors import InputError, suggest
from wdstools.formats.tables.units import factor
from wdstools.report.headings import UNITS, split_unit

Units = str | Mapping[Any, str] | None

# By quantity: the model's own unit, the US one, then the others.
_CHOICES = {
    "pressure": ("m", "psi", "bar", "kpa", "ft"),
    "head": ("m", "ft"),
    "length": ("m", "ft", "km", "mi"),
    "diameter": ("mm", "in"),
    "flow": ("lps", "gpm", "m3h", "m3d", "m3s", "lpm", "mld", "mgd", "cfs"),
    "velocity": ("mps", "fps"),
    "gradient": ("m_km", "ft_kft"),
    "volume": ("m3", "gal", "ft3"),
    "power": ("kw", "hp"),
}
_FORCES = ("psi", "bar", "kpa")


def chosen_units(units: Units) -> dict[str, str]:
    """The unit of each quantity that is not to stay as the model has it."""
    if units is None or (isinstance(units, str) and units.lower() == "si"):
        return {}
    if isinstance(units, str):
        if units.lower() != "us":
            raise InputError(f"units: {units!r} is not known. Give si, us, or a mapping such as {{pressure: bar}}.")
        return {quantity: choices[1] for quantity, choices in _CHOICES.items()}
    return {quantity: _unit_spelt(quantity, str(spelling)) for quantity, spelling in units.items()}


def _unit_spelt(quantity: str, spelling: str) -> str:
    if quantity not in _CHOICES:
        known = ", ".join(_CHOICES)
        raise InputError(f"units: there is no quantity {quantity!r}. There are {known}.{suggest(quantity, _CHOICES)}")
    for unit in _CHOICES[quantity]:
        if spelling.lower() in (unit, UNITS[unit][0].lower()) or factor(spelling, unit) == 1:
            return unit
    known = ", ".join(UNITS[unit][0] for unit in _CHOICES[quantity])
    raise InputError(f"units: {quantity} cannot be in {spelling!r}. Choose one of {known}.")


def _quantity(name: str) -> str | None:
    """What a column measures, if it is in the model's own unit."""
    stem, unit = split_unit(name)
    if unit == "m":
        return "pressure" if "pressure" in stem else "length" if "length" in stem else "head"
    return next((quantity for quantity, choices in _CHOICES.items() if choices[0] == unit), None)


def renamed(name: str, units: Mapping[str, str]) -> str:
    """A column's name in the chosen units."""
    quantity = _quantity(name) or ""
    return f"{split_unit(name)[0]}_{units[quantity]}" if quantity in units else name


def in_model_units(name: str, specific_gravity: float) -> list[tuple[str, float]]:
    """The columns that a name such as `pressure_bar` could be converted from, each with its factor."""
    stem, _, last = name.rpartition("_")
    stem, unit = (stem, last) if last == "in" else split_unit(name)
    found = []
    for quantity, (own, *others) in _CHOICES.items():
        if unit in others and _quantity(f"{stem}_{own}") == quantity:
            weight = specific_gravity if unit in _FORCES else 1.0
            found.append((f"{stem}_{own}", weight * (1.0 if quantity == "gradient" else factor(own, unit) or 0.0)))
    return found
