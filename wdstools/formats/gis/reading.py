"""Features from GeoJSON, DXF, shapefiles, GeoPackages and SpatiaLite, alone or several in a folder or a zip file."""

import io
import json
import tempfile
import zipfile
import zlib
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
from wdstools.formats.gis import shapefile_text
from wdstools.formats.gis.features import Features, known_crs
from wdstools.formats.networks import DRAWINGS
from wdstools.messages import msg

_WIDEST_DEGREES = 5.0  # no town is wider, so larger figures are not longitude and latitude
_SIGNATURES = {
    ".shp": b"\x00\x00\x27\x0a",
    **dict.fromkeys((".gpkg", ".sqlite", ".spatialite", ".db"), b"SQLite format 3"),
}


def read_features(path: PathLike, layer: str | Sequence[str] | None = None, *, crs: str = "") -> Features:
    """The features of a file, or of some of its layers, reprojected to `crs` if both systems are known.

    Those of a file or folder that can hold several layers have the attribute `layer`.
    """
    file = Path(path)
    wanted = [layer] if isinstance(layer, str) else list(layer or ())
    if file.is_dir():
        features = _read_folder(file, file)
    elif file.suffix.lower() == ".zip":
        features = _read_zip(file)
    else:
        features = _read_file(file, wanted)
    if wanted and not (file.suffix.lower() in _SIGNATURES and not file.is_dir()):
        names = features.attributes.get("layer", pd.Series(file.stem, features.attributes.index)).fillna("").astype(str)
        features = features.take(names.isin(_layers_named(file, wanted, list(names.unique()))).to_numpy())
    features = _with_shapes(replace(features, layer=", ".join(wanted)))
    features.record_fields()
    return features.to_crs(known_crs(crs, str(file)) if crs and crs != features.crs else crs)


def _read_file(file: Path, wanted: list[str]) -> Features:
    suffix = file.suffix.lower()
    if suffix in (".geojson", ".json"):
        return _with_one_layer_field(_read_geojson(file))
    if suffix == ".dxf":
        from wdstools.formats.gis.cad import read_dxf

        return read_dxf(file)
    if suffix in _SIGNATURES:
        return _read_with_gdal(file, wanted)
    raise InputError(f"{file}: the extension names the format. Save it as .shp, .gpkg, .sqlite, .geojson or .dxf.")


def _with_one_layer_field(features: Features, name: str = "") -> Features:
    """The features with any field Layer spelt `layer`, or else with the name of their layer in it."""
    attributes = features.attributes
    if own := [field for field in attributes if field.lower() == "layer"]:
        attributes = attributes.drop(columns=own[1:]).rename(columns={own[0]: "layer"})
    elif name:
        attributes = attributes.assign(layer=name)
    return replace(features, attributes=attributes)


def _read_zip(file: Path) -> Features:
    with tempfile.TemporaryDirectory() as folder:
        try:
            with zipfile.ZipFile(io.BytesIO(read_bytes(file))) as archive:
                limits.require_within(
                    sum(part.file_size for part in archive.infolist()),
                    limits.WORKBOOK_UNPACKED_BYTES,
                    f"{file}: the unpacked size in bytes",
                    "Pack only the layers that you need.",
                )
                archive.extractall(folder)
        except (zipfile.BadZipFile, zlib.error, RuntimeError, NotImplementedError, EOFError, OSError) as error:
            raise InputError(
                f"{file}: cannot be unpacked ({error}). Unpack it yourself, and name the folder."
            ) from None
        return _read_folder(Path(folder), file)


def _read_folder(folder: Path, shown: Path) -> Features:
    """Each file is a layer, or several. Messages name the folder as `shown`."""
    files = [file for file in sorted(folder.rglob("*")) if file.suffix.lower() in DRAWINGS and file.is_file()]
    files = [file for file in files if file.suffix.lower() not in (".zip", ".json", ".db") and file.name[0] != "."]
    if not files:
        raise InputError(
            f"{shown}: it holds no shapefile, GeoPackage, SpatiaLite, GeoJSON or DXF. Name the right file."
        )
    try:
        layers = [_with_one_layer_field(_read_file(file, []), file.stem) for file in files]
    except InputError as error:
        raise InputError(str(error).replace(str(folder), str(shown))) from None
    whole = _stacked(layers, shown)
    notices = (replace(notice, where=notice.where.replace(str(folder), str(shown))) for notice in whole.notices)
    return replace(whole, notices=tuple(notices))


def _stacked(layers: list[Features], file: Path) -> Features:
    crs = next((layer.crs for layer in layers if layer.crs), "")
    return Features(
        np.concatenate([layer.to_crs(crs).geometries for layer in layers]),
        pd.concat([layer.attributes for layer in layers]),
        crs,
        str(file),
        tuple(notice for layer in layers for notice in layer.notices),
        next((layer.unit for layer in layers if layer.unit), ""),
    )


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
    text = msg("features with no usable shape are left out: {features}.", features=numbers)
    notice = Notice("warning", "no-shape", text, (), features.file)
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
    return _stacked(layers, file)


def _read_layer(pyogrio: Any, file: Path, name: str) -> Features:
    is_shapefile = file.suffix.lower() == ".shp"
    about, _, shapes, fields = pyogrio.raw.read(file.resolve(), layer=name, encoding="latin1" if is_shapefile else None)
    table = {field: values.tolist() for field, values in zip(about["fields"], fields, strict=True)}
    table, notices = shapefile_text.decoded(table, file, str(file)) if is_shapefile else (table, [])
    attributes = pd.DataFrame(table, index=range(len(shapes)), dtype=object)
    crs = known_crs(about["crs"], str(file)) if about["crs"] and "Undefined" not in about["crs"] else ""
    features = Features(shapely.from_wkb(shapes, on_invalid="ignore"), attributes, crs, str(file), tuple(notices))
    return _with_one_layer_field(features, "" if is_shapefile else name)
