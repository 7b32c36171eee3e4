"""Pipes and check valves: head loss and its gradient at a flow."""

from math import log

import numpy as np

from wdstools.hydraulics.constants import HAZEN_WILLIAMS_POWER, LAMINAR_REYNOLDS, TURBULENT_REYNOLDS
from wdstools.hydraulics.jit import inner
from wdstools.hydraulics.newton.arrays import (
    CLOSED,
    CLOSED_GRADIENT,
    COLEBROOK,
    FLOW_TOLERANCE,
    HAZEN_WILLIAMS,
    HEAD_TOLERANCE,
    LEAST_GRADIENT,
    MANNING,
    OPEN,
    Pipes,
)
from wdstools.hydraulics.newton.power import log2, power

_TINY_FLOW = 1e-30
_TWO_LOG10_OF_2 = 2 * log(2) / log(10)
_TWO_OVER_LN10 = 2 / log(10)


@inner
def linearise_pipes(
    pipes: Pipes, minor: np.ndarray, flow: np.ndarray, status: np.ndarray, loss: np.ndarray, conductance: np.ndarray
) -> None:
    """Fill in each pipe's head loss and its conductance, which is 1 / gradient. The loops are vectorised."""
    resistance = pipes.resistance
    if pipes.law == HAZEN_WILLIAMS or pipes.law == MANNING:
        exponent = HAZEN_WILLIAMS_POWER if pipes.law == HAZEN_WILLIAMS else 2.0
        for k in range(len(resistance)):
            loss[k] = resistance[k] * power(abs(flow[k]) + _TINY_FLOW, exponent - 1.0)
            conductance[k] = exponent
    else:
        for k in range(len(resistance)):
            size = abs(flow[k]) + _TINY_FLOW
            factor, slope = darcy_factor(size * pipes.reynolds[k], pipes.roughness[k], pipes.law == COLEBROOK)
            loss[k], conductance[k] = factor * resistance[k] * size, 2.0 + slope
    for k in range(len(resistance)):
        loss[k], gradient = pipe_law(loss[k], conductance[k], minor[k], flow[k], status[k] <= CLOSED)
        conductance[k] = 1.0 / gradient


@inner(forceinline=True)
def pipe_law(friction: float, exponent: float, minor: float, flow: float, closed: bool) -> tuple[float, float]:
    """Loss and gradient, given the friction loss per flow and the power of the flow with which that loss grows here.

    Near zero flow the law turns linear, so that the gradient never vanishes.
    """
    gradient, fittings = exponent * friction, minor * abs(flow)
    if gradient < LEAST_GRADIENT:
        friction = gradient = LEAST_GRADIENT / exponent
    if closed:
        return CLOSED_GRADIENT * flow, CLOSED_GRADIENT
    return (friction + fittings) * flow, gradient + 2.0 * fittings


@inner(forceinline=True)
def darcy_factor(reynolds: float, roughness: float, colebrook: bool) -> tuple[float, float]:
    """Darcy's f and d ln f / d ln Re: laminar, turbulent, or on the cubic that joins the two smoothly."""
    factor, slope = _turbulent(reynolds if reynolds > TURBULENT_REYNOLDS else TURBULENT_REYNOLDS, roughness, colebrook)
    if reynolds >= TURBULENT_REYNOLDS:
        return factor, slope
    if reynolds <= LAMINAR_REYNOLDS:
        return 64.0 / reynolds, -1.0
    width = TURBULENT_REYNOLDS - LAMINAR_REYNOLDS
    low, t = 64.0 / LAMINAR_REYNOLDS, (reynolds - LAMINAR_REYNOLDS) / width
    leaving, arriving = -low * width / LAMINAR_REYNOLDS, factor * slope * width / TURBULENT_REYNOLDS
    square = 3.0 * (factor - low) - 2.0 * leaving - arriving
    cube = 2.0 * (low - factor) + leaving + arriving
    factor = low + t * (leaving + t * (square + t * cube))
    return factor, (leaving + t * (2.0 * square + 3.0 * t * cube)) * reynolds / (width * factor)


@inner(forceinline=True)
def _turbulent(reynolds: float, roughness: float, colebrook: bool) -> tuple[float, float]:
    """Swamee-Jain, and from there Newton's method on Colebrook-White. x is 1 / sqrt(f)."""
    wall, viscous = roughness / 3.7, 5.74 * power(reynolds, -0.9)
    x = -_TWO_LOG10_OF_2 * log2(wall + viscous)
    slope = -1.8 * _TWO_OVER_LN10 * viscous / ((wall + viscous) * x)
    if colebrook:
        for _ in range(3):
            argument = wall + 2.51 * x / reynolds
            bend = _TWO_OVER_LN10 * 2.51 / (reynolds * argument)
            x -= (x + _TWO_LOG10_OF_2 * log2(argument)) / (1.0 + bend)
            slope = -2.0 * bend / (1.0 + bend)
    return 1.0 / (x * x), slope


@inner
def check_valve_status(status: int, flow: float, drop: float) -> int:
    """A check valve shuts against flow or head in reverse, and opens for head ahead."""
    if flow < -FLOW_TOLERANCE or drop < -HEAD_TOLERANCE:
        return CLOSED
    return OPEN if drop > HEAD_TOLERANCE else status
