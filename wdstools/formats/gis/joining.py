"""From drawn lines to nodes and the pieces between them. Everything here is in metres on a plane."""

from itertools import pairwise
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.spatial import KDTree


class Joined(NamedTuple):
    """Nodes, and the pieces of the lines between them."""

    nodes: np.ndarray  # n x 2
    pieces: pd.DataFrame  # line (its row among the drawn lines), start, end (rows of nodes), shape


def join(lines: np.ndarray, snap_m: float, at_crossings: bool = False, marks: np.ndarray | None = None) -> Joined:
    """Merge ends within `snap_m` of each other, and split a line where an end or one of `marks` comes as near."""
    ends = shapely.get_coordinates(shapely.get_point(lines[:, None], [0, -1]))
    further = [*([crossings(lines)[0]] if at_crossings else []), *([] if marks is None else [marks])]
    nodes, node_of = _merged(np.vstack([ends, *further]), snap_m)
    starts, stops = node_of[: len(ends)].reshape(-1, 2).T
    cuts = _tees(lines, nodes, starts, stops, snap_m)
    rows, middles = [], list[np.ndarray]()
    for number, line in enumerate(lines):
        points = shapely.get_coordinates(line)
        chainage = np.r_[0, np.hypot(*np.diff(points, axis=0).T).cumsum()]
        stations = [(0.0, starts[number]), *cuts.get(number, ()), (chainage[-1], stops[number])]
        for (low, start), (high, end) in pairwise(stations):
            stretch = [(low, start, nodes[start]), (high, end, nodes[end])]
            if start == end:
                if high - low <= 4 * snap_m:
                    continue
                middles.append(shapely.get_coordinates(line.interpolate((low + high) / 2))[0])  # a ring needs two nodes
                stretch.insert(1, ((low + high) / 2, len(nodes) + len(middles) - 1, middles[-1]))
            for (since, first, at_first), (until, last, at_last) in pairwise(stretch):
                bends = points[(chainage > since + 1e-6) & (chainage < until - 1e-6)]
                rows.append((number, first, last, shapely.linestrings(np.vstack([at_first, bends, at_last]))))
    return Joined(np.vstack([nodes, *middles]), pd.DataFrame(rows, columns=["line", "start", "end", "shape"]))


def crossings(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Each point at which two lines meet, with the rows of both."""
    first, second = shapely.STRtree(lines).query(lines, predicate="intersects")
    first, second = first[first < second], second[first < second]
    parts, pairs = shapely.get_parts(shapely.intersection(lines[first], lines[second]), return_index=True)
    is_point = (shapely.get_type_id(parts) == 0) & ~shapely.is_empty(parts)
    return shapely.get_coordinates(parts[is_point]), first[pairs[is_point]], second[pairs[is_point]]


def _merged(points: np.ndarray, snap_m: float) -> tuple[np.ndarray, np.ndarray]:
    """The place where most ends meet takes in those around it, so that no end moves further than `snap_m`."""
    places, first, place_of, counts = np.unique(
        points, axis=0, return_index=True, return_inverse=True, return_counts=True
    )
    neighbours = KDTree(places).query_ball_point(places, snap_m)
    leaders = np.full(len(places), -1)
    for place in np.lexsort((first, -counts)):
        if leaders[place] < 0:
            leaders[[other for other in neighbours[place] if leaders[other] < 0]] = place
    node_of, kept = pd.factorize(leaders[place_of])
    return places[kept], node_of


def _tees(
    lines: np.ndarray, nodes: np.ndarray, starts: np.ndarray, stops: np.ndarray, snap_m: float
) -> dict[int, list[tuple[float, int]]]:
    """For each line that nodes lie along: how far along it each is, in order. A line may run into itself."""
    points, owners = shapely.get_coordinates(lines, return_index=True)
    tails = np.flatnonzero(owners[1:] == owners[:-1])
    segments = shapely.linestrings(np.stack([points[tails], points[tails + 1]], axis=1))
    lengths = pd.Series(shapely.length(segments))
    before = (lengths.groupby(owners[tails]).cumsum() - lengths).to_numpy()
    marks = shapely.points(nodes)
    node, segment = shapely.STRtree(segments).query(marks, predicate="dwithin", distance=snap_m)
    line = owners[tails][segment]
    along = before[segment] + shapely.line_locate_point(segments[segment], marks[node])
    is_own_end = (node == starts[line]) & (along <= 3 * snap_m)
    is_own_end |= (node == stops[line]) & (along >= shapely.length(lines)[line] - 3 * snap_m)
    gaps = shapely.distance(segments[segment], marks[node])
    found = pd.DataFrame({"line": line, "node": node, "along": along, "gap": gaps})[~is_own_end]
    cuts: dict[int, list[tuple[float, int]]] = {}
    for cut in found.sort_values("gap").drop_duplicates(["line", "node"]).sort_values("along").itertuples():
        cuts.setdefault(cut.line, []).append((cut.along, cut.node))
    return cuts
