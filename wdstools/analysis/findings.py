"""What breaks the criteria in one year, and how much of the town that touches."""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import pandas as pd


class Kind(NamedTuple):
    """A kind of breach."""

    title: str
    unit: str
    driver: str  # the word in `criteria.drive` that makes it call for projects; "" if none does
    on: str  # junction, pipe, tank or zone


KINDS = {
    "unserved": Kind("Cut off from every source", "m", "pressure", "junction"),
    "pressure": Kind("Pressure too low", "m", "pressure", "junction"),
    "velocity": Kind("Velocity too high", "m/s", "velocity", "pipe"),
    "fire": Kind("Fire flow not met", "m", "fire", "junction"),
    "tank-empty": Kind("Tank runs dry", "m", "pressure", "tank"),
    "storage": Kind("Storage too small", "m3", "storage", "zone"),
    "supply": Kind("Supply too small", "L/s", "supply", "zone"),
    "no-tank": Kind("No elevated tank", "m3", "", "zone"),
    "high-pressure": Kind("Pressure too high", "m", "", "junction"),
    "gradient": Kind("Gradient too steep", "m/km", "gradient", "pipe"),
    "low-velocity": Kind("Velocity too low", "m/s", "low-velocity", "pipe"),
    "diameter": Kind("Diameter too small", "mm", "diameter", "pipe"),
    "dead-end": Kind("Dead end", "", "dead-end", "junction"),
}


def driving_kinds(drive: Collection[str]) -> list[str]:
    """The kinds that call for projects under a scenario's `criteria.drive`."""
    return [name for name, kind in KINDS.items() if kind.driver in drive]


BREACH_COLUMNS = ["kind", "element", "zone", "value", "limit", "unit", "time_h", "people", "length_m", "drives"]


@dataclass(frozen=True, eq=False)
class Findings:
    """`breaches` has a row to an element and kind, with its worst value of the day and the hour of it.

    `summary` has a row to each kind that was judged, with `title`, `count`, `people`, `people_pct`, `length_m`,
    `length_pct` and `drives`. A kind that does not drive projects is only flagged.
    """

    breaches: pd.DataFrame
    summary: pd.DataFrame
    trusted: bool  # the run converged and its tanks balance

    @property
    def driving(self) -> pd.DataFrame:
        """The breaches that call for projects."""
        return self.breaches[self.breaches["drives"]]

    @property
    def compliant(self) -> bool:
        """No breach calls for a project, and the run that says so can be trusted."""
        return self.trusted and self.driving.empty
