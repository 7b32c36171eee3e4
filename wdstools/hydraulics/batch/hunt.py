"""Finding the largest draw within the Newton iteration: the draw is one more unknown, and a limit one more equation.

Each trial also solves for the fall in every head per unit of draw. The linear model then says which limit a larger
draw would meet first, and where; the heads and flows move there in the same step.
"""

import numpy as np

from wdstools.hydraulics.batch.lanes import WIDTH, Lanes, Mask, add, bits, every, get, larger, put, smaller, where
from wdstools.hydraulics.batch.power import power
from wdstools.hydraulics.batch.tables import FLOOR, FLOW, LEAST, MOST, Cases, Hunt, Work
from wdstools.hydraulics.constants import HAZEN_WILLIAMS_POWER
from wdstools.hydraulics.jit import inner
from wdstools.hydraulics.newton.arrays import NO_FLOW, Links

_FAR_M3S = 1e3
_NO_RESPONSE = 1e-9
_SMALL_SHARE = 0.02


@inner
def load_unit_draws(rank: np.ndarray, hunt: Hunt) -> None:
    """Set up the linear system whose solution is `hunt.fall`."""
    for row in range(len(hunt.fall)):
        put(hunt.fall, row, 0.0)
    for lane in range(WIDTH):
        hunt.fall[rank[hunt.node[lane]], lane] = 1.0


@inner
def move_draws(links: Links, rank: np.ndarray, hunt: Hunt, cases: Cases, work: Work, live: Mask) -> int:
    """Change the draws, and with them the solved rise in heads. Returns the lanes whose draw moved far."""
    flow, room = get(hunt.flow, FLOW), _room_in_heads(rank, hunt, cases, work)
    if bits(abs(room) > _SMALL_SHARE * flow):  # losses grow faster than the straight line says
        growth = larger(1.0 + HAZEN_WILLIAMS_POWER * room / (flow + NO_FLOW), 0.01)
        bent = flow * (power(growth, 1.0 / HAZEN_WILLIAMS_POWER) - 1.0)
        room = where((abs(room) > _SMALL_SHARE * flow) & (flow > 1e3 * NO_FLOW), bent, room)
    wanted = flow + smaller(room, _room_in_pipes(links, rank, hunt, cases, work))
    moved = where(live, smaller(larger(wanted, get(hunt.flow, LEAST)), get(hunt.flow, MOST)), flow)
    for lane in range(WIDTH):
        cases.draw[hunt.node[lane], lane] -= hunt.flow[FLOW, lane]
    put(hunt.flow, FLOW, moved)
    for lane in range(WIDTH):
        cases.draw[hunt.node[lane], lane] += hunt.flow[FLOW, lane]
    for row in range(len(hunt.floor)):
        add(work.rise, row, (flow - moved) * get(hunt.fall, row))
    for valve in range(len(hunt.passed)):
        add(work.scratch.passed, valve, (flow - moved) * get(hunt.passed, valve))
    return bits(abs(moved - flow) > _SMALL_SHARE * flow + NO_FLOW)


@inner
def _room_in_heads(rank: np.ndarray, hunt: Hunt, cases: Cases, work: Work) -> Lanes:
    """How much more can be drawn before a head meets its floor."""
    for lane in range(WIDTH):
        node = hunt.node[lane]
        spare = cases.head[node, lane] + work.rise[rank[node], lane] - hunt.flow[FLOOR, lane]
        hunt.fall[len(hunt.floor), lane] = spare / (abs(hunt.fall[rank[node], lane]) + _NO_RESPONSE)
    room = smaller(get(hunt.fall, len(hunt.floor)), _FAR_M3S)
    put(hunt.fall, len(hunt.floor), 0.0)
    for node in range(len(hunt.floor)):
        if hunt.floor[node] > -np.inf:
            spare, fall = (
                get(cases.head, node) + get(work.rise, rank[node]) - hunt.floor[node],
                get(hunt.fall, rank[node]),
            )
            nearer = (fall > _NO_RESPONSE) & (spare < room * fall)
            if bits(nearer):
                room = where(nearer, spare / fall, room)
    return room


@inner
def _room_in_pipes(links: Links, rank: np.ndarray, hunt: Hunt, cases: Cases, work: Work) -> Lanes:
    """How much more can be drawn before a pipe's flow meets its cap."""
    room = every(_FAR_M3S)
    for k in range(len(hunt.cap)):
        a, b, conductance = rank[links.start[k]], rank[links.end[k]], get(work.conductance, k)
        flow = get(cases.flow, k) + get(work.step, k) + conductance * (get(work.rise, a) - get(work.rise, b))
        gain = conductance * (get(hunt.fall, b) - get(hunt.fall, a))
        spare = hunt.cap[k] - where(gain > 0.0, flow, -flow)
        room = where(abs(gain) > _NO_RESPONSE, smaller(spare / abs(gain), room), room)
    return room
