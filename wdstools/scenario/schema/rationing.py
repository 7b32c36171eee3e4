"""The scenario's `rationing`: who gets water when, and how households store it."""

import re
from typing import Annotated, Any, Self

from pydantic import BeforeValidator, Field, field_validator, model_validator

from wdstools.scenario.schema.base import Ids, NonNegative, Positive, Section, as_list

MAX_CYCLE_DAYS = 28

_TIME = r"(\d{1,2})(?::([0-5]\d))?"
_PERIOD = re.compile(rf"\s*{_TIME}\s*(?:[-\u2013\u2014]|to)\s*{_TIME}\s*")

Day = Annotated[int, Field(ge=1, le=MAX_CYCLE_DAYS)]
Share = Annotated[float, Field(ge=0, le=100)]


def period_minutes(text: str) -> tuple[int, int]:
    """The start, in minutes from midnight, and the length of a period of the clock.

    >>> period_minutes("22-4:30")
    (1320, 390)
    """
    found = _PERIOD.fullmatch(text)
    if not found:
        raise ValueError(f"`{text}` is not a period of the clock. Write it as from-to, such as 6-12 or 22:00-4:30.")
    start, end = (60 * int(found[group]) + int(found[group + 1] or 0) for group in (1, 3))
    if max(start, end) > 1440:
        raise ValueError(f"`{text}` goes past 24:00. Write a turn through midnight as 22-4.")
    if start == end:
        raise ValueError(f"`{text}` starts and ends at the same time. Write 0-24 for the whole day.")
    return start % 1440, (end - start) % 1440 or 1440


class Turn(Section):
    """When water is let in, and by what."""

    hours: Ids | None = None
    """Periods of the clock, such as 6-12 or [5-9, 17:30-21]. Default: the whole day."""
    every_days: Day = 1
    """The turn repeats after this many days."""
    days: Annotated[list[Day], BeforeValidator(as_list, json_schema_input_type=int | list[int])] = [1]
    """Which of those days have water, counted from 1."""
    valves: Ids = []
    """Valves, or pipes with a valve in them, that are closed outside the turn."""
    pumps: Ids = []
    """Pumps that stop outside the turn."""
    sources: Ids = []
    """Reservoirs or tanks whose links are closed outside the turn."""
    open_pct: Annotated[float, Field(ge=1, le=100)] = 100.0
    """The share of the valves' area that is open during the turn."""

    @property
    def names_links(self) -> bool:
        """Whether it says what is closed."""
        return bool(self.valves or self.pumps or self.sources)

    @property
    def is_given(self) -> bool:
        """Whether anything is closed or throttled, or named as something that staff can turn."""
        return bool(self.hours or self.every_days > 1 or self.open_pct < 100 or self.names_links)

    @field_validator("hours")
    @classmethod
    def _periods(cls, hours: Any) -> Any:
        if not hours:
            raise ValueError("this list is empty. Give a period such as 6-12, or remove the key for the whole day.")
        for text in hours:
            period_minutes(text)
        return hours

    @model_validator(mode="after")
    def _days_in_cycle(self) -> Self:
        if not self.days or max(self.days) > self.every_days:
            raise ValueError(f"`days` must be from 1 to `every_days`, which is {self.every_days}. Change one of them.")
        return self


class ZoneTurn(Turn):
    """A zone's turn. With no valves, pumps or sources named, every link across the zone's boundary is closed."""

    storage_l_per_person: NonNegative | None = None
    tank_height_m: Annotated[float, Field(ge=0, le=200)] | None = None
    suction_pumps_pct: Share | None = None


class Rota(Section):
    """Limits on the search for a fairer rota. With this key, the search is run."""

    max_operations: Annotated[int, Field(ge=0)] | None = None
    """Openings and closings a day, of all the zones' valves and pumps together. Default: two for each."""
    step_min: Annotated[int, Field(ge=10, le=1440)] = 60
    """The hours of supply are shared out in parts of this length."""
    open_pct: Annotated[list[Annotated[float, Field(ge=1, le=100)]], Field(min_length=1)] = [100, 50, 30, 20, 10, 5]
    """The openings to which staff can set a valve."""
    evaluations: Annotated[int, Field(ge=1)] = 1000
    """How many rotas are simulated."""


class Rationing(Turn):
    """Supply by turns into household tanks. A turn given here is the whole town's: by default, that of its sources."""

    zones: dict[str, ZoneTurn] = {}
    storage_l_per_person: NonNegative = 200.0
    tank_height_m: Annotated[float, Field(ge=0, le=200)] = 0.0
    """From the street to the floor of the household tanks."""
    suction_pumps_pct: Share = 0.0
    """The share of houses that pump from the main."""
    suction_m: Annotated[float, Field(ge=0, le=9)] = 3.0
    """How far below zero those pumps can pull the pressure in the street."""
    fill_pressure_m: Positive = 10.0
    fill_h: Positive = 4.0
    """Under `fill_pressure_m` above the tank, a day's use flows in within this time."""
    leakage_pressure_m: Positive = 30.0
    """The pressure at which the zones' losses are as stated."""
    leakage_exponent: Annotated[float, Field(ge=0.5, le=2.5)] = 1.0
    step_min: Annotated[int, Field(ge=1, le=60)] = 10
    """The longest time step."""
    rota: Rota = Rota()
