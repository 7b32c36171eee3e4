"""A network, its results and its projects as GIS layers."""

import json
import re
import warnings
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import shapely

from wdstools.errors import InputError, RunError
from wdstools.files import PathLike, replacing
from wdstools.formats.gis.features import known_crs
from wdstools.formats.gis.reading import require_pyogrio
from wdstools.network import ground
from wdstools.network.columns import LINK_TABLES, NODE_TABLES
from wdstools.network.model import Network
from wdstools.network.parts import Curve

Layers = dict[str, tuple[np.ndarray, pd.DataFrame]]  # shapes, None where an element is not placed, and their rows
_CURVE_COLUMNS = {"pumps": "head_curve", "tanks": "volume_curve", "valves": "curve"}


def write_gis(
    network: Network,
    path: PathLike,
    nodes: pd.DataFrame | None = None,
    links: pd.DataFrame | None = None,
    projects: pd.DataFrame | None = None,
) -> None:
    """Write a GeoPackage with a layer for each kind of element, or GeoJSON with the property `layer`.

    `nodes` and `links` are results by ID. `projects` has a row to each element of a project, as projects.csv does.
    """
    writer = {".gpkg": _write_geopackage, ".geojson": _write_geojson}.get(Path(path).suffix.lower())
    if writer is None:
        raise InputError(f"{path}: the extension names the format. Use .gpkg or .geojson.")
    require_coordinates(network, path)
    writer(Path(path), gis_layers(network, nodes, links, projects), network.crs and known_crs(network.crs, str(path)))


def require_coordinates(network: Network, path: PathLike) -> None:
    """Refuse to draw a network that is nowhere."""
    if network.nodes()[["x", "y"]].dropna().empty:
        raise InputError(f"{path}: no node has coordinates, so there is nothing to draw. Add x and y to the model.")


def gis_layers(
    network: Network, nodes: pd.DataFrame | None, links: pd.DataFrame | None, projects: pd.DataFrame | None
) -> Layers:
    """The layers that have anything in them."""
    placed = network.nodes()[["x", "y"]].dropna()
    points = dict(zip(placed.index, shapely.points(placed.to_numpy()), strict=True))
    lines = ground.link_lines(network).to_dict()
    layers = {}
    for name in LINK_TABLES + NODE_TABLES:
        shapes, results = (points, nodes) if name in NODE_TABLES else (lines, links)
        table = getattr(network, name).drop(columns=["x", "y"], errors="ignore")
        if name == "junctions":
            table["base_demand_lps"] = network.demand_lps()
            largest = network.demands.sort_values("demand_lps", kind="stable").groupby("junction")["pattern"].last()
            table["demand_pattern"] = largest.reindex(table.index, fill_value="")
        if name == "pipes":
            table["formula"] = network.options.headloss
        if name in _CURVE_COLUMNS:
            table["curve_points"] = [curve_text(network.curves.get(id)) for id in table[_CURVE_COLUMNS[name]]]
        if results is not None:
            own = results.reindex(table.index).dropna(axis=1, how="all").drop(columns="id", errors="ignore")
            table = table.assign(**{str(column): own[column] for column in own})
        layers[name] = np.array([shapes.get(id) for id in table.index], dtype=object), table.reset_index(names="id")
    if projects is not None and len(projects):
        layers["projects"] = np.array([_site(row, points, lines) for row in projects.to_dict("records")]), projects
    return {name: layer for name, layer in layers.items() if len(layer[1])}


def curve_text(curve: Curve | None) -> str:
    """A curve's points for a field: "(0 60, 50 45)". The brackets show whether a shapefile has cut it short."""
    return "(" + ", ".join(f"{x:.10g} {y:.10g}" for x, y in zip(curve.x, curve.y, strict=True)) + ")" if curve else ""


def curve_of_text(text: str, kind: str) -> Curve | None:
    """The curve that `curve_text` wrote; None for any other text."""
    try:
        x, y = zip(*(map(float, pair.split()) for pair in text[1:-1].split(",")), strict=True)
    except ValueError:
        return None
    return Curve(kind, x, y) if re.fullmatch(r"\(.*\)", text) else None


def _site(work: dict[Any, Any], points: dict[str, Any], lines: dict[str, Any]) -> Any:
    """A node and a link may have one ID, so the kind of work says which is meant."""
    first, second = (points, lines) if work.get("kind") in ("storage", "supply") else (lines, points)
    ends = [points.get(work.get(end, "")) for end in ("from_node", "to_node")]
    straight = shapely.LineString(ends) if all(ends) else None
    return first.get(work["element"]) or straight or second.get(work["element"])


def _write_geojson(path: Path, layers: Layers, crs: str) -> None:
    features = []
    for name, (shapes, table) in layers.items():
        rows = json.loads(table.assign(layer=name).to_json(orient="records", double_precision=10))
        for shape, row in zip(shapely.to_geojson(shapes), rows, strict=True):
            properties = json.dumps(row, ensure_ascii=False)
            features.append(f'{{"type": "Feature", "geometry": {shape or "null"}, "properties": {properties}}}')
    name = f"urn:ogc:def:crs:{crs.replace(':', '::')}" if "[" not in crs else crs
    member = {"": "null", "EPSG:4326": ""}.get(crs, json.dumps({"type": "name", "properties": {"name": name}}))
    opening = '{"type": "FeatureCollection", ' + (member and f'"crs": {member}, ')
    with replacing(path) as draft:
        draft.write_text(opening + '"features": [\n' + ",\n".join(features) + "\n]}\n", encoding="utf-8")


def _write_geopackage(path: Path, layers: Layers, crs: str) -> None:
    pyogrio = require_pyogrio(path)
    with replacing(path) as draft, warnings.catch_warnings():
        warnings.filterwarnings("ignore", "'crs' was not provided")
        for name, (shapes, table) in layers.items():
            kinds = {shape.geom_type for shape in shapes if shape is not None}
            try:
                pyogrio.raw.write(
                    draft.resolve(),
                    shapely.to_wkb(shapes),
                    [_field(table[column]) for column in table],
                    _field_names(table),
                    layer=name,
                    driver="GPKG",
                    geometry_type=kinds.pop() if len(kinds) == 1 else "Unknown",
                    crs=crs or None,
                    dataset_options={"VERSION": "1.2"},  # older QGIS and ArcGIS warn of later ones
                )
            except RuntimeError as error:
                raise RunError(f"{path}: cannot be written ({error}). Check the free space and the path.") from error


def _field(column: pd.Series) -> np.ndarray:
    if pd.api.types.is_numeric_dtype(column):
        return column.to_numpy(float, na_value=np.nan) if column.hasnans else np.array(column.tolist())
    return np.array([None if pd.isna(value) else str(value) for value in column.tolist()], dtype=object)


def _field_names(table: pd.DataFrame) -> list[str]:
    """A GeoPackage ignores letter case in names, and keeps two for itself."""
    taken, names = {"fid", "geom"}, []
    for name in map(str, table.columns):
        while name.lower() in taken:
            name += "_"
        taken.add(name.lower())
        names.append(name)
    return names
