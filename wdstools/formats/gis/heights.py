"""Ground levels at points, from spot heights and contours."""

import numpy as np
import shapely
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import Delaunay, KDTree, QhullError

from wdstools.errors import InputError, Notice, some
from wdstools.formats.gis.features import Features
from wdstools.formats.tables import Column, numbers
from wdstools.messages import joined, msg
from wdstools.network.ranges import RANGES

ELEVATION = Column("elevation_m", aliases=("elev", "z", "height", "level", "contour", "altitude", "المنسوب"))
_SAMPLES = 20_000  # along all contours together, beside their own vertices
_NO_DATA = (0, -1, -99, -99.9, -99.99, 999, 999.9, 999.99)  # marks for a missing level that could also be levels


def survey(features: Features, field: tuple[str, str] | None, z_unit_m: float) -> tuple[np.ndarray, Notice]:
    """Rows of x, y and level in metres: from a field, or else from z, or else from texts that are numbers."""
    found = features.find(ELEVATION) if field is None else field[1]
    total = shapely.length(features.geometries).sum()
    shapes = shapely.segmentize(features.geometries, total / _SAMPLES) if total else features.geometries
    points, owners = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    points[:, 2] *= z_unit_m
    source = found or ("z" if has_z(points) else msg("texts"))
    if found:
        points[:, 2] = features.numbers(found, ELEVATION.name, field[0] if field else "").to_numpy()[owners]
    elif source == "z":
        points = points[np.bincount(owners, np.abs(points[:, 2]))[owners] > 0]  # CAD puts all that is flat at z = 0
    else:
        texts = features.texts("text") if "text" in features.attributes else [""] * len(features)
        points[:, 2] = np.array([_level(text) for text in texts])[owners]
    is_spot = bool((shapely.get_dimensions(features.geometries) == 0).all())
    points, dropped = without_gaps(points[np.isfinite(points).all(axis=1)], features.file, is_spot)
    if not len(points):
        raise InputError(
            f"{features.file}: it gives no levels in z, in texts or in a field. Use --field elevation_m=NAME."
        )
    text = msg(
        "levels are read from {source}, and run from {low_m:g} to {high_m:g} m.",
        source=source,
        low_m=points[:, 2].min(),
        high_m=points[:, 2].max(),
    )
    message = joined([*(notice.message for notice in dropped), text])
    return points, Notice("warning" if dropped else "note", "levels", message, where=features.file)


def without_gaps(points: np.ndarray, where: str, is_spot: bool = True) -> tuple[np.ndarray, list[Notice]]:
    """Rows of x, y and level without those that mark missing data: -9999, or a spot height of 0 far from all others."""
    levels = points[:, 2]
    is_gap = RANGES["elevation_m"].excludes(levels)
    others = levels[~is_gap & ~np.isin(levels, _NO_DATA)]
    for mark in _NO_DATA if is_spot and len(others) else ():
        is_gap |= (levels == mark) & RANGES["step from 0 to all neighbours"].excludes(np.abs(others - mark).min())
    text = msg(
        "points with a level of {levels} are taken as missing data, and are left out: {count:,}.",
        levels=some(f"{level:g}" for level in np.unique(levels[is_gap])),
        count=is_gap.sum(),
    )
    return points[~is_gap], [Notice("warning", "no-data", text, where=where)] if is_gap.any() else []


def has_z(points: np.ndarray) -> bool:
    """Whether rows of x, y and z have any level but 0."""
    return bool(np.nan_to_num(points[:, 2]).any())


def _level(text: str) -> float:
    typed = numbers.parse(text.strip("() "))
    return min(typed.values.values(), key=abs) if typed and typed.unit in ("", "m") else np.nan  # 12.345 is never 12 km


def interpolate(known: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Levels on the triangles between known points, and for each point outside them its distance to the nearest."""
    try:  # joggling (QJ) is ten times as fast on the many points in line that straight contours have
        triangles = Delaunay(
            known[:, :2] - known[0, :2], qhull_options="QJ Qbb" if len(known) > _SAMPLES / 10 else None
        )
        levels = LinearNDInterpolator(triangles, known[:, 2])(xy - known[0, :2])
    except (QhullError, ValueError):  # too few points, or all on one line
        levels = np.full(len(xy), np.nan)
    distances, nearest = KDTree(known[:, :2]).query(xy)
    is_outside = np.isnan(levels)
    return np.where(is_outside, known[nearest, 2], levels), np.where(is_outside, distances, 0.0)
