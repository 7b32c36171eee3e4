"""Leak reduction: find and repair the leaks of a zone, where that gives water more cheaply than new supply.

It changes demands, so it is chosen before the search, which then plans for the lower losses.
"""

from collections.abc import Iterable, Sequence
from dataclasses import replace

import pandas as pd

from wdstools.analysis.storage.supply import SAVED_COLUMN, supply_balance
from wdstools.messages import msg
from wdstools.network.model import Network
from wdstools.planning.improvement import Improvement, alone
from wdstools.planning.project import Project
from wdstools.planning.settings import PlanSettings
from wdstools.scenario.case import UNZONED, Case

KIND = "leak-reduction"


def with_fewer_leaks(case: Case, network: Network, improvements: Iterable[Improvement]) -> Network:
    """The network with each zone's losses lowered by the flow that is saved, or to nothing."""
    repairs = pd.DataFrame([one for one in improvements if one.kind == KIND], columns=Improvement._fields)
    if repairs.empty:
        return network
    share = (repairs.groupby("existing")["flow_lps"].sum() / case.zones["losses_lps"]).clip(upper=1).fillna(0.0)
    demands = network.demands
    by_row = demands["junction"].map(case.junctions["zone"]).map(share).fillna(0.0)
    saved_lps = demands["demand_lps"] * by_row * (demands["category"] == "losses")
    by_junction = saved_lps.groupby(demands["junction"]).sum()
    return replace(
        network,
        demands=demands.assign(demand_lps=demands["demand_lps"] - saved_lps),
        junctions=network.junctions.assign(**{SAVED_COLUMN: by_junction[by_junction > 0]}),
    )


def repair(settings: PlanSettings, zone: str, year: int) -> Improvement | None:
    """The survey and repair of all a zone's pipes. None if the scenario gives no price, or nothing can be saved."""
    terms, case = settings.given.leak_reduction, settings.scenario.case(year)
    if terms is None or zone == UNZONED or zone not in case.zones.index:
        return None
    length_m = float(case.network.pipes["length_m"][case.pipes["zone"] == zone].sum())
    saved_lps = round(float(case.zones["losses_lps"][zone]) * terms.saved_pct / 100, 2)
    if not (length_m and saved_lps):
        return None
    return Improvement(KIND, f"{zone}-leaks", zone, length_m / 1000 * terms.cost_per_km, flow_lps=saved_lps)


def leak_projects(settings: PlanSettings, given: Sequence[Project]) -> list[Project]:
    """Where sources fall short, the zones with the cheapest water first, while it costs less than new supply."""
    if settings.given.leak_reduction is None or "supply" not in settings.kinds:
        return []
    found: list[Project] = []
    price = settings.costs.prices["supply_per_lps"] if settings.allows("supply") or settings.allows("source") else None
    for year in settings.check_years:
        case = settings.scenario.case(year)
        chosen = [one for project in (*given, *found) for one in project.improvements if one.kind == KIND]
        balance = supply_balance(settings.scenario, year, with_fewer_leaks(case, case.network, chosen))
        for zones, people, short_lps in balance[["zones", "population", "shortfall_lps"]].itertuples(index=False):
            repairs = [repair(settings, zone, year) for zone in zones if zone not in {one.existing for one in chosen}]
            for one in sorted(filter(None, repairs), key=lambda one: one.cost / (one.flow_lps or 1.0)):
                saved_lps = one.flow_lps or 0.0
                if short_lps > 0 and (price is None or one.cost < price * saved_lps):
                    reason = msg(
                        "Supply is {short:,.1f} L/s short in {year}. This saves {saved:,.1f} L/s, at {cost:,.0f} for "
                        "each L/s.",
                        short=short_lps,
                        year=year,
                        saved=saved_lps,
                        cost=one.cost / saved_lps,
                    )
                    if price is not None:
                        reason += msg(" New supply costs {price:,.0f}.", price=price)
                    found.append(Project([alone(KIND, one)], year, "supply", reason, people, {one.existing}))
                    short_lps -= saved_lps
    return found
