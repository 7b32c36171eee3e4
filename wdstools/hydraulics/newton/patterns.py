"""What follows a pattern: demands, reservoir heads and pump speeds."""

import numpy as np
import pandas as pd

from wdstools.hydraulics.newton.arrays import CLOSED, OPEN, State, System
from wdstools.hydraulics.newton.system import numbers, restart_power_pumps
from wdstools.network.model import Network


class Patterns:
    """Sets a state's loads for any time."""

    def __init__(self, network: Network, system: System) -> None:
        self._network, self._system = network, system
        demands = network.demands
        self._junction = numbers(network.junctions.index, demands["junction"], "junction").astype(np.intp)
        self._base = demands["demand_lps"].to_numpy(float) / 1000 * network.options.demand_multiplier
        self._pattern, names = pd.factorize(demands["pattern"])
        self._names = [name or network.options.pattern for name in names]
        self._reservoirs, self._head_patterns = self._following(network.reservoirs["pattern"], system.junctions)
        self._pumps, self._speed_patterns = self._following(network.pumps["speed_pattern"], len(network.pipes))
        self._period: int | None = None
        self._speeds = np.zeros(0)
        self.system_demand = 0.0

    def apply(self, time_s: int, state: State) -> None:
        """Put the demands, heads and speeds of a time into `state`."""
        times = self._network.times
        period = (time_s + times.pattern_start_s) // (times.pattern_step_s or 3600)
        if period != self._period:
            self._period = period
            asked = self._base * self._factors(self._names, time_s)[self._pattern]
            self.system_demand = float(np.maximum(asked, 0).sum())
            state.demand[:] = np.bincount(self._junction, asked, self._system.junctions)
            if self._system.outlets.demands:
                state.outlet_flow[: len(state.demand)] = np.maximum(state.demand, 0)
            level = self._system.elevation[self._reservoirs]
            state.head[self._reservoirs] = level * self._factors(self._head_patterns, time_s)
            self._speeds = self._factors(self._speed_patterns, time_s)
        if len(self._pumps):
            pumps, running = self._pumps, self._speeds > 0
            restart_power_pumps(self._system, state, pumps[running & (state.status[pumps] <= CLOSED)])
            state.status[pumps], state.setting[pumps] = np.where(running, OPEN, CLOSED), self._speeds

    def _following(self, patterns: pd.Series, first: int) -> tuple[np.ndarray, list[str]]:
        named = {first + row: name for row, name in enumerate(patterns.tolist()) if name in self._network.patterns}
        return np.array(list(named), dtype=np.intp), list(named.values())

    def _factors(self, names: list[str], time_s: int) -> np.ndarray:
        return np.array([self._network.multiplier(name, time_s) for name in names], dtype=float)
