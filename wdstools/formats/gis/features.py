"""Shapes with their attributes, whatever file they came from."""

from dataclasses import dataclass, replace
from typing import Any, Literal

import numpy as np
import pandas as pd
import shapely

from wdstools.errors import InputError, Notice, some, suggest
from wdstools.formats.tables import units
from wdstools.formats.tables.columns import Column, match_columns
from wdstools.formats.tables.grid import Cell, trimmed
from wdstools.formats.tables.reader import raise_problems
from wdstools.formats.tables.values import Cells

Shape = Literal["points", "lines", "polygons"]
_DIMENSIONS = {"points": 0, "lines": 1, "polygons": 2}


@dataclass(frozen=True, eq=False)
class Features:
    """One shapely geometry to a row of `attributes`, whose index counts the file's features from 1."""

    geometries: np.ndarray
    attributes: pd.DataFrame
    crs: str = ""
    file: str = ""
    notices: tuple[Notice, ...] = ()
    unit: str = ""  # that a CAD drawing declares

    def __len__(self) -> int:
        return len(self.geometries)

    def take(self, rows: Any) -> "Features":
        """The features at these positions, or where this mask is true."""
        return replace(self, geometries=self.geometries[rows], attributes=self.attributes.iloc[np.asarray(rows)])

    def only(self, shape: Shape) -> "Features":
        """The features of one shape. Where there is no polygon, a closed line is one, as in CAD."""
        dimensions = shapely.get_dimensions(self.geometries)
        if shape == "polygons" and not (dimensions == 2).any():
            is_ring = (shapely.get_type_id(self.geometries) == 1) & (shapely.get_num_points(self.geometries) > 3)
            rings = self.take(is_ring & shapely.is_closed(self.geometries))
            found = replace(rings, geometries=np.array([shapely.Polygon(ring) for ring in rings.geometries]))
        else:
            found = self.take(dimensions == _DIMENSIONS[shape])
        if not len(found):
            raise InputError(f"{self.file}: it holds no {shape}. Name the right file or layer.")
        return found

    def to_crs(self, crs: str) -> "Features":
        """The features in another coordinate system. Where either system is unknown, they are taken to be one."""
        if not crs or not self.crs or crs == self.crs:
            return replace(self, crs=crs or self.crs)
        from pyproj import Transformer
        from pyproj.exceptions import ProjError

        try:
            project = Transformer.from_crs(self.crs, crs, always_xy=True)
            points = shapely.get_coordinates(self.geometries, include_z=True)
            points[:, :2] = np.column_stack(
                project.transform(points[:, 0].tolist(), points[:, 1].tolist(), errcheck=True)
            )
        except ProjError:
            raise InputError(
                f"{self.file}: its coordinates cannot be taken from {self.crs[:60]} to {crs[:60]}. Check both systems."
            ) from None
        return replace(self, geometries=shapely.set_coordinates(self.geometries.copy(), points), crs=crs)

    def find(self, column: Column) -> str | None:
        """The field that answers to a column's name or aliases."""
        matches = match_columns(list(self.attributes), [column]).get(column.name, [])
        fields = [self.attributes.columns[match.position] for match in matches]
        if len(fields) > 1:
            raise InputError(f"{self.file}: the fields {some(fields)} each give {column.name}. Name the one to use.")
        return fields[0] if fields else None

    def numbers(self, field: str, name: str = "value", given_as: str = "") -> pd.Series:
        """A field as numbers, NaN where blank, in the unit that ends `name`; from that which ends `given_as` or it."""
        return self._values(field, Column(name, required=False), given_as).astype(float)

    def texts(self, field: str) -> pd.Series:
        """A field as text, "" where blank."""
        return self._values(field, Column("value", "text", required=False)).astype(str)

    def _values(self, field: str, column: Column, given_as: str = "") -> pd.Series:
        header = field if field in self.attributes else self.find(Column(field, "text"))
        if header is None:
            remedy = suggest(field, self.attributes) or f" Its fields are {some(self.attributes, 20) or 'none'}."
            raise InputError(f"{self.file}: there is no field {field}.{remedy}")
        unit = units.split_unit(given_as)[1] or units.split_unit(header)[1]
        if column.unit and units.lookup(unit) and units.factor(unit, column.unit) is None:
            raise InputError(f"{self.file}: {unit} in the field {header} is not a unit of {column.name}. Rename it.")
        cells = Cells(column, [_cell(value) for value in self.attributes[header].tolist()], unit)
        values = cells.values(set(), "")
        numbers = self.attributes.index
        raise_problems([f"{self.file}, feature {numbers[at]}: {header} {text}" for at, text in cells.problems])
        return pd.Series(values, index=numbers, name=header)


def _cell(value: Any) -> Cell:
    if value is None or value is pd.NA or value != value:
        return ""
    return value if isinstance(value, bool | float) else trimmed(str(value))


def known_crs(crs: str, where: str) -> str:
    """A coordinate system by its code where it has one, such as EPSG:22992."""
    from pyproj import CRS
    from pyproj.exceptions import CRSError

    try:
        system = CRS.from_user_input(int(crs) if crs.isdecimal() else crs)
    except CRSError:
        raise InputError(
            f"{where}: {crs[:60]} is not a coordinate system. Give its code, such as EPSG:22992."
        ) from None
    code = ":".join(system.to_authority() or ())
    return "EPSG:4326" if code == "OGC:CRS84" else code or system.to_wkt()
