"""A drawing's coordinates as metres on a plane, and true lengths along its lines."""

from typing import Literal

import numpy as np
import shapely

from wdstools.errors import InputError, Notice
from wdstools.formats.gis.features import Features
from wdstools.formats.gis.reading import looks_like_degrees
from wdstools.formats.tables import units
from wdstools.messages import msg
from wdstools.network import ground

_GRID_DISTORTION = 0.005  # a survey grid is within this of the ground, so its own lengths are used
_SHORTEST_TYPICAL_M = 10.0


class Plane:
    """`unit_m` is the drawing's unit of length, which its z has too; 1 where its coordinates are degrees."""

    def __init__(self, lines: Features, unit: str | None) -> None:
        self.notices: list[Notice] = []
        self._origin = np.median(shapely.get_coordinates(lines.geometries), axis=0).round()
        self._geodesic_crs = ""
        if lines.crs:
            self._from_crs(lines, unit)
        else:
            self.unit_m = self._drawing_unit_m(lines, unit)
            self._scale = np.full(2, self.unit_m)

    def to_metres(self, points: np.ndarray) -> np.ndarray:
        """Rows of x and y, on the plane."""
        return (points - self._origin) * self._scale

    def to_drawing(self, points: np.ndarray) -> np.ndarray:
        """Rows of x and y, back in the drawing."""
        return (points / self._scale + self._origin).round(9)

    def lengths_m(self, shapes: np.ndarray) -> np.ndarray:
        """The lengths on the ground of lines on the plane."""
        if not self._geodesic_crs:
            return shapely.length(shapes)
        points, owners = shapely.get_coordinates(shapely.transform(shapes, self.to_drawing), return_index=True)
        steps = ground.geodesic_m(self._geodesic_crs, points[:-1], points[1:])
        return np.bincount(owners[1:], steps * (owners[1:] == owners[:-1]), len(shapes))

    def _from_crs(self, lines: Features, unit: str | None) -> None:
        from pyproj import CRS

        if unit:
            raise InputError(f"{lines.file}: its coordinate system gives its unit. Leave out --unit.")
        system = CRS.from_user_input(lines.crs)
        scale = ground.crs_metres_per_unit(lines.crs, np.median(shapely.get_coordinates(lines.geometries), axis=0))
        if scale is None or (not system.is_geographic and looks_like_degrees(lines.geometries)):
            raise InputError(f"{lines.file}: its coordinates are not those of {lines.crs[:60]}. Correct the system.")
        self.unit_m = 1.0 if system.is_geographic else system.axis_info[0].unit_conversion_factor
        is_true = np.abs(scale / self.unit_m - 1).max() < _GRID_DISTORTION
        self._scale = np.full(2, self.unit_m) if is_true else scale
        self._geodesic_crs = "" if is_true else lines.crs

    def _drawing_unit_m(self, lines: Features, unit: str | None) -> float:
        if unit:
            size = units.factor(unit, "m")
            if size is None:
                raise InputError(f"{unit} is not a unit of length. Use m, cm, mm, km, ft or in.")
            return size
        if looks_like_degrees(lines.geometries):
            raise InputError(
                f"{lines.file}: it names no coordinate system, and its coordinates may be degrees. "
                "Add --crs EPSG:4326 if they are, or else --unit."
            )
        declared = lines.unit or "m"
        size = units.factor(declared, "m") or 1.0
        typical = float(np.percentile(shapely.length(lines.geometries), 75))
        if size < 0.1 and typical * size < _SHORTEST_TYPICAL_M:  # CAD templates declare mm or inches whatever is drawn
            message = msg(
                "it declares its unit as {unit}, which is too small for its pipes, so metres are taken. If "
                "that is wrong, use --unit.",
                unit=declared,
            )
            size = 1.0
        else:
            message = msg(
                "it names no coordinate system, and its unit is taken as {unit}. If that is wrong, use --unit.",
                unit=declared,
            )
        level: Literal["note", "warning"] = "note" if size == 1 and declared == "m" else "warning"
        self.notices.append(Notice(level, "drawing-unit", message, where=lines.file))
        return size
