"""The scenario's `power_cut` key. It takes the hours of the cut, or its own keys."""

from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from wdstools.scenario.schema.base import Ids, NonNegative, Section

Hours = Annotated[float, Field(ge=0.25, le=168)]


class PowerCut(Section):
    """A cut that stops every pump with no generator. It may start at any whole hour of the design week."""

    duration_h: Hours
    min_pressure_m: NonNegative | None = None
    """At junctions with demand, during the cut. Default: each junction's usual minimum."""
    generators: Ids = []
    """The pumps that have a generator today. They run throughout the cut."""
    look_ahead_h: Hours = 24.0
    """How long a cut is followed, to find the hours until people lose pressure."""


def _hours_alone(given: Any) -> Any:
    return given if isinstance(given, dict | PowerCut) else {"duration_h": given}


PowerCutLike = Annotated[PowerCut, BeforeValidator(_hours_alone, json_schema_input_type=float | PowerCut)]
