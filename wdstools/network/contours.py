"""Contours of a value known at the nodes, by linear interpolation on their Delaunay triangles."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from wdstools.errors import InputError
from wdstools.network.model import Network

_LEVELS = 10
_MOST_LEVELS = 500
_LONGEST_SIDE = 3.0  # times the longest side of the triangle at the 75th percentile


class Contour(NamedTuple):
    """One unbroken line."""

    level: float
    points: np.ndarray  # n x 2, in the network's coordinates


def contour_lines(network: Network, values: pd.Series, interval: float | None = None) -> list[Contour]:
    """Contours of values by node ID, at a round interval unless one is given. None cross land without nodes."""
    from matplotlib.figure import Figure
    from matplotlib.tri import Triangulation

    known = network.nodes()[["x", "y"]].assign(value=values.astype(float))
    known = known[np.isfinite(known).all(axis=1)].groupby(["x", "y"], as_index=False).mean()
    points, heights = known[["x", "y"]].to_numpy(), known["value"].to_numpy()
    if len(points) < 3 or np.ptp(heights) < 1e-9:
        return []
    origin = points.min(axis=0)
    try:
        mesh = Triangulation(*(points - origin).T)
    except RuntimeError:  # the nodes lie on one line
        return []
    corners = points[mesh.triangles]
    sides = np.linalg.norm(corners - np.roll(corners, 1, axis=1), axis=2).max(axis=1)
    mesh.set_mask(sides > _LONGEST_SIDE * np.percentile(sides, 75, method="lower"))
    levels = _levels(heights, interval)
    if not len(levels):
        return []
    traced = Figure().add_subplot().tricontour(mesh, heights, levels=levels)
    return [
        Contour(float(level), line + origin)
        for level, lines in zip(levels, traced.allsegs, strict=True)
        for line in lines
        if len(line) > 1 and np.ptp(line, axis=0).any()
    ]


def round_step(rough: float) -> float:
    """The least of 1, 2 and 5 times a power of ten that is no smaller than `rough`."""
    power = 10.0 ** np.floor(np.log10(rough))
    return float(next(digit * power for digit in (1, 2, 5, 10) if digit * power >= rough * (1 - 1e-9)))


def _levels(heights: np.ndarray, interval: float | None) -> np.ndarray:
    low, high = heights.min(), heights.max()
    if interval is None:
        usual = np.percentile(heights, [1, 99], method="nearest")  # one wild node must not set the interval
        low, high = usual if np.ptp(usual) > 1e-9 else (low, high)
        interval = round_step((high - low) / _LEVELS)
    elif not interval > (high - low) / _MOST_LEVELS:
        raise InputError(f"a contour interval of {interval:g} is too fine for {low:g} to {high:g}. Widen it.")
    return np.round(np.arange(np.ceil(low / interval), np.floor(high / interval) + 1) * interval, 12)
