"""Junctions taken out one by one, the least harmful first, by the star-mesh transform.

The method is Ulanicki, Zehnpfund and Martinez's variable elimination (1996), taken at many times of the run and not
at one. A dead end and two pipes in series are the stars of one and two pipes. Each link carries its flows with it, so
that every junction stays in balance, and a new link gets the resistance that best fits its flows.
"""

import heapq
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cache
from typing import NamedTuple

import numpy as np

_MOST_NEIGHBOURS = 7  # a larger star would become a thicket of pipes
_WEAK_SHARE = 0.02  # a link of the mesh with less of the star's conductance is left out
_STILL_M3S = 1e-6  # a smaller flow counts as this in a conductance
_FLOW_POWER = 0.5  # an error counts for more in a main, where it also shifts the flows of pumps and tanks
_STAGE_SHARE = 0.93  # each stage has this share of the junctions of the one before
EXACT = 1e-9


@dataclass(frozen=True, eq=False)
class Link:
    """A pipe of the network, or one that stands for several. Its loss is resistance x flow ** exponent."""

    start: int
    end: int
    resistance: float
    flow: np.ndarray  # m3/s, by snapshot
    path: tuple[tuple[int, bool], ...]  # the pipes along which it is drawn, and whether each is followed forwards
    pipes: frozenset[int]  # those for which it is the main stand-in
    is_new: bool = False

    def leaving(self, node: int) -> "Link":
        """The same link, turned to start at one of its ends."""
        if node == self.start:
            return self
        path = tuple((pipe, not forwards) for pipe, forwards in reversed(self.path))
        return Link(self.end, self.start, self.resistance, -self.flow, path, self.pipes, self.is_new)


class Stage(NamedTuple):
    """The network after some eliminations."""

    links: list[Link]
    kept: np.ndarray  # a mask of the junctions
    loads: np.ndarray  # by junction: the columns given to `Elimination`, with those of others moved in
    node_into: np.ndarray  # by junction: the neighbour that took most of it, or itself
    pipe_into: dict[int, int]  # the pipes that no link stands for, and the junction into which each went


class _Mesh(NamedTuple):
    """What would replace a junction."""

    cost: float
    shares: np.ndarray  # of its demand, by neighbour
    first: np.ndarray  # by new link: the neighbours that it joins
    second: np.ndarray
    resistance: np.ndarray
    flow: np.ndarray


class Elimination:
    """`outflow` is by junction and snapshot. Each column of `loads` is shared out as the outflow is."""

    def __init__(
        self, links: list[Link], fixed: np.ndarray, outflow: np.ndarray, loads: np.ndarray, exponent: float
    ) -> None:
        self._fixed, self._outflow, self._loads, self._exponent = fixed, outflow.copy(), loads.copy(), exponent
        self._kept, self._node_into = np.ones(len(fixed), bool), np.arange(len(fixed))
        self._pipe_into: dict[int, int] = {}
        self._around: list[dict[int, Link]] = [{} for _ in fixed]
        for link in links:
            self._join(link)

    def stages(self) -> Iterator[Stage]:
        """Ever smaller networks. The first has lost only what can go with no error."""
        meshes = {node: self._mesh(node) for node in np.flatnonzero(~self._fixed).tolist()}
        queue = [(mesh.cost, node) for node, mesh in meshes.items() if mesh]
        heapq.heapify(queue)
        left, due = len(self._kept), len(self._kept)
        while queue:
            cost, node = heapq.heappop(queue)
            if (mesh := meshes[node]) is None or mesh.cost != cost:
                continue
            if cost > EXACT and left <= due:
                yield self._stage()
                due = min(int(left * _STAGE_SHARE), left - 1)
            neighbours, meshes[node], left = list(self._around[node]), None, left - 1
            self._eliminate(node, mesh)
            for other in neighbours:
                if not self._fixed[other] and (new := self._mesh(other)):
                    heapq.heappush(queue, (new.cost, other))
                    meshes[other] = new
                else:
                    meshes[other] = None
        yield self._stage()

    def _stage(self) -> Stage:
        links = [link for node, around in enumerate(self._around) for other, link in around.items() if node < other]
        return Stage(links, self._kept.copy(), self._loads.copy(), self._node_into.copy(), dict(self._pipe_into))

    def _join(self, link: Link) -> None:
        """Add a link, and merge it with any that is parallel."""
        if (other := self._around[link.start].get(link.end)) is not None:
            weak, strong = sorted((link, other.leaving(link.start)), key=lambda one: -one.resistance)
            root = -1 / self._exponent
            resistance = (weak.resistance**root + strong.resistance**root) ** -self._exponent
            flow, pipes = weak.flow + strong.flow, weak.pipes | strong.pipes
            link = replace(strong, resistance=resistance, flow=flow, pipes=pipes, is_new=True)
        self._around[link.start][link.end] = self._around[link.end][link.start] = link

    def _mesh(self, node: int) -> _Mesh | None:
        around, power = self._around[node], self._exponent - 1
        if not 0 < len(around) <= _MOST_NEIGHBOURS:
            return None
        first, second = _pairs(len(around))
        if len(around) == 1:
            return _Mesh(0.0, np.ones(1), first, second, np.zeros(0), np.zeros(0))
        inflow = np.array([link.flow if link.end == node else -link.flow for link in around.values()])
        own, drawn = np.array([link.resistance for link in around.values()]), self._outflow[node]
        conductance = 1 / (own[:, None] * np.maximum(np.abs(inflow), _STILL_M3S) ** power)
        head, total = inflow / conductance, conductance.sum(axis=0)
        share, weight = conductance / total, drawn * drawn + _STILL_M3S**2
        shares = share @ weight / weight.sum()
        passing = inflow - shares[:, None] * drawn
        flow = passing[first] * share[second] - passing[second] * share[first]

        hub = shares.argmax()
        weak = (shares[first] * shares[second] < _WEAK_SHARE) & (first != hub) & (second != hub)
        if weak.any():  # their flow goes by way of the strongest neighbour
            passing = np.zeros_like(passing)
            np.add.at(passing, first[weak], flow[weak])
            np.subtract.at(passing, second[weak], flow[weak])
            flow[second == hub] += passing[first[second == hub]]
            flow[first == hub] -= passing[second[first == hub]]
            first, second, flow = first[~weak], second[~weak], flow[~weak]

        drop, law = head[first] - head[second], flow * np.abs(flow) ** power
        capacity = own ** (-1 / self._exponent)
        usual = (own[first] + own[second]) * (capacity.sum() / (capacity[first] + capacity[second])) ** self._exponent
        prior = _STILL_M3S ** (2 * self._exponent)
        resistance = ((drop * law).sum(axis=1) + prior * usual) / ((law * law).sum(axis=1) + prior)
        resistance = np.maximum(resistance, np.minimum(own[first], own[second]))
        error = np.abs(drop - resistance[:, None] * law) * np.abs(flow) ** _FLOW_POWER
        added = sum(b not in self._around[a] for a, b in np.array(list(around))[[first, second]].T.tolist())
        cost = float(np.sqrt((error * error).mean(axis=1).sum())) * max(added - len(around) + 1, 1) ** 2
        return _Mesh(
            cost + (EXACT * len(around) if len(around) > 2 or drawn.any() else 0),
            shares,
            first,
            second,
            resistance,
            flow,
        )

    def _eliminate(self, node: int, mesh: _Mesh) -> None:
        star = [link.leaving(other) for other, link in self._around[node].items()]
        self._around[node], self._kept[node] = {}, False
        for link, share in zip(star, mesh.shares.tolist(), strict=True):
            del self._around[link.start][node]
            self._outflow[link.start] += share * self._outflow[node]
            self._loads[link.start] += share * self._loads[node]
        self._node_into[node] = star[mesh.shares.argmax()].start
        if len(star) == 1:
            self._pipe_into |= dict.fromkeys(star[0].pipes, star[0].start)
        placed: set[int] = set()
        for new in np.argsort(mesh.resistance, kind="stable").tolist():
            ends = int(mesh.first[new]), int(mesh.second[new])
            a, b = star[ends[0]], star[ends[1]].leaving(node)
            pipes = frozenset[int]().union(*(star[end].pipes for end in ends if end not in placed))
            placed.update(ends)
            self._join(Link(a.start, b.end, float(mesh.resistance[new]), mesh.flow[new], a.path + b.path, pipes, True))


@cache
def _pairs(count: int) -> tuple[np.ndarray, np.ndarray]:
    first, second = np.triu_indices(count, 1)
    return first, second
