"""Pumps: the head they add, as a negative loss, and when they stop."""

from wdstools.hydraulics.jit import inner
from wdstools.hydraulics.newton.arrays import (
    CLOSED_GRADIENT,
    HEAD_TOLERANCE,
    HELD,
    LEAST_GRADIENT,
    NO_FLOW,
    OPEN,
    OPEN_GRADIENT,
    POINTS_PUMP,
    POWER_PUMP,
    Devices,
)
from wdstools.hydraulics.newton.curves import segment


@inner
def pump_law(devices: Devices, device: int, kind: int, speed: float, flow: float) -> tuple[float, float]:
    """Loss and gradient of a running pump, by the affinity laws."""
    full_speed_flow = abs(flow) / speed + 1e-30
    if kind == POINTS_PUMP:
        intercept, slope = segment(devices, device, full_speed_flow)
        return -speed * (speed * intercept + slope * flow), -speed * slope
    if kind == POWER_PUMP:
        gradient = speed * devices.coefficient[device] / (full_speed_flow * full_speed_flow)
        if gradient > CLOSED_GRADIENT:
            return CLOSED_GRADIENT * flow, CLOSED_GRADIENT
        if gradient < OPEN_GRADIENT:
            return OPEN_GRADIENT * flow, OPEN_GRADIENT
        return -gradient * flow, gradient
    exponent, shutoff = devices.exponent[device], speed * speed * devices.shutoff[device]
    droop = speed * devices.coefficient[device] * full_speed_flow ** (exponent - 1.0)
    if exponent * droop < LEAST_GRADIENT:
        return LEAST_GRADIENT * flow - shutoff, LEAST_GRADIENT
    return droop * flow - shutoff, exponent * droop


@inner
def pump_status(kind: int, shutoff: float, speed: float, flow: float, lift: float) -> int:
    """A pump that is switched on stops while it faces more head than it can give."""
    if kind == POWER_PUMP:
        return HELD if flow < NO_FLOW else OPEN
    return HELD if lift > speed * speed * shutoff + HEAD_TOLERANCE else OPEN
