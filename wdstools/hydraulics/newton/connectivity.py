"""Which nodes are joined, for compiled code."""

import numpy as np

from wdstools.hydraulics.jit import inner


@inner
def root_of(root: np.ndarray, node: int) -> int:
    """The node that stands for all those joined to `node`, in a union-find forest. Shortens the path to it."""
    while root[node] != node:
        root[node] = root[root[node]]
        node = root[node]
    return node
