"""A pump's head at a flow and speed, with its curve read as EPANET reads it."""

from dataclasses import dataclass
from math import inf, log
from typing import Any, Literal

import numpy as np

from wdstools.errors import InputError
from wdstools.hydraulics.constants import CFS_M3S, LIFT_PER_KW
from wdstools.network.model import Network
from wdstools.network.parts import Curve


@dataclass(frozen=True)
class PumpCurve:
    """Head against flow at full speed.

    `formula`: H = shutoff - coefficient Q^exponent, through one point, or three that start at zero flow.
    `points`: straight lines between the points, carried on past both ends. `power`: H = coefficient / Q.
    """

    shape: Literal["formula", "points", "power"]
    shutoff_m: float  # against more head than this the pump stops
    design_lps: float
    max_lps: float  # the end of the curve
    coefficient: float = 0.0
    exponent: float = 1.0
    flows_lps: tuple[float, ...] = ()
    heads_m: tuple[float, ...] = ()

    def head_m(self, flow_lps: Any, speed: Any = 1.0) -> Any:
        """The head added, by the affinity laws at another speed. It is negative far past the end of the curve."""
        flow = np.asarray(flow_lps, dtype=float) / speed
        if self.shape == "power":
            return speed**2 * self.coefficient / np.maximum(flow, 1e-9)
        if self.shape == "points":
            return speed**2 * along_points(flow, self.flows_lps, self.heads_m)
        return speed**2 * (self.shutoff_m - self.coefficient * np.sign(flow) * np.abs(flow) ** self.exponent)


def along_points(at: Any, x: tuple[float, ...], y: tuple[float, ...]) -> Any:
    """Linear interpolation that carries the first and last segments on."""
    xs, ys = np.array(x), np.array(y)
    left = np.clip(np.searchsorted(xs, at) - 1, 0, len(xs) - 2)
    return ys[left] + (at - xs[left]) * (ys[left + 1] - ys[left]) / (xs[left + 1] - xs[left])


def pump_curve(network: Network, pump: str) -> PumpCurve:
    """The curve of one pump of a network."""
    return _read(network, pump, network.pumps.at[pump, "head_curve"], network.pumps.at[pump, "power_kw"])


def pump_curves(network: Network) -> list[PumpCurve]:
    """The curve of every pump, in the order of `network.pumps`."""
    pumps = network.pumps
    rows = zip(pumps.index.tolist(), pumps["head_curve"].tolist(), pumps["power_kw"].tolist(), strict=True)
    return [_read(network, *row) for row in rows]


def _read(network: Network, pump: str, curve: str, power_kw: float) -> PumpCurve:
    if curve in network.curves:
        return fit_curve(network.curves[curve], f"pump {pump}: curve {curve}")
    if curve or not power_kw > 0:
        raise InputError(f"pump {pump} has neither a head curve that exists nor a power. Give it one of them.")
    return PumpCurve("power", inf, 1000 * CFS_M3S, inf, 1000 * LIFT_PER_KW * power_kw, -1.0)


def fit_curve(curve: Curve, name: str = "the pump curve") -> PumpCurve:
    """Read points of L/s and m as a pump curve. One point gets a third more head at no flow, and none at double."""
    flows, heads = tuple(curve.x), tuple(curve.y)
    if len(flows) == 1:
        flows, heads = (0.0, flows[0], 2 * flows[0]), (1.33334 * heads[0], heads[0], 0.0)
    if not flows or any(flows[i] >= flows[i + 1] or heads[i] <= heads[i + 1] for i in range(len(flows) - 1)):
        raise InputError(f"{name} cannot be a pump's curve. From point to point, flow must rise and head must fall.")
    if len(flows) != 3 or flows[0] != 0:
        return PumpCurve("points", heads[0], (flows[0] + flows[-1]) / 2, flows[-1], flows_lps=flows, heads_m=heads)
    exponent = log((heads[0] - heads[2]) / (heads[0] - heads[1])) / log(flows[2] / flows[1])
    if exponent > 20 or heads[0] <= 0:
        raise InputError(f"{name} cannot be a pump's curve: no smooth curve fits its three points. Give more points.")
    coefficient = (heads[0] - heads[1]) / flows[1] ** exponent
    return PumpCurve("formula", heads[0], flows[1], (heads[0] / coefficient) ** (1 / exponent), coefficient, exponent)
