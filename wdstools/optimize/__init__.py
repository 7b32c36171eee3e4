"""Search methods with no knowledge of networks: the design loop, local search and pruning."""

from wdstools.optimize.budget import Budget
from wdstools.optimize.choices import Solution, minimize, random_moves
from wdstools.optimize.design_loop import Round, design_loop
from wdstools.optimize.local_search import Patience, iterated_local_search
from wdstools.optimize.pruning import prune

__all__ = [
    "Budget",
    "Patience",
    "Round",
    "Solution",
    "design_loop",
    "iterated_local_search",
    "minimize",
    "prune",
    "random_moves",
]
