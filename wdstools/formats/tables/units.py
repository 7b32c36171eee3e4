"""Units as headers spell them."""

import re
import unicodedata

from wdstools.network.units import DAY_S, KW_PER_HP, L_PER_FT3, L_PER_GALLON, L_PER_IMPERIAL_GALLON, M_PER_FT

# By quantity: the spellings of a unit, and its size in the quantity's first unit.
_QUANTITIES: dict[str, dict[str, float]] = {
    "length": {
        "m meter meters metre metres masl mh2o م متر": 1,
        "mm millimeter millimeters millimetre millimetres مم ملم": 0.001,
        "cm سم": 0.01,
        "km كم": 1000,
        'in inch inches " بوصة بوصه': 0.0254,
        "ft foot feet fth2o": M_PER_FT,
        "millifeet millift": M_PER_FT / 1000,
        "mi mile miles": 5280 * M_PER_FT,
        "psi": 0.70307,  # pressures, as a height of water
        "kpa": 0.101972,
        "bar bars بار": 10.1972,
    },
    "flow": {
        "l/s lps l/sec lit/s lit/sec ل/ث لتر/ث لتر/ثانية": 1,
        "l/min lpm": 1 / 60,
        "l/h l/hr": 1 / 3600,
        "l/d l/day lpd لتر/يوم": 1 / DAY_S,
        "m3/s m3s cms": 1000,
        "m3/min": 1000 / 60,
        "m3/h m3/hr m3/hour m3h cmh م3/س م3/ساعة": 1000 / 3600,
        "m3/d m3/day m3d cmd م3/يوم": 1000 / DAY_S,
        "m3/month م3/شهر": 1000 / DAY_S / (365.25 / 12),
        "m3/year m3/yr م3/سنة": 1000 / DAY_S / 365.25,
        "ml/d ml/day mld": 1e6 / DAY_S,
        "gpm gal/min": L_PER_GALLON / 60,
        "gpd gal/d gal/day": L_PER_GALLON / DAY_S,
        "mgd": 1e6 * L_PER_GALLON / DAY_S,
        "imgd": 1e6 * L_PER_IMPERIAL_GALLON / DAY_S,
        "cfs ft3/s": L_PER_FT3,
    },
    "volume": {
        "m3 م3": 1,
        "l litres liters": 0.001,
        "ml": 1000,
        "ft3": M_PER_FT**3,
        "gal": L_PER_GALLON / 1000,
        "mg": L_PER_GALLON * 1000,
    },
    "area": {
        "m2 م2": 1,
        "mm2": 1e-6,
        "ha hectare hectares هكتار": 1e4,
        "km2 كم2": 1e6,
        "feddan feddans فدان": 4200.83,
        "acre acres": 43560 * M_PER_FT**2,
    },
    "velocity": {"m/s mps م/ث": 1, "ft/s fps": M_PER_FT},
    "power": {"kw": 1, "hp": KW_PER_HP},
    "time": {"s sec seconds": 1, "minutes": 60, "h hr hour hours": 3600, "days": DAY_S},
    "share": {"pct % percent": 1},
    "use": {"lpcd l/c/d l/cap/d l/capita/day l/person/day لتر/فرد/يوم": 1, "gpcd": L_PER_GALLON},
}
_UNITS = {
    spelling: (quantity, float(size))
    for quantity, sizes in _QUANTITIES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
_MONEY_OR_PEOPLE = re.compile(r"(us)?[$€£₪]?|[a-jl-z][a-z]{1,2}|euros?|جنيه|جم|people|persons?|capita|فرد|نسمة")


def _plain(unit: str) -> str:
    text = re.sub(r"(^|[\s_])per[\s_]", "/", unicodedata.normalize("NFKC", unit).casefold())
    return re.sub(r"[\s_.^]", "", text)


def lookup(unit: str) -> tuple[str, float] | None:
    """The quantity that a unit measures and its size, or None if it is no unit that we know."""
    text = _plain(unit)
    if text in _UNITS:
        return _UNITS[text]
    above, slash, below = text.partition("/")
    quantity, size = _UNITS.get(below, ("", 1.0))
    if slash and quantity in ("length", "area") and above not in _UNITS and _MONEY_OR_PEOPLE.fullmatch(above):
        return f"per {quantity}", 1 / size
    return None


def factor(given: str, wanted: str) -> float | None:
    """What a number in the unit `given` is multiplied by to be in `wanted`; None if they do not measure the same."""
    source, target = lookup(given), lookup(wanted)
    if target and not source and target[0].startswith("per ") and _MONEY_OR_PEOPLE.fullmatch(_plain(given)):
        return 1.0  # "Price (EGP)" names the money only
    if source is None or target is None or source[0] != target[0]:
        return None
    return source[1] / target[1]


def split_unit(header: str) -> tuple[str, str]:
    """The name and unit of "Length (ft)", "length_ft" or "Cost per m". What stands in brackets may be no unit."""
    bracketed = re.fullmatch(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]", header, re.DOTALL)
    if bracketed and lookup(bracketed[2]):
        return bracketed[1], bracketed[2].strip()
    name = bracketed[1] if bracketed else header
    for gap in list(re.finditer(r"[\s_,]+|(?=/)", name))[-4:]:
        unit = name[gap.end() :]
        is_price = re.match(r"[^\W\d_]{2,}[\s_]per[\s_](m|ft|km|ha)$", unit)  # in "pipe fee per m", fee is no currency
        if gap.start() and lookup(unit) and not is_price:
            return name[: gap.start()], unit
    return name, bracketed[2].strip() if bracketed else ""
