"""The IDs of nodes and links: from the layers where they give them, and else numbered."""

import re
from collections import Counter
from collections.abc import Collection
from itertools import count

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree

ENDS = ["from_node", "to_node"]


def unique_ids(names: list[str], prefix: str, used: Collection[str] = ()) -> list[str]:
    """An element's own ID, numbered where it was split or the ID is used again; P1, P2 ... where it has none."""
    names = [re.sub(r'[\s;"]+', "_", name) for name in names]
    uses = Counter([*names, *used])
    taken = {*used, *(name for name in names if name and uses[name] == 1)}
    numbers = {name: count(1) for name in uses}
    ids = []
    for name in names:
        candidates = (f"{name}-{number}" if name else f"{prefix}{number}" for number in numbers[name])
        ids.append(name if name and uses[name] == 1 else next(id for id in candidates if id not in taken))
        taken.add(ids[-1])
    return ids


def named_ends(links: pd.DataFrame, points: pd.DataFrame, snap_m: float) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The links with the node at each end, and the x and y of every node that has a name. All is in metres on a plane.

    An end keeps the name in its field if that node lies there, and else takes that of a node that does, or "".
    A line drawn against its fields is turned round. `is_stale` marks those whose fields the map does not bear out,
    as after a line is split in a GIS, which copies them to both halves.
    """
    shapes = links["shape"].to_numpy().copy()
    xy = shapely.get_coordinates(shapely.get_point(shapes[:, None], [0, -1])).reshape(-1, 2, 2)
    names = links[ENDS].replace(r'[\s;"]+', "_", regex=True).to_numpy(object)
    drawn = pd.DataFrame(xy.reshape(-1, 2), names.ravel(), ["x", "y"]).groupby(level=0, sort=False).median()
    places = pd.concat([points[["x", "y"]], drawn.drop(["", *points.index], errors="ignore")]).astype(float)
    stated = places.reindex(names.ravel()).to_numpy().reshape(-1, 2, 2)
    fits, fits_turned = (np.linalg.norm(ends - stated, axis=2) <= snap_m for ends in (xy, xy[:, ::-1]))
    is_turned = fits_turned.all(axis=1) & ~fits.all(axis=1)
    shapes[is_turned], fits[is_turned] = shapely.reverse(shapes[is_turned]), True
    is_stale = (~fits & (names != "")).any(axis=1)
    places = places[places.index.isin([*points.index, *names[fits]])]
    names[~fits] = nearest_names(places, xy[~fits], snap_m)
    ends = {"from_node": names[:, 0], "to_node": names[:, 1]}
    return links.assign(shape=shapes, is_stale=is_stale, **ends), places


def nearest_names(places: pd.DataFrame, xy: np.ndarray, snap_m: float) -> np.ndarray:
    """For each point, the name of the nearest place within `snap_m`, or ""."""
    if places.empty or not len(xy):
        return np.full(len(xy), "", object)
    rows = KDTree(places[["x", "y"]].to_numpy()).query(xy, distance_upper_bound=snap_m * (1 + 1e-9))[1]
    return np.array([*places.index, ""], object)[rows]


def node_ids(nodes: np.ndarray, places: pd.DataFrame, snap_m: float) -> list[str]:
    """Each place gives its name to the node at it; of two, the first does. Other nodes are J1, J2 ..."""
    names = [""] * len(nodes)
    if len(places):
        distances, rows = KDTree(nodes).query(places[["x", "y"]].to_numpy())
        for name, row in zip(places.index[distances <= snap_m], rows[distances <= snap_m], strict=True):
            names[row] = names[row] or name
    return unique_ids(names, "J", set(places.index) - set(names))
