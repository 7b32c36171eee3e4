"""Population in any year, from a census or from land and density.

Every forecast starts at the last census. Its constant is the mean rate from the first census to the last.
"""

from collections.abc import Mapping
from math import exp, log

import numpy as np

from wdstools.errors import InputError, suggest

Census = Mapping[int, float]

METHODS = ("arithmetic", "geometric", "compound", "decreasing", "extension")


def forecast(
    census: Census,
    year: float,
    method: str = "geometric",
    growth_pct: float | None = None,
    saturation: float | None = None,
) -> float:
    """The population in a year: on the straight line between two censuses, and by `method` beyond them."""
    years = sorted(census)
    if years and years[0] <= year <= years[-1]:
        return at_year(census, year)
    if years and year < years[0]:  # run the trend backwards from the first census
        first = trend(census, years[0], method, growth_pct, saturation)
        return trend(census, year, method, growth_pct, saturation) * census[years[0]] / first if first else 0.0
    return trend(census, year, method, growth_pct, saturation)


def trend(
    census: Census,
    year: float,
    method: str = "geometric",
    growth_pct: float | None = None,
    saturation: float | None = None,
) -> float:
    """The method's own curve through the last census. At earlier censuses it shows how well the method fits."""
    if not census or min(census.values()) < 0:
        raise InputError("a census needs at least one year, and no negative count.")
    try:
        match method:
            case "arithmetic":
                people = arithmetic(census, year)
            case "geometric":
                people = geometric(census, year)
            case "compound":
                people = compound(census, year, growth_pct)
            case "decreasing":
                people = decreasing(census, year, saturation)
            case "extension":
                people = extension(census, year)
            case _:
                raise InputError(f"`{method}` is not one of {', '.join(METHODS)}.{suggest(method, METHODS)}")
    except OverflowError:
        raise InputError(f"{method} growth runs out of bounds by {year:g}. Check the census and the rate.") from None
    return max(people, 0.0)


def arithmetic(census: Census, year: float) -> float:
    """Pn = P0 + Ka t."""
    first, last = _span(census, "arithmetic")
    ka = (census[last] - census[first]) / (last - first)
    return census[last] + ka * (year - last)


def geometric(census: Census, year: float) -> float:
    """ln Pn = ln P0 + Kg t."""
    first, last = _span(census, "geometric")
    if min(census[first], census[last]) <= 0:
        raise InputError("geometric growth cannot start from or end at no people. Use arithmetic growth.")
    kg = log(census[last] / census[first]) / (last - first)
    return census[last] * exp(kg * (year - last))


def compound(census: Census, year: float, growth_pct: float | None = None) -> float:
    """Pn = P0 (1 + r)^t. With no rate given, r is that between the last two censuses."""
    last = max(census)
    if growth_pct is None:
        _span(census, "compound")
        return geometric({known: census[known] for known in sorted(census)[-2:]}, year)
    if growth_pct <= -100:
        raise InputError(f"a growth of {growth_pct:g} % a year leaves nobody. Give the rate in per cent, such as 2.1.")
    return census[last] * (1 + growth_pct / 100) ** (year - last)


def decreasing(census: Census, year: float, saturation: float | None) -> float:
    """Pn = S - (S - P0) exp(-Kd t): growth in proportion to the room left below the saturation S."""
    first, last = _span(census, "decreasing")
    if saturation is None or saturation <= max(census.values()):
        raise InputError(
            f"a decreasing rate needs a `saturation` above the largest census, {max(census.values()):,.0f}. "
            "Give the most people that the land can hold."
        )
    kd = -log((saturation - census[last]) / (saturation - census[first])) / (last - first)
    return saturation - (saturation - census[last]) * exp(-kd * (year - last))


def extension(census: Census, year: float) -> float:
    """The census curve drawn on: the least-squares parabola through the last census."""
    if len(census) < 3:
        raise InputError(f"extending the curve needs three censuses, and there are {len(census)}. Add earlier ones.")
    last = max(census)
    t = np.array(list(census), dtype=float) - last
    rise = np.array(list(census.values())) - census[last]
    slope, bend = np.linalg.lstsq(np.c_[t, t**2], rise)[0]
    return float(census[last] + slope * (year - last) + bend * (year - last) ** 2)


def by_density(area_ha: float, density_per_ha: float) -> float:
    """The people that an area holds."""
    return area_ha * density_per_ha


def use_growth(base_people: float, people: float, years: float, share: float) -> float:
    """(1 + r)^n: how use per person grows, where r is `share` of the population's yearly rate. It never falls."""
    if years <= 0 or not 0 < base_people < people:
        return 1.0
    population_rate = (people / base_people) ** (1 / years) - 1
    return (1 + share * population_rate) ** years


def at_year(figure: float | Census, year: float) -> float:
    """One figure, or figures by year: on the straight line between two, and level beyond the first and last."""
    if not isinstance(figure, Mapping):
        return figure
    years = sorted(figure)
    return float(np.interp(year, years, [figure[known] for known in years]))


def _span(census: Census, method: str) -> tuple[int, int]:
    if len(census) < 2:
        raise InputError(
            f"a census of one year gives no rate for {method} growth. Add an earlier census, or give a yearly rate."
        )
    return min(census), max(census)
