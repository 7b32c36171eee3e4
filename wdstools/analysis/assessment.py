"""One network of one year, simulated and judged."""

from collections.abc import Iterable
from dataclasses import dataclass
from math import nan

import numpy as np
import pandas as pd

from wdstools.analysis.compliance import Breach, Day
from wdstools.analysis.findings import BREACH_COLUMNS, KINDS, Findings, driving_kinds
from wdstools.analysis.storage import storage_balance
from wdstools.analysis.supply import supply_balance
from wdstools.errors import Notice
from wdstools.hydraulics.engines import simulate
from wdstools.hydraulics.results import Results
from wdstools.network.model import Network
from wdstools.scenario.case import Case
from wdstools.scenario.scenario import Scenario

LEAST_SHORTFALL = 1e-3  # of storage in m3 or of supply in L/s


@dataclass(frozen=True, eq=False)
class Assessment:
    """A network, its day, its fire flows (None where fire is off) and what they break."""

    network: Network
    results: Results
    fire: pd.DataFrame | None
    findings: Findings

    @property
    def notices(self) -> list[Notice]:
        """What the day and the fires have to tell."""
        return [*self.results.notices, *([] if self.fire is None else self.fire.attrs["notices"])]


def assess(
    scenario: Scenario, year: int, network: Network, fire_network: Network, engine: str | None = None, threads: int = 1
) -> Assessment:
    """Judge a year's network and its steady form for fires, with or without projects in them."""
    case = scenario.case(year)
    day = Day(case, network, simulate(network, engine))
    fire = fire_table(scenario, case, fire_network, threads=threads)
    short, people_short, unjudged = shortages(scenario, year, network)
    breaches = [*day.breaches(KINDS), *fire_breaches(case, fire), *short]
    unjudged |= {"fire"} if fire is None else set()
    unjudged |= {"tank-empty"} if network.tanks.empty or len(day.results.head) == 1 else set()
    unjudged |= {"high-pressure"} if day.junctions["max_pressure_m"].isna().all() else set()
    table = _table(day, breaches, people_short)
    summary = _summary(day, table, [kind for kind in KINDS if kind not in unjudged])
    return Assessment(network, day.results, fire, Findings(table, summary, day.trusted))


def fire_table(
    scenario: Scenario,
    case: Case,
    fire_network: Network,
    hydrants: Iterable[str] | None = None,
    available: bool = True,
    threads: int = 1,
) -> pd.DataFrame | None:
    """A fire at each of the scenario's hydrants, or at those named; None if there is none to judge."""
    fire, needed_lps = scenario.settings.fire, case.junctions["fire_lps"].dropna()
    if hydrants is not None:
        needed_lps = needed_lps[needed_lps.index.isin(list(hydrants))]
    if not fire or needed_lps.empty:
        return None
    from wdstools.analysis.fire.table import fire_flow  # loads the compiled solver

    limits = {"limit_lps": fire.limit_lps, "max_velocity_mps": fire.max_velocity_mps}
    return fire_flow(fire_network, needed_lps, case.fire_residual_m, threads, available=available, **limits)  # type: ignore[arg-type]


def fire_breaches(case: Case, fire: pd.DataFrame | None) -> list[Breach]:
    """The hydrants that fail, each with the lowest pressure that its fire leaves; with none if pressure is not why."""
    if fire is None or fire["passes"].all():
        return []
    failing = ~fire["passes"].to_numpy()
    lowest_m = np.fmin(fire["residual_pressure_m"].to_numpy(), fire["lowest_pressure_m"].to_numpy())[failing]
    lowest_m = np.where(lowest_m < case.fire_residual_m, lowest_m, nan)
    rows = zip(fire.index[failing].tolist(), lowest_m.tolist(), strict=True)
    return [Breach("fire", hydrant, pressure_m, case.fire_residual_m) for hydrant, pressure_m in rows]


def shortages(scenario: Scenario, year: int, network: Network) -> tuple[list[Breach], dict[str, float], set[str]]:
    """Breaches of storage and supply, the people of each group of zones, and the kinds that cannot be judged."""
    storage, supply = storage_balance(scenario, year, network), supply_balance(scenario, year, network)
    rows = [
        ("storage" if row.tanks else "no-tank", row.tanks or row.zones, row.population, row.built_m3, row.needed_m3)
        for row in storage.itertuples()
    ]
    rows += [("supply", r.sources or r.zones, r.population, r.capacity_lps, r.needed_lps) for r in supply.itertuples()]
    short = [row for row in rows if row[4] - row[3] > LEAST_SHORTFALL]
    breaches = [Breach(kind, ", ".join(names), has, needs) for kind, names, _, has, needs in short]
    judged = {row[0] for row in rows if pd.notna(row[3])}
    return breaches, {", ".join(row[1]): row[2] for row in short}, {"storage", "no-tank", "supply"} - judged


def _table(day: Day, breaches: list[Breach], people_short: dict[str, float]) -> pd.DataFrame:
    order = {kind: position for position, kind in enumerate(KINDS)}
    worst_first = sorted(breaches, key=lambda breach: (order[breach.kind], -round(np.nan_to_num(breach.size), 3)))
    table = pd.DataFrame(worst_first, columns=Breach._fields).astype({"value": float, "limit": float, "time_s": float})
    element, on = table["element"], table["kind"].map({name: kind.on for name, kind in KINDS.items()})

    def of(kind: str, values: pd.Series | dict[str, float]) -> pd.Series:
        return element.map(values).where(on == kind)

    return table.assign(
        zone=of("junction", day.junctions["zone"]).astype(object).fillna(of("pipe", day.pipes["zone"])).fillna(""),
        unit=table["kind"].map({name: kind.unit for name, kind in KINDS.items()}),
        time_h=table["time_s"] / 3600,
        people=of("junction", day.junctions["people"]).astype(float).fillna(of("zone", people_short)),
        length_m=of("pipe", day.network.pipes["length_m"]).astype(float),
        drives=table["kind"].isin(driving_kinds(day.case.drive)),
    )[BREACH_COLUMNS]


def _summary(day: Day, breaches: pd.DataFrame, kinds: list[str]) -> pd.DataFrame:
    everyone, whole_m = day.case.zones["population"].sum(), day.network.pipes["length_m"].sum()
    index, groups = pd.Index(kinds, name="kind"), breaches.groupby("kind")
    on = pd.Series([KINDS[kind].on for kind in kinds], index)
    people = groups["people"].sum().reindex(index, fill_value=0.0).clip(upper=everyone)
    people = people.where(on.isin(["junction", "zone"]))
    length_m = groups["length_m"].sum().reindex(index, fill_value=0.0).where(on == "pipe")
    columns = {
        "title": [KINDS[kind].title for kind in kinds],
        "count": groups.size().reindex(index, fill_value=0),
        "people": people,
        "people_pct": 100 * people / (everyone or nan),
        "length_m": length_m,
        "length_pct": 100 * length_m / (whole_m or nan),
        "drives": index.isin(driving_kinds(day.case.drive)),
    }
    return pd.DataFrame(columns, index=index)
