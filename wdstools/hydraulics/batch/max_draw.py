"""Finding the largest draw within the Newton iteration: the draw is one more unknown, and a limit one more equation.

Each trial also solves for the fall in every head per unit of draw. The linear model then says which limit a larger
draw would meet first, and where; the heads and flows move there in the same step.
"""

import numpy as np

from wdstools.hydraulics.batch.floors import NO_RESPONSE, room_above_floors
from wdstools.hydraulics.batch.lanes import WIDTH, Lanes, Mask, add, bits, every, get, larger, put, smaller, where
from wdstools.hydraulics.batch.power import power
from wdstools.hydraulics.batch.tables import FLOOR, FLOW, LEAST, MOST, Cases, MaxDraw, Series, Sizes, Work
from wdstools.hydraulics.constants import HAZEN_WILLIAMS_POWER
from wdstools.hydraulics.jit import inner
from wdstools.hydraulics.newton.arrays import NO_FLOW, Links, System

_FAR_M3S = 1e3
_SMALL_SHARE = 0.02


@inner
def load_unit_draws(rank: np.ndarray, search: MaxDraw) -> None:
    """Set up the linear system whose solution is `search.fall`."""
    for row in range(len(search.fall)):
        put(search.fall, row, 0.0)
    for lane in range(WIDTH):
        search.fall[rank[search.node[lane]], lane] = 1.0


@inner
def move_draws(
    system: System, series: Series, sizes: Sizes, search: MaxDraw, cases: Cases, work: Work, live: Mask
) -> int:
    """Change the draws, and with them the solved rise in heads. Returns the lanes whose draw moved far."""
    links, rank, flow = system.links, system.pattern.rank, get(search.flow, FLOW)
    room = _room_at_own_junction(rank, search, cases, work)
    room = room_above_floors(system, series, sizes, search.floors, cases, work, search.fall, room)
    if bits(abs(room) > _SMALL_SHARE * flow):  # losses grow faster than the straight line says
        growth = larger(1.0 + HAZEN_WILLIAMS_POWER * room / (flow + NO_FLOW), 0.01)
        bent = flow * (power(growth, 1.0 / HAZEN_WILLIAMS_POWER) - 1.0)
        room = where((abs(room) > _SMALL_SHARE * flow) & (flow > 1e3 * NO_FLOW), bent, room)
    wanted = flow + smaller(room, _room_in_pipes(links, rank, search, cases, work))
    moved = where(live, smaller(larger(wanted, get(search.flow, LEAST)), get(search.flow, MOST)), flow)
    for lane in range(WIDTH):
        cases.draw[search.node[lane], lane] -= search.flow[FLOW, lane]
    put(search.flow, FLOW, moved)
    for lane in range(WIDTH):
        cases.draw[search.node[lane], lane] += search.flow[FLOW, lane]
    for row in range(system.junctions):
        add(work.rise, row, (flow - moved) * get(search.fall, row))
    for valve in range(len(search.passed)):
        add(work.scratch.passed, valve, (flow - moved) * get(search.passed, valve))
    return bits(abs(moved - flow) > _SMALL_SHARE * flow + NO_FLOW)


@inner
def _room_at_own_junction(rank: np.ndarray, search: MaxDraw, cases: Cases, work: Work) -> Lanes:
    """How much more can be drawn before the junction of the draw meets its floor."""
    last = len(search.fall) - 1
    for lane in range(WIDTH):
        node = search.node[lane]
        spare = cases.head[node, lane] + work.rise[rank[node], lane] - search.flow[FLOOR, lane]
        search.fall[last, lane] = spare / (abs(search.fall[rank[node], lane]) + NO_RESPONSE)
    return smaller(get(search.fall, last), _FAR_M3S)


@inner
def _room_in_pipes(links: Links, rank: np.ndarray, search: MaxDraw, cases: Cases, work: Work) -> Lanes:
    """How much more can be drawn before a pipe's flow meets its cap."""
    room = every(_FAR_M3S)
    for k in range(len(search.cap)):
        a, b, conductance = rank[links.start[k]], rank[links.end[k]], get(work.conductance, k)
        flow = get(cases.flow, k) + get(work.step, k) + conductance * (get(work.rise, a) - get(work.rise, b))
        gain = conductance * (get(search.fall, b) - get(search.fall, a))
        spare = search.cap[k] - where(gain > 0.0, flow, -flow)
        room = where(abs(gain) > NO_RESPONSE, smaller(spare / abs(gain), room), room)
    return room
