"""The scenario's `checks` key: what a run adds to the plan about storage, pumps, profiles and water quality."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from wdstools.scenario.schema.base import Ids, NonNegative, Positive, Section

Hour = Annotated[float, Field(ge=0, le=24)]


class Storage(Section):
    """Choices within the code's storage rules. What is left out comes from the code."""

    elevated: Literal["code", "mass-curve"] = "code"
    pumping_hours: list[tuple[Hour, Hour]] = Field(default=[(0, 24)], min_length=1)
    elevated_hours: NonNegative | None = None
    emergency_hours: NonNegative | None = None
    fire_share_of: Literal["fire-reserve", "volume"] = "fire-reserve"
    ground_tanks: Ids = []  # counted as ground storage even though they feed by gravity


class Profile(Section):
    """A path to draw. With no hours, those of the least and the greatest demand."""

    start: str
    end: str
    via: Ids = []
    hours: list[NonNegative] = []


class Chlorine(Section):
    """A dose at every source, decaying at first order. What is left out is the model's own."""

    dose_mg_l: Positive | None = None
    bulk_decay_per_day: NonNegative | None = None
    wall_decay_m_day: NonNegative | None = None
    min_mg_l: NonNegative = 0.2


class Quality(Section):
    """Water age runs unless the network is large; chlorine and tracing run when asked for."""

    age: bool | None = None
    chlorine: Chlorine | None = None
    trace: Ids = []
    max_days: Annotated[int, Field(ge=2, le=365)] = 30


class TankSite(Section):
    """Where to look for an elevated tank's site. With neither `junctions` nor `along`, the largest pressure zone."""

    junctions: Ids = []
    along: tuple[str, str] | None = None
    spacing_m: Positive = 50.0
    diameter_m: Positive | None = None

    @model_validator(mode="after")
    def _one_kind_of_candidate(self) -> "TankSite":
        if self.junctions and self.along:
            raise ValueError("give `junctions` or `along`, not both")
        return self


class Checks(Section):
    """Storage, supply, tank recovery, energy, one profile and water age need no key; the rest run when named."""

    storage: Storage = Storage()
    tariff: NonNegative | dict[Hour, NonNegative] | None = None  # a price per kWh, or one from each clock hour on
    profiles: list[Profile] | None = None
    quality: Quality = Quality()
    tank_site: bool | TankSite = False
    system_curves: bool | Ids = False  # pumps or reservoirs; true takes every pump station
