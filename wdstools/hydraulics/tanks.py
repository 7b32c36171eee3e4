"""A tank's volume at a level, and its level at a volume."""

from dataclasses import dataclass
from math import pi
from typing import Any

import numpy as np

from wdstools.network.model import Network


@dataclass(frozen=True)
class TankShape:
    """Levels are above the tank's floor. A cylinder has an area; any other shape has the points of a volume curve."""

    min_level_m: float
    max_level_m: float
    area_m2: float = 0.0
    min_volume_m3: float = 0.0
    levels_m: tuple[float, ...] = ()
    volumes_m3: tuple[float, ...] = ()

    def volume_m3(self, level_m: Any) -> Any:
        """The water held at a level."""
        if self.levels_m:
            return np.interp(level_m, self.levels_m, self.volumes_m3)
        return self.min_volume_m3 + (level_m - self.min_level_m) * self.area_m2

    def level_m(self, volume_m3: Any) -> Any:
        """The level at which the tank holds a volume."""
        if self.levels_m:
            return np.interp(volume_m3, self.volumes_m3, self.levels_m)
        return self.min_level_m + (volume_m3 - self.min_volume_m3) / self.area_m2

    @property
    def usable_m3(self) -> float:
        """The volume between the lowest and the highest level. A tank with none keeps its level, like a reservoir."""
        return float(self.volume_m3(self.max_level_m) - self.volume_m3(self.min_level_m))


def tank_shapes(network: Network) -> dict[str, TankShape]:
    """The shape of every tank, by ID."""
    columns = ("min_level_m", "max_level_m", "diameter_m", "min_volume_m3", "volume_curve")
    rows = zip(network.tanks.index.tolist(), *(network.tanks[column].tolist() for column in columns), strict=True)
    shapes = {}
    for tank, low, high, diameter, min_volume, curve in rows:
        area = pi * diameter**2 / 4
        if curve in network.curves and diameter > 0:  # EPANET takes a tank of no diameter for a fixed head
            shapes[tank] = TankShape(low, high, levels_m=network.curves[curve].x, volumes_m3=network.curves[curve].y)
        else:
            shapes[tank] = TankShape(low, high, area, min_volume if min_volume > 0 else area * low)
    return shapes
