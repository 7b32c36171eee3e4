"""Least-cost pipe sizes. `size_pipes` does the whole job; `Problem`, `solve` and `confirm` are its parts."""

from wdstools.design.sizing.build import apply, parallel_ids
from wdstools.design.sizing.confirmation import confirm
from wdstools.design.sizing.methods import solve
from wdstools.design.sizing.options import pipe_options
from wdstools.design.sizing.problem import DemandCondition, Design, Problem
from wdstools.design.sizing.workflow import size_pipes

__all__ = [
    "DemandCondition",
    "Design",
    "Problem",
    "apply",
    "confirm",
    "parallel_ids",
    "pipe_options",
    "size_pipes",
    "solve",
]
