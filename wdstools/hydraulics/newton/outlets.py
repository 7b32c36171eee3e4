"""Outflows that follow pressure: emitters, leaks and pressure-driven demand.

Each is a link from its junction to a fixed head. A very steep wall in its law keeps the flow within its bounds.
"""

from wdstools.hydraulics.jit import inner
from wdstools.hydraulics.newton.arrays import LEAST_GRADIENT

_WALL_HEAD = 1e10  # that would push an outlet past a bound by its own scale
LARGEST_DEMAND_STEP = 0.4  # of the full demand, in one trial


@inner
def outlet_law(
    scale: float, span: float, exponent: float, one_way: bool, capped: bool, flow: float
) -> tuple[float, float]:
    """The head above its base that makes an outlet pass `flow`, and the gradient."""
    wall = _WALL_HEAD / scale
    if one_way and flow < 0.0:
        return wall * flow, wall
    if capped and flow >= scale:
        return span + wall * (flow - scale), wall
    share = abs(flow) / scale + 1e-12
    secant = span / scale * (share if exponent == 0.5 else share ** (1.0 / exponent - 1.0))
    return secant * flow, secant / exponent + LEAST_GRADIENT
