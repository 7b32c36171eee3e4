"""The linear system of one trial, solved by taking out one junction after another (the star-mesh transform).

The matrix is held as conductances: `weight` between junctions, and `ground` from each to the fixed heads. A pivot is
then a sum of positive numbers and nothing ever cancels, so a closed link beside a wide-open one costs no accuracy.
"""

import numpy as np

from wdstools.hydraulics.jit import inner
from wdstools.hydraulics.newton.arrays import Pattern


@inner
def solve_in_place(pattern: Pattern, weight: np.ndarray, ground: np.ndarray, inflow: np.ndarray) -> None:
    """Turn `inflow`, by row, into the rise in head that it causes. `weight` and `ground` become the factor.

    A part with no link at all to a fixed head keeps the head of its last junction.
    """
    first, row, target = pattern.first, pattern.row, pattern.target
    rows, one = len(first) - 1, np.uint64(1)
    update = np.uint64(0)
    for pivot in range(rows):
        begin, stop = np.uint64(first[pivot]), np.uint64(first[pivot + 1])
        grounded, entering = ground[pivot], inflow[pivot]
        total = grounded
        a = begin
        while a < stop:
            total += weight[a]
            a += one
        inverse = 1.0 / total if total > 0.0 else 0.0
        a = begin
        while a < stop:
            share = weight[a] * inverse
            weight[a] = share
            ground[row[a]] += share * grounded
            inflow[row[a]] += share * entering
            a += one
            b = a
            while b < stop:
                weight[target[update]] += share * weight[b]
                update += one
                b += one
        inflow[pivot], ground[pivot] = entering * inverse, inverse
    _substitute_back(pattern, weight, inflow)


@inner
def solve_again(pattern: Pattern, weight: np.ndarray, ground: np.ndarray, inflow: np.ndarray) -> None:
    """The same for another `inflow`, with the factor that `solve_in_place` left."""
    first, row, one = pattern.first, pattern.row, np.uint64(1)
    for pivot in range(len(first) - 1):
        entering = inflow[pivot]
        if entering != 0.0:
            a, stop = np.uint64(first[pivot]), np.uint64(first[pivot + 1])
            while a < stop:
                inflow[row[a]] += weight[a] * entering
                a += one
            inflow[pivot] = entering * ground[pivot]
    _substitute_back(pattern, weight, inflow)


@inner(forceinline=True)
def _substitute_back(pattern: Pattern, weight: np.ndarray, inflow: np.ndarray) -> None:
    first, row = pattern.first, pattern.row
    rows, one = len(first) - 1, np.uint64(1)
    for pivot in range(rows - 1, -1, -1):
        rise = inflow[pivot]
        a, stop = np.uint64(first[pivot]), np.uint64(first[pivot + 1])
        while a < stop:
            rise += weight[a] * inflow[row[a]]
            a += one
        inflow[pivot] = rise
    inflow[rows] = 0.0
