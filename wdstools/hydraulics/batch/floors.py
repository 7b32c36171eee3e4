"""Minimum heads in a system that may be folded: the junction nearest to its floor, and the draw that takes it there.

The heads inside a chain are worked out only where one of its ends comes near that end's guard.
"""

import numpy as np

from wdstools.hydraulics.batch.lanes import Lanes, bits, every, get, lanes_in, where
from wdstools.hydraulics.batch.tables import Cases, Floors, Series, Sizes, Work
from wdstools.hydraulics.batch.trial import member_law
from wdstools.hydraulics.jit import inner
from wdstools.hydraulics.newton.arrays import System

NO_RESPONSE = 1e-9  # m per m3/s


@inner
def lowest_margin(
    system: System, series: Series, sizes: Sizes, floors: Floors, cases: Cases, wet: np.ndarray, least: Lanes
) -> tuple[Lanes, Lanes]:
    """The lowest head above a floor, if it is under `least`, and that junction or -1. Only `wet` lanes count."""
    place = every(-1.0)
    for node in range(len(floors.head)):
        head = where(lanes_in(wet[node]), get(cases.head, node), np.inf)
        margin = head - floors.head[node]
        if bits(margin < least):
            least, place = where(margin < least, margin, least), where(margin < least, floors.owner[node], place)
        floors.near[node] = bits(head - floors.guard[node] < least) != 0
    for k in range(len(series.first)):
        start, end = system.links.start[k], system.links.end[k]
        if floors.near[start] | floors.near[end]:
            head, flow = where(lanes_in(wet[start]), get(cases.head, start), np.inf), get(cases.flow, k)
            for member in range(np.int64(series.first[k]), np.int64(series.stop[k]) - 1):
                head -= member_law(system.pipes, series, sizes, member, flow)[0]
                margin = head - floors.inner_head[member]
                place = where(margin < least, floors.inner_owner[member], place)
                least = where(margin < least, margin, least)
    return least, place


@inner
def room_above_floors(
    system: System,
    series: Series,
    sizes: Sizes,
    floors: Floors,
    cases: Cases,
    work: Work,
    fall: np.ndarray,
    room: Lanes,
) -> Lanes:
    """How much more, up to `room`, can be drawn before a head meets its floor, by the linear model of this trial."""
    rank = system.pattern.rank
    for node in range(len(floors.head)):
        head, sinking = get(cases.head, node) + get(work.rise, rank[node]), get(fall, rank[node])
        lowered = head - room * sinking
        floors.near[node] = bits(lowered < floors.guard[node]) != 0
        nearer = (sinking > NO_RESPONSE) & (lowered < floors.head[node])
        if bits(nearer):
            room = where(nearer, (head - floors.head[node]) / sinking, room)
    for k in range(len(series.first)):
        start, end = system.links.start[k], system.links.end[k]
        if floors.near[start] | floors.near[end]:
            a, b, conductance = rank[start], rank[end], get(work.conductance, k)
            step = get(work.step, k) + conductance * (get(work.rise, a) - get(work.rise, b))
            gain = conductance * (get(fall, b) - get(fall, a))
            head, sinking, flow = get(cases.head, start) + get(work.rise, a), get(fall, a), get(cases.flow, k)
            for member in range(np.int64(series.first[k]), np.int64(series.stop[k]) - 1):
                loss, gradient = member_law(system.pipes, series, sizes, member, flow)
                head, sinking = head - loss - gradient * step, sinking + gradient * gain
                spare = head - floors.inner_head[member]
                room = where((sinking > NO_RESPONSE) & (spare < room * sinking), spare / sinking, room)
    return room
