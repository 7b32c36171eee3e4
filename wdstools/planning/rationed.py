"""In a town with `rationing`, projects that end it come first among those of their year."""

from collections.abc import Sequence
from functools import partial

from wdstools.analysis.rationing.gains import rationing_gains
from wdstools.messages import joined, msg
from wdstools.network.model import Network
from wdstools.planning.applying import planned_network
from wdstools.planning.improvement import Improvement
from wdstools.planning.project import Project
from wdstools.planning.settings import PlanSettings


def measure_gains(settings: PlanSettings, projects: Sequence[Project]) -> None:
    """Give each project that lengthens the supply its `rationing_rank`, and put its gain in its reason."""
    if settings.scenario.settings.rationing is None:
        return
    for year in sorted({project.due for project in projects if not project.committed}):
        due = [project for project in projects if project.due == year and not project.committed]
        built = [one for p in projects if p.due <= year and p not in due for one in p.improvements]
        gains = rationing_gains(settings.scenario, year, len(due), partial(_network, settings, year, built, due))
        for rank, (number, gain_h) in enumerate(gains.items()):
            gain = msg(
                "After the projects ranked above it, it adds {hours:.1f} hours of full supply a day for the average "
                "person in {year}.",
                hours=gain_h,
                year=year,
            )
            due[number].rationing_rank, due[number].reason = rank, joined([due[number].reason, gain])


def _network(
    settings: PlanSettings, year: int, built: list[Improvement], due: list[Project], chosen: Sequence[int]
) -> Network:
    improvements = [*built, *(one for number in chosen for one in due[number].improvements)]
    return planned_network(settings, settings.scenario.case(year).network, year, improvements)
