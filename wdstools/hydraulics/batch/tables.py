"""What the batched kernels work on, beside the single solver's `System`. Metres and m3/s throughout."""

from typing import NamedTuple

import numpy as np

from wdstools.hydraulics.batch.lanes import WIDTH, table
from wdstools.hydraulics.newton.arrays import HAZEN_WILLIAMS, MANNING, PRV, PSV, Pattern, System

LOCKED = -2  # a status: out of service in this case, whatever the heads and the controls say


class Cases(NamedTuple):
    """A table of lanes each; or, for one case, a plain array each."""

    head: np.ndarray  # by node
    draw: np.ndarray  # by junction: the outflow that does not follow pressure
    flow: np.ndarray  # by link
    status: np.ndarray
    setting: np.ndarray  # by pump and valve
    scale: np.ndarray  # by outlet
    outlet_flow: np.ndarray


class Sizes(NamedTuple):
    """The terms of each pipe's law, lane by lane. The tables are empty if every lane has the system's own pipes."""

    resistance: np.ndarray
    minor: np.ndarray
    roughness: np.ndarray
    reynolds: np.ndarray


class Series(NamedTuple):
    """The pipes in series that make up each link, if it is folded. `System.pipes` then has a row to a member."""

    first: np.ndarray  # by link that is no pump or valve: its members are first:stop
    stop: np.ndarray
    drawn: np.ndarray  # by member: by how much its flow is less than the link's
    minor: np.ndarray


class Floors(NamedTuple):
    """Minimum heads, or -inf. Each stands for the junction of the network that owns it."""

    head: np.ndarray  # by node
    owner: np.ndarray
    guard: np.ndarray  # while both ends of a chain are some height above their guards, its inside is above its floors
    inner_head: np.ndarray  # by member: at its far end
    inner_owner: np.ndarray
    near: np.ndarray  # by node: scratch


class Regulators(NamedTuple):
    """The PRVs and PSVs, each of which may hold the head at one of its ends."""

    link: np.ndarray
    node: np.ndarray  # that it holds
    held: np.ndarray  # the row of that node
    other: np.ndarray  # the row of its other end
    pivots: np.ndarray  # in order: all those that the rows above are eliminated into, directly or not


class Factor(NamedTuple):
    """The matrix as conductances, and then in the same place its factor."""

    weight: np.ndarray  # by entry; then its share of the pivot
    ground: np.ndarray  # by row; then 1 / pivot
    pin: np.ndarray  # by regulator: the conductance that holds its node, or 0


class Scratch(NamedTuple):
    """For passing flow through the regulators within a linear solution."""

    passed: np.ndarray  # by regulator
    rise: np.ndarray  # by row
    extra: np.ndarray


class Work(NamedTuple):
    """The linearised laws of one trial. `step` is the change in flow that a law asks for at the present heads."""

    step: np.ndarray  # by link
    conductance: np.ndarray
    loss: np.ndarray  # by pump and valve
    outlet_step: np.ndarray
    outlet_conductance: np.ndarray
    rise: np.ndarray  # by row: the inflow, and after the solution the rise in head
    factor: Factor
    scratch: Scratch


class MaxDraw(NamedTuple):
    """A draw at one junction in each lane, to be made as large as the limits allow."""

    node: np.ndarray  # by lane
    flow: np.ndarray  # the rows FLOW, LEAST, MOST and FLOOR
    floors: Floors  # empty where nothing is sought
    cap: np.ndarray  # by pipe: the most flow, or inf; empty if no pipe has a cap
    fall: np.ndarray  # by row: the fall in head for each unit of the draw
    passed: np.ndarray  # by regulator, for each unit of the draw


FLOW, LEAST, MOST, FLOOR = range(4)  # the draw, its bounds, and the least head at its own junction


def find_regulators(system: System) -> Regulators:
    """The regulators of a system."""
    links, pattern = system.links, system.pattern
    link = np.flatnonzero((links.kind == PRV) | (links.kind == PSV))
    reducing = links.kind[link] == PRV
    node = np.where(reducing, links.end[link], links.start[link])
    held, other = pattern.rank[node], pattern.rank[np.where(reducing, links.start[link], links.end[link])]
    return Regulators(link, node, held, other, _ancestors(pattern, np.r_[held, other].tolist()))


def _ancestors(pattern: Pattern, rows: list[int]) -> np.ndarray:
    found = {len(pattern.first) - 1}
    for row in rows:
        while row not in found:
            found.add(row)
            if pattern.first[row] < pattern.first[row + 1]:
                row = int(pattern.row[pattern.first[row]])
    return np.array(sorted(found)[:-1], np.uint32)


def new_cases(case: Cases) -> Cases:
    """Tables for cases like this one."""
    return Cases(*(table(len(values), values.dtype) for values in case))


def new_sizes(system: System, varied: bool) -> Sizes:
    """Tables for pipes that differ from lane to lane, if they do."""
    pipes = len(system.pipes.resistance) * varied
    darcy = 0 if system.pipes.law in (HAZEN_WILLIAMS, MANNING) else pipes
    return Sizes(table(pipes), table(pipes), table(darcy), table(darcy))


def new_work(system: System, regulators: Regulators) -> Work:
    """Scratch tables for one thread."""
    links, outlets, rows = len(system.links.kind), len(system.outlets.node), system.junctions + 1
    valves, entries = len(regulators.link), len(system.pattern.row) + 1
    return Work(
        step=table(links),
        conductance=table(links),
        loss=table(len(system.devices.shutoff)),
        outlet_step=table(outlets),
        outlet_conductance=table(outlets),
        rise=table(rows),
        factor=Factor(table(entries), table(rows), table(valves)),
        scratch=Scratch(table(valves), table(rows), table(rows)),
    )


def single_pipes(system: System) -> Series:
    """The series of a system that is not folded."""
    count = len(system.pipes.resistance)
    first = np.arange(count + 1, dtype=np.uint32)
    return Series(first[:-1], first[1:], np.zeros(count), system.links.minor)


def own_floors(floor: np.ndarray) -> Floors:
    """Minimum heads by node, in a system that is not folded."""
    owner = np.arange(len(floor))
    return Floors(floor, owner, np.full(len(floor), -np.inf), floor[:0], owner[:0], np.zeros(len(floor), bool))


def new_max_draw(regulators: Regulators, floors: Floors, cap: np.ndarray) -> MaxDraw:
    """A search within these limits, with no junctions chosen yet."""
    fall = table(len(floors.head) + 1)
    return MaxDraw(np.zeros(WIDTH, np.int64), table(4), floors, cap, fall, table(len(regulators.link)))
