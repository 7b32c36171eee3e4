"""A model laid out in metres, for the methods that draw a line or a circle on its map."""

from typing import Any

import numpy as np
import pandas as pd

from wdstools.errors import InputError, Notice, some
from wdstools.hydraulics.headloss import friction_loss_m
from wdstools.messages import msg
from wdstools.network.ground import link_lines, metres_per_unit
from wdstools.network.model import Network
from wdstools.network.topology import may_open

_OUT_OF_SCALE = 1.5  # the usual pipe is drawn this much too long or too short


class Plane:
    """`links` are those that may be open, each with its `line`; `nodes` has x and y."""

    def __init__(self, network: Network) -> None:
        import shapely

        self.network, self._scale = network, metres_per_unit(network)
        self.nodes = network.nodes()[["x", "y"]] * self._scale
        if len(unplaced := self.nodes.index[self.nodes.isna().any(axis=1)]):
            raise InputError(
                f"This method is drawn on the map, and these have no coordinates: {some(unplaced)}. Add them."
            )
        links = network.links()[may_open(network)]
        self.links = links.assign(line=shapely.transform(link_lines(network)[links.index].to_numpy(), self.in_metres))

    def in_metres(self, points: Any) -> np.ndarray:
        """Map coordinates on this plane."""
        return np.asarray(points, dtype=float) * self._scale

    def scale_notices(self) -> list[Notice]:
        """A warning where the map is a sketch, on which a distance means little."""
        import shapely

        pipes = self.links[self.links["kind"] == "pipe"]
        ratios = shapely.length(pipes["line"].to_numpy()) / self.network.pipes.loc[pipes.index, "length_m"]
        if ratios.between(1 / _OUT_OF_SCALE, _OUT_OF_SCALE).mean() >= 0.75:
            return []
        return [
            Notice("warning", "not-to-scale", msg("The map is not to scale, so the circle's size is only a rough one."))
        ]


def capacity_lps(network: Network, pipes: pd.DataFrame, gradient_m_km: float) -> np.ndarray:
    """What pipes carry at a gradient, by the model's own law of friction."""
    diameter_m, roughness = pipes["diameter_mm"].to_numpy() / 1000, pipes["roughness"].to_numpy()
    flow_m3s = diameter_m**2
    for _ in range(40):  # a loss goes as the first to second power of its flow, so this step always closes in
        flow_m3s *= np.sqrt(gradient_m_km / friction_loss_m(network.options, flow_m3s, 1000, diameter_m, roughness))
    return 1000 * flow_m3s
