"""The daily curve, and how it joins a model's own patterns without changing what they mean."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import count
from math import gcd
from typing import Self

import numpy as np
import pandas as pd

from wdstools.errors import InputError
from wdstools.network.model import Network
from wdstools.network.units import DAY_S, HOUR_S


@dataclass(frozen=True)
class DayCurve:
    """Factors that share the day evenly, from midnight on the clock."""

    factors: tuple[float, ...]

    @classmethod
    def through(cls, points: Mapping[float, float] | Sequence[float], steps: bool = False) -> Self:
        """A curve from factors by hour, or spaced evenly. It is read hourly, on the line between them or as steps."""
        if not isinstance(points, Mapping):
            if not points or DAY_S // 60 % len(points):
                raise InputError(f"{len(points)} factors do not share the day evenly. Give 24, or 12, 48 or 96.")
            points = {24 * number / len(points): factor for number, factor in enumerate(points)}
        if 0 in points and points.get(24, points[0]) != points[0]:
            raise InputError("hours 0 and 24 are the same moment, and have different factors. Give one of them.")
        by_time = {round(hour * 60) * 60 % DAY_S: factor for hour, factor in points.items()}
        times_s = sorted(by_time)
        factors = np.array([by_time[time] for time in times_s], dtype=float)
        if not factors.any():
            raise InputError("every factor of the curve is 0. Give multiples of the average demand.")
        starts_s = np.arange(0, DAY_S, gcd(HOUR_S, *times_s))
        if steps:
            return cls(tuple(factors[np.searchsorted(times_s, starts_s, side="right") - 1].tolist()))
        return cls(tuple(np.interp(starts_s, times_s, factors, period=DAY_S).round(12).tolist()))

    @property
    def step_s(self) -> int:
        return DAY_S // len(self.factors)

    @property
    def mean(self) -> float:
        return float(np.mean(self.factors))

    def scaled(self, factor: float) -> Self:
        return replace(self, factors=tuple(value * factor for value in self.factors))


def with_day_curve(network: Network, name: str, curve: DayCurve) -> tuple[Network, str]:
    """The network with the curve as a pattern that keeps to the clock, and that pattern's ID."""
    if len(curve.factors) == 1:
        return with_pattern(network, name, curve.factors)
    offset_s = network.times.start_clock_s - network.times.pattern_start_s
    fitted = with_pattern_breaks(network, [curve.step_s, offset_s])
    clock_s = (np.arange(0, DAY_S, fitted.times.pattern_step_s) + offset_s) % DAY_S
    return with_pattern(reporting_every(fitted, curve.step_s), name, np.take(curve.factors, clock_s // curve.step_s))


def with_pattern(network: Network, name: str, factors: Iterable[float]) -> tuple[Network, str]:
    """The network with a pattern of these factors, and its ID: `name`, numbered if that is taken by another."""
    wanted = tuple(map(float, factors))
    taken = {other.lower() for other in [*network.patterns, network.options.pattern]}
    names = (name if number == 1 else f"{name}-{number}" for number in count(1))
    free = next(other for other in names if network.patterns.get(other) == wanted or other.lower() not in taken)
    return replace(network, patterns=network.patterns | {free: wanted}), free


def with_pattern_breaks(network: Network, times_s: Iterable[int]) -> Network:
    """The network with a pattern step that divides each of the times. Every pattern keeps its meaning."""
    old_s = network.times.pattern_step_s or HOUR_S
    new_s = gcd(old_s, *times_s)
    patterns = {
        name: tuple(np.repeat(factors, old_s // new_s).tolist()) if len(factors) > 1 else factors
        for name, factors in network.patterns.items()
    }
    return replace(network, patterns=patterns, times=replace(network.times, pattern_step_s=new_s))


def reporting_every(network: Network, step_s: int) -> Network:
    """The network with results at least this often, so that no step of a pattern passes unseen."""
    times = network.times
    if 0 < times.report_step_s <= step_s:
        return network
    return replace(network, times=replace(times, report_step_s=gcd(times.report_step_s, step_s)))


def without_multiplier(network: Network) -> Network:
    """The same demands with the multiplier worked into them, so that demands added later are drawn as given."""
    demands = network.demands.assign(demand_lps=network.demands["demand_lps"] * network.options.demand_multiplier)
    return replace(network, demands=demands, options=replace(network.options, demand_multiplier=1.0))


def first_day_lps(network: Network, times_s: np.ndarray | None = None) -> tuple[pd.Series, float]:
    """Each junction's mean demand over the first day or some times, and the greatest total. Inflows are left out."""
    drawn = network.demands[network.demands["demand_lps"] > 0]
    codes, names = pd.factorize(drawn["pattern"])
    step_s = network.times.pattern_step_s or HOUR_S
    if times_s is None:
        times_s = np.arange(0, DAY_S, gcd(step_s, network.times.pattern_start_s, DAY_S))
    steps = (times_s + network.times.pattern_start_s) // step_s
    factors = np.ones((len(names), len(steps)))
    for row, name in enumerate(names):
        factors[row] = np.take(network.patterns.get(name or network.options.pattern) or (1.0,), steps, mode="wrap")
    factors = factors.clip(min=0) * network.options.demand_multiplier
    means = (drawn["demand_lps"] * factors.mean(axis=1)[codes]).groupby(drawn["junction"]).sum()
    totals = np.bincount(codes, drawn["demand_lps"], len(names)) @ factors
    return means.reindex(network.junctions.index, fill_value=0.0), float(totals.max())


def has_demand(network: Network) -> pd.Series:
    """Whether each junction draws water at any time."""
    idle = [name for name, factors in network.patterns.items() if factors and max(factors) <= 0]
    demands, ids = network.demands, network.junctions.index
    drawing = demands["demand_lps"].to_numpy() > 0
    if idle:
        drawing &= ~demands["pattern"].replace("", network.options.pattern).isin(idle).to_numpy()
    return pd.Series(ids.isin(np.asarray(demands["junction"].array)[drawing]), index=ids)
