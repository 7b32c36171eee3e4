"""Values sorted into a few coloured classes, each with its line in the legend."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
from matplotlib import colormaps
from matplotlib.colors import to_hex
from matplotlib.ticker import MaxNLocator

from wdstools.report.colours import BLUE, GREY, SERIES, VERMILION

_MOST_DISTINCT = 8
_WARM = ("#E69F00", "#C43C00", "#6E1400")  # ever further past a limit
_COOL = ("#A6D3EE", "#56A5DA", "#1F6FB2", "#123E7C", "#0A1F44")


@dataclass(frozen=True, eq=False)
class Classes:
    """`member` gives each value's class, as a position in `labels` and `colours`."""

    member: np.ndarray
    labels: list[str]
    colours: list[str]
    weight: np.ndarray  # 0 to 1 by class: how much it should stand out
    are_names: bool = False


def classify(
    values: pd.Series, breaks: Sequence[float] | None = None, low: float | None = None, high: float | None = None
) -> Classes:
    """Class numbers at `breaks`, or at round ones, and anything else by its value.

    Classes below the limit `low` or above the limit `high` take warm colours, and the rest blues.
    """
    present = values.dropna()
    if pd.api.types.infer_dtype(present) == "boolean":
        member = np.where(values.isna(), -1, values.eq(True).fillna(False).to_numpy(int))
        classes = Classes(member, ["no", "yes"], [VERMILION, BLUE], np.array([1.0, 0.0]))
    elif not pd.api.types.is_numeric_dtype(present):
        classes = _by_name(values.where(values != ""))
    elif breaks is None and low is None and high is None and present.round(6).nunique() <= _MOST_DISTINCT:
        member, distinct = pd.factorize(values.round(6), sort=True)
        labels = [_figure(value) for value in distinct]
        classes = Classes(member, labels, _ramp(len(labels)), np.linspace(0, 1, len(labels)))
    else:
        classes = _by_range(values.to_numpy(float, na_value=np.nan), breaks, low, high)
    if (classes.member >= 0).all():
        return classes
    member = np.where(classes.member < 0, len(classes.labels), classes.member)
    labels, colours = [*classes.labels, "no value"], [*classes.colours, GREY]
    return Classes(member, labels, colours, np.r_[classes.weight, 0], classes.are_names)


def _by_name(values: pd.Series) -> Classes:
    common = sorted(values.value_counts().index[: len(SERIES) - 1], key=str)
    member = pd.Index(common).get_indexer(values)
    labels = [str(name) for name in common]
    if (others := (member < 0) & values.notna().to_numpy()).any():
        member[others] = len(labels)
        labels.append("other")
    return Classes(member, labels, list(SERIES[: len(labels)]), np.zeros(len(labels)), are_names=True)


def _by_range(values: np.ndarray, breaks: Sequence[float] | None, low: float | None, high: float | None) -> Classes:
    limits = [limit for limit in (low, high) if limit is not None and np.isfinite(limit)]
    edges = np.unique([*(_round_breaks(values, limits) if breaks is None else breaks), *limits]).astype(float)
    member = np.where(np.isnan(values), -1, np.searchsorted(edges, values, side="right"))
    if high is not None:
        member[values == high] -= 1  # at the limit is within it
    names = [_figure(edge) for edge in edges]
    labels = [f"below {names[0]}", *(f"{start} to {end}" for start, end in pairwise(names)), f"above {names[-1]}"]
    if not limits:
        return Classes(member, labels, _ramp(len(labels)), np.linspace(0, 1, len(labels)))
    under = 0 if low is None else int((edges <= low).sum())
    over = 0 if high is None else int((edges >= high).sum())
    within = max(len(labels) - under - over, 0)
    cool = [_COOL[round(step)] for step in np.linspace(0, min(within, len(_COOL)) - 1, within)]
    colours = [*_warm(under)[::-1], *cool, *(_warm(over) if not under else ["#A0459B"] * over)]
    return Classes(member, labels, colours, np.r_[np.ones(under), np.zeros(within), np.ones(over)])


def _round_breaks(values: np.ndarray, limits: Sequence[float]) -> list[float]:
    finite = values[np.isfinite(values)]
    start, end = np.percentile(finite, [3, 97]) if len(finite) else (0.0, 1.0)
    start, end = min([start, *limits]), max([end, *limits])
    ticks = MaxNLocator(5, steps=[1, 2, 2.5, 5, 10]).tick_values(start, end)
    clear = [tick for tick in ticks[1:-1] if all(abs(tick - limit) > (ticks[1] - ticks[0]) / 3 for limit in limits)]
    return [round(float(tick), 9) for tick in clear] or ([] if limits else [float(start)])


def _warm(count: int) -> list[str]:
    return [_WARM[1]] if count == 1 else [_WARM[min(step, len(_WARM) - 1)] for step in range(count)]


def _ramp(count: int) -> list[str]:
    return [to_hex(colour) for colour in colormaps["viridis"](np.linspace(0.88, 0.0, count))]


def _figure(value: float) -> str:
    return f"{value + 0:,.0f}" if abs(value) >= 1000 else f"{value + 0:.4g}"
