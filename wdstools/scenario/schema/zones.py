"""A zone: its junctions, its people and what they use."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from wdstools.scenario.schema.base import FilePath, Ids, NonNegative, Positive, Section, TableFile, Year, Yearly
from wdstools.scenario.schema.criteria import Limits
from wdstools.scenario.schema.selection import Junctions, PolygonsLike

Allocation = Literal["area", "length", "existing", "equal", "billing"]
Factors = list[NonNegative] | dict[Annotated[float, Field(ge=0, le=24)], NonNegative]
Rate = Annotated[float, Field(gt=-20, lt=50)]


class Curve(Section):
    """Demand through the peak day."""

    factors: Factors | None = None
    """By hour of the clock, or spaced evenly from midnight. Default: the code's."""
    relative_to: Literal["year", "day"] = "year"
    """year: multiples of the annual average. day: a shape, which is scaled to the peak day."""
    between: Literal["line", "steps"] = "line"


def _factors_alone(given: Any) -> Any:
    by_hour = isinstance(given, dict) and given and all(str(key)[:1].isdigit() for key in given)
    return {"factors": given} if by_hour or isinstance(given, list) else given


CurveLike = Annotated[Curve, BeforeValidator(_factors_alone, json_schema_input_type=Factors | Curve)]


class Peak(Section):
    """Peak factors, as multiples of the annual average."""

    month: Positive | None = None
    day: Positive | None = None
    hour: Positive | Literal["by-population"] | None = None


class Point(Section):
    """A large consumer at one junction."""

    junction: str
    demand_lps: Yearly
    name: str = "point"
    peaked: bool = False
    from_year: Year | None = None


class Billing(Section):
    """Metered use at points on the map."""

    file: FilePath
    sheet: str | None = None
    field: str | None = None
    to: Literal["junction", "pipe"] = "junction"


class Ground(Section):
    """Ground levels: spot heights or contours in a GIS file or a DXF drawing, a table of points, or a GeoTIFF."""

    file: FilePath
    layer: Ids = []
    """The layers that hold the levels, or the sheet of a workbook. Default: all layers."""
    field: str | None = None
    """The attribute or column with the level in metres. Default: one named like elevation, or else z."""


class Zone(Section):
    """Give its people as one of `population`, `census`, or `area_ha` with `density_per_ha`."""

    junctions: Junctions | None = None
    """Default: all, for a lone zone; otherwise those whose tag or `zone` column is the zone's name."""
    at: tuple[float, float] | None = None
    """x and y of a village that has no pipes yet. It becomes one junction with the zone's name."""
    elevation_m: Annotated[float, Field(ge=-500, le=6000)] | None = None
    """The ground level of the village's highest houses. Default: the level of `ground` at `at`."""
    settlement: str | None = None
    population: Yearly | None = None
    census: Annotated[dict[Year, NonNegative], Field(min_length=1)] | TableFile | None = None
    growth: Literal["arithmetic", "geometric", "compound", "decreasing", "extension"] | None = None
    growth_pct: Rate | None = None
    """A compound rate a year, which takes the place of `growth`."""
    saturation: Positive | None = None
    area_ha: Yearly | None = None
    density_per_ha: Yearly | Annotated[str, Field(pattern=r"^[^\d\W]")] | None = Field(None, union_mode="left_to_right")
    per_capita_lpcd: Yearly | None = None
    """Default: the code's figure, which grows with the population. A figure given here does not grow."""
    use_growth_pct: Rate | None = None
    use_year: Year | None = None
    """The year from which use per person grows. Default: the last census, or the first year of `population`."""
    losses_lpcd: Yearly | None = None
    public: dict[str, Yearly] = {}
    """Beds, pupils or seats, by the code's kinds of building."""
    public_lps: Yearly = 0.0
    industry_ha: Yearly = 0.0
    industry_lps: Yearly = 0.0
    industry_junctions: Junctions | None = None
    points: list[Point] = []
    curve: CurveLike | None = None
    peak: Peak = Peak()
    allocation: Allocation | None = None
    land_use: PolygonsLike | None = None
    fire_lps: Positive | None = None
    criteria: Limits = Limits()
    tanks: Ids = []
    sources: Ids = []

    @model_validator(mode="after")
    def _one_count_of_people(self) -> Self:
        given = [key for key in ("population", "census", "area_ha") if getattr(self, key) is not None]
        if len(given) > 1:
            raise ValueError(
                f"{' and '.join(given)} both count the people. Remove one, or set it to null if inherited."
            )
        if (self.area_ha is None) != (self.density_per_ha is None):
            raise ValueError("`area_ha` and `density_per_ha` go together. Give both.")
        return self

    @model_validator(mode="after")
    def _village_or_junctions(self) -> Self:
        if self.at is not None and self.junctions is not None:
            raise ValueError("`at` is for a village with no pipes, and `junctions` for a zone with pipes. Remove one.")
        if self.at is None and self.elevation_m is not None:
            raise ValueError("`elevation_m` is the level of a village with no pipes. Give its place too, as `at`.")
        return self
