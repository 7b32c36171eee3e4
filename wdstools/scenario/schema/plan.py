"""The scenario's `plan`: what may be built, at what price, and when."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from wdstools.scenario.schema.base import FilePath, Ids, NonNegative, Positive, Section, TableFile, Year, file_alone

WorkKind = Literal["replace", "twin", "reline", "pump", "booster", "valve", "storage", "supply"]


class Prices(Section):
    """Prices of what is not pipe, in the catalogue's currency. One that is left out is estimated from the catalogue."""

    station: NonNegative | None = None
    """A new booster station, without its pumps."""
    pump_per_kw: NonNegative | None = None
    """For each kW installed, standby included."""
    valve: NonNegative | None = None
    """Fitting a check valve, or resetting a pressure-reducing valve."""
    tank_per_m3: NonNegative | None = None
    ground_storage_per_m3: NonNegative | None = None
    supply_per_lps: NonNegative | None = None


class Committed(Section):
    """A project that is decided already. The plan keeps it as it is and leaves its pipes alone."""

    name: str
    pipes: Annotated[Ids, Field(min_length=1)]
    diameter_mm: Positive
    year: Year
    work: Literal["replace", "twin"] = "replace"
    cost: NonNegative | None = None
    """Default: from the catalogue."""


class Roads(Section):
    """Where new mains may run."""

    file: FilePath | None = None
    """Road centre lines in a GIS file or a DXF drawing. Default: new mains run straight."""
    layer: Ids = []
    """The layers that hold the roads. Default: all."""
    snap_m: Positive = 5.0
    """A road that ends this near another is joined to it."""
    detour: Annotated[float, Field(ge=1, le=5)] = 1.3
    """The length of a main where there is no road, as a multiple of the straight distance."""


class Plan(Section):
    """The master plan. Without this key no projects are sought."""

    horizons: list[Year] = []
    """The years judged. Works are sized for all of them."""
    priority_by: Year | None = None
    """A project needed by this year, and in the last, is a priority project. Default: the first horizon."""
    catalogue: TableFile | None = None
    currency: str = ""
    prices: Prices = Prices()
    allow: list[WorkKind] = ["replace", "twin", "pump", "booster", "valve", "storage", "supply"]
    roughness: Positive | None = None
    """Of new and relined pipes, where the catalogue gives none."""
    fixed: Ids = []
    """Pipes that may not be touched."""
    committed: list[Committed] = []
    routes: Annotated[Roads, BeforeValidator(file_alone, json_schema_input_type=str | Roads)] = Roads()
    method: Literal["search", "greedy"] = "search"
    seed: Annotated[int, Field(ge=0)] = 0

    start_year: Year | None = None
    """Default: the first horizon."""
    period_years: Annotated[int, Field(ge=1, le=100)] = 5
    budgets: NonNegative | dict[Year, NonNegative] | None = None
    """One sum for every period, or a sum by each period's first year. What is not spent carries over."""
    discount_rate: Annotated[float, Field(ge=0, lt=1)] | None = None
    """A fraction a year: 0.08 is 8 %."""
    unserved: Ids = []
    """Zones with no supply today. Their projects go first."""
    rationed: Ids = []
    """Zones supplied for part of the day. Their projects go next."""

    @model_validator(mode="after")
    def _pipes_committed_once(self) -> Self:
        pipes = [pipe for project in self.committed for pipe in project.pipes]
        if twice := sorted({pipe for pipe in pipes if pipes.count(pipe) > 1}):
            raise ValueError(f"pipe {twice[0]} is committed twice. Name it in one project.")
        return self
