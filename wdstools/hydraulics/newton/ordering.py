"""The order in which junctions are eliminated, and the entries that fill in. Worked out once for each topology.

The order is exact minimum degree on the elimination graph. Ties go first come, first served, so the branches are
peeled off first and neighbouring pivots seldom wait for each other.
"""

from functools import lru_cache

import numpy as np

from wdstools import limits
from wdstools.hydraulics.jit import kernel
from wdstools.hydraulics.newton.arrays import Pattern

_MOST_UPDATES = 400_000_000


def analyse(junctions: int, nodes: int, start: np.ndarray, end: np.ndarray) -> Pattern:
    """The pattern of a graph whose first `junctions` nodes have unknown heads. It is shared: do not change it."""
    return _analyse(junctions, nodes, start.astype(np.int64).tobytes(), end.astype(np.int64).tobytes())


@lru_cache(maxsize=8)
def _analyse(junctions: int, nodes: int, start_bytes: bytes, end_bytes: bytes) -> Pattern:
    start, end = np.frombuffer(start_bytes, np.int64), np.frombuffer(end_bytes, np.int64)
    inside = (start < junctions) & (end < junctions) & (start != end)
    order, counts, neighbours = _minimum_degree(junctions, start[inside], end[inside])
    rank = np.full(nodes, junctions)
    rank[order] = np.arange(junctions)
    keys = np.sort(np.repeat(np.arange(junctions), counts) * nodes + rank[neighbours])
    first, row = np.r_[0, np.cumsum(counts)].astype(np.uint32), (keys % nodes).astype(np.uint32)
    low, high = np.minimum(rank[start], rank[end]), np.maximum(rank[start], rank[end])
    slot = np.where(inside, np.searchsorted(keys, low * nodes + high), len(keys))
    updates = int((counts * (counts - 1) // 2).sum())
    limits.require_within(updates, _MOST_UPDATES, "The work to factorise this network", "Use the engine wntr.")
    target = np.empty(updates, np.uint32)
    _find_targets(first, row, target)
    return Pattern(rank.astype(np.uint32), first, row, slot.astype(np.uint32), target)


def _minimum_degree(count: int, start: np.ndarray, end: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The nodes in order, how many neighbours each had when it went, and those neighbours end to end."""
    pairs = np.sort(np.r_[start * count + end, end * count + start])
    pairs = pairs[np.diff(pairs, prepend=-1) != 0]
    room = 4 * (len(pairs) + count) + 16
    while True:
        degree = np.bincount(pairs // count, minlength=count).astype(np.int64)
        place = np.cumsum(degree) - degree
        pool = np.empty(room, np.int64)
        pool[: len(pairs)] = pairs % count
        order, ring = np.empty(count, np.int64), np.arange(2 * count + 1, dtype=np.int64)
        if _eliminate(pool, len(pairs), place, degree, order, ring, ring.copy(), np.full(count, -1, np.int64)):
            counts = degree[order]
            offsets = np.repeat(place[order] - (np.cumsum(counts) - counts), counts)
            return order, counts, pool[offsets + np.arange(len(offsets))]
        room *= 4


@kernel
def _eliminate(
    pool: np.ndarray,
    used: int,
    place: np.ndarray,
    degree: np.ndarray,
    order: np.ndarray,
    after: np.ndarray,
    before: np.ndarray,
    seen: np.ndarray,
) -> bool:
    """Fill `order`, or return False if `pool` runs out. A node's neighbours are pool[place:place + degree].

    The nodes of degree d wait in a ring, linked by `after` and `before`, whose head is the item count + d.
    """
    count = len(order)
    for node in range(count):
        ring = count + degree[node]
        after[node], before[node] = ring, before[ring]
        after[before[ring]] = node
        before[ring] = node
    lowest, stamp = count, 0
    for turn in range(count):
        while after[lowest] == lowest:
            lowest += 1
        pivot = order[turn] = after[lowest]
        after[lowest], before[after[pivot]] = after[pivot], lowest
        for i in range(place[pivot], place[pivot] + degree[pivot]):
            node, begin = pool[i], used
            if used + degree[node] + degree[pivot] > len(pool):
                return False
            stamp += 1
            seen[pivot] = seen[node] = stamp
            for source in (node, pivot):
                for j in range(place[source], place[source] + degree[source]):
                    if seen[pool[j]] != stamp:
                        seen[pool[j]], pool[used] = stamp, pool[j]
                        used += 1
            size = used - begin
            if size <= degree[node]:  # the new list fits where the old one was
                for j in range(size):
                    pool[place[node] + j] = pool[begin + j]
                used = begin
            else:
                place[node] = begin
            degree[node], ring = size, count + size
            after[before[node]], before[after[node]] = after[node], before[node]
            after[node], before[node] = ring, before[ring]
            after[before[ring]] = node
            before[ring] = node
            if ring < lowest:
                lowest = ring
    return True


@kernel
def _find_targets(first: np.ndarray, row: np.ndarray, target: np.ndarray) -> None:
    update = 0
    for pivot in range(len(first) - 1):
        stop = np.int64(first[pivot + 1])
        for a in range(np.int64(first[pivot]), stop):
            entry = np.int64(first[row[a]])
            for b in range(a + 1, stop):
                while row[entry] != row[b]:
                    entry += 1
                target[update] = entry
                update += 1
