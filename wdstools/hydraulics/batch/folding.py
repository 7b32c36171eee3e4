"""A smaller system with the same solution: branches and pipes in series are folded out of the matrix.

A branch with fixed demands carries fixed flows, so it is only a demand at the junction that feeds it, and its heads
stay a fixed height below that junction's. Pipes in series have one unknown flow, so they are one link, whose loss is
the sum of theirs. Junctions that a case changes are kept, so a sweep folds the network anew for each block of cases.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from wdstools.hydraulics.batch.group import Equations, Group, Prepared, Tables, run_parts
from wdstools.hydraulics.batch.lanes import WIDTH
from wdstools.hydraulics.batch.tables import Cases, Floors, Series, find_regulators
from wdstools.hydraulics.jit import inner, kernel
from wdstools.hydraulics.newton.arrays import HAZEN_WILLIAMS, MANNING, OPEN, Links, Outlets, Pipes, State
from wdstools.hydraulics.newton.ordering import analyse
from wdstools.hydraulics.newton.pipes import linearise_pipes

_BLOCK_PER_ROOT = 5  # a block of n cases keeps about n more junctions, and folding costs about as much as a trial


class _Graph(NamedTuple):
    """The links at node n are link[first[n]:first[n + 1]]."""

    first: np.ndarray
    link: np.ndarray
    start: np.ndarray
    end: np.ndarray


class _Chains(NamedTuple):
    """The pipes of the folded system, each a chain of members. A member is one pipe, or several with the same flow."""

    start: np.ndarray  # by chain
    end: np.ndarray
    pipe: np.ndarray  # the one at its start
    first: np.ndarray  # its members are first:stop
    stop: np.ndarray
    sag: np.ndarray  # the most by which a head inside can lie under both ends
    after: np.ndarray  # by member: the node at its far end
    drawn: np.ndarray  # what has left the chain before it
    sample: np.ndarray  # one of its pipes
    resistance: np.ndarray
    minor: np.ndarray


class Folding:
    """What may be folded in a network. `watched` marks the junctions for which `Folded.floors` will be given floors.

    With `in_full`, a pressure-driven demand that is met in full is folded as a fixed one, and the caller must check
    that it still has its pressure. Without `series`, only branches are folded, so that each link is one pipe.
    """

    def __init__(self, prepared: Prepared, watched: np.ndarray, in_full: bool = False, series: bool = True) -> None:
        system, start = prepared.system, prepared.start
        links, outlets, count, nodes = system.links, system.outlets, system.junctions, len(system.elevation)
        self.prepared, self.series, self.pipes = prepared, series, len(system.pipes.resistance)
        self.watched = np.r_[watched, np.zeros(nodes - count, bool)]
        ends = np.r_[links.start, links.end].astype(np.int64)
        first = np.r_[0, np.cumsum(np.bincount(ends, minlength=nodes))]
        self.graph = _Graph(first, np.argsort(ends, kind="stable") % len(links.kind), *np.split(ends, 2))
        self.demand = np.r_[start.draw, np.zeros(nodes - count)]
        self.demand[: outlets.demands] += start.scale[: outlets.demands]

        is_special = (start.status != OPEN) | (links.start == links.end)
        is_special[links.responsive] = is_special[system.switches.link] = True
        is_special |= (self.demand[links.start] < 0) | (self.demand[links.end] < 0)  # an inflow must stay in sight
        follows = start.scale > 0
        if in_full:
            is_short = start.head[outlets.node] < outlets.base + outlets.span
            follows[: outlets.demands] &= is_short[: outlets.demands]
        self.kept = ~prepared.wet | (np.arange(nodes) >= count)
        self.kept[np.r_[ends[np.tile(is_special, 2)], outlets.node[follows], system.switches.node]] = True

    def sweep(
        self,
        cases: np.ndarray,
        needs: Callable[[np.ndarray], np.ndarray],
        work: Callable[["Folded", Group, np.ndarray], None],
        threads: int,
        task: str,
    ) -> None:
        """Call `work` with each block of the cases, and a system that keeps the nodes which the block `needs`."""

        def block(part: np.ndarray) -> None:
            folded = Folded(self, needs(part))
            work(folded, Group(folded, Tables(folded, varied=False)), part)

        groups = -(-len(cases) // WIDTH)
        blocks = max(round(len(cases) / (_BLOCK_PER_ROOT * np.sqrt(len(self.kept)) + WIDTH)), 1)
        run_parts(cases, WIDTH * max(-(-groups // blocks), 1), block, threads, task)


class Folded(Equations):
    """A folded system. Its nodes are `nodes` of the network, and `number` gives their places in it, or -1.

    `links` and `link_number` are the same for links, of which a chain goes by the pipe at its start. `host` gives, for
    every node of the network, a node here that water reaches exactly when it reaches that one.
    """

    def __init__(self, folding: Folding, keep: np.ndarray) -> None:
        whole, graph, pipes = folding.prepared, folding.graph, folding.pipes
        system, size = whole.system, len(folding.kept)
        kept, draw = folding.kept.copy(), folding.demand.copy()
        kept[keep] = True
        self._root, host = np.arange(size), np.arange(size)
        kinds = [float if name in ("sag", "drawn", "resistance", "minor") else np.int64 for name in _Chains._fields]
        chains = _Chains(*(np.zeros(pipes, kind) for kind in kinds))
        laws = system.pipes, system.links.minor
        count, members = _fold(
            graph, *laws, folding.series, kept, folding.watched.copy(), draw, self._root, host, chains
        )
        chains = _Chains(*(values[:count] for values in chains[:6]), *(values[:members] for values in chains[6:]))

        devices, nodes = np.arange(pipes, len(graph.start)), np.flatnonzero(kept)
        ends = [np.concatenate([own, all_[pipes:]]) for own, all_ in zip(chains[:2], graph[2:], strict=True)]
        junctions, self.number = len(nodes) - size + system.junctions, np.cumsum(kept) - 1
        pattern = analyse(junctions, len(nodes), self.number[ends[0]], self.number[ends[1]])
        # In the order of elimination, and with chains of one length together, a trial reads its memory in sequence.
        self.nodes = nodes = nodes[np.argsort(pattern.rank, kind="stable")]
        self.number = number = np.full(size, -1)
        number[nodes] = np.arange(len(nodes))
        order = np.argsort((chains.stop - chains.first) * size + np.minimum(number[chains.start], number[chains.end]))
        self._chains = chains = _Chains._make([*(values[order] for values in chains[:6]), *chains[6:]])
        order = np.concatenate([order, np.arange(count, len(ends[0]))])
        self.links = links = np.concatenate([chains.pipe, devices])
        self.host, self.link_number = number[host], np.full(len(graph.start), -1)
        self.link_number[links] = np.arange(len(links))

        def renumbered(numbers: np.ndarray, old: np.ndarray) -> np.ndarray:
            return numbers[old].astype(np.uint32)

        own, outlets, switches = system.links, system.outlets, system.switches
        starts, stops = (renumbered(number, side[order]) for side in ends)
        chosen = np.arange(outlets.demands, len(outlets.node))
        chosen = np.concatenate([nodes[:junctions], chosen]) if outlets.demands else chosen
        darcy = (values[chains.sample] if len(values) else values for values in system.pipes[2:])
        rank = np.minimum(np.arange(len(nodes)), junctions).astype(np.uint32)
        self.system = system._replace(
            junctions=junctions,
            elevation=system.elevation[nodes],
            links=Links(starts, stops, own.kind[links], own.minor[links], renumbered(self.link_number, own.responsive)),
            pipes=Pipes(system.pipes.law, chains.resistance, *darcy),
            outlets=outlets._replace(
                demands=junctions if outlets.demands else 0,
                node=renumbered(number, outlets.node[chosen]),
                **{name: getattr(outlets, name)[chosen] for name in Outlets._fields[2:-1]},
            ),
            switches=switches._replace(
                node=renumbered(number, switches.node), link=renumbered(self.link_number, switches.link)
            ),
            pattern=pattern._replace(rank=rank, slot=pattern.slot[order]),
        )
        self.series = Series(chains.first.astype(np.uint32), chains.stop.astype(np.uint32), chains.drawn, chains.minor)
        self.regulators, self.tolerance_m = find_regulators(self.system), whole.tolerance_m
        self.stalled = number[whole.stalled[0]], number[whole.stalled[1]], whole.stalled[2]

        start, initial, inside = whole.start, whole.initial, nodes[:junctions]
        flow = np.where(graph.start[links] == nodes[self.system.links.start], 1.0, -1.0) * start.flow[links]
        fixed = start.draw[inside] + (draw[inside] - folding.demand[inside])
        outflows = start.scale[chosen], start.outlet_flow[chosen]
        self.start = Cases(start.head[nodes], fixed, flow, start.status[links], start.setting, *outflows)
        commands = initial.status[links], initial.setting[links]
        self.initial = State(self.start.head, fixed, initial.brim[nodes], flow, *commands, outflows[1])
        self._head = start.head

    def floors(self, floor: np.ndarray) -> Floors:
        """Minimum heads by junction of the network, -inf for none, as limits on this system."""
        chains, size = self._chains, len(self.number)
        highest, owner, guard = np.full(size, -np.inf), np.zeros(size, np.int64), np.full(size, -np.inf)
        _carry_floors(floor, self._head, self._root, chains, highest, owner, guard)
        nodes, after = self.nodes, chains.after
        return Floors(
            highest[nodes], owner[nodes], guard[nodes], highest[after], owner[after], np.zeros(len(nodes), bool)
        )


@kernel(allocates=True)
def _fold(
    graph: _Graph,
    pipes: Pipes,
    minor: np.ndarray,
    series: bool,
    kept: np.ndarray,
    watched: np.ndarray,
    draw: np.ndarray,
    root: np.ndarray,
    host: np.ndarray,
    chains: _Chains,
) -> tuple[int, int]:
    """Complete `kept`, move `draw` to the kept nodes, and fill in the rest. Returns how many chains and members."""
    used = np.zeros(len(graph.start), np.bool_)
    _trim_branches(graph, series, kept, watched, draw, root, used)
    adds_up, count, members = pipes.law == HAZEN_WILLIAMS or pipes.law == MANNING, 0, 0
    chain_demand = np.zeros(len(pipes.resistance))
    for pipe in range(len(pipes.resistance)):
        node = graph.start[pipe] if kept[graph.start[pipe]] else graph.end[pipe]
        if used[pipe] or not kept[node]:
            continue
        chains.start[count], chains.pipe[count], chains.first[count], k, drawn = node, pipe, members, pipe, 0.0
        while True:
            node, used[k] = graph.start[k] + graph.end[k] - node, True
            chains.after[members], chains.drawn[members], chains.sample[members] = node, drawn, k
            chains.resistance[members] += pipes.resistance[k]
            chains.minor[members] += minor[k]
            if kept[node] or watched[node] or draw[node] != 0.0 or not adds_up:
                members += 1
            if kept[node]:
                break
            drawn, host[node], k = drawn + draw[node], chains.start[count], _unused_link(graph, used, node)
        chains.end[count], chains.stop[count] = node, members
        draw[node] += drawn
        for member in range(chains.first[count], members):
            chain_demand[member] = drawn
        count += 1
    for node in range(len(root)):
        host[node] = host[root[node]]
    _find_sags(pipes, chains, count, chain_demand[:members])
    return count, members


@inner(allocates=True)
def _trim_branches(
    graph: _Graph,
    series: bool,
    kept: np.ndarray,
    watched: np.ndarray,
    draw: np.ndarray,
    root: np.ndarray,
    used: np.ndarray,
) -> None:
    """Take off dead ends until none is left, and then keep every junction that is not in series."""
    degree, trimmed, count = np.zeros(len(kept), np.int64), np.zeros(len(kept), np.int64), 0
    for node in range(len(kept)):
        degree[node] = graph.first[node + 1] - graph.first[node]
    for tip in range(len(kept)):
        node = tip
        while degree[node] == 1 and not kept[node]:
            k = _unused_link(graph, used, node)
            parent = root[node] = graph.start[k] + graph.end[k] - node
            used[k], degree[node], trimmed[count] = True, 0, node
            degree[parent] -= 1
            draw[parent] += draw[node]
            watched[parent] |= watched[node]
            node, count = parent, count + 1
    for i in range(count - 1, -1, -1):
        root[trimmed[i]] = root[root[trimmed[i]]]
    for node in range(len(kept)):
        kept[node] |= degree[node] > (2 if series else 0)


@inner(forceinline=True)
def _unused_link(graph: _Graph, used: np.ndarray, node: int) -> int:
    at = graph.first[node]
    while used[graph.link[at]]:
        at += 1
    return graph.link[at]


@inner(allocates=True)
def _find_sags(pipes: Pipes, chains: _Chains, count: int, demand: np.ndarray) -> None:
    """A head lies under both ends only if both feed the chain, and then no member carries more than all its demand."""
    members, darcy = len(demand), len(demand) if len(pipes.reynolds) else 0
    own = Pipes(pipes.law, chains.resistance[:members], np.zeros(darcy), np.zeros(darcy))
    for member in range(darcy):
        own.roughness[member] = pipes.roughness[chains.sample[member]]
        own.reynolds[member] = pipes.reynolds[chains.sample[member]]
    loss = np.zeros(members)
    linearise_pipes(own, chains.minor, demand, np.full(members, OPEN, np.int8), loss, np.zeros(members))
    for chain in range(count):
        for member in range(chains.first[chain], chains.stop[chain]):
            chains.sag[chain] += loss[member]


@kernel
def _carry_floors(
    floor: np.ndarray,
    head: np.ndarray,
    root: np.ndarray,
    chains: _Chains,
    highest: np.ndarray,
    owner: np.ndarray,
    guard: np.ndarray,
) -> None:
    for node in range(len(floor)):
        needed = floor[node] + (head[root[node]] - head[node])
        if needed > highest[root[node]]:
            highest[root[node]], owner[root[node]] = needed, node
    for chain in range(len(chains.start)):
        for member in range(chains.first[chain], chains.stop[chain] - 1):
            for node in (chains.start[chain], chains.end[chain]):
                guard[node] = max(guard[node], highest[chains.after[member]] + chains.sag[chain])
