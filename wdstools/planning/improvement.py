"""What a plan is made of: improvements, the candidates that bundle them, and a design as a choice of candidates."""

from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass
from functools import cached_property
from math import fsum
from typing import NamedTuple

PIPE_KINDS = ("replace", "twin", "reline", "new-pipe")

Site = tuple[str, str]  # the kind of place and its element. A site takes one candidate.


class Improvement(NamedTuple):
    """One priced change to the model: a row of projects.csv. A figure that its kind does not use is None."""

    kind: str
    element: str  # its ID in the planned network
    existing: str = ""  # the element that it replaces, changes or lies beside
    cost: float = 0.0
    from_node: str = ""
    to_node: str = ""
    length_m: float | None = None
    diameter_mm: float | None = None
    internal_mm: float | None = None
    roughness: float | None = None  # when new
    material: str = ""  # of a pipe, or the model of a pump from the catalogue
    flow_lps: float | None = None
    head_m: float | None = None
    power_kw: float | None = None
    volume_m3: float | None = None
    speed: float | None = None
    start_level_m: float | None = None
    stop_level_m: float | None = None
    x: float | None = None
    y: float | None = None
    elevation_m: float | None = None
    path: tuple[tuple[float, float], ...] = ()  # the bends of a new main
    set_points: str = ""  # of a control whose levels change with the time of day; see `set_points`
    year: int | None = None  # of building, once it is known


@dataclass(frozen=True)
class Candidate:
    """Improvements that are chosen together or not at all."""

    site: Site
    improvements: tuple[Improvement, ...]

    def __hash__(self) -> int:
        return self._hash

    @cached_property
    def _hash(self) -> int:
        return hash((self.site, self.improvements))

    @cached_property
    def cost(self) -> float:
        """Capital."""
        return fsum(improvement.cost for improvement in self.improvements)

    @property
    def main(self) -> Improvement:
        """The improvement that gives the candidate its kind."""
        return self.improvements[0]

    @property
    def is_corridor(self) -> bool:
        """Whether it is an option of a corridor. Any other candidate is called a device."""
        return self.site[0] == "corridor"

    def built_in(self, year: int | None) -> "Candidate":
        """The same, with its year of building."""
        return Candidate(self.site, tuple(one._replace(year=year) for one in self.improvements))


def alone(site_kind: str, improvement: Improvement, *others: Improvement) -> Candidate:
    """A candidate whose site is the existing element of its first improvement."""
    return Candidate((site_kind, improvement.existing or improvement.element), (improvement, *others))


class Design(Mapping[Site, Candidate]):
    """A candidate for each of some sites. It does not change, and its order does not depend on how it was made."""

    def __init__(self, candidates: Iterable[Candidate] = ()) -> None:
        self._chosen = dict(sorted({candidate.site: candidate for candidate in candidates}.items()))
        self._key = frozenset(self._chosen.values())

    def __getitem__(self, site: Site) -> Candidate:
        return self._chosen[site]

    def __iter__(self) -> Iterator[Site]:
        return iter(self._chosen)

    def __len__(self) -> int:
        return len(self._chosen)

    def __hash__(self) -> int:
        return hash(self._key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Design) and self._key == other._key

    @property
    def candidates(self) -> list[Candidate]:
        return list(self._chosen.values())

    @property
    def devices(self) -> list[Candidate]:
        """The candidates that are not corridors."""
        return [candidate for candidate in self._chosen.values() if not candidate.is_corridor]

    @property
    def improvements(self) -> list[Improvement]:
        return [improvement for candidate in self._chosen.values() for improvement in candidate.improvements]

    @cached_property
    def cost(self) -> float:
        """Capital."""
        return fsum(candidate.cost for candidate in self._chosen.values())

    def adding(self, candidates: Iterable[Candidate]) -> "Design":
        """With these candidates, each in place of any other at its site."""
        return Design([*self._chosen.values(), *candidates])

    def without(self, sites: Iterable[Site]) -> "Design":
        """With nothing at these sites."""
        gone = set(sites)
        return Design(candidate for site, candidate in self._chosen.items() if site not in gone)
