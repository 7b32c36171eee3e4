"""Values sorted into a few coloured classes, each with its line in the legend."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import LinearSegmentedColormap, to_hex
from matplotlib.ticker import MaxNLocator

from wdstools.messages import msg
from wdstools.report.colours import BLUE, GREY, INK, SERIES, VERMILION

_MOST_DISTINCT = 8
_WARM = ("#E69F00", "#C43C00", "#6E1400")  # ever further past a limit
_COOL = LinearSegmentedColormap.from_list("cool", ["#A6D3EE", "#3F8FCB", "#12306B"])
_SECOND_LIMIT = "#A0459B"


@dataclass(frozen=True, eq=False)
class Scale:
    """How values become colours. Classes part at `breaks`, or at round numbers.

    Values below `low` or above `high` take warm colours, and the rest blues. A limit is a number or a Series by ID.
    """

    breaks: Sequence[float] | None = None
    low: float | pd.Series | None = None
    high: float | pd.Series | None = None
    label: str = ""  # in the legend; by default the heading of the Series' name
    missing: str = ""  # what NaN means, where that should stand out
    colours: Sequence[str] = ()  # one to each class that `breaks` makes; the further from the middle, the bolder


@dataclass(frozen=True, eq=False)
class Classes:
    """`member` gives each value's class, as a position in `labels` and `colours`."""

    member: np.ndarray
    labels: list[str]
    colours: list[str]
    weight: np.ndarray  # 0 to 1 by class: how much it should stand out
    names: int = 0  # this many of the first labels are the user's own words

    def with_class(self, chosen: np.ndarray, label: str, colour: str, weight: float) -> "Classes":
        """Move some values into a class of their own, if there are any."""
        if not chosen.any():
            return self
        member = np.where(chosen, len(self.labels), self.member)
        return Classes(member, [*self.labels, label], [*self.colours, colour], np.r_[self.weight, weight], self.names)


def classify(values: pd.Series, scale: Scale) -> Classes:
    """Class numbers by their size, and anything else by its value."""
    present = values.dropna().infer_objects()
    if pd.api.types.is_bool_dtype(present):
        member = np.where(values.isna(), -1, values.eq(True).fillna(False).to_numpy(int))
        classes = Classes(member, [msg("no"), msg("yes")], [VERMILION, BLUE], np.array([1.0, 0.0]))
    elif pd.api.types.is_numeric_dtype(present):
        classes = _by_size(pd.Series(values.to_numpy(float, na_value=np.nan), values.index), scale)
    else:
        classes = _by_name(values.where(values != ""))
    look = (scale.missing, INK, 1.0) if scale.missing else (msg("no value"), GREY, 0.0)
    return classes.with_class(classes.member < 0, *look)


def _by_name(values: pd.Series) -> Classes:
    common = sorted(values.value_counts().index[: len(SERIES) - 1], key=str)
    member = pd.Index(common).get_indexer(values)
    classes = Classes(member, [*map(str, common)], [*SERIES[: len(common)]], np.zeros(len(common)), len(common))
    return classes.with_class((member < 0) & values.notna().to_numpy(), msg("other"), SERIES[-1], 0)


def _by_size(values: pd.Series, scale: Scale) -> Classes:
    if scale.colours:
        classes = _by_range(values.to_numpy(), scale.breaks or [], np.nan, np.nan)
        return replace(classes, colours=list(scale.colours), weight=np.abs(np.linspace(-1, 1, len(scale.colours))))
    low, high = (pd.Series(limit, values.index, dtype=float) for limit in (scale.low, scale.high))
    if low.nunique(dropna=False) > 1 or high.nunique(dropna=False) > 1:
        within = _by_range(values.to_numpy(), scale.breaks or round_breaks(values.to_numpy(), []), np.nan, np.nan)
        classes = replace(within, colours=_cool(len(within.labels)), weight=np.zeros(len(within.labels)))
        classes = classes.with_class((values < low).to_numpy(), msg("below its limit"), _WARM[1], 1)
        above = _SECOND_LIMIT if low.notna().any() else _WARM[1]
        return classes.with_class((values > high).to_numpy(), msg("above its limit"), above, 1)
    limits = [*low.dropna()[:1], *high.dropna()[:1]]
    if scale.breaks is None and not limits and values.round(6).nunique() <= _MOST_DISTINCT:
        member, distinct = pd.factorize(values.round(6), sort=True)
        return Classes(member, [*map(_figure, distinct)], _ramp(len(distinct)), np.linspace(0, 1, len(distinct)))
    breaks = round_breaks(values.to_numpy(), limits) if scale.breaks is None else scale.breaks
    return _by_range(values.to_numpy(), [*breaks, *limits], low.iloc[0], high.iloc[0])


def _by_range(values: np.ndarray, breaks: Sequence[float], low: float, high: float) -> Classes:
    edges = np.unique(breaks).astype(float)
    member = np.where(np.isnan(values), -1, np.searchsorted(edges, values, side="right"))
    member[values == high] -= 1  # at the limit is within it
    names = [_figure(edge) for edge in edges]
    labels = [
        msg("below {value}", value=names[0]),
        *(msg("{start} to {end}", start=start, end=end) for start, end in pairwise(names)),
        msg("above {value}", value=names[-1]),
    ]
    under, over = int((edges <= low).sum()), int((edges >= high).sum())
    if not under + over:
        return Classes(member, labels, _ramp(len(labels)), np.linspace(0, 1, len(labels)))
    within = max(len(labels) - under - over, 0)
    colours = [*_warm(under)[::-1], *_cool(within), *([_SECOND_LIMIT] * over if under else _warm(over))]
    return Classes(member, labels, colours[: len(labels)], np.r_[np.ones(under), np.zeros(within), np.ones(over)])


def round_breaks(values: np.ndarray, limits: Sequence[float]) -> list[float]:
    """A few round numbers across the values, none of them close to a limit."""
    finite = values[np.isfinite(values)]
    start, end = np.percentile(finite, [3, 97]) if len(finite) else (0.0, 1.0)
    start, end = min([start, *limits]), max([end, *limits])
    ticks = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(start, end)
    clear = [tick for tick in ticks[1:-1] if all(abs(tick - limit) > (ticks[1] - ticks[0]) / 3 for limit in limits)]
    return [round(float(tick), 9) for tick in clear] or ([] if limits else [float(start)])


def _warm(count: int) -> list[str]:
    return [_WARM[1]] if count == 1 else [_WARM[min(step, len(_WARM) - 1)] for step in range(count)]


def _cool(count: int) -> list[str]:
    return [to_hex(colour) for colour in _COOL(np.linspace(0.0 if count > 1 else 0.5, 1.0, count))]


def _ramp(count: int) -> list[str]:
    return [to_hex(colour) for colour in colormaps["viridis"](np.linspace(0.82, 0.0, count))]


def _figure(value: float) -> str:
    return f"{value + 0:,.0f}" if abs(value) >= 1000 else f"{value + 0:.4g}"
