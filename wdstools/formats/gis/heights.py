"""Ground levels at points, from spot heights and contours."""

import numpy as np
import shapely
from scipy.interpolate import LinearNDInterpolator
from scipy.spatial import KDTree, QhullError

from wdstools.errors import InputError, Notice
from wdstools.formats.gis.features import Features
from wdstools.formats.tables import Column, numbers

ELEVATION = Column("elevation_m", aliases=("elev", "z", "height", "level", "contour", "altitude", "المنسوب"))
_SAMPLES = 20_000  # along all contours together, beside their own vertices


def survey(features: Features, field: tuple[str, str] | None, z_unit_m: float) -> tuple[np.ndarray, Notice]:
    """Rows of x, y and level in metres: from a field, or else from z, or else from texts that are numbers."""
    found = features.find(ELEVATION) if field is None else field[1]
    total = shapely.length(features.geometries).sum()
    shapes = shapely.segmentize(features.geometries, total / _SAMPLES) if total else features.geometries
    points, owners = shapely.get_coordinates(shapes, include_z=True, return_index=True)
    points[:, 2] *= z_unit_m
    source = f"the field {found}" if found else "z" if has_z(points) else "texts"
    if found:
        points[:, 2] = features.numbers(found, ELEVATION.name, field[0] if field else "").to_numpy()[owners]
    elif source == "z":
        points = points[np.bincount(owners, np.abs(points[:, 2]))[owners] > 0]  # CAD puts all that is flat at z = 0
    else:
        texts = features.texts("text") if "text" in features.attributes else [""] * len(features)
        points[:, 2] = np.array([_level(text) for text in texts])[owners]
    points = points[np.isfinite(points).all(axis=1)]
    if not len(points):
        raise InputError(
            f"{features.file}: it gives no levels in z, in texts or in a field. Use --field elevation_m=NAME."
        )
    message = f"levels are read from {source}, and run from {points[:, 2].min():g} to {points[:, 2].max():g} m."
    return points, Notice("note", "levels", message, where=features.file)


def has_z(points: np.ndarray) -> bool:
    """Whether rows of x, y and z have any level but 0."""
    return bool(np.nan_to_num(points[:, 2]).any())


def _level(text: str) -> float:
    typed = numbers.parse(text.strip("() "))
    return min(typed.values.values(), key=abs) if typed and typed.unit in ("", "m") else np.nan  # 12.345 is never 12 km


def interpolate(known: np.ndarray, xy: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Levels on the triangles between known points, and for each point outside them its distance to the nearest."""
    try:
        levels = LinearNDInterpolator(known[:, :2], known[:, 2])(xy)
    except (QhullError, ValueError):  # too few points, or all on one line
        levels = np.full(len(xy), np.nan)
    distances, nearest = KDTree(known[:, :2]).query(xy)
    is_outside = np.isnan(levels)
    return np.where(is_outside, known[nearest, 2], levels), np.where(is_outside, distances, 0.0)
