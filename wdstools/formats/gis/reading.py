"""Features from GeoJSON, DXF, shapefiles and GeoPackages."""

import json
from collections.abc import Sequence
from dataclasses import replace
from fnmatch import fnmatchcase
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely
from shapely.geometry import shape

from wdstools import limits
from wdstools.errors import InputError, Notice, some, suggest
from wdstools.files import PathLike, read_bytes
from wdstools.formats.encoding import decode
from wdstools.formats.gis.features import Features, known_crs

_WIDEST_DEGREES = 5.0  # no town is wider, so larger figures are not longitude and latitude
_SIGNATURES = {".shp": b"\x00\x00\x27\x0a", ".gpkg": b"SQLite format 3"}


def read_features(path: PathLike, layer: str | Sequence[str] | None = None, *, crs: str = "") -> Features:
    """The features of a file, or of some of its layers, reprojected to `crs` if both systems are known.

    Those of a DXF or a GeoPackage have the attribute `layer`.
    """
    file = Path(path)
    suffix = file.suffix.lower()
    wanted = [layer] if isinstance(layer, str) else list(layer or ())
    if suffix in (".geojson", ".json"):
        features = _read_geojson(file)
    elif suffix == ".dxf":
        from wdstools.formats.gis.cad import read_dxf

        features = read_dxf(file)
    elif suffix in _SIGNATURES:
        features = _read_with_gdal(file, wanted)
    else:
        raise InputError(f"{file}: the extension names the format. Save it as .shp, .gpkg, .geojson or .dxf.")
    if wanted and suffix not in _SIGNATURES:
        names = features.texts("layer")
        features = features.take(names.isin(_layers_named(file, wanted, list(names.unique()))).to_numpy())
    return _with_shapes(features).to_crs(known_crs(crs, str(file)) if crs and crs != features.crs else crs)


def require_pyogrio(file: PathLike) -> Any:
    """The optional library for shapefiles and GeoPackages."""
    try:
        import pyogrio.raw
    except ImportError:
        raise InputError(
            f'{file}: this format needs pyogrio. Run `pip install "wdstools[gis]"`, or use GeoJSON or DXF.'
        ) from None
    return pyogrio


def _layers_named(file: Path, wanted: list[str], present: list[str]) -> list[str]:
    found = []
    for name in wanted:
        matching = [
            layer for layer in present if layer.lower() == name.lower() or fnmatchcase(layer.lower(), name.lower())
        ]
        if not matching:
            remedy = suggest(name, present) or f" Its layers are {some(present, 20)}."
            raise InputError(f"{file}: there is no layer {name}.{remedy}")
        found += matching
    return list(dict.fromkeys(found))


def _with_shapes(features: Features) -> Features:
    limits.require_within(len(features), limits.ELEMENTS, f"{features.file}: the number of features", "Split the file.")
    features = replace(features, attributes=features.attributes.set_axis(range(1, len(features) + 1)))
    points, owners = shapely.get_coordinates(features.geometries, return_index=True)
    is_sound = np.bincount(owners, minlength=len(features)) > 0
    is_sound[owners[~(np.abs(points) < 1e12).all(axis=1)]] = False
    if is_sound.all():
        return features
    numbers = some(map(str, features.attributes.index[~is_sound]))
    notice = Notice("warning", "no-shape", f"features with no usable shape are left out: {numbers}.", (), features.file)
    return replace(features.take(is_sound), notices=(*features.notices, notice))


def _read_geojson(file: Path) -> Features:
    text, notices = decode(read_bytes(file), str(file))
    try:
        document = json.loads(text)
        items = document["features"] if document["type"] == "FeatureCollection" else [document]
        items = [item if item["type"] == "Feature" else {"geometry": item} for item in items]
        with np.errstate(invalid="ignore"):
            geometries = np.array(
                [shape(item["geometry"]) if item["geometry"] else None for item in items], dtype=object
            )
        attributes = pd.DataFrame([dict(item.get("properties") or {}) for item in items], dtype=object)
        declared = str(document["crs"]["properties"]["name"]) if document.get("crs") else ""
    except json.JSONDecodeError as error:
        raise InputError(f"{file}:{error.lineno}: this is not JSON ({error.msg}). Export it again.") from None
    except (LookupError, TypeError, ValueError, AttributeError, RecursionError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{file}: this is not sound GeoJSON ({error}). Export it again from your GIS.") from None
    is_standard = "crs" not in document and looks_like_degrees(geometries)
    crs = known_crs(declared, str(file)) if declared else "EPSG:4326" if is_standard else ""
    return Features(geometries, attributes, crs, str(file), tuple(notices))


def looks_like_degrees(geometries: np.ndarray) -> bool:
    """Whether coordinates could be the longitude and latitude of a town."""
    points = shapely.get_coordinates(geometries)
    return bool(len(points) and (np.abs(points) <= (180, 90)).all() and np.ptp(points, axis=0).max() < _WIDEST_DEGREES)


def _read_with_gdal(file: Path, wanted: list[str]) -> Features:
    pyogrio = require_pyogrio(file)
    if not read_bytes(file).startswith(_SIGNATURES[file.suffix.lower()]):
        raise InputError(f"{file}: its content is not that of a {file.suffix} file. Export it again from your GIS.")
    try:
        present = [name for name, kind in pyogrio.list_layers(file.resolve()) if kind]
        layers = [_read_layer(pyogrio, file, name) for name in _layers_named(file, wanted, present) or present]
    except (RuntimeError, UnicodeError, shapely.errors.ShapelyError) as error:
        raise InputError(f"{file}: cannot be read ({error}). Export it again from your GIS.") from None
    if not layers:
        raise InputError(f"{file}: it holds no layer with shapes. Name the right file.")
    return Features(
        np.concatenate([layer.to_crs(layers[0].crs).geometries for layer in layers]),
        pd.concat([layer.attributes for layer in layers]),
        layers[0].crs,
        str(file),
        tuple(notice for layer in layers for notice in layer.notices),
    )


def _read_layer(pyogrio: Any, file: Path, name: str) -> Features:
    is_undeclared = file.suffix.lower() == ".shp" and not any(file.with_suffix(s).exists() for s in (".cpg", ".CPG"))
    about, _, shapes, fields = pyogrio.raw.read(
        file.resolve(), layer=name, encoding="latin1" if is_undeclared else None
    )
    table = {field: values.tolist() for field, values in zip(about["fields"], fields, strict=True)}
    notices: list[Notice] = []
    if is_undeclared:
        table, notices = _decoded(table, str(file))
    attributes = pd.DataFrame(table, index=range(len(shapes)), dtype=object)
    if not any(field.lower() == "layer" for field in table) and file.suffix.lower() == ".gpkg":
        attributes["layer"] = name
    crs = known_crs(about["crs"], str(file)) if about["crs"] and "Undefined" not in about["crs"] else ""
    return Features(shapely.from_wkb(shapes, on_invalid="ignore"), attributes, crs, str(file), tuple(notices))


def _decoded(table: dict[str, list[Any]], file: str) -> tuple[dict[str, list[Any]], list[Notice]]:
    """A shapefile that names no code page was read byte for byte; its text is decoded as any text file's is."""
    every = [*table, *(value for values in table.values() for value in values)]
    raw = list(dict.fromkeys(text for text in every if isinstance(text, str) and not text.isascii()))
    text, notices = decode("\n\t\n".join(raw).encode("latin1", "replace"), file)
    words = dict(zip(raw, text.split("\n\t\n"), strict=False))
    return {words.get(field, field): [words.get(v, v) for v in values] for field, values in table.items()}, list(
        notices
    )
