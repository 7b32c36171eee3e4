"""Head-loss laws on numbers or numpy arrays, in metres and m3/s. A loss has the sign of its flow."""

from math import log
from typing import TYPE_CHECKING, Any

import numpy as np

from wdstools.hydraulics.constants import (
    GRAVITY_MPS2,
    HAZEN_WILLIAMS_FACTOR,
    HAZEN_WILLIAMS_POWER,
    LAMINAR_REYNOLDS,
    MANNING_FACTOR,
    MINOR_LOSS_FACTOR,
    TURBULENT_REYNOLDS,
    VISCOSITY_M2S,
)

if TYPE_CHECKING:  # kernels are compiled anew when a module that they import changes
    from wdstools.network.model import Network
    from wdstools.network.parts import Options

Values = Any  # a number, an array or a Series
_LN_2, _HALF_LN_10 = log(2), log(10) / 2
_BAND = TURBULENT_REYNOLDS - LAMINAR_REYNOLDS
_LAST_LAMINAR = 64 / LAMINAR_REYNOLDS


def hazen_williams(flow_m3s: Values, length_m: Values, diameter_m: Values, c: Values) -> Values:
    """Friction loss by Hazen-Williams."""
    slope = HAZEN_WILLIAMS_FACTOR * (np.abs(flow_m3s) / c) ** HAZEN_WILLIAMS_POWER / diameter_m**4.871
    return np.sign(flow_m3s) * slope * length_m


def manning(flow_m3s: Values, length_m: Values, diameter_m: Values, n: Values) -> Values:
    """Friction loss by Chezy-Manning."""
    return MANNING_FACTOR * n**2 * length_m * flow_m3s * np.abs(flow_m3s) / diameter_m**5.333


def darcy_weisbach(
    flow_m3s: Values,
    length_m: Values,
    diameter_m: Values,
    roughness_m: Values,
    viscosity: float = 1.0,
    colebrook: bool = False,
) -> Values:
    """Friction loss by Darcy-Weisbach. `viscosity` is relative to water at 20 C."""
    reynolds = np.maximum(np.abs(flow_m3s) * reynolds_per_flow(diameter_m, viscosity), 1e-30)
    factor = friction_factor(reynolds, roughness_m / diameter_m, colebrook)
    return factor * darcy_resistance(length_m, diameter_m) * flow_m3s * np.abs(flow_m3s)


def minor(flow_m3s: Values, diameter_m: Values, coefficient: Values) -> Values:
    """The loss in fittings: K v^2 / 2g."""
    return MINOR_LOSS_FACTOR * coefficient * flow_m3s * np.abs(flow_m3s) / diameter_m**4


def darcy_resistance(length_m: Values, diameter_m: Values) -> Values:
    """r in h = f r Q^2."""
    return 8 * length_m / (GRAVITY_MPS2 * np.pi**2 * diameter_m**5)


def reynolds_per_flow(diameter_m: Values, viscosity: float = 1.0) -> Values:
    """The Reynolds number of 1 m3/s."""
    return 4 / (np.pi * diameter_m * viscosity * VISCOSITY_M2S)


def darcy_law(where: Any, larger: Any, any_of: Any, power: Any, log2: Any, compiled: Any = lambda law: law) -> Any:
    """Darcy's friction factor, for any kind of number that has these operations: arrays, or a kernel's own.

    The law takes the Reynolds number, the roughness over the diameter, and whether to use Colebrook-White. It gives f
    and d ln f / d ln Re: 64/Re up to 2000, Swamee-Jain or Colebrook-White from 4000, and a smooth cubic between them.
    """

    def law(reynolds: Values, roughness: Values, colebrook: bool) -> tuple[Values, Values]:
        turbulent, wall = larger(reynolds, TURBULENT_REYNOLDS), roughness / 3.7
        viscous = 5.74 * power(turbulent, -0.9)
        y = _LN_2 * log2(wall + viscous)  # y = -ln(10) / (2 sqrt(f))
        slope = 1.8 * viscous / ((wall + viscous) * y)
        if colebrook:  # Newton's method, from Swamee-Jain
            smooth = (2.51 / _HALF_LN_10) / turbulent
            for _ in range(3):
                inside = wall - smooth * y
                y = y - (y - _LN_2 * log2(inside)) * inside / (inside + smooth)
                slope = -2.0 * smooth / (inside + smooth)
        factor = _HALF_LN_10 * _HALF_LN_10 / (y * y)
        slow, laminar = reynolds < TURBULENT_REYNOLDS, reynolds <= LAMINAR_REYNOLDS
        if any_of(slow):  # Hermite's cubic, from the laminar law to the turbulent one
            t = (reynolds - LAMINAR_REYNOLDS) * (1.0 / _BAND)
            first = -_LAST_LAMINAR * _BAND / LAMINAR_REYNOLDS
            last, climb = factor * slope * (_BAND / TURBULENT_REYNOLDS), factor - _LAST_LAMINAR
            bend, twist = 3.0 * climb - 2.0 * first - last, first + last - 2.0 * climb
            joined = _LAST_LAMINAR + t * (first + t * (bend + t * twist))
            joined_slope = (first + t * (2.0 * bend + 3.0 * t * twist)) * reynolds / (_BAND * joined)
            factor = where(laminar, 64.0 / reynolds, where(slow, joined, factor))
            slope = where(laminar, -1.0, where(slow, joined_slope, slope))
        return factor, slope

    return compiled(law)


_on_arrays = darcy_law(np.where, np.maximum, np.any, np.power, np.log2)


def friction_factor(reynolds: Values, relative_roughness: Values, colebrook: bool = False) -> Values:
    """Darcy's f: 64/Re up to 2000, Swamee-Jain or Colebrook-White from 4000, and a smooth cubic between them."""
    factor = _on_arrays(reynolds, relative_roughness, colebrook)[0]
    return np.asarray(factor)[()]


def friction_loss_m(
    options: "Options", flow_m3s: Values, length_m: Values, diameter_m: Values, roughness: Values
) -> Values:
    """Friction loss by a model's own law, with `roughness` as its pipes table gives it."""
    if options.headloss == "D-W":
        colebrook = options.friction == "colebrook"
        return darcy_weisbach(flow_m3s, length_m, diameter_m, roughness / 1000, options.viscosity, colebrook)
    law = manning if options.headloss == "C-M" else hazen_williams
    return law(flow_m3s, length_m, diameter_m, roughness)


def pipe_loss_m(
    network: "Network", flow_lps: Values, diameter_mm: Values = None, roughness: Values = None
) -> np.ndarray:
    """Friction and minor loss in every pipe. The last axis of each argument runs over `network.pipes`, in order."""
    pipes = network.pipes
    flow_m3s = np.asarray(flow_lps, dtype=float) / 1000
    diameter_m = np.asarray(pipes["diameter_mm"] if diameter_mm is None else diameter_mm, dtype=float) / 1000
    roughness = np.asarray(pipes["roughness"] if roughness is None else roughness, dtype=float)
    friction = friction_loss_m(network.options, flow_m3s, pipes["length_m"].to_numpy(), diameter_m, roughness)
    return friction + minor(flow_m3s, diameter_m, pipes["minor_loss"].to_numpy())
