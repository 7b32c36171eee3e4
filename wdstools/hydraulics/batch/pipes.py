"""The head loss of one pipe in every lane: the laws of `newton.pipes`, with masks in place of branches."""

from math import log

from wdstools.hydraulics.batch.lanes import Lanes, bits, every, larger, where
from wdstools.hydraulics.batch.power import log2, power
from wdstools.hydraulics.constants import LAMINAR_REYNOLDS, TURBULENT_REYNOLDS
from wdstools.hydraulics.jit import inner

_LN_2, _HALF_LN_10 = log(2), log(10) / 2
_BAND = TURBULENT_REYNOLDS - LAMINAR_REYNOLDS
_LAST_LAMINAR = 64 / LAMINAR_REYNOLDS


@inner
def darcy_factor(reynolds: Lanes, roughness: Lanes, colebrook: bool) -> tuple[Lanes, Lanes]:
    """Darcy's f, and the power of the flow with which the loss grows."""
    factor, slope = _turbulent(larger(reynolds, TURBULENT_REYNOLDS), roughness / 3.7, colebrook)
    slow, laminar = reynolds < TURBULENT_REYNOLDS, reynolds <= LAMINAR_REYNOLDS
    if bits(slow):  # Hermite's cubic, from the laminar law to the turbulent one
        t = (reynolds - LAMINAR_REYNOLDS) * (1.0 / _BAND)
        first = every(-_LAST_LAMINAR * _BAND / LAMINAR_REYNOLDS)
        last, climb = factor * slope * (_BAND / TURBULENT_REYNOLDS), factor - _LAST_LAMINAR
        bend, twist = 3.0 * climb - 2.0 * first - last, first + last - 2.0 * climb
        joined = _LAST_LAMINAR + t * (first + t * (bend + t * twist))
        joined_slope = (first + t * (2.0 * bend + 3.0 * t * twist)) * reynolds / (_BAND * joined)
        factor = where(laminar, 64.0 / reynolds, where(slow, joined, factor))
        slope = where(laminar, -1.0, where(slow, joined_slope, slope))
    return factor, 2.0 + slope


@inner(forceinline=True)
def _turbulent(reynolds: Lanes, wall: Lanes, colebrook: bool) -> tuple[Lanes, Lanes]:
    """f and d ln f / d ln Re, by way of y = -ln(10) / (2 sqrt(f))."""
    viscous = 5.74 * power(reynolds, -0.9)
    y = _LN_2 * log2(wall + viscous)
    slope = 1.8 * viscous / ((wall + viscous) * y)
    if colebrook:
        smooth = (2.51 / _HALF_LN_10) / reynolds
        for _ in range(3):
            inside = wall - smooth * y
            y = y - (y - _LN_2 * log2(inside)) * inside / (inside + smooth)
            slope = -2.0 * smooth / (inside + smooth)
    return _HALF_LN_10**2 / (y * y), slope
