"""The water in the tanks as a run goes on."""

import numpy as np

from wdstools.hydraulics.newton.arrays import EMPTY, FULL, NO_FLOW, State
from wdstools.hydraulics.tanks import TankShape, tank_shapes
from wdstools.network.model import Network

_NEAR_SHARE = 0.01  # of a tank's range: one so small that it fills in a second keeps the level it has


class Storage:
    """Arrays by tank. A tank of no diameter is left out: it keeps its head, as in EPANET."""

    def __init__(self, network: Network, state: State) -> None:
        tanks, first = network.tanks, len(state.head) - len(network.tanks)
        state.head[first:] = tanks["elevation_m"].to_numpy() + tanks["initial_level_m"].to_numpy()
        real = tanks["diameter_m"].to_numpy() > 0
        self.shapes: list[TankShape] = [s for s, kept in zip(tank_shapes(network).values(), real, strict=True) if kept]
        self.node = first + np.flatnonzero(real)
        self._source = self.node - len(network.junctions)
        self.floor = tanks["elevation_m"].to_numpy()[real]
        self.spills = tanks["overflow"].to_numpy()[real]
        self.volume, self.least, self.most = (
            np.array(
                [shape.volume_m3(level) for shape, level in zip(self.shapes, tanks[name].to_numpy()[real], strict=True)]
            )
            for name in ("initial_level_m", "min_level_m", "max_level_m")
        )
        self.inflow, self._rounding = np.zeros(len(self.node)), 1e-9 * self.most
        self._lowest = self.floor + tanks["min_level_m"].to_numpy()[real]
        self._area = np.array([shape.area_m2 or np.nan for shape in self.shapes])
        self._curved = [tank for tank, shape in enumerate(self.shapes) if shape.levels_m]
        self._flag(state)

    def take_inflows(self, inflow_by_source: np.ndarray) -> None:
        """Note what a solution sends into each tank."""
        inflow = inflow_by_source[self._source]
        self.inflow = np.where(np.abs(inflow) > NO_FLOW, inflow, 0.0)

    def seconds_to(self, volume: np.ndarray, tanks: np.ndarray | slice = slice(None)) -> np.ndarray:
        """The whole seconds until tanks hold given volumes: negative if they move away, 0 if they stand still."""
        inflow = self.inflow[tanks]
        return np.floor((volume - self.volume[tanks]) / np.where(inflow == 0, np.inf, inflow) + 0.5)

    def seconds_to_brim(self) -> np.ndarray:
        """The whole seconds until each tank is full or empty."""
        return self.seconds_to(np.where(self.inflow > 0, self.most, self.least))

    def advance(self, seconds: int, state: State) -> None:
        """Let the water flow. Steps are whole seconds, so they may miss a tank's limits by a little.

        As in EPANET, a tank within a second of full is full, and one may end a second's flow below its lowest level.
        """
        volume = self.volume + self.inflow * seconds
        filled = (self.inflow > 0) & (volume + self.inflow >= self.most)
        drained = (self.inflow < 0) & (volume - self.inflow <= self.least)
        self._hold(np.where(filled, self.most, np.where(drained, self.least, volume)), state)

    def top_off(self, state: State) -> bool:
        """Fill or empty the tanks that are under half a second from it, and say whether there were any.

        No step is short enough for them. EPANET 2.3 takes a full step, and so makes or loses water.
        """
        limit = np.where(self.inflow > 0, self.most, self.least)
        is_near = np.abs(gap := limit - self.volume) < np.abs(self.inflow) / 2
        if not is_near.any():
            return False
        is_near &= (gap * self.inflow > 0) & (np.abs(gap) < _NEAR_SHARE * (self.most - self.least))
        if is_near.any():
            self._hold(np.where(is_near, limit, self.volume), state)
        return bool(is_near.any())

    def _hold(self, volume: np.ndarray, state: State) -> None:
        self.volume = volume
        head = self._lowest + (volume - self.least) / self._area
        for tank in self._curved:
            head[tank] = self.floor[tank] + self.shapes[tank].level_m(volume[tank])
        state.head[self.node] = head
        self._flag(state)

    def _flag(self, state: State) -> None:
        is_full, is_empty = self.volume >= self.most - self._rounding, self.volume <= self.least + self._rounding
        state.brim[self.node] = FULL * (is_full & ~self.spills) + EMPTY * is_empty
