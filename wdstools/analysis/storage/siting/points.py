"""Candidate sites at even distances along a main."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd

from wdstools.analysis.pressure_zone import PressureZone, unused_name
from wdstools.analysis.validation import require_positive
from wdstools.limits import require_within
from wdstools.network.columns import with_rows
from wdstools.network.ground import link_lines
from wdstools.network.model import Network
from wdstools.network.topology import Route, shortest_path

_MOST_POINTS = 2000
_SAME_PLACE_M = 0.5


def with_points(zone: PressureZone, start: str, end: str, spacing_m: float) -> tuple[PressureZone, pd.Series]:
    """The zone with junctions cut into the main between two nodes, and the chainage of every site on it.

    The main's own nodes are sites too. The ground is taken to slope evenly between them.
    """
    require_positive(spacing_m=spacing_m)
    network = zone.network
    route = _along_the_mains(network, start, end)
    require_within(route.distance_m[-1] / spacing_m, _MOST_POINTS, "The number of sites", "Space them further apart.")
    marks_m = np.arange(0, route.distance_m[-1], spacing_m)
    chainage_m = dict(zip(route.nodes, route.distance_m, strict=True))
    lines, junctions, pieces = link_lines(network), {}, {}
    for link, near, (near_m, far_m) in zip(route.links, route.nodes, pairwise(route.distance_m), strict=False):
        inside_m = marks_m[(marks_m > near_m + _SAME_PLACE_M) & (marks_m < far_m - _SAME_PLACE_M)]
        if not len(inside_m):
            continue
        pipe = network.pipes.loc[link].to_dict()
        along = (inside_m - near_m) / (far_m - near_m)
        ends = network.junctions.loc[[pipe["from_node"], pipe["to_node"]], "elevation_m"]
        stops = {0.0: pipe["from_node"], 1.0: pipe["to_node"]}
        for mark_m, fraction in zip(inside_m, along if near == pipe["from_node"] else 1 - along, strict=True):
            name = stops[fraction] = unused_name(network, f"at-{mark_m:g}m")
            place = lines[link].interpolate(fraction, normalized=True).coords[0] if link in lines else (np.nan, np.nan)
            junctions[name] = {"elevation_m": np.interp(fraction, [0, 1], ends), "x": place[0], "y": place[1]}
            chainage_m[name] = mark_m
        for low, high in pairwise(sorted(stops)):
            shared = {name: pipe[name] * (high - low) for name in ("length_m", "minor_loss")}
            pieces[stops[low] if low else link] = pipe | shared | {"from_node": stops[low], "to_node": stops[high]}
    cut = replace(
        network,
        junctions=with_rows("junctions", network.junctions, pd.DataFrame.from_dict(junctions, orient="index")),
        pipes=with_rows(
            "pipes", network.pipes.drop(list(pieces), errors="ignore"), pd.DataFrame.from_dict(pieces, orient="index")
        ),
        vertices=network.vertices[~network.vertices["link"].isin(pieces)],
    )
    draws = zone.draw_lps.reindex(columns=cut.junctions.index, fill_value=0.0)
    return replace(zone, network=cut, draw_lps=draws), pd.Series(chainage_m, name="chainage_m").sort_values()


def _along_the_mains(network: Network, start: str, end: str) -> Route:
    """The way that keeps to large pipes, where the shortest would cut through the side streets."""
    pipes = network.pipes
    weighted = pipes.assign(length_m=pipes["length_m"] / (pipes["diameter_mm"] / 1000) ** 2)
    route = shortest_path(replace(network, pipes=weighted), start, end)
    return route._replace(distance_m=np.cumsum(np.r_[0.0, pipes["length_m"].reindex(route.links, fill_value=0.0)]))
