"""Look-up in the curves of pumps and valves."""

import numpy as np

from wdstools.hydraulics.jit import inner
from wdstools.hydraulics.newton.arrays import Devices


@inner
def segment(devices: Devices, device: int, at: float) -> tuple[float, float]:
    """The intercept and slope of the stretch of a device's curve that holds `at`, or of the nearest one."""
    x, y = devices.x, devices.y
    right = np.int64(devices.first_point[device]) + 1
    while right + 1 < devices.first_point[device + 1] and x[right] < at:
        right += 1
    slope = (y[right] - y[right - 1]) / (x[right] - x[right - 1])
    return y[right] - slope * x[right], slope
