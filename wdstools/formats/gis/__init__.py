"""GIS layers and CAD drawings: reading features and drawing a network. `building` makes a model from lines."""

from wdstools.formats.gis.drawing import write_dxf
from wdstools.formats.gis.features import Features
from wdstools.formats.gis.layers import write_gis
from wdstools.formats.gis.reading import read_features

__all__ = ["Features", "read_features", "write_dxf", "write_gis"]
