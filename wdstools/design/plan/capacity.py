"""More storage and more supply, wherever the code's balance is short."""

from collections.abc import Iterator
from dataclasses import replace
from math import ceil
from typing import NamedTuple

from wdstools.analysis.storage import storage_balance
from wdstools.analysis.supply import source_figure, supply_balance
from wdstools.design.plan.brief import Brief
from wdstools.design.plan.works import Capacity, build
from wdstools.hydraulics.tanks import tank_shapes
from wdstools.network.model import Network

_ROUNDED_TO = {"storage": 50.0, "supply": 5.0}  # m3, L/s
_ROUNDS = 4  # a group of zones may split once one of its tanks has grown


class _Short(NamedTuple):
    element: str
    present: float
    lacking: float
    zone: str
    people: float


def capacity_works(brief: Brief) -> list[Capacity]:
    """Each is large enough for every year, and knows the first year that needs it."""
    works: list[Capacity] = []
    for kind in ("storage", "supply"):
        if kind not in brief.scenario.criteria.drive or not brief.allows(kind):
            continue
        found: dict[str, Capacity] = {}
        for year in brief.check_years:
            for _ in range(_ROUNDS):
                network = build(brief.scenario.case(year).network, found.values())
                if not (shortages := list(_shortages(brief, kind, year, network))):
                    break
                for short in shortages:
                    found[short.element] = _grown(brief, kind, found.get(short.element), short, year, network)
        works += found.values()
    return works


def price_name(work: Capacity, network: Network) -> str:
    """Which of the plan's prices a work is bought at."""
    if work.kind == "supply":
        return "supply_per_lps"
    return "tank_per_m3" if work.element in network.tanks.index else "ground_storage_per_m3"


def _grown(brief: Brief, kind: str, work: Capacity | None, short: _Short, year: int, network: Network) -> Capacity:
    work = work or Capacity(kind, short.element, 0.0, 0.0, short.present, short.zone, short.people, year, short.lacking)
    added = work.added + short.lacking
    added = ceil(added / _ROUNDED_TO[kind]) * _ROUNDED_TO[kind]
    return replace(work, added=added, cost=added * brief.prices[price_name(work, network)])


def _shortages(brief: Brief, kind: str, year: int, network: Network) -> Iterator[_Short]:
    """Each group's shortfall, laid on its largest tank or source."""
    scenario = brief.scenario
    if kind == "storage":
        rows = storage_balance(scenario, year, network)[["tanks", "shortfall_m3", "zones", "population"]]
        sizes = source_figure(scenario, network, "storage_m3").reindex(network.reservoirs.index).dropna().to_dict()
        sizes |= {tank: shape.usable_m3 for tank, shape in tank_shapes(network).items() if shape.usable_m3 > 0}
    else:
        rows = supply_balance(scenario, year, network)[["sources", "shortfall_lps", "zones", "population"]]
        sizes = source_figure(scenario, network, "capacity_lps").reindex(network.reservoirs.index).dropna().to_dict()
    for givers, lacking, zones, people in rows.itertuples(index=False):
        if lacking > 1e-3 and (known := [giver for giver in givers if giver in sizes]):
            largest = max(known, key=sizes.__getitem__)
            yield _Short(largest, sizes[largest], lacking, ", ".join(zones), people)
