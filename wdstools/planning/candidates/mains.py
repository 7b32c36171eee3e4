"""Mains on new routes between existing junctions: to close a loop, or to bypass a bottleneck."""

from collections.abc import Iterator
from functools import cache, partial
from math import pi, sqrt
from typing import TYPE_CHECKING, Any

import numpy as np

from wdstools.hydraulics.headloss import friction_loss_m
from wdstools.network.ground import metres_per_unit
from wdstools.network.topology import dead_ends
from wdstools.planning.deficiencies import Deficiency, Proposal
from wdstools.planning.edits import Edits, Lookup, NewJunction, NewPipe, Place
from wdstools.planning.improvement import Candidate, Improvement
from wdstools.planning.rows import FAST, FIRE, LOW
from wdstools.planning.settings import PlanSettings

if TYPE_CHECKING:
    from wdstools.planning.evaluation import Year
    from wdstools.planning.routes import Routes

_REACH_M = 1000.0  # the furthest that a new main is looked for
_ENDS_TRIED = 12  # the junctions at which more water would do most for a deficiency
_TO_SCALE = 0.7  # the share of pipes that a map must draw at about their length, for its distances to be trusted
_DESIGN_SHARE = 0.8  # of the velocity limit, since the flow that a new pipe will draw is only estimated
_USUAL_MPS = 1.5  # where the criteria have no limit


def _write(edits: Edits, improvements: list[Improvement]) -> None:
    """A main whose `to_node` does not exist makes it, at `x`, `y` and `elevation_m`."""
    waiting = improvements
    while ready := [one for one in waiting if edits.has_node(one.from_node)]:
        waiting = [one for one in waiting if not edits.has_node(one.from_node)]
        for one in ready:
            if not edits.has_node(one.to_node) and one.elevation_m is not None:
                x, y = (np.nan if value is None else value for value in (one.x, one.y))
                place = Place(x, y, one.elevation_m)
                edits.junctions[one.to_node] = NewJunction(place, 0.0, edits.near(one.from_node))
            if edits.has_node(one.to_node) and one.length_m:
                edits.pipes[one.element] = NewPipe(one.length_m, edits.bore(one), one.path)
                edits.moved[one.element] = one.from_node, one.to_node


WRITERS = {"new-pipe": _write}


def size_for(settings: PlanSettings, flow_lps: float) -> dict[str, Any]:
    """The cheapest size that the criteria allow for a flow, or else the largest, as the fields of an improvement."""
    sizes, limits = settings.costs.sizes, settings.case.new_pipe_limits
    most_mps = _DESIGN_SHARE * np.nan_to_num(limits["max_velocity_mps"], nan=_USUAL_MPS)
    least_mm = 1000 * sqrt(4 / pi * flow_lps / 1000 / most_mps)
    able = [
        one for one in sizes if one["internal_mm"] >= least_mm and not one["diameter_mm"] < limits["min_diameter_mm"]
    ]
    size = min(able, key=lambda one: one["cost_per_m"], default=sizes[-1])
    return {name: size[name] for name in ("diameter_mm", "internal_mm", "roughness", "material")}


@cache
def routes_of(settings: PlanSettings) -> "Routes":
    """The routes of the last year."""
    from wdstools.planning.routes import read_routes  # loads the GIS libraries

    return read_routes(settings.scenario, settings.case.network)


@cache
def _points_m(lookup: Lookup) -> np.ndarray:
    """The nodes as complex numbers, in metres."""
    return (lookup.network.nodes()[["x", "y"]].to_numpy() * metres_per_unit(lookup.network)) @ [1, 1j]


@cache
def _is_to_scale(lookup: Lookup) -> bool:
    """Whether the map is more than a sketch."""
    ends = np.array(
        [[lookup.node[node] for node in lookup.ends[pipe]] for pipe in lookup.link_ids[: lookup.pipes]], int
    )
    drawn = (
        np.abs(np.diff(_points_m(lookup)[ends.reshape(-1, 2)], axis=1))[:, 0]
        / lookup.network.pipes["length_m"].to_numpy()
    )
    return bool(lookup.pipes and ((drawn > 0.6) & (drawn < 1.1)).mean() >= _TO_SCALE)


def new_main(year: "Year", start: str, end: str, size: dict[str, Any], name: str) -> Candidate:
    """Along the roads, or with none, straight and lengthened by the detour factor."""
    settings = year.settings
    path: tuple[tuple[float, float], ...] = ()
    a, b = _points_m(year.lookup)[[year.lookup.node[start], year.lookup.node[end]]]
    length_m = settings.given.routes.detour * abs(a - b)
    if settings.given.routes.file:
        route = routes_of(settings).between(start, end)
        length_m, path = route.length_m, route.vertices
    length_m = max(round(float(length_m), 1), 1.0)
    cost = length_m * settings.costs.price_per_m(size["diameter_mm"], size["material"]) + tie_ins_cost(settings)
    main = Improvement("new-pipe", name, "", cost, start, end, length_m, path=path, **size)
    return Candidate(("main", "|".join(sorted((start, end)))), (main,))


def tie_ins_cost(settings: PlanSettings) -> float:
    """Cutting a new main into two live ones costs as much as fitting a valve."""
    return settings.costs.prices["valve"]


def _strangers(year: "Year", junction: int) -> tuple[np.ndarray, np.ndarray]:
    """The junctions of one's pressure zone that no pipe joins to it, and their straight distances."""
    lookup, zone = year.lookup, year.areas.zone[: year.lookup.junctions]
    is_other = zone == zone[junction]
    near = [lookup.node[node] for link in lookup.links_at[lookup.node_ids[junction]] for node in lookup.ends[link]]
    is_other[[node for node in (junction, *near) if node < len(zone)]] = False
    distance_m = np.abs(_points_m(lookup)[: len(zone)] - _points_m(lookup)[junction])
    others = np.flatnonzero(is_other & (distance_m > 0))
    return others, distance_m[others]


def closures(year: "Year") -> Iterator[Candidate]:
    """From each dead end, the smallest pipe allowed to the nearest junction, within the code's longest branch."""
    ids, closed = year.lookup.node_ids, set()
    for tip in (year.lookup.node[name] for name in dead_ends(year.case.network)):
        others, distance_m = _strangers(year, tip)
        if tip not in closed and len(others) and distance_m.min() <= year.settings.scenario.code.layout.max_branch_m:
            closed |= {tip, nearest := int(others[distance_m.argmin()])}
            yield new_main(
                year, ids[tip], ids[nearest], size_for(year.settings, 0.0), year.settings.new_id(ids[tip], "-loop")
            )


def propose(deficiency: Deficiency) -> Iterator[Proposal]:
    """The main that would fix a deficiency most cheaply, from a junction with more head to one where water helps."""
    year, settings = deficiency.situation.year, deficiency.situation.settings
    if deficiency.kind not in (LOW, FAST, FIRE) or not settings.allows("new-pipe") or not _is_to_scale(year.lookup):
        return
    state, (what, element, _, weights) = deficiency.states[0], deficiency.question
    value, head = (
        weights[0] * state.adjoint(what, element)[: year.lookup.junctions],
        state.head[: year.lookup.junctions],
    )
    sizes = settings.costs.catalogue
    bore_m, roughness, per_m = (
        sizes["internal_mm"].to_numpy() / 1000,
        sizes["roughness"].to_numpy(),
        sizes["cost_per_m"].to_numpy(),
    )
    most_m3s = _DESIGN_SHARE * np.nan_to_num(year.max_mps[-1], nan=_USUAL_MPS) * pi / 4 * bore_m**2
    best = deficiency.worth - tie_ins_cost(settings), -1, -1, 0.0
    for end in np.argsort(-value, kind="stable")[:_ENDS_TRIED].tolist():
        starts, distance_m = _strangers(year, end)
        is_able = (distance_m < _REACH_M) & (value[starts] < value[end] - 1e-9) & (head[starts] > head[end])
        starts, length_m = starts[is_able], settings.given.routes.detour * distance_m[is_able, None]
        flow_m3s = (deficiency.shortfall / (value[end] - value[starts]))[:, None]
        loss_m = friction_loss_m(year.base.network.options, flow_m3s, length_m, bore_m, roughness)
        is_enough = (loss_m < (head[starts] - head[end])[:, None] / 2) & (
            (flow_m3s < most_m3s) | (deficiency.kind == FIRE)
        )
        cost = np.where(is_enough, length_m * per_m, np.inf)
        if cost.size and cost.min() < best[0]:
            start, size = np.unravel_index(cost.argmin(), cost.shape)
            best = cost.min(), int(starts[start]), end, float(1000 * most_m3s[size])
    if best[1] >= 0:
        ids = year.lookup.node_ids
        yield Proposal(
            ("main", *sorted(best[1:3])), best[3], partial(_sized_main, year, ids[best[1]], ids[best[2]], best[3])
        )


def _sized_main(year: "Year", start: str, end: str, flow_lps: float, factor: float) -> Candidate:
    name = year.settings.new_id(f"{start}-{end}", "-main")
    return new_main(year, start, end, size_for(year.settings, 0.9 * factor * flow_lps), name)
