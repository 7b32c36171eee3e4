"""The ways to choose junctions."""

from pathlib import Path, PurePath
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, model_validator

from wdstools.scenario.schema.base import FilePath, Ids, Section, TableFile, file_alone

ALL, REST = "all", "rest"

_TABLES = (".csv", ".tsv", ".txt", ".xlsx", ".xlsm")
_MAPS = (".geojson", ".json", ".gpkg", ".shp", ".dxf")

Corners = Annotated[list[tuple[float, float]], Field(min_length=3)]


class Polygons(Section):
    """Polygons in a GIS file, or one given by its corners."""

    file: FilePath | None = None
    corners: Corners | None = None
    layer: str | None = None
    field: str | None = None
    """The attribute that names each polygon's zone. Default: zone or name, if the file has one."""
    name: str | None = None
    """The value of `field` to take. Default: the zone's name."""
    density_field: str | None = None

    @model_validator(mode="after")
    def _one_source(self) -> Self:
        if (self.file is None) == (self.corners is None):
            raise ValueError("give either a `file` or `corners`.")
        return self


def _polygons(given: Any) -> Any:
    return {"corners": given} if isinstance(given, list) else file_alone(given)


PolygonsLike = Annotated[Polygons, BeforeValidator(_polygons, json_schema_input_type=str | Corners | Polygons)]


class Selection(Section):
    """Junctions. Where several keys are given, a junction must meet them all."""

    among: Annotated[str, Field(pattern=f"^({ALL}|{REST})$")] = ALL
    """`rest` is the junctions that no other zone takes."""
    ids: Ids | None = None
    tag: str | None = None
    where: str | None = None
    table: TableFile | None = None
    polygon: PolygonsLike | None = None


def _short_form(given: Any) -> Any:
    if isinstance(given, list):
        return {"polygon" if given and isinstance(given[0], list) else "ids": given}
    if isinstance(given, str) and given.lower() in (ALL, REST):
        return {"among": given.lower()}
    if isinstance(given, str | Path | int | float):
        suffix = PurePath(str(given)).suffix.lower()
        return {"table" if suffix in _TABLES else "polygon" if suffix in _MAPS else "tag": given}
    return given


Junctions = Annotated[
    Selection,
    BeforeValidator(_short_form, json_schema_input_type=str | float | list[str | float] | Corners | Selection),
]
