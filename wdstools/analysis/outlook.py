"""Storage and supply at every horizon, with the year in which each runs out."""

from collections.abc import Callable, Iterable
from functools import cache
from itertools import pairwise

import pandas as pd

from wdstools.analysis.storage import storage_and_needs, storage_balance
from wdstools.analysis.supply import supply_balance
from wdstools.network.model import Network
from wdstools.scenario.loading import Scenario

TODAY, PLANNED = "as it stands", "with the plan"
YEARS_BEYOND = 20  # how far past the last horizon to look
_STRIDE_YEARS = 5
State = tuple[int, str, Network | None]  # a year, TODAY or PLANNED, and the network if it is not the year's own


def outlook(scenario: Scenario, states: Iterable[State] = ()) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The tables of storage and of supply, by default at each horizon as it stands.

    `runs_out_year` is the first, from the first horizon on, whose need exceeds what that row has. It is missing where
    that is unknown, or does not happen within `YEARS_BEYOND` of the last horizon.
    """
    states = list(states) or [(year, TODAY, None) for year in sorted({*scenario.horizons, scenario.year})]
    first, last = min(year for year, _, _ in states), max(year for year, _, _ in states)
    zones_in = cache(scenario.zone_table)
    last_storage, needs = storage_and_needs(scenario, last)
    last_groups = {kind: rows["zones"] for kind, rows in last_storage.groupby("kind")}
    last_groups["supply"], needs["supply"] = supply_balance(scenario, last)["zones"], lambda zones: zones["max_day_lps"]

    def runs_out(kind: str, year: int, zones: tuple[str, ...], has: float) -> int | None:
        if pd.isna(has):
            return None
        demand_lps = scenario.case(year).zones["max_day_lps"]
        joined = {zone for group in last_groups.get(kind, ()) if set(group) & set(zones) for zone in group}
        served = [*zones, *(zone for zone in joined if not demand_lps.get(zone))]  # with the zones still to be built
        return _first_year(
            lambda when: needs[kind](zones_in(when)).reindex(served).sum(), has, first, last + YEARS_BEYOND
        )

    storage, supply = [], []
    for year, state, network in states:
        tanks, sources = storage_balance(scenario, year, network), supply_balance(scenario, year, network)
        ends = [runs_out(row.kind, year, row.zones, row.built_m3) for row in tanks.itertuples()]
        storage.append(_labelled(tanks, year, state, ends))
        ends = [runs_out("supply", year, row.zones, row.capacity_lps) for row in sources.itertuples()]
        supply.append(_labelled(sources, year, state, ends))
    return pd.concat(storage, ignore_index=True), pd.concat(supply, ignore_index=True)


def _first_year(need: Callable[[int], float], has: float, first: int, last: int) -> int | None:
    """Stride through the years, then halve the stride in which the shortage begins."""

    def is_short(year: int) -> bool:
        return need(year) > has * (1 + 1e-9)

    if is_short(first):
        return first
    for enough, short in pairwise([*range(first, last, _STRIDE_YEARS), last]):
        if is_short(short):
            while short - enough > 1:
                middle = (enough + short) // 2
                enough, short = (enough, middle) if is_short(middle) else (middle, short)
            return short
    return None


def _labelled(balance: pd.DataFrame, year: int, state: str, ends: list[int | None]) -> pd.DataFrame:
    table = balance.copy()
    for column in {"zones", "tanks", "sources"} & set(table):
        table[column] = [", ".join(names) for names in table[column]]
    table.insert(0, "year", year)
    table.insert(1, "state", state)
    table.insert(len(table.columns) - 1, "runs_out_year", pd.array(ends, dtype="Int64"))
    return table


def storage_rules(scenario: Scenario) -> list[str]:
    """How the needs were worked out, in sentences."""
    rules, choices = scenario.code.storage, scenario.settings.checks.storage
    if choices.elevated == "mass-curve":
        hours = ", ".join(f"{start:g}-{end:g}" for start, end in choices.pumping_hours)
        elevated = f"Elevated storage is the range of the peak day's mass curve, with pumping in the hours {hours}."
    elif choices.elevated_hours is not None:
        elevated = f"Elevated storage is {choices.elevated_hours:g} hours of the average day."
    else:
        elevated = "Elevated storage is the code's hours of the average day, which fall as the people sharing it grow."
    whole = "that volume" if choices.fire_share_of == "volume" else "the fire reserve"
    emergency_h = rules.emergency_h if choices.emergency_hours is None else choices.emergency_hours
    return [
        elevated,
        f"It also holds {100 * rules.elevated_fire_share:g} % of {whole} for fire.",
        f"Ground storage is the fire reserve plus the largest of: the peak day less the peak month; {emergency_h:g} hours "
        f"of the peak month; {rules.chlorine_contact_h:g} hours of it for chlorine contact.",
        f"The fire reserve is {rules.fire_m3h * rules.fire_h:g} m³ for every {rules.fire_per_people:,.0f} people, "
        "and never less than that.",
    ]
