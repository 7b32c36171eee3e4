"""How long a search may go on: a number of evaluations, which repeats exactly, or a number of seconds."""

import threading
import time
from dataclasses import dataclass, field

from wdstools.design.sizing.problem import Problem

_GENETIC_FACTOR = 10  # the genetic algorithm needs no forecasts, so its evaluations are cheaper


@dataclass(frozen=True)
class Effort:
    """A budget. It ends with whichever of its limits comes first, or when `stop` is set."""

    evaluations: float
    seconds: float
    started: float = field(default_factory=time.monotonic)
    stop: threading.Event = field(default_factory=threading.Event)

    def used(self, evaluations: float) -> float:
        """The share that is gone after so many evaluations; 1 or more when it is time to finish."""
        if self.stop.is_set():
            return 1.0
        return max(evaluations / self.evaluations, (time.monotonic() - self.started) / self.seconds)


def pipes_solved(problem: Problem) -> int:
    """What one evaluation costs: the pipes of all the loadings."""
    return max(sum(len(loading.network.pipes) for loading in problem.loadings), 1)


def default_evaluations(problem: Problem, method: str, thorough: bool = False) -> int:
    """A budget that suits a problem's size: seconds of work, or if `thorough` up to about a minute."""
    work = pipes_solved(problem)
    evaluations = min(max(3e8 / work, 800), 2000)
    if thorough:
        evaluations = max(evaluations, min(2800 * problem.options["pipe"].nunique(), 100_000, 5e7 / work))
    return round(evaluations) * (_GENETIC_FACTOR if method == "genetic" else 1)
