"""GIS layers and CAD drawings: reading features, building a model from lines, and drawing one."""

from wdstools.formats.gis.features import Features
from wdstools.formats.gis.reading import read_features

__all__ = ["Features", "read_features"]
