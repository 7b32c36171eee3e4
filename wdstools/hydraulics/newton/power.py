"""A logarithm and a power from polynomials alone, so that the compiler vectorises the loops that use them.

Both take positive, finite numbers and are right to about 1e-13.
"""

from math import factorial, log
from typing import Any

from numba import types
from numba.extending import intrinsic

from wdstools.hydraulics.jit import inner

_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD
_ROUNDER = 1.5 * 2.0**52  # adding it leaves the nearest whole number in the low bits
_L0, _L1, _L2, _L3, _L4, _L5, _L6, _L7 = (2 / log(2) / (2 * n + 1) for n in range(8))
_E1, _E2, _E3, _E4, _E5, _E6, _E7, _E8, _E9, _E10 = (log(2) ** n / factorial(n) for n in range(1, 11))


def _reinterpret(typing_context: Any, value: Any) -> Any:
    """The bits of a float64 as an int64, or the other way round."""
    other = types.int64 if value == types.float64 else types.float64

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(other))

    return other(value), generate


_recast: Any = intrinsic(_reinterpret)


@inner(forceinline=True)
def log2(x: float) -> float:
    """The exponent of x, plus the series of atanh for what is left, which lies within a factor of root 2 of 1."""
    bits = _recast(x)
    exponent = (bits - _ROOT_HALF_BITS) >> 52
    rest = _recast(bits - (exponent << 52))
    s = (rest - 1.0) / (rest + 1.0)
    z = s * s
    return exponent + s * (_L0 + z * (_L1 + z * (_L2 + z * (_L3 + z * (_L4 + z * (_L5 + z * (_L6 + z * _L7)))))))


@inner(forceinline=True)
def power(x: float, exponent: float) -> float:
    """x ** exponent, for a result within the range of a float64."""
    y = exponent * log2(x)
    rounded = y + _ROUNDER
    f = y - (rounded - _ROUNDER)
    tail = _E6 + f * (_E7 + f * (_E8 + f * (_E9 + f * _E10)))
    series = 1.0 + f * (_E1 + f * (_E2 + f * (_E3 + f * (_E4 + f * (_E5 + f * tail)))))
    return _recast(_recast(series) + (_recast(rounded) << 52))
