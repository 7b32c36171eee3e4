"""What a link does, whatever its kind. These take numbers, so that a kernel for many cases at once can share them."""

from math import isnan

from wdstools.hydraulics.jit import inner
from wdstools.hydraulics.newton.arrays import (
    CHECK_VALVE,
    CLOSED,
    CLOSED_GRADIENT,
    EMPTY,
    FCV,
    FORMULA_PUMP,
    FULL,
    HEAD_TOLERANCE,
    HELD,
    OPEN,
    POWER_PUMP,
    Devices,
)
from wdstools.hydraulics.newton.pipes import check_valve_status
from wdstools.hydraulics.newton.pumps import pump_law, pump_status
from wdstools.hydraulics.newton.valves import fcv_status, valve_law


@inner
def device_law(
    devices: Devices, device: int, kind: int, minor: float, status: int, setting: float, flow: float
) -> tuple[float, float]:
    """Loss and gradient of a pump or valve."""
    if status <= CLOSED or (kind <= POWER_PUMP and setting == 0.0):
        return CLOSED_GRADIENT * flow, CLOSED_GRADIENT
    if kind <= POWER_PUMP:
        return pump_law(devices, device, kind, setting, flow)
    return valve_law(devices, device, kind, minor, status, setting, flow)


@inner
def link_status(
    kind: int, status: int, setting: float, minor: float, shutoff: float, flow: float, drop: float, start: int, end: int
) -> int:
    """The next status of any link but a PRV or PSV. `start` and `end` are the FULL and EMPTY flags of its ends."""
    is_pump = FORMULA_PUMP <= kind <= POWER_PUMP
    new = OPEN if status == HELD else status
    if kind == CHECK_VALVE:
        new = check_valve_status(new, flow, drop)
    elif is_pump and new > CLOSED and setting > 0.0:
        new = pump_status(shutoff, setting, -drop)
    elif kind == FCV and not isnan(setting):
        new = fcv_status(status, setting, minor, flow, drop)
    forward_barred = (start & EMPTY) | (end & FULL) != 0
    backward_barred = (start & FULL) | (end & EMPTY) != 0
    barred = forward_barred if is_pump or flow > 0.0 else backward_barred and flow < 0.0
    return HELD if barred and new > CLOSED else new


@inner
def switch_acts(
    sense: float, threshold: float, head: float, status: int, setting: float, new_status: int, new_setting: float
) -> bool:
    """Whether a control on a junction's head is triggered, and would change its link."""
    if sense * (head - threshold) < -HEAD_TOLERANCE:
        return False
    if isnan(setting) and isnan(new_setting):
        return (status == CLOSED) != (new_status == CLOSED)
    return setting != new_setting
