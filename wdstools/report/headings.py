"""From a column's name to its heading: `pressure_m` is "Pressure (m)", shown to two decimals."""

from wdstools.messages import msg

# The last words of a name -> the unit as it is printed, and the decimals worth showing.
UNITS: dict[str, tuple[str, int]] = {
    "m": ("m", 2),
    "mm": ("mm", 0),
    "km": ("km", 2),
    "ft": ("ft", 1),
    "in": ("in", 1),
    "mi": ("mi", 2),
    "bar": ("bar", 2),
    "kpa": ("kPa", 0),
    "psi": ("psi", 1),
    "lps": ("L/s", 2),
    "lpm": ("L/min", 0),
    "m3s": ("m³/s", 4),
    "m3h": ("m³/h", 1),
    "m3d": ("m³/day", 0),
    "mld": ("ML/day", 2),
    "gpm": ("gpm", 1),
    "mgd": ("MGD", 3),
    "cfs": ("ft³/s", 3),
    "mps": ("m/s", 2),
    "fps": ("ft/s", 2),
    "m_km": ("m/km", 2),
    "ft_kft": ("ft/1000 ft", 2),
    "m2": ("m²", 0),
    "ha": ("ha", 1),
    "m3": ("m³", 0),
    "ft3": ("ft³", 0),
    "gal": ("gal", 0),
    "lpcd": ("L/person/day", 0),
    "pct": ("%", 1),
    "h": ("h", 1),
    "s": ("s", 0),
    "kw": ("kW", 1),
    "hp": ("hp", 1),
    "kwh": ("kWh", 0),
    "kwh_m3": ("kWh/m³", 3),
    "mg_l": ("mg/L", 2),
}
_LONGEST_FIRST = sorted(UNITS, key=len, reverse=True)

_PHRASES = {
    "id": "ID",
    "x": "X",
    "y": "Y",
    "head": "Hydraulic grade",
    "min_head": "Min hydraulic grade",
    "max_head": "Max hydraulic grade",
    "from_head": "Hydraulic grade in",
    "to_head": "Hydraulic grade out",
    "from_pressure": "Pressure in",
    "to_pressure": "Pressure out",
    "gradient": "Head-loss gradient",
    "full": "Percent full",
    "average": "Average day",
    "breaches": "Violations",
    "base_breaches": "Base violations",
    "future": "Scenario",
    "futures": "Scenarios",
    "futures_needing": "Scenarios that need it",
    "loading": "Demand condition",
}
_WORDS = {"id": "ID", "ids": "IDs", "headloss": "head loss", "npsh": "NPSH", "sha256": "SHA-256"}
_YEARS = ("year", "needed_by", "built", "horizon")


def split_unit(name: str) -> tuple[str, str]:
    """A name's stem and the key of its unit in `UNITS`, which is "" where it has none."""
    unit = next((unit for unit in _LONGEST_FIRST if name.endswith(f"_{unit}")), "")
    stem = name.removesuffix(f"_{unit}") if unit else name
    is_rate = stem.endswith("_per")  # cost_per_m
    is_preposition = unit == "in" and not stem.endswith(("diameter", "internal"))  # built_in
    return (name, "") if is_rate or is_preposition else (stem, unit)


def heading(name: object) -> str:
    """The words and unit that head a column. A name that is not in snake case is a heading already."""
    text = name if isinstance(name, str) else str(name)
    if not (text.isascii() and text.isidentifier() and text.islower()):
        return text
    stem, unit = split_unit(text)
    words = _PHRASES.get(stem) or " ".join(_WORDS.get(word, word) for word in stem.split("_"))
    words = msg(words[:1].upper() + words[1:])
    return with_unit(words, UNITS[unit][0]) if unit else words


def with_unit(words: str, unit: str) -> str:
    """A heading with its unit or currency, if there is one."""
    return msg("{words} ({unit})", words=words, unit=msg(unit)) if unit else words


def decimals(name: object) -> int | None:
    """The decimals worth showing in a column, where its name tells."""
    stem, unit = split_unit(str(name))
    if unit:
        return 0 if stem.startswith("length") and unit in ("m", "ft") else UNITS[unit][1]
    is_count = {"people", "population", "cost", "value"} & set(stem.split("_")) and stem != "value"
    return 0 if is_count and "_per_" not in stem else None


def is_year(name: object) -> bool:
    """Whether a column holds years, which take no thousands separator."""
    stem = str(name).lower()
    return stem.startswith(_YEARS) or stem.endswith(_YEARS)
