"""The scenario's `fire` and `outage` keys. Each takes true, false or its own keys."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from wdstools.scenario.schema.base import NonNegative, Positive, Section, TableFile
from wdstools.scenario.schema.selection import Junctions


class _Switch(Section):
    enabled: bool = True

    def __bool__(self) -> bool:
        return self.enabled


def _switched(given: Any) -> Any:
    return {"enabled": given} if isinstance(given, bool | str) else given


class Burning(Section):
    """A fire that burns in the simulated run."""

    junction: str
    flow_lps: Positive | None = None
    """Default: the flow needed at that junction."""
    start_h: Annotated[float, Field(ge=0, le=8760)] | None = None
    """Hours from the start of the run."""
    duration_h: Annotated[float, Field(gt=0, le=8760)] | None = None


class Fire(_Switch):
    """The fire that each hydrant must supply in turn, and the fires that burn in the run."""

    flow_lps: Positive | None = None
    """Default: from the code, by each zone's population."""
    table: str = "default"
    """Which of the code's fire tables to use."""
    needed_lps: dict[str, Positive] = {}
    """Flows for single junctions, by ID."""
    hydrants: Junctions | None = None
    """Default: the junctions with demand."""
    residual_m: NonNegative | None = None
    hour: Annotated[float, Field(ge=0, le=24)] | None = None
    """The hour of the clock at which hydrants are judged. Default: the peak day's mean demand."""
    limit_lps: Positive = 200.0
    max_velocity_mps: Positive | None = None
    burning: list[Burning] = []


class Outage(_Switch):
    """The loss of each pipe, pump and source in turn."""

    isolation_valves: TableFile | None = None


FireLike = Annotated[Fire, BeforeValidator(_switched, json_schema_input_type=bool | Fire)]
OutageLike = Annotated[Outage, BeforeValidator(_switched, json_schema_input_type=bool | Outage)]
