"""The projects that reach unserved villages: the layout of `connections` that costs least with the town's own pipes."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wdstools.analysis.pumping.station import overall_efficiency
from wdstools.errors import Notice, RunError, some
from wdstools.messages import msg
from wdstools.network.villages import unserved_villages
from wdstools.planning.candidates.mains import routes_of, size_for
from wdstools.planning.improvement import Candidate, Design, Improvement
from wdstools.planning.layout import Layout, NewPipe
from wdstools.planning.project import Project
from wdstools.planning.search import Search
from wdstools.planning.selection import Selection
from wdstools.planning.settings import PlanSettings

_LAYOUTS = 3
_SPARE_M = 1.0  # on a village's pressures, as the town's heads will change with its own projects
_PUMPING_SHARE = 0.3  # of its installed power, what a village's booster draws on average


def village_projects(search: Search, start: Design) -> Iterator[Project]:
    """One project for each tree of new mains."""
    settings = search.settings
    if not settings.allows("new-pipe") or unserved_villages(search.evaluator.year(settings.last).network(start)).empty:
        return
    try:
        found = _layouts(search, start)
    except RunError as error:
        settings.notices.append(Notice("warning", "villages-unreached", str(error)))
        return
    trees = [list(_trees(settings, layout)) for layout in found]

    def cost(number: int) -> float:
        runs = search.runs(design := start.adding(trees[number]), [settings.last])
        return (
            search.merit(runs).cost
            - design.cost
            + found[number].cost
            + Selection(runs, search.usable).completion(True).present
        )

    if not found:
        return
    best = min(range(len(found)), key=cost) if len(found) > 1 else 0
    settings.notices += [*routes_of(settings).notices, *found[best].notices]
    yield from filter(None, (village_rule(settings, tree) for tree in trees[best]))


def village_rule(settings: PlanSettings, tree: Candidate) -> Project | None:
    """New mains as a project that is due when their villages first have people. None if they reach no village."""
    villages, scenario = unserved_villages(settings.case.network), settings.scenario
    if not (names := [one.to_node for one in tree.improvements if one.to_node in villages]):
        return None
    people = {year: scenario.case(year).junctions["people"].reindex(names).sum() for year in settings.check_years}
    due = next((year for year, count in people.items() if count > 0), settings.last)
    reason = msg("Without it, there is no piped water in {villages}.", villages=some(names))
    return Project([tree], due, "unserved", reason, people[due], set(settings.case.junctions["zone"][names]))


def _layouts(search: Search, start: Design) -> list[Layout]:
    """Tie-ins are taken to have at least their minimum pressure, which the town's own projects will give them."""
    from wdstools.planning.connections import MainRules, layouts, village_demands

    settings, costs, scenario = search.settings, search.settings.costs, search.settings.scenario
    run, year = search.evaluator.evaluate(start, settings.last), search.evaluator.year(settings.last)
    count, villages = year.lookup.junctions, village_demands(map(scenario.case, settings.horizons), scenario.code)
    villages = villages[villages.index.isin(unserved_villages(year.network(start)))]
    flows = ["peak_lps", "during_fire_lps", "fill_lps"]
    villages[flows] *= year.demand_factor
    villages[["min_pressure_m", "fire_pressure_m"]] += _SPARE_M
    low_m, least_m = run.week.low[:count], run.model.system.elevation[:count] + year.min_m[:-1]
    heads_m = pd.Series(np.maximum(low_m, least_m), year.lookup.node_ids[:count])[np.isfinite(low_m)].dropna()
    limits, never = settings.case.new_pipe_limits, 1e6 * costs.metre
    running = _PUMPING_SHARE * 24 * costs.tariff.mean() * settings.energy_factor
    rules = MainRules(
        settings.roughness,
        costs.prices["station"] if settings.allows("booster") else never,
        costs.prices["pump_per_kw"] * (1 + scenario.code.pumps.standby_share) + running,
        0.98 * np.nan_to_num(limits["max_velocity_mps"], nan=MainRules.max_velocity_mps),
        np.nan_to_num(limits["min_diameter_mm"]),
        scenario.criteria.transmission_pressure_m or 0.0,
        overall_efficiency(scenario.code),
        costs.prices["tank_per_m3"] if settings.allows("tank") else None,
        tuple(settings.given.tank_sizes_m3),
    )
    found = layouts(routes_of(settings), villages, heads_m, costs.catalogue, rules, count=_LAYOUTS)
    return [layout for layout in found if settings.allows("booster") or not layout.boosters]


def _trees(settings: PlanSettings, layout: Layout) -> Iterator[Candidate]:
    root: dict[str, str] = {}  # by node: the first pipe of its tree
    trees: dict[str, list[Improvement]] = {}
    for pipe in layout.pipes:
        root[pipe.to_node] = root.get(pipe.from_node, pipe.id)
        trees.setdefault(root[pipe.to_node], []).extend(_improvements(settings, layout, pipe))
    settings.reserve_ids([one.element for tree in trees.values() for one in tree])
    return (Candidate(("villages", first), tuple(tree)) for first, tree in trees.items())


def _improvements(settings: PlanSettings, layout: Layout, pipe: NewPipe) -> Iterator[Improvement]:
    """A pipe, with the booster at its start and the tank at its end."""
    made = pipe.diameter_mm, pipe.internal_mm, pipe.roughness, pipe.material
    main = Improvement("new-pipe", pipe.id, "", pipe.cost, pipe.from_node, pipe.to_node, pipe.length_m, *made)
    end = next((junction for junction in layout.junctions if junction.id == pipe.to_node), None)
    main = main._replace(x=end.x, y=end.y, elevation_m=end.elevation_m) if end else main
    yield main._replace(path=pipe.vertices)
    for booster in layout.boosters:
        if booster.pipe == pipe.id and (bought := settings.costs.pump(booster.flow_lps, booster.head_m)):
            bought = bought._replace(cost=bought.cost + settings.costs.prices["station"])
            yield Improvement("booster", booster.id, pipe.id, from_node=booster.junction, **bought._asdict())
    for tank in layout.tanks:
        if tank.junction == pipe.to_node:
            new = Improvement(
                "tank", tank.id, "", tank.cost, tank.junction, tank.village, **size_for(settings, 2 * tank.outflow_lps)
            )
            yield new._replace(
                flow_lps=tank.fill_lps, head_m=tank.depth_m, volume_m3=tank.volume_m3, elevation_m=tank.elevation_m
            )
