"""The circle method: the branches that a circle round a fire cuts share its flow, each fed from its nearest main."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wdstools.analysis.validation import require_finite, require_known, require_positive
from wdstools.demand.fire import with_fires
from wdstools.demand.patterns import has_demand
from wdstools.errors import InputError, Notice, RunError, some
from wdstools.handcalc.handbook import handbook
from wdstools.handcalc.map_plane import Plane, capacity_lps
from wdstools.hydraulics.engines import simulate
from wdstools.hydraulics.headloss import friction_loss_m
from wdstools.hydraulics.results import Results
from wdstools.messages import msg
from wdstools.network.model import Network
from wdstools.network.topology import components
from wdstools.standards import Code

_COMPARED_AT_M_KM = 10.0  # pipes share the fire as they would at one gradient; which one hardly matters


@dataclass(frozen=True, eq=False)
class Circle:
    """`cuts` has a row to each place where the circle cuts a pipe that can bring water.

    The method leaves out the mains' own loss and that inside the circle. `model_pressure_m` has both: it is the
    model's answer with the fire at `junction`, the one nearest the centre.
    """

    equivalent_pipes: float
    lowest_pressure_m: float
    passes: bool
    junction: str
    model_pressure_m: float
    cuts: pd.DataFrame
    outline: np.ndarray  # the circle in the map's coordinates
    notices: list[Notice]


def check_circle(
    network: Network,
    centre: str | tuple[float, float],
    fire_lps: float,
    code: Code,
    diameter_m: float | None = None,
    residual_m: float | None = None,
) -> Circle:
    """Check the branches round a node or a point of a steady network. A main is a pipe above the code's branch size.

    Args:
        network: The model.
        centre: A node, or a point in the map's coordinates.
        fire_lps: The fire flow, L/s.
        code: A design code, from `load_code`.
        diameter_m: The circle's diameter, m. By default the code's.
        residual_m: The minimum pressure during the fire, m. By default the code's.

    Returns:
        The pipes that the circle cuts, with the flow and pressure of each.

    Examples:
        >>> scenario = wdstools.load_scenario("scenarios/2037.yaml")
        >>> circle = calc.check_circle(scenario.case(2037).fire_network, "J40", 40, scenario.code)
        >>> print(circle.cuts["pressure_m"].round(1).to_dict())
        {'P44': 32.2, 'P45': 32.5, 'P58': 35.3}
    """
    require_positive(fire_lps=fire_lps, diameter_m=diameter_m)
    if network.junctions.empty:
        raise InputError("The network has no junction at which a fire could draw water.")
    plane, radius_m = Plane(network), (diameter_m or code.layout.fire_circle_m) / 2
    needed_m = code.fire.residual_m if residual_m is None else residual_m
    middle = _middle(plane, centre)
    from_middle_m = pd.Series(np.hypot(*(plane.nodes.to_numpy() - middle).T), index=plane.nodes.index)
    pieces = _pieces_outside(plane, middle, radius_m)
    steady = replace(network, times=replace(network.times, duration_s=0))
    head_m = _solved(steady).head.iloc[0]
    cuts = _fed_from_mains(network, pieces, head_m.dropna().index, code.layout.preferred_diameter_mm)
    pipes = network.pipes.loc[cuts.index]
    carried = capacity_lps(network, pipes, _COMPARED_AT_M_KM)
    unit = capacity_lps(network, pipes.assign(diameter_mm=handbook()["circle_unit_pipe_mm"]), _COMPARED_AT_M_KM)
    cuts.insert(0, "diameter_mm", pipes["diameter_mm"].to_numpy())
    cuts["equivalent_pipes"], cuts["flow_lps"] = carried / unit, fire_lps * carried / carried.sum()
    routes = cuts.pop("route")
    cuts["loss_m"] = [_loss_m(network, route, flow) for route, flow in zip(routes, cuts["flow_lps"], strict=True)]
    cuts["pressure_m"] = head_m[cuts["fed_from"]].to_numpy() - cuts["loss_m"] - cuts["elevation_m"]

    consumers = network.junctions.index[has_demand(network)]
    junction = (
        centre
        if centre in network.junctions.index
        else from_middle_m[consumers if len(consumers) else network.junctions.index].idxmin()
    )
    model_m = float(_solved(with_fires(steady, {str(junction): fire_lps})).pressure[junction].iloc[0])
    lowest_m = float(cuts["pressure_m"].min())
    notices = plane.scale_notices() + _remarks(network, from_middle_m < radius_m, lowest_m >= needed_m > model_m)
    turn = np.linspace(0, 2 * np.pi, 91)
    outline = (middle + radius_m * np.c_[np.cos(turn), np.sin(turn)]) / plane.in_metres((1, 1))
    figures = float(cuts["equivalent_pipes"].sum()), lowest_m, lowest_m >= needed_m, str(junction), model_m
    return Circle(*figures, cuts, outline, notices)


def _solved(network: Network) -> Results:
    results = simulate(network)
    if not results.converged:
        raise RunError("The network cannot be solved for the circle. Run `wds solve` on it to see why.")
    return results


def _middle(plane: Plane, centre: str | tuple[float, float]) -> np.ndarray:
    if isinstance(centre, str):
        require_known([centre], plane.nodes.index, "a node of the network")
        return plane.nodes.loc[centre].to_numpy()
    require_finite(x=centre[0], y=centre[1])
    return plane.in_metres(centre)


def _pieces_outside(plane: Plane, middle: np.ndarray, radius_m: float) -> pd.DataFrame:
    """What is left of the links outside the circle. A piece that ends on the circle has no `to_node`."""
    import shapely

    network, links = plane.network, plane.links
    disc = shapely.Point(middle).buffer(radius_m + 1e-3, quad_segs=256)  # a pipe that touches it is cut twice
    touched = shapely.intersects(links["line"].to_numpy(), disc)
    length_m, ground_m = network.pipes["length_m"].reindex(links.index, fill_value=0.0), network.nodes()["elevation_m"]
    rows = []
    for link in links[touched & (links["kind"] == "pipe")].itertuples():
        inside = shapely.points(shapely.get_coordinates(link.line.intersection(disc)))
        fractions = shapely.line_locate_point(link.line, inside, normalized=True)
        ends_m = ground_m[[link.from_node, link.to_node]]
        if (is_ground := ends_m.index.isin(network.junctions.index)).any():  # a tank's level is not the ground
            ends_m = ends_m.where(is_ground, ends_m[is_ground].iloc[0])
        for node, at, share in (
            (link.from_node, fractions.min(), fractions.min()),
            (link.to_node, fractions.max(), 1 - fractions.max()),
        ):
            if share > 1e-9:
                rows.append((link.Index, node, "", share * length_m[link.Index], np.interp(at, [0, 1], ends_m)))
    if not rows:
        raise InputError("The circle cuts no pipe. Put its centre on the network, or change its diameter.")
    cut = pd.DataFrame(rows, columns=["id", "from_node", "to_node", "length_m", "elevation_m"]).set_index("id")
    return pd.concat([links.loc[~touched, ["from_node", "to_node"]].assign(length_m=length_m[~touched]), cut])


def _fed_from_mains(network: Network, pieces: pd.DataFrame, live: pd.Index, branch_mm: float) -> pd.DataFrame:
    """For each cut that a main can reach from outside the circle: that main's node, and the pieces on the way."""
    from scipy.sparse import csr_array
    from scipy.sparse.csgraph import dijkstra

    nodes, pipes = network.nodes().index, network.pipes
    whole = pieces[(pieces["to_node"] != "") & pieces.index.isin(pipes.index)].sort_values("length_m")
    start, end = np.sort([nodes.get_indexer(whole[side]) for side in ("from_node", "to_node")], axis=0)
    first = np.unique(start * len(nodes) + end, return_index=True)[1]
    between = dict(zip(zip(start[first], end[first], strict=True), whole.index[first], strict=True))
    graph = csr_array((whole["length_m"].to_numpy()[first], (start[first], end[first])), shape=(len(nodes),) * 2)
    mains = pipes[pipes["diameter_mm"] > branch_mm]
    feeding = [*mains["from_node"], *mains["to_node"], *network.pumps["to_node"], *network.valves["to_node"]]
    is_feeding = (nodes.isin(feeding) | ~nodes.isin(network.junctions.index)) & nodes.isin(live)
    is_feeding &= nodes.isin(_supplied_outside(network, pieces))
    _, before, _ = dijkstra(graph, False, np.flatnonzero(is_feeding), return_predecessors=True, min_only=True)
    rows = []
    for cut in pieces[pieces["to_node"] == ""].itertuples():
        node, route = nodes.get_loc(cut.from_node), [(cut.Index, cut.length_m)]
        while before[node] >= 0:
            link, node = between[min(node, before[node]), max(node, before[node])], before[node]
            route.append((link, pipes.at[link, "length_m"]))
        if is_feeding[node]:
            rows.append((cut.Index, nodes[node], sum(length for _, length in route), cut.elevation_m, route))
    if not rows:
        raise InputError("No pipe that the circle cuts is fed from outside it. Move the centre away from the source.")
    return pd.DataFrame(rows, columns=["pipe", "fed_from", "distance_m", "elevation_m", "route"]).set_index("pipe")


def _supplied_outside(network: Network, pieces: pd.DataFrame) -> pd.Index:
    """The nodes that water reaches without passing through the circle."""
    nodes, whole = network.nodes().index, pieces[pieces["to_node"] != ""]
    part = components(len(nodes), nodes.get_indexer(whole["from_node"]), nodes.get_indexer(whole["to_node"]))
    return nodes[np.isin(part, part[len(network.junctions) :])]


def _loss_m(network: Network, route: list[tuple[str, float]], flow_lps: float) -> float:
    pipes, length_m = network.pipes.loc[[link for link, _ in route]], np.array([length for _, length in route])
    sizes = pipes["diameter_mm"].to_numpy() / 1000, pipes["roughness"].to_numpy()
    return float(np.sum(friction_loss_m(network.options, flow_lps / 1000, length_m, *sizes)))


def _remarks(network: Network, is_inside: pd.Series, model_disagrees: bool) -> list[Notice]:
    notices = []
    if len(sources := is_inside.index[is_inside].difference(network.junctions.index)):
        message = msg("What these tanks or sources inside the circle give is not counted: {ids}.", ids=some(sources))
        notices.append(Notice("note", "circle-sources", message, tuple(sources)))
    if model_disagrees:
        message = msg(
            "The circle passes, but the model does not: it counts the losses in the mains and inside the circle."
        )
        notices.append(Notice("warning", "circle-optimistic", message))
    return notices
