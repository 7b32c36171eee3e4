"""The polygons that a scenario names, in the network's coordinates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wdstools.errors import InputError, some
from wdstools.formats.tables import Column
from wdstools.formats.tables.columns import place_name
from wdstools.network.model import Network
from wdstools.scenario.log import Log
from wdstools.scenario.schema.selection import Polygons

_ZONE = Column("zone", "text", ("name",))
_DENSITY = Column("density_per_ha", aliases=("density",))


@dataclass(frozen=True, eq=False)
class Land:
    """Shapely polygons, with their densities where the file gives them."""

    polygons: np.ndarray
    density: np.ndarray | None = None

    def holds(self, junctions: pd.DataFrame) -> pd.Index:
        """The junctions inside the land or on its edge."""
        import shapely

        outline = shapely.union_all(self.polygons)
        return junctions.index[shapely.intersects_xy(outline, junctions["x"].to_numpy(), junctions["y"].to_numpy())]

    def within(self, other: "Land") -> "Land":
        """The part of this land that lies inside another."""
        import shapely

        return replace(self, polygons=shapely.intersection(self.polygons, shapely.union_all(other.polygons)))


def read_land(source: Polygons, network: Network, zone: str | None, log: Log) -> Land:
    """The polygons of a file, or only those that bear the zone's name if the file names its polygons."""
    import shapely

    from wdstools.formats.gis import read_features

    if source.file is None:
        return Land(shapely.make_valid(np.array([shapely.Polygon(source.corners)])))
    features = read_features(source.file, source.layer, crs=network.crs).only("polygons")
    log.notices += features.notices
    name = source.name or zone
    field = (source.field or features.find(_ZONE)) if name else None
    if source.name and not field:
        raise InputError(f"{source.file} has no field called zone or name. Say which to use, with `field`.")
    if name and field:
        names = features.texts(field, "zone")
        features = features.take((names.map(place_name) == place_name(name)).to_numpy())
        if not len(features):
            raise InputError(
                f"no polygon in {source.file} has {field} = {name}. It has {some(names.unique())}. "
                "Choose one with `polygon: {file: ..., name: ...}`."
            )
    density_field = source.density_field or features.find(_DENSITY)
    density = features.numbers(density_field, _DENSITY.name).to_numpy() if density_field else None
    if density is not None and np.isnan(density).all() and not source.density_field:
        density = None
    return Land(shapely.make_valid(features.geometries), density)
