"""The price of energy through a run, and the periods of the tariff in which set-points may differ."""

from dataclasses import dataclass, replace
from itertools import groupby

import numpy as np

from wdstools.analysis.pumping.energy import Tariff, step_prices
from wdstools.network.model import Network
from wdstools.network.renaming import unused_id
from wdstools.network.units import HOUR_S

PRICE_STEP_S = 60
DAY_H = 24
_MAX_PRICE_LEVELS = 4  # a tariff with more prices is grouped into this many: an operator must be able to follow it
_REFILL_H = 4  # the end of the cycle is a period of its own, in which tanks can return to their first levels
_LONG_REFILL_H = 12  # in a cycle of several days, so that one pump can do it


@dataclass(frozen=True, eq=False)
class Prices:
    """The price of a kWh by pump and minute of the run. With no tariff, `is_given` is False and every price is 1."""

    per_kwh: np.ndarray
    demand_charge_per_kw: float
    is_given: bool

    def hourly(self) -> np.ndarray:
        """The mean price of all the pumps in each whole hour."""
        per_hour = HOUR_S // PRICE_STEP_S
        hours = self.per_kwh.shape[1] // per_hour
        return self.per_kwh[:, : hours * per_hour].mean(axis=0).reshape(hours, per_hour).mean(axis=1)

    def repeats_daily(self) -> bool:
        """Whether every day has the same prices."""
        day = DAY_H * HOUR_S // PRICE_STEP_S
        return np.allclose(self.per_kwh[:, day:], self.per_kwh[:, :-day])


def prices_of(network: Network, tariff: Tariff | None) -> Prices:
    """The prices over a network's duration, from a tariff or else from the model."""
    edges_s = np.arange(0.0, network.times.duration_s + PRICE_STEP_S, PRICE_STEP_S)
    per_kwh = np.array([step_prices(network, pump, edges_s, tariff) for pump in network.pumps.itertuples()])
    if not (per_kwh > 0).any():
        return Prices(np.ones_like(per_kwh), 0.0, False)
    return Prices(per_kwh, network.energy.demand_charge_per_kw, True)


def tariff_periods(hourly_price: np.ndarray) -> np.ndarray:
    """The number of the period of each hour of a cycle.

    Hours share a period if they have the same price, and the next change of price is in the same direction: before a
    rise it pays to fill the tanks, and before a fall it does not.
    """
    prices, level = np.unique(hourly_price.round(9), return_inverse=True)
    if len(prices) > _MAX_PRICE_LEVELS:
        level = np.digitize(hourly_price, np.linspace(prices[0], prices[-1], _MAX_PRICE_LEVELS + 1)[1:-1])
    bands = [(price, len(list(hours))) for price, hours in groupby(level.tolist())]
    keys: list[object] = []
    for at, (price, hours) in enumerate(bands):
        following = next((other for other, _ in bands[at + 1 :] + bands if other != price), price)
        keys += [(price, following > price)] * hours
    refill_h = min(bands[-1][1], _REFILL_H if len(hourly_price) == DAY_H else _LONG_REFILL_H)
    keys[-refill_h:] = ["refill"] * refill_h
    numbers = {key: number for number, key in enumerate(dict.fromkeys(keys))}
    return np.array([numbers[key] for key in keys])


def with_tariff(network: Network, tariff: Tariff) -> Network:
    """The network with a tariff as its own prices, so that EPANET reports the same cost.

    A price pattern cannot follow a tariff that changes within a pattern step. It then holds the mean of each step.
    """
    times = network.times
    step_s = times.pattern_step_s or HOUR_S
    edges_s = np.arange(np.lcm(step_s, DAY_H * HOUR_S) // step_s + 1) * float(step_s) - times.pattern_start_s
    prices = step_prices(network, None, edges_s, tariff)
    name = unused_id("tariff", set(network.patterns))
    return replace(
        network,
        pumps=network.pumps.assign(price_per_kwh=np.nan, price_pattern=""),
        patterns=network.patterns | {name: tuple(prices.round(10).tolist())},
        energy=replace(network.energy, price_per_kwh=1.0, price_pattern=name),
    )
