"""A finished master plan."""

from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from wdstools.errors import Notice
from wdstools.network.model import Network

PROJECT_COLUMNS = [
    "project",  # MP01, MP02 ... in order of rank
    "rank",
    "kind",  # replace, twin, reline, new-pipe, pump, booster, valve, storage or supply; "pipes" where they mix
    "route",  # "J-12 to J-40", or the element
    "zone",
    "length_m",
    "old_size",  # text with its unit: "100-150 mm", "1,500 m3", "120 L/s at 45 m"
    "new_size",
    "cost",
    "needed_by",  # the first horizon that needs it
    "priority",
    "interim",  # needed only before the last horizon
    "committed",
    "need",  # a key of findings.KINDS, or "committed"
    "reason",
    "people_helped",
    "phase",  # "2022-2027", or "unfunded"
    "build_year",  # absent if unfunded
    "late",  # a budget puts it after the year it is needed
    "present_value",
]

ELEMENT_COLUMNS = [
    "project",
    "kind",  # as above, or check-valve
    "element",  # its ID in planned-<year>.inp
    "existing",  # the element of today's network that it replaces, enlarges or lies beside
    "from_node",
    "to_node",
    "length_m",
    "old_diameter_mm",
    "diameter_mm",
    "material",
    "flow_lps",  # a pump's duty, or supply added
    "head_m",  # a pump's duty, or a valve's new setting
    "power_kw",
    "volume_m3",  # storage added
    "cost",
    "needed_by",
    "priority",
    "interim",
    "need",
    "build_year",
]


@dataclass(frozen=True, eq=False)
class Plan:
    """The projects, and the network that they make in any year."""

    projects: pd.DataFrame  # a row to a project: PROJECT_COLUMNS
    elements: pd.DataFrame  # a row to an element of a project, as in projects.csv: ELEMENT_COLUMNS
    phases: pd.DataFrame  # phase, first_year, last_year, projects, cost, present_value, budget, unmet_cost
    quantities: pd.DataFrame  # item, material, diameter_mm, quantity, unit, unit_cost, cost
    benefit: pd.DataFrame  # project, cumulative_cost, people_up_to_standard, people_pct; the first row is no project
    currency: str
    assumptions: pd.DataFrame  # item, value, unit, source
    notices: list[Notice]
    build: Callable[[Network, int], Network]  # any network of a year, with the projects that stand by then
    network: Callable[[int], Network]  # the scenario's own network of a year, with them
    # from a horizon's breaches with the projects and without them: the former, with `missing` and `why`
    explain: Callable[[int, pd.DataFrame, pd.DataFrame], pd.DataFrame]
