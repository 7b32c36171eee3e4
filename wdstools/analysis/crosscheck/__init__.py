"""How far independent solvers agree with a run, and how well each solution obeys the network's own equations."""

from wdstools.analysis.crosscheck.check import CrossCheck, cross_check

__all__ = ["CrossCheck", "cross_check"]
