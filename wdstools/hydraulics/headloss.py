"""Head-loss laws on numbers or numpy arrays, in metres and m3/s. A loss has the sign of its flow."""

from typing import Any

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
from wdstools.network.model import Network
from wdstools.network.parts import Options

Values = Any  # a number, an array or a Series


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


def friction_factor(reynolds: Values, relative_roughness: Values, colebrook: bool = False) -> Values:
    """Darcy's f: 64/Re up to 2000, Swamee-Jain or Colebrook-White from 4000, and a smooth cubic between them."""
    law = _colebrook_white if colebrook else _swamee_jain
    turbulent = law(np.maximum(reynolds, TURBULENT_REYNOLDS), relative_roughness)
    width = TURBULENT_REYNOLDS - LAMINAR_REYNOLDS
    low, low_slope = 64 / LAMINAR_REYNOLDS, -64 / LAMINAR_REYNOLDS**2 * width
    above, below = (law(TURBULENT_REYNOLDS + step, relative_roughness) for step in (0.01, -0.01))
    high, high_slope = (above + below) / 2, (above - below) / 0.02 * width
    t = np.clip((reynolds - LAMINAR_REYNOLDS) / width, 0, 1)
    between = (1 - t) ** 2 * (low * (1 + 2 * t) + low_slope * t) + t**2 * (high * (3 - 2 * t) - high_slope * (1 - t))
    rest = np.where(reynolds < TURBULENT_REYNOLDS, between, turbulent)
    return np.where(reynolds <= LAMINAR_REYNOLDS, 64 / reynolds, rest)[()]


def _swamee_jain(reynolds: Values, relative_roughness: Values) -> Values:
    return 0.25 / np.log10(relative_roughness / 3.7 + 5.74 / reynolds**0.9) ** 2


def _colebrook_white(reynolds: Values, relative_roughness: Values) -> Values:
    inverse_root = _swamee_jain(reynolds, relative_roughness) ** -0.5
    for _ in range(14):  # each pass gains almost a digit
        inverse_root = -2 * np.log10(relative_roughness / 3.7 + 2.51 * inverse_root / reynolds)
    return inverse_root**-2


def friction_loss_m(
    options: Options, flow_m3s: Values, length_m: Values, diameter_m: Values, roughness: Values
) -> Values:
    """Friction loss by a model's own law, with `roughness` as its pipes table gives it."""
    if options.headloss == "D-W":
        colebrook = options.friction == "colebrook"
        return darcy_weisbach(flow_m3s, length_m, diameter_m, roughness / 1000, options.viscosity, colebrook)
    law = manning if options.headloss == "C-M" else hazen_williams
    return law(flow_m3s, length_m, diameter_m, roughness)


def pipe_loss_m(network: Network, flow_lps: Values, diameter_mm: Values = None, roughness: Values = None) -> np.ndarray:
    """Friction and minor loss in every pipe. The last axis of each argument runs over `network.pipes`, in order."""
    pipes = network.pipes
    flow_m3s = np.asarray(flow_lps, dtype=float) / 1000
    diameter_m = np.asarray(pipes["diameter_mm"] if diameter_mm is None else diameter_mm, dtype=float) / 1000
    roughness = np.asarray(pipes["roughness"] if roughness is None else roughness, dtype=float)
    friction = friction_loss_m(network.options, flow_m3s, pipes["length_m"].to_numpy(), diameter_m, roughness)
    return friction + minor(flow_m3s, diameter_m, pipes["minor_loss"].to_numpy())
