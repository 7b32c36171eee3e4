"""The scenario's `field_data`: what was measured in the network, and how near the model must come."""

from typing import Annotated, Any, Literal

from pydantic import BeforeValidator, Field

from wdstools.scenario.schema.base import FileAndSheet, NonNegative, Positive, Section, TableFile, Year, file_alone

Share = Annotated[float, Field(gt=0, le=100)]


class ReadingsFile(FileAndSheet):
    """An EPANET calibration file, or a logger's export as CSV or Excel."""

    unit: str | None = None
    """Of figures whose header names none, such as bar. Default: the model's own."""
    id: str | None = None
    """The logger or element, if the file has one series and does not name it."""


def _files(given: Any) -> Any:
    return [file_alone(item) for item in (given if isinstance(given, list | tuple) else [given])]


ReadingsFiles = Annotated[
    list[ReadingsFile], BeforeValidator(_files, json_schema_input_type=str | ReadingsFile | list[str | ReadingsFile])
]


class FieldData(Section):
    """Readings with which every report compares the model."""

    pressure: ReadingsFiles = []
    head: ReadingsFiles = []
    flow: ReadingsFiles = []
    level: ReadingsFiles = []
    hydrant_tests: TableFile | None = None
    loggers: TableFile | None = None
    """Where each logger stands, and the level of its sensor."""
    start: str | None = None
    """The date of the model's time 0, as 2024-03-18. Default: the day of the first reading."""
    dates: Literal["day-first", "month-first"] | None = None
    """How to read 03/04/2024, where the file does not show it."""
    year: Year | None = None
    """The year whose network and demand were measured. Default: the first that the scenario names."""
    loading: Literal["max-day", "average-day", "max-month"] = "average-day"
    """The zones' demand during the survey."""
    fit_until_h: NonNegative | None = None
    """Later readings were not used to fit the model, and are reported apart."""
    bands_m: Annotated[list[tuple[Positive, Share]], Field(min_length=1)] = [(0.5, 85), (0.75, 95), (2, 100)]
    """Pairs of an error in metres and the per cent of pressures, heads and levels that must be within it."""
    flow_bands_pct: Annotated[list[tuple[Positive, Share]], Field(min_length=1)] = [(10, 85)]
    """The same for flows, with the error in per cent of each meter's mean flow."""
