"""Every problem of a scenario or network, in each year that matters, without simulating."""

from wdstools.errors import InputError, Notice
from wdstools.network.checks import check_network
from wdstools.scenario.scenario import Scenario


def errors_of(error: InputError) -> list[Notice]:
    """An error's lines as notices."""
    return [Notice("error", "input", line) for line in str(error).splitlines()]


def check_scenario(scenario: Scenario) -> list[Notice]:
    """The notices of the scenario's year and horizons, and the errors of any other state of its network."""
    judged = sorted({scenario.year, *scenario.horizons})
    notices: list[Notice] = []
    for year in dict.fromkeys([*judged, *scenario.turning_years]):
        try:
            case = scenario.case(year)
        except InputError as error:
            notices += errors_of(error)
        else:
            notices += [*case.notices, *check_network(case.network)] if year in judged else []
    return list(dict.fromkeys(notices))
