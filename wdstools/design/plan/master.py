"""From a scenario to its master plan."""

from collections.abc import Sequence
from math import fsum

import pandas as pd

from wdstools.design.plan import listing, phasing
from wdstools.design.plan.benefit import benefit_table
from wdstools.design.plan.brief import Brief
from wdstools.design.plan.capacity import capacity_works, price_name
from wdstools.design.plan.caveats import caveats
from wdstools.design.plan.choosing import choose_works
from wdstools.design.plan.pipes import options_for
from wdstools.design.plan.projects import Project, committed_projects, find_purposes, joined, ranked
from wdstools.design.plan.proof import Proof, Works
from wdstools.design.plan.pruning import Pruner, due_years
from wdstools.design.plan.remaining import explained
from wdstools.design.plan.result import Plan
from wdstools.design.plan.starving import starvation
from wdstools.design.plan.works import Capacity, Work
from wdstools.design.plan.works import build as build_works
from wdstools.errors import raise_errors
from wdstools.network.model import Network
from wdstools.scenario.scenario import Scenario

_MOST_RESTARTS = 3
_PRICES_OF = {"pump": ["pump_per_kw"], "booster": ["station", "pump_per_kw"], "valve": ["valve"]}


def make_plan(scenario: Scenario, threads: int) -> Plan:
    """Choose, prove, rank and phase the projects."""
    brief = Brief(scenario)
    raise_errors(brief.notices)
    _leave_out_starved_years(brief)
    proof = Proof(brief, threads)
    options, proof.doubting = options_for(proof), proof.engines_differ()
    rivals = choose_works(proof, options)
    if proof.doubting:
        rivals = [rivals[0], *_confirmed(proof, rivals[1:])]
    pruner, projects = _projects(proof, rivals, options)
    if not proof.doubting and any(proof.unconfirmed(_needed(projects, year), year) for year in brief.horizons):
        proof.doubting = True
        pruner, projects = _projects(proof, _confirmed(proof, rivals) or choose_works(proof, options)[:1], options)
    projects = ranked([*committed_projects(pruner), *projects], brief.settings.unserved, brief.settings.rationed)
    return _plan(pruner, projects)


def _leave_out_starved_years(brief: Brief) -> None:
    stored = capacity_works(brief)  # a town that lives on its tanks may only need larger ones
    told = {year: starvation(build_works(brief.scenario.case(year).network, stored), year) for year in brief.horizons}
    brief.notices += filter(None, told.values())
    brief.leave_out(year for year, notice in told.items() if notice)


def _confirmed(proof: Proof, rivals: list[Works]) -> list[Works]:
    """Those that the default engine accepts too."""
    return [works for works in rivals if not any(proof.unconfirmed(works, year) for year in proof.brief.horizons)]


def _cheapest(proof: Proof, rivals: list[Works], options: pd.DataFrame) -> tuple[Pruner, Works]:
    """Prune each rival, and take the one that then costs least."""
    years, pruned = proof.brief.horizons[::-1], []
    for year in years:
        proof.tolerate(rivals[0], year)
    for works in rivals:
        pruner = Pruner(proof, options)
        pruned.append((pruner, pruner.minimal(works, years, smaller=True)))
        if pruner.untested:  # a dearer rival, pruned only in part, will not catch up
            break
    return min(pruned, key=lambda pair: fsum(work.cost for work in pair[1]))


def _projects(proof: Proof, rivals: list[Works], options: pd.DataFrame) -> tuple[Pruner, list[Project]]:
    (pruner, works), years = _cheapest(proof, rivals, options), proof.brief.horizons[::-1]
    due: dict[Work, int] = {}
    for restart in range(_MOST_RESTARTS):
        if restart:
            works = pruner.minimal(works, years, smaller=True)
        interim = frozenset(work for work in works if _is_interim(pruner, work))
        due = due_years(pruner, works, due)
        projects = joined(pruner, due, interim)
        count = len(works)
        for idle in find_purposes(pruner, projects):
            if proof.failure(works - set(idle.works), years) is None:
                works -= set(idle.works)
        if len(works) == count or pruner.untested:  # a plan too large to prune once is not pruned again
            break
    return pruner, projects


def _is_interim(pruner: Pruner, work: Work) -> bool:
    """The last horizon is always tried first, so a work that failed an earlier one was not missed in the last."""
    failure = pruner.why.get((work.kind, work.element))
    return failure is not None and failure.year < pruner.proof.brief.last and not isinstance(work, Capacity)


def _needed(projects: Sequence[Project], year: int) -> Works:
    return frozenset(work for one in projects if one.due <= year and not one.committed for work in one.works)


def _plan(pruner: Pruner, projects: list[Project]) -> Plan:
    proof, brief = pruner.proof, pruner.proof.brief
    slots = phasing.schedule(brief, projects)
    elements = listing.element_table(pruner, projects, slots)
    prices = _prices_used(proof, projects)

    def standing(year: int) -> Works:
        pairs = zip(projects, slots, strict=True)
        return _needed([one for one, slot in pairs if slot.stands_from and slot.stands_from <= year], year)

    def build(network: Network, year: int) -> Network:
        return build_works(network, [*standing(year), *brief.committed_by(year)])

    def explain(year: int, breaches: pd.DataFrame, before: pd.DataFrame) -> pd.DataFrame:
        return explained(proof, standing(year), _needed(projects, year), year, breaches, before)

    return Plan(
        projects=listing.project_table(brief, projects, slots, elements),
        elements=elements,
        phases=phasing.phase_table(brief, projects, slots),
        quantities=listing.quantity_table(elements),
        benefit=benefit_table(proof, projects),
        currency=brief.settings.currency,
        assumptions=brief.assumptions(prices),
        notices=[*brief.notices, *caveats(pruner, projects, prices), *phasing.budget_notices(brief, projects, slots)],
        build=build,
        network=lambda year: build(brief.scenario.case(year).network, year),
        explain=explain,
    )


def _prices_used(proof: Proof, projects: Sequence[Project]) -> set[str]:
    network, works = proof.cases[proof.brief.last].network, [work for project in projects for work in project.works]
    names = {name for work in works for name in _PRICES_OF.get(work.kind, ())}
    return names | {price_name(work, network) for work in works if isinstance(work, Capacity)}
