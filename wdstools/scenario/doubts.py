"""Figures of a zone that are allowed, but would seldom do what their writer meant."""

from wdstools.demand.patterns import DayCurve
from wdstools.demand.use import Use
from wdstools.formats.yaml_files import place_of
from wdstools.scenario.log import Log
from wdstools.scenario.schema.zones import Zone

# Bounds of what is ever planned, far outside what any design code gives.
_USE_LPCD = (10.0, 2000.0)
_SLOWEST_GROWTH_PCT = 0.1
_HIGHEST_MEAN_FACTOR = 4.0
_SAME_FACTOR = 0.01


def doubt_growth(zone: Zone, counts: dict[int, float], year: int, people: float, log: Log) -> None:
    """Warn of a rate typed as a fraction, of keys that another overrules, and of a forecast that turns back."""
    if zone.growth_pct and abs(zone.growth_pct) < _SLOWEST_GROWTH_PCT:
        message = f"`growth_pct` is in per cent, so {zone.growth_pct:g} is almost no growth."
        log.tell("warning", "wrong-unit", f"{message} Did you mean {100 * zone.growth_pct:g}?")
    if zone.growth_pct is not None and zone.growth not in (None, "geometric", "compound"):
        method, rate = (place_of(log.data, (*log.keys, key), log.path) for key in ("growth", "growth_pct"))
        if method.file == rate.file and rate.line:  # a child file's rate is meant to overrule its parent's method
            message = f"`growth_pct` is a compound rate, so `growth: {zone.growth}` is not used. Remove one of them."
            log.tell("warning", "key-unused", message)
    if zone.saturation and people > zone.saturation:
        message = f"{people:,.0f} people in {year} are more than the `saturation`, which limits only decreasing growth."
        log.tell("warning", "over-saturation", message)
    last = max(counts, default=year)
    if year > last and zone.growth_pct is None and max(counts[min(counts)], people) < counts[last]:
        message = f"the counts rise to {counts[last]:,.0f} in {last}, but the forecast falls to {people:,.0f}"
        log.tell("warning", "population-falls", f"{message} by {year}. Check the census, or use another `growth`.")


def doubt_use(use: Use, log: Log) -> None:
    """Warn of use or losses that cannot be litres for a person in a day."""
    low, high = _USE_LPCD
    if use.per_capita_lpcd and not low <= use.per_capita_lpcd <= high:
        message = f"a use of {use.per_capita_lpcd:g} looks like a wrong unit. Give litres a day for each person."
        log.tell("warning", "wrong-unit", message)
    if 0 < use.losses_lpcd < 1 or use.losses_lpcd > high:
        message = f"losses of {use.losses_lpcd:g} look like a wrong unit. Give litres a day for each person."
        log.tell("warning", "wrong-unit", message)


def doubt_curve(curve: DayCurve, month: float, log: Log) -> None:
    """Warn of a curve that cannot be the peak day in multiples of the annual average. Every loading rests on it."""
    mean, remedy = f"the peak day's curve has a mean of {curve.mean:.2f}", "add `relative_to: day`."
    if curve.mean < month * 0.999:
        message = f"{mean}, below the peak month's {month:g}. If it is only the shape of the day, {remedy}"
        log.tell("warning", "curve-below-peak", message)
    if curve.mean > _HIGHEST_MEAN_FACTOR:
        log.tell(
            "warning", "wrong-unit", f"{mean} times the annual average. If it is in per cent or in flows, {remedy}"
        )


def doubt_peaks(curve: DayCurve, given_day: float | None, hour: float, log: Log) -> None:
    """Warn of peak factors that a day run on this curve does not follow."""
    if given_day and abs(curve.mean / given_day - 1) > _SAME_FACTOR:
        message = f"the day is run on a curve with a mean of {curve.mean:.2f}, not the peak day's {given_day:g}."
        log.tell("warning", "peak-off-curve", f"{message} To run that factor, give `curve: {{relative_to: day}}`.")
    if abs(max(curve.factors) / hour - 1) > _SAME_FACTOR:
        message = f"the day is run on a curve that peaks at {max(curve.factors):.2f}, not at the peak hour's {hour:g}."
        log.tell(
            "warning", "peak-off-curve", f"{message} To test that factor, use `loading: max-hour` or give a `curve`."
        )
