"""Units, currencies and scales such as thousands, as headers and cells spell them."""

import re
import unicodedata

from wdstools.network.units import DAY_S, KW_PER_HP, L_PER_FT3, L_PER_GALLON, L_PER_IMPERIAL_GALLON, M_PER_FT

# By quantity: the spellings of a unit, and its size in the quantity's first unit.
_QUANTITIES: dict[str, dict[str, float]] = {
    "length": {
        "m meter meters metre metres masl mh2o mwc lm م متر مط": 1,
        "mm millimeter millimeters millimetre millimetres مم ملم": 0.001,
        "cm سم": 0.01,
        "km كم": 1000,
        "in inch inches \" ” ″ '' ′′ بوصة بوصه": 0.0254,
        "ft foot feet fth2o": M_PER_FT,
        "millifeet millift": M_PER_FT / 1000,
        "mi mile miles": 5280 * M_PER_FT,
        "atm": 10.3323,
        "kg/cm2": 10,
        "mpa": 101.972,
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
        "afd acre-ft/d": 43_560 * L_PER_FT3 / DAY_S,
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
    "time": {"s sec seconds": 1, "minutes": 60, "h hr hrs hour hours": 3600, "days": DAY_S},
    "share": {"pct % ٪ percent %/yr %/year %ayear %pa": 1, "‰": 0.1},
    "gradient": {"m/km mkm ft/1000ft": 1, "m/m ft/ft": 1000},
    "flow per area": {"l/s/ha lpsha": 1},
    "area per head": {"mm2/m mm2m": 1},
    "rotation": {"rpm": 1},
    "use": {
        "lpcd lcd l/c/d l/c/day l/cap/d l/cap/day l/capita/day l/p/d l/person/day لتر/فرد/يوم": 1,
        "m3/c/d m3/cap/day m3/capita/day m3/person/day": 1000,
        "gpcd": L_PER_GALLON,
    },
}
_UNITS = {
    spelling: (quantity, float(size))
    for quantity, sizes in _QUANTITIES.items()
    for spellings, size in sizes.items()
    for spelling in spellings.split()
}
_CURRENCIES = {
    "EGP": "egp le l.e l.e. e£ جنيه جنية جم ج.م ج.م.",
    "USD": "usd $ us$ dollar dollars دولار",
    "EUR": "eur € euro euros يورو",
    "GBP": "gbp £",
    "ILS": "ils nis ₪",
    **{code: code.lower() for code in ("AED", "INR", "IQD", "JOD", "KWD", "LYD", "MAD", "SAR", "SDG", "TND")},
}
_CURRENCY_OF = {spelling: code for code, spellings in _CURRENCIES.items() for spelling in spellings.split()}
MONEY = "(?i:" + "|".join(map(re.escape, sorted(_CURRENCY_OF, key=len, reverse=True))) + ")"
_LETTER = r"[^\W\d_]"
_MONEY_IN_TEXT = re.compile(rf"(?<!{_LETTER}){MONEY}(?!{_LETTER})")
# Any short word may be a currency that is not listed, unless it is another thing that prices are given by.
_MONEY_OR_PEOPLE = re.compile(
    rf"{MONEY}?|(?!(ton|pcs?|ea|lot|set|yd|day|yr|mn|mln|bn|ths?)$)[a-jl-z][a-z]{{1,2}}|people|persons?|capita|inh|فرد|نسمة"
)
_TIMES = r"(?:(?:in|x|×|\*)[\s_]*)?"
_SCALES = {
    size: re.compile(
        rf"(?<![^\W_])(?<![/.,])(?<!/ )(?<!per[ _])(?<!لكل ){_TIMES}(?:{words}|{letter}[ _]?(?={MONEY}(?!{_LETTER})))"
        rf"(?:(?![^\W_]|,\d)|(?={MONEY}))(?: of )?",
        re.IGNORECASE,
    )
    for size, words, letter in (
        (1e6, r"millions?|mln|mn|1,?000,?000|10\^?6|10⁶|(?:بال)?(?:مليون|ملايين)", r"(?:(?<=\()|(?<=\[))m"),
        (1e3, r"thousands?|['’]?000['’]?s?|1,?000['’]?s?|10\^?3|10³|(?<=\()k(?=\))|(?:بال)?[أاآ]لا?ف", "k"),
    )
}


def _plain(unit: str) -> str:
    text = re.sub(r"(^|[\s_])(per|لكل)[\s_]", "/", unicodedata.normalize("NFKC", unit).casefold())
    return re.sub(r"[\s_.^]", "", text)


def lookup(unit: str) -> tuple[str, float] | None:
    """The quantity that a unit measures and its size, or None if it is no unit that we know."""
    text = _plain(unit)
    if text in _UNITS:
        return _UNITS[text]
    above, slash, below = text.partition("/")
    quantity, size = _UNITS.get(below, ("", 1.0))
    is_priced_by = quantity in ("length", "area", "volume", "flow", "power")
    if slash and is_priced_by and above not in _UNITS and _MONEY_OR_PEOPLE.fullmatch(above):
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


def currency_in(text: str) -> str:
    """The code of the currency that a text names, such as EGP for "Price (L.E./m)"; "" if it names none."""
    found = _MONEY_IN_TEXT.search(text)
    return _CURRENCY_OF.get(found[0].lower(), "") if found else ""


def split_scale(header: str) -> tuple[str, float]:
    """A header without its scale, and the scale: ("Population", 1000) for "Population ('000)"."""
    for size, words in _SCALES.items():
        rest, count = words.subn("", header, count=1)
        if count:
            return re.sub(r"[(\[]\s*[)\]]|(?<=[(\[])\s+", "", rest).strip(" _,"), size
    return header, 1.0


def split_unit(header: str) -> tuple[str, str]:
    """The name and unit of "Length (ft)", "length_ft" or "Cost per m". What stands in brackets may be no unit."""
    bracketed = re.fullmatch(r"(.*\S)\s*[(\[]([^()\[\]]*)[)\]]", header, re.DOTALL)
    if bracketed and lookup(unit := re.sub(r"^in (?=\S)", "", bracketed[2].strip())):
        return bracketed[1], unit
    name = bracketed[1] if bracketed else header
    for gap in list(re.finditer(r"[\s_,]+(?:in (?=\w)|بال)?|(?=[/%‰\"])", name))[-4:]:
        unit = name[gap.end() :]
        is_price = re.match(r"[^\W\d_]{2,}[\s_]per[\s_]", unit) and not currency_in(unit)  # fee is no currency
        if gap.start() and (found := lookup(unit)) and not (is_price and found[0].startswith("per ")):
            return name[: gap.start()], unit
    return name, bracketed[2].strip() if bracketed else ""


def named_in(text: str) -> list[str]:
    """The units that a title or a remark states, as in "Diameters in inches, prices per km"."""
    stated = re.findall(r"(?:\bin |\(|\[|\bبال)([^\s,;()\[\]]+)", text, re.IGNORECASE)
    stated += ["/" + unit for unit in re.findall(rf"(?:\bper |لكل |{MONEY} ?/ ?)([^\s,;()\[\]]+)", text, re.IGNORECASE)]
    return [unit for unit in stated if lookup(unit)]


def states_scale(text: str) -> bool:
    """Whether a title or a remark says that figures are in thousands or millions. "Over 1000 people" does not."""
    return bool(
        re.search(
            r"(\bin |[(\[:] ?)(\w+ )?(thousands?|millions?)\b|(?<![\d,.'’])['’]000|\(1?,?000s?\)|\bin 1?,?000s",
            text,
            re.I,
        )
        or re.search(rf"(\bx ?|×|\bin |\()1,?000(\)|$| ?{MONEY})|(بال|\()([أاآ]لا?ف|مليون|ملايين)", text, re.I)
    )
