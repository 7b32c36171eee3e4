"""Logarithms and powers of positive lanes, right to about 1e-9. Every step is a vector instruction."""

from math import factorial, log, sqrt

from numpy.polynomial import Chebyshev, Polynomial

from wdstools.hydraulics.batch.lanes import Lanes, exponent_field, with_exponent_field
from wdstools.hydraulics.constants import HAZEN_WILLIAMS_POWER
from wdstools.hydraulics.jit import inner

_BIAS = 2.0**52 + 1023  # the `exponent_field` of 1. Doubles this large are whole numbers, so adding it rounds.
_ROOT_TWO = sqrt(2)
_A1, _A3, _A5, _A7, _A9 = (2 / (odd * log(2)) for odd in (1, 3, 5, 7, 9))
_T1, _T2, _T3, _T4, _T5, _T6, _T7, _T8 = (log(2) ** order / factorial(order) for order in range(1, 9))
_FRICTION_POWER = HAZEN_WILLIAMS_POWER - 1.0
_NEAR_ONE = Chebyshev.interpolate(lambda t: (1 + t) ** _FRICTION_POWER, 8, (1 / _ROOT_TWO - 1, _ROOT_TWO - 1))
_H0, _H1, _H2, _H3, _H4, _H5, _H6, _H7, _H8 = _NEAR_ONE.convert(kind=Polynomial).coef.tolist()


@inner(forceinline=True)
def log2(x: Lanes) -> Lanes:
    """With 2^k the power of two nearest to x, this is k + 2 atanh((x - 2^k) / (x + 2^k)) / ln 2."""
    field = exponent_field(x * _ROOT_TWO)
    nearest = with_exponent_field(field)
    t = (x - nearest) / (x + nearest)
    u = t * t
    return (field - _BIAS) + t * ((_A1 + u * _A3) + u * u * (_A5 + u * _A7 + u * u * _A9))


@inner(forceinline=True)
def exp2(y: Lanes) -> Lanes:
    """The nearest whole power of two, times Taylor's series for the rest, grouped so that few steps wait for others."""
    field = y + _BIAS
    t = y - (field - _BIAS)
    u = t * t
    low, high = (1.0 + t * _T1) + u * (_T2 + t * _T3), (_T4 + t * _T5) + u * (_T6 + t * _T7 + u * _T8)
    return with_exponent_field(field) * (low + u * u * high)


@inner(forceinline=True)
def power(x: Lanes, exponent: float) -> Lanes:
    """x ** exponent."""
    return exp2(exponent * log2(x))


@inner(forceinline=True)
def hazen_williams_power(x: Lanes) -> Lanes:
    """x ** 0.852, as the product of two factors that need no division and do not wait for each other."""
    field = exponent_field(x * _ROOT_TWO)
    whole = field - _BIAS
    t = x * with_exponent_field(_BIAS - whole) - 1.0
    u = t * t
    low, high = (_H0 + t * _H1) + u * (_H2 + t * _H3), (_H4 + t * _H5) + u * (_H6 + t * _H7 + u * _H8)
    return exp2(_FRICTION_POWER * whole) * (low + u * u * high)
