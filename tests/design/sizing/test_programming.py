from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

from tests.design.sizing import problems
from tests.design.sizing.problems import PRICES, cheapest_by_trying_all, in_epanet, network_of, ring
from wdstools.design.sizing import apply, confirm, size_pipes, solve
from wdstools.design.sizing.flows import cut_loops
from wdstools.errors import InputError
from wdstools.network.columns import make_table
from wdstools.network.parts import Curve


def random_tree(seed):
    random = np.random.default_rng(seed)
    names = ["R", *"ABCDE"]
    ends = [(names[random.integers(at)], names[at])[:: random.choice([1, -1])] for at in range(1, 6)]
    demands = {name: random.uniform(3, 18) for name in names[1:]}
    return network_of(
        [(*pair, random.uniform(300, 1500)) for pair in ends], demands, elevations_m=random.uniform(0, 20, 5)
    )


@pytest.mark.parametrize(("tree", "cost"), [("stephenson", 3250), ("ten_pipes", 100_781), ("bhave", 10_917_569)])
def test_split_pipes_cost_the_recomputed_optimum(tree, cost):
    problem = getattr(problems, tree)()
    design = solve(problem, "lp")
    assert design.cost == pytest.approx(cost, rel=2e-5)  # the search keeps 0.2 mm of head in hand
    assert confirm(problem, design.choices).empty


def test_stephensons_first_pipe_is_split_as_printed_with_the_larger_size_upstream():
    problem = problems.stephenson()
    pipes = apply(problem.conditions[0].network, solve(problem, "lp").choices).pipes
    assert pipes["diameter_mm"].to_dict() == {"P1": 250, "P2": 150, "P1-part": 200}
    assert pipes["length_m"].tolist() == pytest.approx([50, 400, 450], abs=0.1)
    assert pipes.loc["P1", "from_node"] == "R"


@pytest.mark.parametrize("method", ["dp", "search"])
@pytest.mark.parametrize(("tree", "cost"), [("ten_pipes", 102_635.5), ("bhave", 11_219_140)])
def test_one_size_to_a_pipe_costs_the_recomputed_optimum(tree, cost, method):
    assert solve(getattr(problems, tree)(), method, evaluations=100).cost == pytest.approx(cost, abs=0.01)


@pytest.mark.parametrize("seed", range(4))
def test_dynamic_programming_matches_trying_every_design(seed, tmp_path):
    network = random_tree(seed)
    best = cheapest_by_trying_all(network, tmp_path, lambda p, v, _: p.min() >= 25 and v.max() <= 1.5)
    assert size_pipes(network, PRICES, 25, max_velocity_mps=1.5, method="dp").cost == pytest.approx(best)


def test_a_tree_with_a_group_is_still_exact(tmp_path):
    network = random_tree(1)
    best = cheapest_by_trying_all(network, tmp_path, lambda p, *_: p.min() >= 25, alike=(0, 4))
    assert best > size_pipes(network, PRICES, 25, method="dp").cost
    assert size_pipes(network, PRICES, 25, groups={"P1": "a", "P5": "a"}, method="dp").cost == pytest.approx(best)


def test_a_pumped_tree_uses_all_of_the_pumps_head(tmp_path):
    network = network_of([("A", "B", 2000.0), ("B", "C", 1500.0)], {"A": 0.0, "B": 20.0, "C": 15.0}, head_m=5.0)
    network.curves = {"c": Curve("pump", (35.0,), (45.0,))}
    network.pumps = make_table("pumps", {"from_node": ["R"], "to_node": ["A"], "head_curve": ["c"]}, ["pump"])
    design = size_pipes(network, PRICES, 25, method="lp")
    assert in_epanet(design.network, tmp_path)[0].loc[0, "C"] == pytest.approx(25, abs=1e-3)


@pytest.mark.parametrize("tree", ["shortest-path", "spanning-tree", "least-flow-length"])
@pytest.mark.parametrize("split", [1, 0.75, 0.5])
def test_a_looped_design_holds_once_its_loop_is_closed(tree, split, tmp_path):
    design = size_pipes(ring(2), PRICES, 30, method="lp", tree=tree, split=split)
    assert design.feasible
    assert in_epanet(design.network, tmp_path)[0][list("ABCD")].min(axis=None) >= 30


def test_the_pipe_that_closes_a_loop_takes_the_least_size_allowed():
    network = ring(2)
    closing = network.pipes.index[cut_loops(network).closing]
    design = size_pipes(network, PRICES, 30, min_diameter_mm=150, method="lp")
    assert design.choices.loc[closing, "diameter_mm"].tolist() == [150]


def test_a_split_shares_the_supply_of_the_junction_where_the_loop_closes():
    pipes = [("R", "A", 100.0), ("A", "B", 100.0), ("B", "C", 100.0), ("C", "D", 300.0), ("A", "D", 100.0)]
    forest = cut_loops(network_of(pipes, dict.fromkeys("ABCD", 0.0)))
    assert forest.flows_lps(np.array([1.0, 2, 40, 4]), 0.75) == pytest.approx([47, 32, 30, -10, 14])


def test_least_flow_times_length_agrees_with_its_linear_programme():
    network = problems.grid(5)
    forest, demand_lps = cut_loops(network, "least-flow-length"), network.demand_lps().to_numpy()
    nodes, length_m = np.arange(len(demand_lps))[:, None], network.pipes["length_m"].to_numpy()
    into = (forest.end == nodes) * 1.0 - (forest.start == nodes)
    least = linprog(np.tile(length_m, 2), A_eq=np.hstack([into, -into]), b_eq=demand_lps).fun
    assert np.abs(forest.flows_lps(demand_lps)) @ length_m == pytest.approx(least)
    spanning = cut_loops(network, "spanning-tree")
    assert length_m[spanning.closing].sum() > length_m[forest.closing].sum()


@pytest.mark.parametrize("method", ["lp", "dp"])
def test_a_junction_above_the_source_is_reported(method):
    design = size_pipes(random_tree(0), PRICES, pd.Series({"A": 20.0, "E": 70.0}), method=method)
    assert design.shortfalls["element"].tolist() == ["E"]


def test_control_valves_are_refused_with_a_remedy():
    network = network_of([("R", "A", 500.0), ("B", "C", 500.0)], dict.fromkeys("ABC", 5.0))
    valve = {"from_node": ["A"], "to_node": ["B"], "diameter_mm": [150.0], "type": ["PRV"], "setting": [30.0]}
    with pytest.raises(InputError, match=r"control valves V\. Use the method search"):
        size_pipes(replace(network, valves=make_table("valves", valve, ["V"])), PRICES, 20, method="lp")
