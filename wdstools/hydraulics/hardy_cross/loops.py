"""Short, independent loops, and pseudo-loops from one fixed head to another."""

from collections.abc import Sequence

import numpy as np
from scipy.sparse import csr_array

from wdstools.hydraulics.hardy_cross.circuit import Circuit, Tree

Loop = list[tuple[int, int]]  # links in turn, each with +1 if the loop runs the link's way and -1 if against it


def find_loops(tree: Tree) -> list[Loop]:
    """One for each chord: the shortest way back through the tree and the earlier chords, so no loop repeats others.

    A chord between the parts of two sources that are not yet joined gives a pseudo-loop.
    """
    at_node: list[list[tuple[int, int]]] = [[] for _ in tree.source]
    towards_source = {child: (link, parent) for parent, link, child in tree.edges}
    for parent, link, child in set(tree.edges) - set(tree.branches):
        at_node[parent].append((link, child))
        at_node[child].append((link, parent))
    part = {source: source for source in tree.source}
    loops = []
    for chord in tree.chords:
        start, end = tree.start[chord], tree.end[chord]
        first, second = _root(part, tree.source[start]), _root(part, tree.source[end])
        if first == second:
            loops.append([(chord, 1), *_way_back(tree, end, _search(at_node, start, end))])
        else:
            part[first] = second
            outwards = [(link, -sign) for link, sign in reversed(_way_back(tree, start, towards_source))]
            loops.append([*outwards, (chord, 1), *_way_back(tree, end, towards_source)])
        at_node[start].append((chord, end))
        at_node[end].append((chord, start))
    return loops


def _root(part: dict[int, int], source: int) -> int:
    while part[source] != source:
        source = part[source]
    return source


def _search(at_node: list[list[tuple[int, int]]], origin: int, goal: int) -> dict[int, tuple[int, int]]:
    """Breadth first, until the goal is reached: for each node found, the link and node that lead back to the origin."""
    back: dict[int, tuple[int, int]] = {}
    waiting = [origin]
    for node in waiting:
        if goal in back or goal == origin:
            break
        for link, other in at_node[node]:
            if other not in back and other != origin:
                back[other] = link, node
                waiting.append(other)
    return back


def _way_back(tree: Tree, node: int, back: dict[int, tuple[int, int]]) -> Loop:
    way = []
    while node in back:
        link, next_node = back[node]
        way.append((link, 1 if tree.start[link] == node else -1))
        node = next_node
    return way


class Loops:
    """Loops as a signed matrix, loops by links. `drop` is the fall from a pseudo-loop's first head to its last."""

    def __init__(self, circuit: Circuit, loops: Sequence[Loop]) -> None:
        self.members = loops
        links, signs = np.array([member for loop in loops for member in loop], dtype=int).reshape(-1, 2).T
        first = np.cumsum([0] + [len(loop) for loop in loops])
        self.matrix = csr_array((signs.astype(float), links, first), shape=(len(loops), len(circuit.start)))
        fixed_head = np.where(np.arange(len(circuit.head)) >= circuit.junctions, circuit.head, 0.0)
        self.drop = self.matrix @ (fixed_head[circuit.start] - fixed_head[circuit.end])

    def misclosure(self, loss: np.ndarray) -> np.ndarray:
        """By loop: the sum of the losses round it, which is zero in a solution."""
        return self.matrix @ loss - self.drop
