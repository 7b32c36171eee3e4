"""What goes on a map besides the network: labels that keep apart, contours and a scale bar."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection

from wdstools.messages import msg
from wdstools.network.contours import contour_lines
from wdstools.report.colours import INK, QUIET
from wdstools.report.maps.geometry import Geometry

_LABEL_PT = 7
_LONGEST_LABEL = 28
_MOST_TRIED, _NODES_AVOIDED = 600, 600
_CROWD = 80  # among more labels than this, a long pointer cannot be followed
_CONTOUR = "#8C6D46"
_DIRECTIONS = np.exp(1j * np.radians([45, 135, -45, -135, 90, -90, 0, 180]))

Label = tuple[np.ndarray, str, str]  # a point, its text and the colour of its frame


def add_labels(axes: Axes, labels: Sequence[Label], nodes: np.ndarray, points_per_unit: float) -> int:
    """Write each label near its point, clear of those before it and over few nodes. Returns how many found no room."""
    (left, right), (bottom, top) = axes.get_xlim(), axes.get_ylim()
    frame = np.array([right - left, top - bottom]) * points_per_unit
    offsets = np.concatenate([reach * _DIRECTIONS for reach in ((3,) if len(labels) > _CROWD else (6, 13, 22, 34))])
    taken = np.empty((0, 4))
    dots = (nodes[:: len(nodes) // _NODES_AVOIDED + 1] - [left, bottom]) * points_per_unit
    for point, text, colour in labels[:_MOST_TRIED]:
        words = text if len(text) <= _LONGEST_LABEL else f"{text[: _LONGEST_LABEL - 1]}…"
        half = np.array([0.32 * _LABEL_PT * len(words) + 3, 0.5 * _LABEL_PT + 3])
        shifts = np.c_[offsets.real, offsets.imag] + np.sign(np.c_[offsets.real, offsets.imag].round(6)) * half
        centres = (point - [left, bottom]) * points_per_unit + shifts
        inside = ((centres > half) & (centres < frame - half)).all(axis=1)
        clashes = (np.abs(centres[:, None] - taken[:, :2]) < half + taken[:, 2:]).all(axis=2).any(axis=1)
        if len(free := np.flatnonzero(inside & ~clashes)):
            hidden = (np.abs(centres[free, None] - dots) < half + 1).all(axis=2).sum(axis=1)
            best = free[np.argmin(hidden + np.abs(offsets[free]) / 9)]
            taken = np.r_[taken, [[*centres[best], *half]]]
            _label(axes, point, shifts[best], words, colour, points_per_unit)
    return len(labels) - len(taken)


def _label(axes: Axes, point: np.ndarray, shift: np.ndarray, text: str, colour: str, points_per_unit: float) -> None:
    place = point + shift / points_per_unit
    box: dict[str, Any] = {"boxstyle": "square,pad=0.2", "facecolor": "white", "edgecolor": colour, "linewidth": 0.6}
    axes.plot(*np.c_[point, place], color=QUIET, linewidth=0.5, zorder=8)
    axes.text(place[0], place[1], text, fontsize=_LABEL_PT, color=INK, ha="center", va="center", bbox=box, zorder=9)


def add_contours(axes: Axes, geometry: Geometry, values: pd.Series) -> str | None:
    """Draw lines of equal value between the nodes. Returns their colour, or None where there is nothing to draw."""
    contours = contour_lines(geometry.placed, values)
    lines = LineCollection([contour.points for contour in contours], colors=_CONTOUR, linewidths=0.6, zorder=1)
    axes.add_collection(lines, autolim=False)
    longest = dict(sorted(contours, key=lambda contour: len(contour.points)))
    box = {"facecolor": "white", "edgecolor": "none", "pad": 0.5, "alpha": 0.8}
    for level, points in longest.items():
        x, y = points[0]
        axes.text(x, y, f"{level:g}", fontsize=6.5, color=_CONTOUR, ha="center", va="center", bbox=box, zorder=6)
    return _CONTOUR if contours else None


def add_scale_bar(axes: Axes) -> None:
    """A bar of round length below the map's lower left corner, with its length written by the figure."""
    (left, right), figure = axes.get_xlim(), axes.figure
    width_m = right - left
    power = 10 ** np.floor(np.log10(width_m / 4))
    length_m = max(step * power for step in (1, 2, 5) if step * power <= width_m / 4)
    start, end = 0.02, 0.02 + length_m / width_m
    top, foot = -np.array([5, 10]) * figure.dpi / 72 / axes.bbox.height  # points below the map
    along, up = [start, start, end, end], [top, foot, foot, top]
    axes.plot(along, up, color=INK, linewidth=1.2, transform=axes.transAxes, clip_on=False)
    length, unit = (length_m / 1000, msg("km")) if length_m >= 1000 else (length_m, msg("m"))
    words = msg("{length:g} {unit}", length=length, unit=unit)
    figure.text(end + 0.01, foot, words, fontsize=8, va="center", transform=axes.transAxes)
