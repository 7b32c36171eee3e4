"""Edits to the model, and the ageing of its pipes."""

from typing import Any, Literal, Self

from pydantic import ConfigDict, model_validator

from wdstools.errors import suggest
from wdstools.scenario.schema.base import Ids, NonNegative, Section, TableFile, Year

Elements = Literal["junctions", "reservoirs", "tanks", "pipes", "pumps", "valves", "demands", "controls"]
VERBS = ("set", "scale", "add", "remove", "open", "close")


class _Choice(Section):
    """Keys that choose elements. With none, all are chosen, so one that is left blank must not count as none."""

    @model_validator(mode="before")
    @classmethod
    def _no_blank_choice(cls, given: Any) -> Any:
        for key in ("id", "ids", "tag", "where", "table"):
            if isinstance(given, dict) and key in given and given[key] is None:
                raise ValueError(f"`{key}` has no value. Give one, or remove the key to choose every element.")
        return given


class Change(_Choice):
    """One verb, the elements that it acts on, and then columns with their values."""

    model_config = ConfigDict(extra="allow")

    set: Literal[Elements, "curves", "patterns", "options", "times"] | None = None
    scale: Elements | None = None
    add: Literal[Elements, "curves", "patterns"] | None = None
    remove: Elements | None = None
    open: Literal["pipes", "pumps", "valves"] | None = None
    close: Literal["pipes", "pumps", "valves"] | None = None
    id: Ids | None = None
    ids: Ids | None = None
    tag: str | None = None
    where: str | None = None
    table: TableFile | None = None
    rows: list[dict[str, Any]] = []
    """Several elements, each with its `id` and its own values."""
    values: dict[str, Any] = {}
    """Values for `tag`, or for columns that the model does not have yet."""
    from_year: Year | None = None
    until_year: Year | None = None

    @model_validator(mode="after")
    def _one_verb(self) -> Self:
        if sum(getattr(self, verb) is not None for verb in VERBS) != 1:
            hint = next(filter(None, (suggest(key, VERBS) for key in self.columns)), "")
            raise ValueError(f"a change needs exactly one of {', '.join(VERBS)}, as in `set: pipes`.{hint}")
        if self.from_year and self.until_year and self.until_year < self.from_year:
            raise ValueError("`until_year` is before `from_year`, so the change never applies. Swap them.")
        if self.id is not None and self.ids is not None:
            raise ValueError("give `id` or `ids`, not both.")
        return self

    @property
    def verb(self) -> str:
        return next(verb for verb in VERBS if getattr(self, verb) is not None)

    @property
    def kind(self) -> str:
        return getattr(self, self.verb)

    @property
    def named(self) -> list[str] | None:
        return self.ids if self.id is None else self.id

    @property
    def columns(self) -> dict[str, Any]:
        return self.model_extra or {}

    def applies_in(self, year: int) -> bool:
        return (self.from_year or year) <= year <= (self.until_year or year)


class Ageing(_Choice):
    """A steady change in the roughness of chosen pipes."""

    ids: Ids | None = None
    tag: str | None = None
    where: str | None = None
    roughness_per_year: float
    """Negative for Hazen-Williams C; positive for Darcy-Weisbach and Manning."""
    from_year: Year
    """The year for which the model's roughness holds. A pipe with a later `year_laid` ages from then."""
    limit: NonNegative | None = None
