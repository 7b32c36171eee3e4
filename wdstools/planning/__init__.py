"""The master plan: which projects, at what size and cost, and in which year."""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from wdstools.planning.plan import Plan
    from wdstools.scenario.scenario import Scenario


def master_plan(scenario: "Scenario", threads: int = 1, engine: str | None = None) -> "Plan":
    """The projects that bring every horizon within the criteria, as far as they can be found, priced and phased.

    Args:
        scenario: Its `plan` says what may be built, and at what price.
        threads: How many simulations run side by side. The plan does not depend on it.
        engine: The engine that confirms the plan. Default: the scenario's.
    """
    from wdstools.planning.master import make_plan  # loads the compiled solvers

    return make_plan(scenario, threads, engine)
