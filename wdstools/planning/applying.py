"""From a list of improvements to edits, and to the planned network."""

from collections.abc import Iterable
from functools import partial

from wdstools.analysis.storage.supply import source_figure
from wdstools.network.model import Network
from wdstools.planning.builder import build_network
from wdstools.planning.candidates import WRITERS
from wdstools.planning.candidates.leaks import with_fewer_leaks
from wdstools.planning.edits import Edits, Lookup
from wdstools.planning.improvement import Improvement
from wdstools.planning.settings import PlanSettings


def edits_of(settings: PlanSettings, lookup: Lookup, year: int, improvements: Iterable[Improvement]) -> Edits:
    """An improvement to an element that the year's network lacks is passed over."""
    edits = Edits(lookup, partial(settings.roughness_in, year), settings.costs.pump_models)
    by_kind: dict[str, list[Improvement]] = {}
    for improvement in improvements:
        by_kind.setdefault(improvement.kind, []).append(improvement)
    for kind, write in WRITERS.items():
        if kind in by_kind:
            write(edits, sorted(by_kind[kind], key=lambda one: one.element))
    return edits


def planned_network(
    settings: PlanSettings, network: Network, year: int, improvements: Iterable[Improvement]
) -> Network:
    """A copy of a network of some year, with the improvements in it."""
    improvements = list(improvements)
    network = with_fewer_leaks(settings.scenario.case(year), network, improvements)
    edits = edits_of(settings, Lookup(network), year, improvements)
    columns = {column for _, column in edits.source_figures}
    figures = {column: source_figure(settings.scenario, network, column).fillna(0.0) for column in columns}
    present = {(source, column): figures[column][source] for source, column in edits.source_figures}
    return build_network(edits, present)
