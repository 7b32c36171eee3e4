"""Least-cost pipe sizes. `size_pipes` does the whole job; `Problem`, `solve` and `confirm` are its parts."""

from wdstools.design.sizing.build import apply, twin_ids
from wdstools.design.sizing.methods import solve
from wdstools.design.sizing.options import pipe_options
from wdstools.design.sizing.problem import Design, Loading, Problem
from wdstools.design.sizing.proof import confirm
from wdstools.design.sizing.whole import size_pipes

__all__ = ["Design", "Loading", "Problem", "apply", "confirm", "pipe_options", "size_pipes", "solve", "twin_ids"]
