"""Plan one future of a town from the design of another, so that the two build in the same places."""

import json
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from wdstools.errors import Notice
from wdstools.messages import msg
from wdstools.planning.candidates.corridors import Corridors
from wdstools.planning.candidates.mains import routes_of
from wdstools.planning.improvement import Candidate, Design, Improvement
from wdstools.planning.project import Project
from wdstools.planning.pruning import holds, part_needed, pruned
from wdstools.planning.search import Search
from wdstools.planning.villages import village_projects, village_rule

_RESIZINGS = 4  # each learns the years and fires that the one before has broken


class Shared(NamedTuple):
    """The design of another case, as `design_text` wrote it."""

    case: str
    text: str

    @property
    def notice(self) -> Notice:
        message = msg(
            "This plan takes the projects that it needs from {case}, the study's scenario with most demand. "
            "Planned alone, it may have other projects and cost less.",
            case=self.case,
        )
        return Notice("note", "plan-shared", message)


def design_text(design: Design) -> str:
    """A design as JSON, with every figure exact."""
    listed = [[one.site, [part._asdict() for part in one.improvements]] for one in design.candidates]
    return json.dumps(listed, default=lambda figure: figure.item())


def own_design(search: Search, shared: Shared) -> Design:
    """The shared design, less what stands on elements that this future's network lacks."""
    lookup = search.evaluator.year(search.settings.last).lookup
    found: list[Candidate] = []
    design = Design(
        Candidate(tuple(site), tuple(Improvement(**row | {"path": tuple(map(tuple, row["path"]))}) for row in rows))
        for site, rows in json.loads(shared.text)
    )
    added = {part.element for part in design.improvements if part.element != part.existing}
    added |= {part.to_node for part in design.improvements if part.kind == "new-pipe" and part.elevation_m is not None}
    for one in design.candidates:
        parts = one.improvements
        named = {name for part in parts for name in (part.existing, part.from_node, part.to_node)} - added - {""}
        if one.is_corridor:
            found += _same_options(search.corridors, one)
        elif all(name in lookup.node or name in lookup.link for name in named):
            found.append(one)
            search.settings.reserve_ids([part.element for part in parts])
    return Design(found)


def _same_options(corridors: Corridors, shared: Candidate) -> Iterator[Candidate]:
    """Another year may cut the same street into other corridors."""
    main, pipes = shared.main, [one.existing for one in shared.improvements if one.existing in corridors.of_pipe]
    is_alike = (corridors.kinds == main.kind) & np.isin(corridors.size_mm, (0.0, main.diameter_mm or 0.0))
    is_alike &= corridors.copies == sum(one.existing == main.existing for one in shared.improvements)
    for corridor in dict.fromkeys(corridors.of_pipe[pipe] for pipe in pipes):
        options = np.flatnonzero(is_alike & np.isfinite(corridors.cost[corridor])).tolist()
        alike = [corridors.candidate(corridor, option) for option in options]
        yield from sorted(alike, key=lambda one: one.main.material != main.material)[:1]


def villages_of(search: Search, start: Design) -> Iterator[Project]:
    """The mains by which a design reaches the unserved villages; if it has none, the planner's own."""
    trees = [one for one in start.devices if one.site[0] == "villages"]
    if not trees:
        return village_projects(search, Design())
    search.settings.notices += routes_of(search.settings).notices
    return filter(None, (village_rule(search.settings, tree) for tree in trees))


def own_part(search: Search, design: Design, least: Design, effort: float) -> Design:
    """The sites that this future needs, of a design that holds in it, each at the size that will do. None is added."""
    years = search.settings.check_years[::-1]

    def fails(one: Design, year: int) -> bool:
        return not holds(search, one, [year]) or (search.watch_fires(one, year) and not holds(search, one, [year]))

    for rule in least.devices:
        if rule != design.get(rule.site) and not any(fails(design.adding([rule]), year) for year in years):
            design = design.adding([rule])
    part = Design(design[site] for site in least if site in design)
    for year in years:
        if fails(part, year):
            part = part_needed(search, design, year, part, effort / len(years))
    known = years[:1]
    for _ in range(_RESIZINGS):
        smaller = pruned(search, part, known, least, effort / 2, resize=True)
        if not (failing := [year for year in years if fails(smaller, year)]):
            return smaller
        known = sorted({*known, *failing}, reverse=True)
    return part
