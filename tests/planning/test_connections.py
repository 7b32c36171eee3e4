from dataclasses import replace
from itertools import product

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from shapely import LineString

from tests import epanet
from tests.planning.village_cases import CATALOGUE, PRICES, RULES, country
from tests.scenario.small import scenario
from wdstools import RunError, simulate, write_inp
from wdstools.planning.connections import layouts, village_demands
from wdstools.planning.routes import Routes


def plan(tie_ins, villages, roads=(), ground=None, **options):
    network, table, heads = country(tie_ins, villages)
    return layouts(Routes(network, roads, ground, detour=1), table, heads, CATALOGUE, RULES, **options)


def loss_m(lps, length_m, mm):
    return 10.667 * length_m * (lps / 1000 / 140) ** 1.852 / (mm / 1000) ** 4.871


def pressures_in_epanet(network, folder):
    write_inp(network, folder / "built.inp")
    return (epanet.solve(folder / "built.inp").heads.iloc[0] - network.junctions["elevation_m"]).dropna()


def test_two_villages_share_a_main_as_far_as_the_steiner_point():
    height = 1000 * 3**0.5
    (best,) = plan({"A": (0, 0, 0, 90)}, {"V": (height, 1000, 0, 1), "W": (height, -1000, 0, 1)})
    assert best.cost == pytest.approx(2000 * 3**0.5 * PRICES[100], rel=1e-4)
    assert best.junctions[0][1:3] == pytest.approx((height * 2 / 3, 0), abs=1)
    assert [pipe.villages for pipe in best.pipes] == [("V", "W"), ("V",), ("W",)]


def test_a_longer_main_from_a_higher_head_beats_a_booster():
    best, second = plan({"low": (0, 0, 0, 30), "high": (-800, 0, 0, 60)}, {"V": (1000, 0, 25, 4)})
    assert (best.tie_ins, best.boosters, second.tie_ins) == (("high",), (), ("low",))
    assert second.boosters[0].head_m == pytest.approx(25 + 20 + loss_m(4, 1000, 100) - 30, abs=0.4)


def test_a_tie_in_whose_head_falls_under_the_new_flow_is_passed_over():
    case = {"thin": (0, 0, 0, 40), "main": (-400, 0, 0, 40)}, {"V": (1000, 0, 0, 5)}
    assert plan(*case)[0].tie_ins == ("thin",)
    assert plan(*case, drawdown_m_per_lps=pd.Series({"thin": 5.0}))[0].tie_ins == ("main",)


def test_a_hill_on_the_way_gets_a_junction_and_calls_for_a_booster(tmp_path):
    case = {"A": (0, 0, 0, 40)}, {"V": (2000, 0, 0, 3)}
    (flat,) = plan(*case)
    assert not flat.boosters and [notice.code for notice in flat.notices] == ["route-unsurveyed"]
    (best,) = plan(*case, ground=lambda xy: 50 - abs(xy[:, 0] - 1000) / 20)
    assert [junction[1:] for junction in best.junctions] == [(1000, 0, 50)]
    assert pressures_in_epanet(best.added_to(country(*case)[0]), tmp_path)["NJ1"] == pytest.approx(4.2, abs=0.2)


@pytest.mark.parametrize(("level_m", "code"), [(22, "low-lift"), (110, "high-lift")])
def test_a_doubtful_booster_is_a_warning(level_m, code):
    (best,) = plan({"A": (0, 0, 0, 40)}, {"V": (100, 0, level_m, 1)})
    assert [notice.code for notice in best.notices] == [code]


def test_no_pressure_at_any_tie_in_is_an_error():
    with pytest.raises(RunError, match="No main can reach V"):
        plan({"A": (0, 0, 10, 11)}, {"V": (2000, 0, 10, 3)})


def least_cost_by_enumeration(graph, heads, flows, level):
    """Try every choice of one shortest road path to each village from a tie-in, village or crossing, at every size."""
    lengths = dict(nx.all_pairs_dijkstra_path_length(graph))
    villages, forks = list(flows), [node for node in graph if node not in heads and node not in flows]
    trees = []
    for fork_set in [(), *((a,) for a in forks), *((a, b) for a in forks for b in forks if a < b)]:
        fed = [*villages, *fork_set]
        for parents in product([*heads, *fed], repeat=len(fed)):
            if all(parents.count(fork) > 1 for fork in fork_set):
                parent = dict(zip(fed, parents, strict=True))
                trees.append((sum(lengths[a][b] for a, b in parent.items()), parent))
    best = np.inf
    for length, parent in sorted(trees, key=lambda tree: tree[0]):
        if length * PRICES[100] >= best:
            return best
        paths = {}
        for node in parent:
            paths[node] = [node]
            while paths[node][-1] in parent and len(paths[node]) <= len(parent):
                paths[node].append(parent[paths[node][-1]])
        if any(path[-1] not in heads for path in paths.values()):
            continue
        lps = {node: sum(flows[village] for village in villages if node in paths[village]) for node in parent}
        for sizes in product(PRICES, repeat=len(parent)):
            mm = dict(zip(parent, sizes, strict=True))
            cost = sum(PRICES[mm[node]] * lengths[node][parent[node]] for node in parent)
            if cost >= best or any(mm[node] > mm.get(parent[node], 999) for node in parent):
                continue
            losses = {node: loss_m(lps[node], lengths[node][parent[node]], mm[node]) for node in parent}
            left = {node: heads[path[-1]] - sum(map(losses.get, path[:-1])) - level for node, path in paths.items()}
            is_slow = all(lps[node] / 1000 <= 1.5 * np.pi / 4 * (mm[node] / 1000) ** 2 for node in parent)
            if is_slow and all(left[node] >= (20 if node in flows else 4) for node in parent):
                best = cost
    return best


@pytest.mark.parametrize("seed", range(8))
def test_the_best_layout_on_a_road_grid_is_the_enumerated_optimum(seed):
    random = np.random.default_rng(seed)
    graph = nx.grid_2d_graph(4, 3)
    xy = {node: tuple(900.0 * np.array(node) + random.uniform(-300, 300, 2)) for node in graph}
    nx.set_edge_attributes(graph, {edge: LineString(map(xy.get, edge)).length for edge in graph.edges}, "weight")
    heads = {(0, 0): random.uniform(32, 50), (0, 2): random.uniform(32, 50)}
    free = [node for node in graph if node[0] > 0]
    flows = {free[at]: random.uniform(2, 9) for at in random.choice(len(free), 3, replace=False)}
    network, table, heads_m = country(
        {f"T{node[1]}": (*xy[node], 0, head) for node, head in heads.items()},
        {f"V{node[0]}{node[1]}": (*xy[node], 0, lps) for node, lps in flows.items()},
    )
    routes = Routes(network, [LineString(map(xy.get, edge)) for edge in graph.edges])
    best = layouts(routes, table, heads_m, CATALOGUE, replace(RULES, station_cost=1e9))[0]
    # Each pipe's loss is rounded up by a step of about 0.1 m, so an optimum with less than that to spare may be missed.
    exact, with_spare_head = (least_cost_by_enumeration(graph, heads, flows, spare_m) for spare_m in (0, 0.3))
    assert exact - 1 <= best.cost <= with_spare_head + 1


@pytest.mark.parametrize("seed", range(4))
def test_every_layout_holds_in_epanet_at_the_peak_and_in_each_fire(seed, tmp_path):
    random = np.random.default_rng(seed)

    def ground(xy):
        return 20 + 14 * np.sin(xy[:, 0] / 700 + seed) * np.cos(xy[:, 1] / 900)

    def places(prefix, points, figures):
        rows = np.column_stack([points, ground(points), figures])
        return {f"{prefix}{number}": tuple(row) for number, row in enumerate(rows)}

    network, table, heads = country(
        places("T", random.uniform(-900, 0, (4, 2)), random.uniform(45, 65, 4)),
        places("V", random.uniform(0, 4000, (4, 2)), random.uniform(1, 9, 4)),
    )
    table = table.assign(fire_lps=12.0, during_fire_lps=table["peak_lps"] * 0.6, fire_pressure_m=15.0)
    found = layouts(Routes(network, ground=ground), table, heads, CATALOGUE, RULES, count=2)
    assert [layout.cost for layout in found] == sorted(layout.cost for layout in found)
    for layout in found:
        built = layout.added_to(network)
        fires = [(table["during_fire_lps"] + 12 * (table.index == name), 15) for name in table.index]
        for lps, needed_m in [(table["peak_lps"], 20), *fires]:
            built.demands = network.demands.assign(demand_lps=lps.to_numpy())
            pressure = pressures_in_epanet(built, tmp_path)
            assert pressure[table.index].min() >= needed_m - 0.01
            assert pressure.min() >= 4 - 0.01


def with_fire_and_tank(table):
    fire = {"fire_lps": 20.0, "during_fire_lps": table["peak_lps"] * 0.6, "fire_pressure_m": 15.0}
    return table.assign(**fire, fill_lps=table["peak_lps"] * 0.7, tank_m3=180.0)


@pytest.mark.parametrize("seed", range(6))
def test_tanks_and_sizes_along_one_road_are_the_enumerated_optimum(seed):
    random = np.random.default_rng(seed)
    lengths, peaks, price = random.uniform(1500, 4000, 3), random.uniform(1, 3, 3), random.uniform(2000, 9000)
    places = {f"V{at}": (x, 0, 0, lps) for at, (x, lps) in enumerate(zip(lengths.cumsum(), peaks, strict=True))}
    network, table, heads = country({"A": (0, 0, 0, 50)}, places)

    def least_cost(spare_m):
        costs = []
        for has_tank, sizes in product(map(np.array, product([True, False], repeat=3)), product(PRICES, repeat=3)):
            fires = [(np.where(has_tank, 0.7, 0.6) * peaks + 20 * (np.arange(3) == at), 15) for at in range(3)]
            conditions = [(np.where(has_tank, 0.7, 1) * peaks, 20), *(fires[at] for at in np.flatnonzero(~has_tank))]
            if all(
                (50 - loss_m(lps[::-1].cumsum()[::-1], lengths, np.array(sizes)).cumsum() - spare_m
                 >= np.where(has_tank, 27, needed_m)).all()
                for lps, needed_m in conditions
            ):  # fmt: skip
                costs.append(lengths @ [PRICES[mm] for mm in sizes] + has_tank.sum() * 200 * price)
        return min(costs)

    rules = replace(RULES, station_cost=1e9, tank_cost_per_m3=price)
    found = layouts(Routes(network, detour=1), with_fire_and_tank(table), heads, CATALOGUE, rules)
    assert least_cost(0) - 1 <= found[0].cost <= least_cost(0.5) + 1
    assert {0, 3} <= {len(layout.tanks) for layout in found}


def test_a_tank_serves_a_village_whose_tie_in_cannot_give_a_fire_flow():
    network, table, heads = country({"A": (0, 0, 0, 40)}, {"V": (1000, 0, 0, 3)})
    given = Routes(network), with_fire_and_tank(table), heads, CATALOGUE
    with pytest.raises(RunError):
        layouts(*given, RULES, pd.Series({"A": 2.0}))
    (best,) = layouts(*given, replace(RULES, tank_cost_per_m3=9000, tank_sizes_m3=(100, 500)), pd.Series({"A": 2.0}))
    assert [(tank.village, tank.volume_m3, tank.cost) for tank in best.tanks] == [("V", 500, 4.5e6)]


@pytest.mark.parametrize("level_m", [12, 60], ids=["by gravity", "boosted"])
def test_a_tank_keeps_its_fire_reserve_and_the_pressure_for_a_week_in_epanet(tmp_path, level_m):
    village = f"at: [3000, 0], elevation_m: {level_m}, per_capita_lpcd: 100, losses_lpcd: 20, population: 3000"
    study = scenario(tmp_path, f"fire: true\nzones:\n  v: {{{village}}}")
    network, table = study.build(), village_demands([study.case()], study.code)
    hours = study.code.storage.elevated_hours(3000)
    assert table.at["v", "tank_m3"] == pytest.approx(3000 * 0.120 * hours / 24 + 20 * 3.6 * 2)
    rules = replace(RULES, tank_cost_per_m3=1)
    best = layouts(Routes(network), table, pd.Series({"J2": 69.5}), CATALOGUE, rules)[0]
    assert len(best.boosters) == (level_m > 40)
    built, (tank,) = best.added_to(network), best.tanks
    write_inp(built, tmp_path / "built.inp")
    week = epanet.solve(tmp_path / "built.inp", hours=168)
    assert week.converged and week.heads["v"].min() >= level_m + 25
    assert week.flows[best.pipes[0].id].max() == pytest.approx(tank.fill_lps, rel=1e-3)
    assert (week.heads[tank.id].min() - tank.elevation_m) / tank.depth_m * tank.volume_m3 >= 20 * 3.6 * 2
    assert not [notice for notice in simulate(built, "newton").notices if notice.level != "note"]


def test_the_villages_demands_are_the_largest_of_all_years(tmp_path):
    keys = "at: [2000, 0], elevation_m: 9, per_capita_lpcd: 100, losses_lpcd: 20, population"
    study = scenario(tmp_path, f"fire: true\nzones:\n  v: {{{keys}: {{2022: 0, 2037: 864}}}}\n  w: {{{keys}: 0}}")
    table = village_demands([study.case(2022), study.case(2037)])
    expected = {"peak_lps": 2.7, "min_pressure_m": 25, "fire_lps": 20, "during_fire_lps": 1.769, "fire_pressure_m": 15}
    assert table.to_dict("index") == {"v": pytest.approx(expected, rel=0.02)}
    assert village_demands([scenario(tmp_path).case()], study.code).empty
