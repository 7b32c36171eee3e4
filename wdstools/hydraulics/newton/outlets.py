"""Outflows that follow pressure: emitters, leaks and pressure-driven demand.

Such a law has corners, and stands upright at zero pressure, so its tangent misleads. It is linearised by the chord
between two of its points: the one at the present pressure, and the one at the present flow. The chord becomes the
tangent as the two meet.
"""

from math import copysign, sqrt

from wdstools.hydraulics.jit import inner
from wdstools.hydraulics.newton.power import power

_TINY = 1e-14
_SAME_POINT = 1e-7


@inner(forceinline=True)
def outlet_law(exponent: float, one_way: bool, capped: bool, pressure: float, flow: float) -> tuple[float, float]:
    """The flow that is due at a pressure, and the slope of the chord. Flow is in scales, and pressure in spans."""
    within = _bounded(pressure, one_way, capped)
    due, passing = _signed_power(within, exponent), _bounded(flow, one_way, capped)
    gap = pressure - _signed_power(passing, 1.0 / exponent)
    if abs(gap) > _SAME_POINT * abs(pressure) + _TINY * _TINY:
        return due, (due - passing) / gap
    return due, exponent * (abs(due) + _TINY) / (abs(pressure) + _TINY)


@inner(forceinline=True)
def _bounded(value: float, one_way: bool, capped: bool) -> float:
    return 0.0 if one_way and value < 0.0 else 1.0 if capped and value > 1.0 else value


@inner(forceinline=True)
def _signed_power(value: float, exponent: float) -> float:
    if exponent == 0.5:
        return copysign(sqrt(abs(value)), value)
    if exponent == 2.0:
        return value * abs(value)
    return copysign(power(abs(value), exponent), value) if abs(value) > _TINY else 0.0
