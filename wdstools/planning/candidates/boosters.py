"""Booster stations: for one junction, for a branch, for an area with several inlets, or in a main that fills a tank.

What a booster does for one junction or one branch is known without a simulation: it adds its head to all of it.
"""

from collections.abc import Iterator
from functools import partial
from math import ceil
from typing import NamedTuple

import numpy as np

from wdstools.planning.areas import Area
from wdstools.planning.deficiencies import Deficiency, Lever, Proposal, Situation
from wdstools.planning.edits import Edits, NewJunction
from wdstools.planning.improvement import Candidate, Improvement, Site, alone
from wdstools.planning.rows import FIRE, HIGH, LOW, TANK
from wdstools.planning.settings import PlanSettings

SHUTOFF = 4 / 3  # of the duty head: what a pump gives at the small flows of the night

_SPARE_M = 2.0  # above the head that is missing, for the losses that a larger draw adds
HIGHEST_M = 80.0  # with the inlet pressure, near the 10 bar of the usual pipe class
_SMALLEST_LPS = 1.0
_MOST_INLETS = 6  # an area with more is no pressure zone
_FRINGES_M = (0.0, 8.0)  # an area takes in its neighbours that have less than this to spare, to find fewer inlets
_BRANCH_SITES = 6  # on the way from one junction to the sources
_MAINS_TRIED = 2


def _write(edits: Edits, improvements: list[Improvement]) -> None:
    """A booster stands at `from_node` and pumps into the pipe `existing`.

    One with a `to_node` serves that junction alone: all its links are moved to the booster's inlet.
    """
    for one in sorted(improvements, key=lambda one: bool(one.to_node)):
        if edits.lookup.is_junction(one.to_node):
            inlet = edits.new_node_id(one.element, "-in")
            edits.junctions[inlet] = NewJunction(edits.place(one.to_node), 0.0, one.to_node)
            for link in {*edits.lookup.links_at[one.to_node], *edits.moved}:
                if one.to_node in (ends := edits.ends[link]):
                    edits.moved[link] = (inlet, ends[1]) if ends[0] == one.to_node else (ends[0], inlet)
            edits.add_pump(one.element, (inlet, one.to_node), edits.bought(one))
        elif not one.to_node and (edits.lookup.is_pipe(one.existing) or one.existing in edits.pipes):
            edits.add_pump(one.element, edits.cut(one.existing, one.from_node, one.element), edits.bought(one))


def _write_check_valves(edits: Edits, improvements: list[Improvement]) -> None:
    for one in improvements:
        if edits.lookup.is_pipe(one.existing):
            edits.check_valves[one.existing] = edits.lookup.ends[one.existing][1] == one.from_node


WRITERS = {"check-valve": _write_check_valves, "booster": _write}


def _station(settings: PlanSettings, at: str, flow_lps: float, head_m: float, **place: str) -> Improvement | None:
    if (
        not 0 < head_m <= HIGHEST_M
        or (bought := settings.costs.pump(max(flow_lps, _SMALLEST_LPS), ceil(head_m))) is None
    ):
        return None
    bought = bought._replace(cost=bought.cost + settings.costs.prices["station"])
    name = settings.new_id(at, "-boost" if "to_node" in place else "-booster")
    return Improvement("booster", name, at, **place, **bought._asdict())  # type: ignore[arg-type]


def _duty_lps(situation: Situation, junctions: np.ndarray) -> float:
    """The peak hour of some junctions, or their mean and the largest fire among them."""
    year = situation.year
    fire_lps = np.nan_to_num(year.fire_lps[junctions]).max()
    return float(max(year.peak_lps[junctions].sum(), year.mean_lps[junctions].sum() + fire_lps))


class Lift(NamedTuple):
    """What a booster for one junction or branch does: the junctions that it serves, and the level of its inlet."""

    junctions: np.ndarray
    inlet_m: float


def is_predictable(site: Site) -> bool:
    """Whether the boosters of a site are those of `lift_at`."""
    return site[0] in ("junction-booster", "branch-booster")


def lift_at(situation: Situation, site: Site) -> Lift:
    """The junctions that a site serves in this year. It has none if its element is not built."""
    lookup, elevation = situation.lookup, situation.year.base.system.elevation
    branches, pipe = situation.year.areas.branches, lookup.link.get(site[1], -1)
    if site[0] == "junction-booster" and lookup.is_junction(site[1]):
        return Lift(np.array([lookup.node[site[1]]]), elevation[lookup.node[site[1]]])
    if site[0] == "junction-booster" or pipe not in branches.span:
        return Lift(np.zeros(0, np.int64), 0.0)
    return Lift(np.flatnonzero(branches.beyond(pipe, np.arange(lookup.junctions))), elevation[branches.upstream[pipe]])


def gains_m(situation: Situation, lift: Lift, rows: np.ndarray, head_m: float) -> np.ndarray:
    """The slack that some rows gain from a booster. Its inlet must keep a pressure, which limits the gain."""
    year, kind, ground_m = situation.year, situation.year.kind[rows], situation.model.system.elevation
    junction = np.where(kind == FIRE, situation.slack.element[rows], rows - year.first[kind])
    is_served = np.isin(kind, (LOW, HIGH, FIRE)) & np.isin(junction, lift.junctions)
    junction = np.where(is_served, junction, 0)
    limit_m = np.where(kind == FIRE, year.case.fire_residual_m, np.nan_to_num(year.min_m[junction]))
    most_m = (limit_m + ground_m[junction] - lift.inlet_m).clip(min=0.0)
    return is_served * np.where(kind == HIGH, -SHUTOFF * head_m, np.minimum(head_m, most_m))


def predictable(situation: Situation, missing_m: dict[int, tuple[float, ...]]) -> Iterator[Candidate]:
    """Boosters for the junctions that lack head, and for their branches. Each junction has one or more figures."""
    settings, lookup, branches = situation.settings, situation.lookup, situation.year.areas.branches
    if not settings.allows("booster"):
        return
    short, sites = np.array(list(missing_m)), {}
    low_m = situation.evaluation.week.low - situation.model.system.elevation[: situation.model.system.junctions]
    for junction in missing_m:
        sites["junction-booster", lookup.node_ids[junction]] = np.array([junction])
        pipe, served, count = branches.feed[junction], 0, 0
        while pipe >= 0 and count < _BRANCH_SITES:
            inlet, beyond = branches.upstream[pipe], short[branches.beyond(pipe, short)]
            if len(beyond) > served and lookup.link_ids[pipe] not in settings.given.fixed:
                sites["branch-booster", lookup.link_ids[pipe]] = beyond
                has_pressure = inlet >= lookup.junctions or low_m[inlet] > _SPARE_M
                served, count = len(beyond) if has_pressure else served, count + has_pressure
            pipe = branches.feed[inlet]
    for site, junctions in sites.items():
        flow_lps = _duty_lps(situation, lift_at(situation, site).junctions)
        place = {"to_node": site[1]}
        if site[0] == "branch-booster":
            place = {"from_node": lookup.node_ids[branches.upstream[lookup.link[site[1]]]]}
        most_m = situation.year.case.junctions["min_pressure_m"].max() + _SPARE_M if "to_node" in place else HIGHEST_M
        for head_m in sorted(
            {ceil(np.fmin(m + _SPARE_M, most_m)) for m in np.max([missing_m[j] for j in junctions], axis=0)}
        ):
            if head_m > _SPARE_M and (station := _station(settings, site[1], flow_lps, head_m, **place)):
                yield Candidate(site, (station,))


def propose(deficiency: Deficiency) -> Iterator[Proposal]:
    """The boosters whose effect must be simulated."""
    situation, element = deficiency.situation, deficiency.question.element
    if not situation.settings.allows("booster"):
        return
    if deficiency.kind in (LOW, FIRE) and element < situation.lookup.junctions and deficiency.shortfall < HIGHEST_M:
        year, state = situation.year, deficiency.states[0]
        ground_m = situation.model.system.elevation[: situation.lookup.junctions]
        spare_m = np.fmin(state.head[: len(ground_m)], situation.evaluation.week.low[: len(ground_m)]) - ground_m
        spare_m -= spare_m[element] + deficiency.shortfall
        for fringe_m in _FRINGES_M:
            area = year.areas.around(element, spare_m < fringe_m)
            if area and 1 < len(area.pipes) <= _MOST_INLETS:
                make = partial(_for_area, deficiency, area, -spare_m[area.junctions].min())
                yield Proposal(("area", *area.pipes.tolist()), deficiency.shortfall, make)
    if deficiency.kind in (LOW, TANK):
        yield from _in_mains(deficiency)


def _for_area(deficiency: Deficiency, area: Area, missing_m: float, factor: float) -> Candidate | None:
    """The booster stands in the inlet that brings most water. Check valves in the others keep its head in."""
    situation, state = deficiency.situation, deficiency.states[0]
    settings, lookup = situation.settings, situation.lookup
    pipes, outer = [lookup.link_ids[pipe] for pipe in area.pipes], [lookup.node_ids[node] for node in area.outer]
    inward = state.flow[area.pipes] * np.where(situation.year.areas.end[area.pipes] == area.inner, 1, -1)
    main = int(inward.argmax())
    duty = _duty_lps(situation, area.junctions), min(factor, 1.5) * missing_m + _SPARE_M
    station = _station(settings, pipes[main], *duty, from_node=outer[main])
    if station is None or set(pipes) & {*settings.given.fixed, *lookup.operated}:
        return None
    valves = [
        Improvement("check-valve", pipe, pipe, settings.costs.prices["valve"], from_node=node)
        for pipe, node in zip(pipes, outer, strict=True)
        if pipe != pipes[main]
    ]
    return Candidate(("main-booster", pipes[main]), (station, *valves))


def _in_mains(deficiency: Deficiency) -> Iterator[Proposal]:
    """In the pipes where a metre of head does most, of those in which water always runs one way."""
    situation, count = deficiency.situation, deficiency.situation.lookup.pipes
    links, flows = situation.model.system.links, deficiency.flows[:, :count]
    direction = np.sign(flows.sum(axis=0))
    inlet = np.where(direction > 0, links.start[:count], links.end[:count])
    pressure_m = deficiency.states[0].head[inlet] - situation.model.system.elevation[inlet]
    is_fit = (direction * flows >= 0).all(axis=0) & (
        (pressure_m > 5 * _SPARE_M) | (inlet >= situation.model.system.junctions)
    )
    gained = direction * deficiency.per_metre[:, :count].sum(axis=0) * is_fit
    best = np.flatnonzero(gained > 0.9 * max(gained.max(initial=0.0), deficiency.shortfall / HIGHEST_M))
    for pipe in dict.fromkeys(
        best[np.argsort(-pressure_m[best], kind="stable")][[0, len(best) // 2][:_MAINS_TRIED]].tolist()
        if len(best)
        else ()
    ):
        name, sign = situation.link_ids[pipe], int(direction[pipe])
        if pipe in situation.year.areas.branches.span or name in situation.evaluation.edits.check_valves:
            continue
        if lever := deficiency.lever([pipe, *np.flatnonzero(situation.model.parent[count:] == pipe) + count], sign):
            make = partial(_for_main, situation, name, situation.lookup.ends[name][sign < 0], lever)
            yield Proposal(("main", name, sign), lever.more_gain_m, make, lever.share)


def _for_main(situation: Situation, pipe: str, inlet: str, lever: Lever, factor: float) -> Candidate | None:
    flow, gain_m = lever.at(factor)
    present = situation.design.get(("main-booster", pipe))
    head_m = gain_m - lever.gain_m * (flow / lever.flow) ** 2 + (present.main.head_m or 0.0 if present else 0.0)
    station = _station(situation.settings, pipe, 1000 * flow, max(head_m, _SPARE_M), from_node=inlet)
    return alone("main-booster", station) if station and pipe not in situation.settings.given.fixed else None
