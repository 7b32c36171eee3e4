"""What a network is judged against. A figure that is left out comes from the code."""

from typing import Literal

from wdstools.scenario.schema.base import NonNegative, Positive, Section
from wdstools.scenario.schema.selection import Junctions

Need = Literal["pressure", "velocity", "fire", "gradient", "low-velocity", "diameter", "dead-end", "storage", "supply"]


class Limits(Section):
    """The criteria that may differ from zone to zone."""

    min_pressure_m: NonNegative | None = None
    max_pressure_m: Positive | None = None
    transmission_pressure_m: NonNegative | None = None
    """The least pressure at junctions with no demand."""
    max_velocity_mps: Positive | None = None
    min_velocity_mps: NonNegative | None = None
    max_gradient_m_km: Positive | None = None
    min_diameter_mm: NonNegative | None = None


class Special(Section):
    """Junctions with pressure limits of their own, or none."""

    junctions: Junctions
    min_pressure_m: NonNegative | None = None
    max_pressure_m: Positive | None = None
    judged: bool = True


class Criteria(Limits):
    """The criteria of the whole network."""

    max_age_h: Positive | None = None
    drive: list[Need] = ["pressure", "velocity", "fire", "storage", "supply"]
    """The breaches that call for projects. The others are only flagged."""
    special: list[Special] = []
