"""The master plan: which works, at what size and cost, and in which year."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wdstools.design.plan.result import Plan
    from wdstools.scenario.scenario import Scenario


def master_plan(scenario: "Scenario", threads: int = 1) -> "Plan":
    """The projects that bring every horizon within the criteria, as far as they can be found, priced and phased."""
    from wdstools.design.plan.master import make_plan  # loads the compiled solvers

    return make_plan(scenario, threads)
