"""The scenario's `schedule` key: what `wds schedule` may do with the pumps."""

from typing import Annotated, Literal

from pydantic import Field, model_validator

from wdstools.scenario.schema.base import Ids, NonNegative, Positive, Section

Starts = Annotated[int, Field(ge=1, le=144)]
Speed = Annotated[float, Field(ge=0.1, le=2)]


class PumpLimits(Section):
    """What one pump can do."""

    min_speed: Speed | None = None
    """Give it for a pump with a variable-speed drive, as a fraction of full speed."""
    max_speed: Speed | None = None
    max_starts: Starts | None = None
    min_flow_lps: NonNegative | None = None
    """The operating range at full speed. At another speed it changes in proportion."""
    max_flow_lps: Positive | None = None
    tank: str | None = None
    """The tank whose level starts and stops the pump."""

    @model_validator(mode="after")
    def _ranges_in_order(self) -> "PumpLimits":
        if (self.min_speed or 0) > (self.max_speed or 1):
            raise ValueError("`min_speed` is above `max_speed`, which is 1 by default")
        if self.max_flow_lps is not None and (self.min_flow_lps or 0) >= self.max_flow_lps:
            raise ValueError("`min_flow_lps` must be below `max_flow_lps`")
        return self


class Schedule(Section):
    """Settings of `wds schedule`. The tariff is `checks.tariff`, or else the model's own prices."""

    control: Literal["best", "hourly", "set-points"] = "best"
    max_starts: Starts | None = None
    """For each pump and day. Default: 4, or as many as the pump has today."""
    demand_charge_per_kw: NonNegative | None = None
    """For each day, on the highest power of all the pumps together. Default: the model's."""
    co2_kg_kwh: NonNegative | None = None
    reserve_pct: Annotated[float, Field(ge=0, lt=100)] | None = None
    """The share of each tank's working depth that must always remain. Default: 3."""
    fixed: Ids = []
    """Pumps that keep their existing controls."""
    may_fill: Ids = []
    """Tanks with a float valve, which may stand full. A tank that fills today needs no entry."""
    pumps: dict[str, PumpLimits] = {}
