"""Where to draw each node and link, also for a network that lacks some or all of its coordinates."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wdstools.network.columns import NODE_TABLES
from wdstools.network.ground import courses, metres_per_unit
from wdstools.network.model import Network
from wdstools.network.topology import link_ends

_SCALE_SPREAD = 1.25  # between the quartiles of true over drawn length, for a drawing that is to scale


@dataclass(frozen=True, eq=False)
class Geometry:
    """A network as it is drawn, in metres along x and y."""

    placed: Network  # with these coordinates for its nodes
    nodes: pd.DataFrame  # x and y by ID
    paths: pd.Series  # by link ID, an array of points
    is_to_scale: bool
    is_schematic: bool

    def anchor(self, link: str) -> np.ndarray:
        """A point in the middle of a link."""
        path = self.paths[link]
        return (path[len(path) // 2] + path[(len(path) - 1) // 2]) / 2


def geometry_of(network: Network) -> Geometry:
    """The model's own coordinates where it has them, and otherwise a schematic that follows the pipes' lengths."""
    nodes, ids, ends = network.nodes(), network.links().index, np.column_stack(link_ends(network))
    length_m = network.pipes["length_m"].reindex(ids).to_numpy()
    xy = nodes[["x", "y"]].to_numpy(float)
    known = np.isfinite(xy).all(axis=1)
    is_schematic = len(np.unique(xy[known], axis=0)) < max(2, len(nodes) / 2)
    if is_schematic or not known.all():
        from wdstools.report.maps.placing import between_neighbours, graph_of, schematic  # loads scipy
    if is_schematic:
        xy, bends = schematic(graph_of(len(nodes), ends, length_m)), network.vertices.iloc[:0]
    else:
        metres = metres_per_unit(network)
        xy = xy if known.all() else between_neighbours(xy, known, graph_of(len(nodes), ends, np.ones(len(ends))))
        xy, bends = xy * metres, network.vertices.assign(x=lambda at: at.x * metres[0], y=lambda at: at.y * metres[1])
    places = pd.DataFrame(xy, nodes.index, ["x", "y"])
    moved = {name: getattr(network, name).assign(**places.loc[getattr(network, name).index]) for name in NODE_TABLES}
    placed = replace(network, vertices=bends, **moved)

    points, rows = courses(placed)
    starts = np.searchsorted(rows, np.arange(len(ids) + 1))
    paths = np.empty(len(ids), object)
    for row in range(len(ids)):
        paths[row] = points[starts[row] : starts[row + 1]]
    drawn_m = np.bincount(rows[1:], np.hypot(*np.diff(points, axis=0).T) * (np.diff(rows) == 0), len(ids))
    is_to_scale = not is_schematic and (bool(network.crs) or _lengths_agree(length_m, drawn_m))
    return Geometry(placed, places, pd.Series(paths, ids), is_to_scale, is_schematic)


def _lengths_agree(length_m: np.ndarray, drawn_m: np.ndarray) -> bool:
    usable = (length_m > 0) & (drawn_m > 0)
    if not usable.any():
        return False
    low, high = np.percentile(length_m[usable] / drawn_m[usable], [25, 75])
    return bool(high < _SCALE_SPREAD * low)
