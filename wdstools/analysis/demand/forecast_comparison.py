"""Every method of forecasting a population, side by side, with its fit to the census."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wdstools.analysis.validation import require_finite, require_positive
from wdstools.demand.population import METHODS, Census, forecast, trend
from wdstools.errors import InputError, Notice
from wdstools.messages import msg

_LONGEST_SPAN_YEARS = 500


@dataclass(frozen=True)
class Forecasts:
    """`table` has a row to a method: its population in each year asked for, and its misfit to the earlier censuses.

    `curves` has a row to every year and a column to a method. A method that cannot apply is named in `notices`.
    """

    census: pd.Series
    table: pd.DataFrame
    curves: pd.DataFrame
    notices: list[Notice]


def compare_forecasts(
    census: Census, years: Iterable[int], growth_pct: float | None = None, saturation: float | None = None
) -> Forecasts:
    """Forecast by every method that the figures allow.

    Args:
        census: People by year.
        years: The years to forecast.
        growth_pct: A compound rate, % a year.
        saturation: The most people that the area can hold. It adds decreasing growth.

    Returns:
        A `table` with a row to each method, and its misfit in %.

    Examples:
        >>> forecasts = calc.compare_forecasts({1996: 41000, 2006: 52000, 2016: 63000}, [2036])
        >>> print(round(forecasts.table.at["arithmetic", "2036"]))
        85000
    """
    require_positive(saturation=saturation, **{f"the census of {year}": count for year, count in census.items()})
    require_finite(growth_pct=growth_pct)
    if not census:
        raise InputError("The census is empty. Give the people counted in two years or more.")
    wanted = sorted(set(years))
    span = range(min([*census, *wanted]), max([*census, *wanted]) + 1)
    if len(span) > _LONGEST_SPAN_YEARS:
        raise InputError(f"The years run from {span[0]} to {span[-1]}. Give them in full, such as 2037.")
    curves, rows, refusals = {}, {}, {}
    for method in METHODS:
        try:
            curves[method] = pd.Series({year: trend(census, year, method, growth_pct, saturation) for year in span})
            row = {str(year): round(forecast(census, year, method, growth_pct, saturation)) for year in wanted}
            rows[method] = row | {"misfit_pct": _misfit_pct(census, curves[method])}
        except InputError as error:
            refusals[method] = error
    if not rows:
        raise refusals[METHODS[0]]
    notices = [
        Notice("note", "forecast-left-out", msg("{name} is left out: {why}", name=msg(name), why=why))
        for name, why in refusals.items()
    ]
    table = pd.DataFrame(list(rows.values()), index=pd.Index(rows, name="method"))
    counts = pd.Series(dict(census), name="population", dtype=float).sort_index().rename_axis("year")
    return Forecasts(counts, table, pd.DataFrame(curves).rename_axis("year"), notices)


def _misfit_pct(census: Census, curve: pd.Series) -> float:
    """The root mean square error before the last census. Two censuses fit any method, so they give NaN."""
    errors = [curve[year] / census[year] - 1 for year in sorted(census)[:-1]]
    return float(100 * np.sqrt(np.mean(np.square(errors)))) if len(errors) > 1 else np.nan
