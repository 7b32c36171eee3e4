"""The scenario's `plan`: what may be built, at what price, and when."""

from typing import Annotated, Literal, Self, get_args

from pydantic import BeforeValidator, Field, model_validator

from wdstools.scenario.schema.base import FilePath, Ids, NonNegative, Positive, Section, TableFile, Year, file_alone

DESIGN_DAYS = 7

ImprovementKind = Literal[
    "replace", "twin", "reline", "new-pipe", "pump", "control", "booster", "valve", "throttle", "prv", "storage",
    "tank", "supply", "source", "generator",
]  # fmt: skip
Percent = Annotated[float, Field(ge=0, le=100)]


class Prices(Section):
    """Prices of what is not pipe, in the catalogue's currency. One that is left out is estimated from the catalogue."""

    station: NonNegative | None = None
    """A new pump station, without its pumps."""
    pump_per_kw: NonNegative | None = None
    """For each kW installed, standby included."""
    valve: NonNegative | None = None
    """Fitting a valve, or changing a valve's setting."""
    control: NonNegative | None = None
    """Changing how a pump or valve is switched. Default: the price of a valve."""
    tank_per_m3: NonNegative | None = None
    ground_storage_per_m3: NonNegative | None = None
    supply_per_lps: NonNegative | None = None
    pipe_factors: dict[str, dict[str, Positive]] = {}
    """Factors on the catalogue's prices, by a column of the pipes and its value: `{surface: {asphalt: 1.3}}`."""
    crossings: dict[str, dict[str, NonNegative]] = {}
    """Lump sums for laying a pipe, by a column of the pipes (or `id`) and its value: `{crosses: {railway: 900000}}`."""


class LeakReduction(Section):
    """Finding and repairing the leaks of a zone."""

    cost_per_km: NonNegative
    """Of the zone's pipes. Include the present value of keeping the leaks down."""
    saved_pct: Annotated[float, Field(gt=0, le=100)] = 50.0
    """The share of the zone's losses that it stops."""


class Margin(Section):
    """A safety margin that the plan is sized for."""

    demand_pct: Percent = 0.0


class Renewal(Section):
    """Old pipes. Where the plan touches one it replaces it, and never lays a pipe beside it."""

    where: str
    """A condition on the pipes, such as `material == 'CI' and year_laid < 1980`."""
    km_per_year: Positive | None = None
    """Adds a renewal programme, which replaces these pipes at this rate, worst first."""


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
    """The years checked. Projects are sized for all of them."""
    priority_by: Year | None = None
    """A project needed by this year, and in the last, is a priority project. Default: the first horizon."""
    design_days: Annotated[int, Field(ge=1, le=31)] = DESIGN_DAYS
    """The criteria must hold through so many peak days in a row."""
    margin: Margin = Margin()
    catalogue: TableFile | None = None
    pump_catalogue: TableFile | None = None
    """The pumps that can be bought, with a row to each point of a curve. Default: any duty, priced by the kW."""
    tank_sizes_m3: list[Positive] = []
    """Standard sizes. Default: any multiple of 50 m3."""
    tank_catalogue: TableFile | None = None
    """Standard tanks, each with its own price: volume_m3, cost. It takes the place of `tank_sizes_m3`."""
    generator_catalogue: TableFile | None = None
    """The generators that can be bought against a `power_cut`: power_kw, cost."""
    yearly_prices: bool = False
    """Every price is a cost for one year, with its lifetime and interest in it. It is added to a year's energy."""
    energy_factor: Positive = 1.0
    """The energy of an average day, as a multiple of that of a day of the design week."""
    refill_tanks: bool = False
    """No tank may end the design week lower than it began."""
    currency: str = ""
    prices: Prices = Prices()
    markups_pct: dict[str, Percent] = {}
    """Named percentages of the base cost, such as contingency and engineering."""
    escalation_pct: Percent = 0.0
    """The yearly rise of prices from `start_year`."""
    allow: list[ImprovementKind] = [kind for kind in get_args(ImprovementKind) if kind != "reline"]
    roughness: Positive | None = None
    """Of new and relined pipes, where the catalogue gives none."""
    fixed: Ids = []
    """Pipes that may not be touched."""
    proposed: Ids = []
    """Pipes that are drawn in the model but not yet laid. The plan sizes them, and pays for them at any size."""
    slow_pumps: bool = True
    """Whether a pump may be slowed by a drive or a trimmed impeller."""
    renew: Renewal | None = None
    leak_reduction: LeakReduction | None = None
    """Where sources fall short, it is planned in the zones where it costs less than new supply."""
    committed: list[Committed] = []
    projects: TableFile | None = None
    """The engineer's own list, in the columns of projects.csv. If rows are `locked`, the planner completes the rest."""
    save_energy: bool = False
    """Also plan the projects that pay for themselves in energy. Default: they are only listed."""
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
