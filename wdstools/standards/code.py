"""The figures of a design code, typed. The figures themselves stand in a YAML file such as egypt.yaml."""

from collections.abc import Sequence
from itertools import pairwise
from math import inf
from typing import Annotated, Self, TypeVar

from pydantic import AfterValidator, Field, NonNegativeFloat, PositiveFloat, model_validator

from wdstools.errors import InputError, suggest
from wdstools.formats.yaml_files import Section

Share = Annotated[float, Field(gt=0, le=1)]
HourOfDay = Annotated[float, Field(ge=0, le=24)]
Value = TypeVar("Value")


class _Band(Section):
    up_to: PositiveFloat | None = None  # people; the last row has no limit


Band = TypeVar("Band", bound=_Band)


def _rising(rows: list[Band]) -> list[Band]:
    if not rows or any((low.up_to or inf) >= (high.up_to or inf) for low, high in pairwise(rows)):
        raise ValueError("the rows must rise by `up_to`, and only the last may leave it out.")
    return rows


def _row_for(rows: Sequence[Band], population: float) -> Band:
    return next((row for row in rows if population <= (row.up_to or inf)), rows[-1])


def named(table: dict[str, Value], name: str, what: str) -> Value:
    """An entry of one of the code's tables, whatever its letter case."""
    for key, value in table.items():
        if key.lower() == name.lower().replace(" ", "-").replace("_", "-") or key == name:
            return value
    raise InputError(f"the code has no {what} `{name}`. It has {', '.join(table)}.{suggest(name, table)}")


class ValueBand(_Band):
    value: NonNegativeFloat


class PeakBand(_Band):
    urban: PositiveFloat
    rural: PositiveFloat


ByPopulation = Annotated[list[ValueBand], AfterValidator(_rising)]


class _Group(Section):
    source: str = ""


class Population(_Group):
    density_per_ha: dict[str, PositiveFloat]


class Settlement(_Band):
    per_capita_lpcd: PositiveFloat
    losses_lpcd: NonNegativeFloat
    industry_lps_ha: NonNegativeFloat
    rural: bool = False


class Use(_Group):
    default_settlement: str
    settlements: dict[str, Settlement]
    growth_share: NonNegativeFloat
    public_lpd: dict[str, NonNegativeFloat]

    @model_validator(mode="after")
    def _default_exists(self) -> Self:
        self.settlement()
        return self

    def settlement(self, name: str | None = None) -> Settlement:
        """The figures for a kind of settlement."""
        return named(self.settlements, name or self.default_settlement, "settlement")


class Peak(_Group):
    month: PositiveFloat
    day: PositiveFloat
    hour: PositiveFloat
    by_population: Annotated[list[PeakBand], AfterValidator(_rising)]

    def for_population(self, population: float, rural: bool = False) -> float:
        """The peak factor of a settlement of this size."""
        row = _row_for(self.by_population, population)
        return row.rural if rural else row.urban


class Day(_Group):
    factors: Annotated[dict[HourOfDay, NonNegativeFloat], Field(min_length=1)]


class Fire(_Group):
    residual_m: NonNegativeFloat
    tables: dict[str, ByPopulation]

    def flow_lps(self, population: float, table: str = "default") -> float:
        """The flow of one fire. Between two rows, the next row up is taken."""
        return _row_for(named(self.tables, table, "fire table"), population).value


class Criteria(_Group):
    min_pressure_m: NonNegativeFloat
    low_rise_pressure_m: NonNegativeFloat
    commercial_pressure_m: NonNegativeFloat
    transmission_pressure_m: NonNegativeFloat
    max_pressure_m: PositiveFloat | None = None
    min_velocity_mps: NonNegativeFloat
    max_velocity_mps: PositiveFloat
    min_gradient_m_km: NonNegativeFloat
    max_gradient_m_km: PositiveFloat
    min_diameter_mm: NonNegativeFloat
    max_age_h: PositiveFloat | None = None


class Layout(_Group):
    preferred_diameter_mm: PositiveFloat
    max_connection_diameter_mm: PositiveFloat
    min_ring_diameter_mm: PositiveFloat
    main_spacing_m: PositiveFloat
    secondary_spacing_m: PositiveFloat
    max_branch_m: PositiveFloat
    fire_circle_m: PositiveFloat


class Roughness(_Group):
    hazen_williams_c: dict[str, PositiveFloat]


class Storage(_Group):
    emergency_h: NonNegativeFloat
    chlorine_contact_h: NonNegativeFloat
    fire_m3h: NonNegativeFloat
    fire_h: NonNegativeFloat
    fire_per_people: PositiveFloat
    elevated_h: ByPopulation
    elevated_fire_share: NonNegativeFloat

    def elevated_hours(self, population: float) -> float:
        """The hours of use that elevated tanks must hold."""
        return _row_for(self.elevated_h, population).value


class Pumps(_Group):
    pump_efficiency: Share
    motor_efficiency: Share
    lps_m_per_hp: PositiveFloat
    standby_share: NonNegativeFloat
    atmosphere_m: PositiveFloat
    max_suction_lift_m: PositiveFloat
    preferred_suction_lift_m: PositiveFloat


class Code(_Group):
    """A design code."""

    name: str
    population: Population
    use: Use
    peak: Peak
    day: Day
    fire: Fire
    criteria: Criteria
    layout: Layout
    roughness: Roughness
    storage: Storage
    pumps: Pumps
