"""What leaves the network at a junction: its demand, its emitter and the leaks of its pipes. In L/s and metres."""

import numpy as np
import pandas as pd

from wdstools.hydraulics.constants import LEAK_FACTOR
from wdstools.network.model import Network

LEAK_EXPONENTS = {"leak_area_mm2": 0.5, "leak_expansion_mm2_m": 1.5}


class Demands:
    """What the junctions ask for at any time."""

    def __init__(self, network: Network) -> None:
        demands, self._times, self._count = network.demands, network.times, len(network.junctions)
        self._junction = network.junctions.index.get_indexer(demands["junction"])
        self._base_lps = demands["demand_lps"].to_numpy() * network.options.demand_multiplier
        self._pattern, names = pd.factorize(demands["pattern"])
        factors = [network.patterns.get(name or network.options.pattern) or (1.0,) for name in names]
        self._lengths = np.array([*map(len, factors)], dtype=int)
        self._firsts, self._factors = np.cumsum(self._lengths) - self._lengths, np.concatenate([[], *factors])
        self.draws = np.bincount(self._junction, demands["demand_lps"].to_numpy() > 0, self._count) > 0

    def at(self, times_s: np.ndarray | pd.Index) -> np.ndarray:
        """A row for each time, and a column for each junction."""
        periods = (np.asarray(times_s) + self._times.pattern_start_s) // (self._times.pattern_step_s or 3600)
        asked = np.empty((len(periods), self._count))
        for row, period in enumerate(periods.astype(int).tolist()):
            if row and period == periods[row - 1]:
                asked[row] = asked[row - 1]
            else:
                factors = self._factors[self._firsts + period % self._lengths]
                asked[row] = np.bincount(self._junction, self._base_lps * factors[self._pattern], self._count)
        return asked


def leak_scale_m3s(network: Network, start: np.ndarray, end: np.ndarray, column: str) -> np.ndarray:
    """One kind of leak at 1 m of pressure, by junction. A pipe's is shared by those of its ends that are junctions."""
    pipes, count = network.pipes, len(network.junctions)
    area_m2 = pipes[column].to_numpy(float) * 1e-6 * pipes["length_m"].to_numpy(float) / 100
    leaky = np.flatnonzero(area_m2 > 0)
    ends = np.stack([start[leaky], end[leaky]])
    share = area_m2[leaky] / np.maximum((ends < count).sum(axis=0), 1)
    return LEAK_FACTOR * np.bincount(ends.ravel(), np.tile(share, 2), count)[:count]


class OutflowLaws:
    """The outflow that is due at a pressure. `start` and `end` are the numbers of the links' nodes."""

    def __init__(self, network: Network, start: np.ndarray, end: np.ndarray) -> None:
        options = self._options = network.options
        laws = [(network.junctions["emitter_lps"].to_numpy(), options.emitter_exponent, options.emitter_backflow)]
        laws += [
            (1000 * leak_scale_m3s(network, start, end, column), exponent, False)
            for column, exponent in LEAK_EXPONENTS.items()
        ]
        self._laws = [(np.flatnonzero(lps), lps[lps != 0], power, both) for lps, power, both in laws if lps.any()]

    def due_lps(self, asked_lps: np.ndarray, pressure_m: np.ndarray) -> np.ndarray:
        """By step and junction."""
        options, due = self._options, asked_lps.copy()
        if options.demand_model == "PDA":
            span_m = max(options.required_pressure_m - options.minimum_pressure_m, 1e-3)
            is_low = (asked_lps > 0) & (pressure_m < options.minimum_pressure_m + span_m)
            share = np.maximum(pressure_m[is_low] - options.minimum_pressure_m, 0) / span_m
            due[is_low] *= share**options.pressure_exponent
        for junctions, scale_lps, exponent, is_two_way in self._laws:
            pressure = pressure_m[:, junctions] if is_two_way else np.maximum(pressure_m[:, junctions], 0)
            due[:, junctions] += scale_lps * np.sign(pressure) * np.abs(pressure) ** exponent
        return due
