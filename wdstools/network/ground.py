"""A network on the ground: the course of its links, and the size of a map unit."""

import numpy as np
import pandas as pd

from wdstools.network.model import Network

_DEGREE_M = 111_195.0  # of latitude, on the mean sphere
_USUAL_UNITS_M = (1.0, 0.3048)


def courses(network: Network) -> tuple[np.ndarray, np.ndarray]:
    """The points of every link whose ends are placed, in order, and the row in `links()` that each belongs to."""
    nodes, links = network.nodes()[["x", "y"]], network.links()
    starts, ends = (nodes.reindex(links[end]).to_numpy(float) for end in ("from_node", "to_node"))
    bends = network.vertices[["x", "y"]].to_numpy(float)
    every = np.arange(len(links))
    points = np.concatenate([starts, bends, ends])
    rows = np.concatenate([every, links.index.get_indexer(network.vertices["link"]), every])
    is_placed = np.append(np.isfinite(starts + ends).all(axis=1), False)  # the last is for a bend of no link
    kept = is_placed[rows] & np.isfinite(points).all(axis=1)
    order = np.argsort(rows[kept], kind="stable")
    return points[kept][order], rows[kept][order]


def link_lines(network: Network) -> pd.Series:
    """A shapely line for each link whose ends are placed, by ID."""
    import shapely

    points, rows = courses(network)
    drawn, numbers = np.unique(rows, return_inverse=True)
    lines = shapely.linestrings(points, indices=numbers) if len(drawn) else []
    return pd.Series(lines, index=network.links().index[drawn], dtype=object)


def metres_per_unit(network: Network) -> np.ndarray:
    """Metres on the ground to a unit of x and of y: by the coordinate system, or else by the pipes' lengths."""
    placed = network.nodes()[["x", "y"]].dropna()
    if placed.empty:
        return np.ones(2)
    middle = placed.median().to_numpy()
    scale = crs_metres_per_unit(network.crs, middle) if network.crs else None
    if scale is not None:
        return scale
    points, rows = courses(network)
    steps = np.hypot(*np.diff(points, axis=0).T) * (rows[1:] == rows[:-1])
    drawn = np.bincount(rows[1:], steps, len(network.pipes))[: len(network.pipes)]
    ratios = network.pipes["length_m"].to_numpy()[drawn > 0] / drawn[drawn > 0]
    ratio = float(np.median(ratios[ratios > 0])) if (ratios > 0).any() else 1.0
    if 0.3 < ratio / _DEGREE_M < 1.5 and abs(middle[1]) < 90:
        return _DEGREE_M * np.array([np.cos(np.radians(middle[1])), 1.0])
    return np.full(2, next((unit for unit in _USUAL_UNITS_M if abs(ratio / unit - 1) < 0.1), ratio))


def crs_metres_per_unit(crs: str, point: np.ndarray) -> np.ndarray | None:
    """Metres on the ground to a unit of x and of y near a point; None if the system cannot place the point."""
    from pyproj.exceptions import ProjError

    step = 1e-4
    try:
        scale = geodesic_m(crs, np.array([point, point]), point + step * np.eye(2)) / step
    except ProjError:
        return None
    return scale if np.isfinite(scale).all() and (scale > 0).all() else None


def geodesic_m(crs: str, starts: np.ndarray, ends: np.ndarray) -> np.ndarray:
    """Distances on the ellipsoid between points in a coordinate system. A local grid has only its unit."""
    from pyproj import CRS, Transformer

    system = CRS.from_user_input(crs)
    ellipsoid = system.get_geod()
    if ellipsoid is None:
        return np.hypot(*(ends - starts).T) * system.axis_info[0].unit_conversion_factor
    to_degrees = Transformer.from_crs(system, system.geodetic_crs, always_xy=True)
    first, last = (to_degrees.transform(*points.T.tolist()) for points in (starts, ends))
    return np.asarray(ellipsoid.inv(*first, *last)[2])
