from dataclasses import replace

import numpy as np
import pandas as pd
import pytest

from tests.design.sizing.problems import (
    PRICES,
    cheapest_by_trying_all,
    grid,
    holds_in_epanet,
    in_epanet,
    network_of,
    ring,
)
from tests.shared import public_network, shared_file
from wdstools import progress, read_inp
from wdstools.design.catalogue import read_catalogue
from wdstools.design.sizing import DemandCondition, Problem, apply, confirm, pipe_options, size_pipes, solve
from wdstools.design.sizing.evaluator import Evaluator
from wdstools.design.sizing.sensitivities import Sensitivities


@pytest.fixture(scope="module")
def old_town():
    network = grid()
    quiet = replace(network, demands=network.demands.assign(demand_lps=network.demands["demand_lps"] / 2))
    fires = [DemandCondition(f"fire at {at}", quiet, 14, fire={at: 30}) for at in ("J6-6", "J0-6", "J6-2")]
    options = pipe_options(
        network, PRICES.assign(roughness=140), actions=["leave", "replace", "twin", "reline"], reline_roughness=130
    )
    return Problem([DemandCondition("peak", network, 30, max_velocity_mps=1.5), *fires], options)


@pytest.mark.parametrize("method", ["search", "genetic"])
@pytest.mark.parametrize(
    ("seed", "limits", "keeps"),
    [
        (0, {}, lambda p, v, g: p.min() >= 30),
        (1, {"max_velocity_mps": 1.0}, lambda p, v, g: p.min() >= 30 and v.max() <= 1),
        (2, {"max_gradient_m_km": 4}, lambda p, v, g: p.min() >= 30 and g.max() <= 4),
        (1, {"max_pressure_m": pd.Series({"B": 31.0})}, lambda p, v, g: p.min() >= 30 and p[1] <= 31),
    ],
)
def test_a_ring_costs_what_trying_every_design_in_epanet_finds(method, seed, limits, keeps, tmp_path):
    best = cheapest_by_trying_all(ring(seed), tmp_path, keeps)
    design = size_pipes(ring(seed), PRICES, 30, method=method, evaluations=4000, **limits)
    assert design.feasible
    assert design.cost == pytest.approx(best)


def test_a_group_shares_one_size(tmp_path):
    best = cheapest_by_trying_all(ring(0), tmp_path, lambda p, *_: p.min() >= 30, alike=(0, 3))
    design = size_pipes(ring(0), PRICES, 30, groups={"P1": "main", "P4": "main"}, evaluations=2000)
    assert design.cost == pytest.approx(best)
    assert design.choices.loc[["P1", "P4"], "diameter_mm"].nunique() == 1


def test_the_sensitivities_are_exact_in_a_tree():
    network = network_of([("R", "A", 900.0), ("B", "A", 700.0), ("A", "C", 400.0)], {"A": 5.0, "B": 12.0, "C": 9.0})
    condition = DemandCondition("peak", network, 20, 70, max_velocity_mps=2, max_gradient_m_km=10)
    evaluator = Evaluator(Problem([condition], pipe_options(network, PRICES)))
    point, rows = evaluator.point(evaluator.space.cheapest()), [np.arange(12)]
    sensitivities = Sensitivities(evaluator, point, rows, np.random.default_rng(0))
    for slot, count in enumerate(evaluator.space.count):
        designs = np.outer(range(count), np.arange(3) == slot).astype(np.int32)
        true = evaluator.scores(designs, point, rows).active_margins
        assert sensitivities.margin + sensitivities.table.effect[slot, :count] == pytest.approx(true, abs=5e-3)


def test_the_search_beats_greedy_and_leaves_no_idle_pipe(old_town, tmp_path):
    greedy, design = solve(old_town, "greedy"), solve(old_town, evaluations=1000)
    assert holds_in_epanet(old_town, greedy.choices, tmp_path)
    assert holds_in_epanet(old_town, design.choices, tmp_path)
    assert design.cost < 0.97 * greedy.cost
    for pipe, chosen in design.choices[design.choices["action"] != "leave"].iterrows():
        own = old_town.options[old_town.options["pipe"] == pipe].set_index("pipe")
        smaller = own[(own["action"] == chosen["action"]) & (own["cost"] < chosen["cost"])].tail(1)
        for lesser in [own[own["action"] == "leave"], smaller][: 1 + len(smaller)]:
            assert not holds_in_epanet(old_town, pd.concat([design.choices.drop(pipe), lesser]), tmp_path)


def test_threads_do_not_change_the_design(old_town):
    one, three = (solve(old_town, seed=4, evaluations=800, threads=threads) for threads in (1, 3))
    pd.testing.assert_frame_equal(one.choices, three.choices)
    assert one.evaluations == three.evaluations


def test_an_earlier_design_is_kept_unless_it_is_beaten(old_town):
    earlier = solve(old_town, evaluations=1500)
    assert solve(old_town, evaluations=1, start=earlier).cost <= earlier.cost < solve(old_town, evaluations=1).cost


@pytest.mark.parametrize("method", ["search", "genetic"])
def test_ctrl_c_keeps_the_best_design(old_town, method):
    def interrupt(task, done):
        if done is not None:
            raise KeyboardInterrupt

    with progress.listening(interrupt):
        design = solve(old_town, method, seconds=600)
    assert [notice.code for notice in design.notices] == ["stopped"]
    assert confirm(old_town, design.choices).empty


def test_loadings_may_have_different_pipes(tmp_path):
    later = network_of([("R", "A", 2000.0), ("A", "B", 1500.0)], {"A": 5.0, "B": 20.0})
    now = network_of([("R", "A", 2000.0)], {"A": 60.0}, roughness=90.0)
    problem = Problem(
        [DemandCondition("now", now, 30), DemandCondition("later", later, 30)],
        pipe_options(later, PRICES, actions=["replace"]),
    )
    design = solve(problem, evaluations=200)
    assert holds_in_epanet(problem, design.choices, tmp_path)
    assert design.choices["diameter_mm"].to_dict() == {"P1": 300, "P2": 150}  # 200 mm at C = 90 loses 70 m


def test_no_pipe_is_bought_for_a_hill_that_it_hardly_helps(old_town):
    peak = old_town.conditions[0]
    ample = replace(peak.network, pipes=peak.network.pipes.assign(diameter_mm=400.0))
    limits = pd.Series(30.0, ample.junctions.index).mask(ample.junctions.index == "J3-3", 65)
    design = solve(Problem([DemandCondition("peak", ample, limits)], pipe_options(ample, PRICES)), evaluations=200)
    assert design.cost == 0
    assert design.shortfalls["element"].tolist() == ["J3-3"]
    assert 5 < design.shortfalls.loc[0, "shortfall"] < 6


def test_the_rest_is_still_served_when_one_junction_cannot_be(old_town, tmp_path):
    network = old_town.conditions[0].network
    limits = pd.Series(30.0, network.junctions.index).mask(network.junctions.index == "J3-3", 65)
    design = solve(Problem([DemandCondition("peak", network, limits)], old_town.options), evaluations=300)
    pressure = in_epanet(apply(network, design.choices), tmp_path)[0].loc[0]
    assert pressure.min() >= 30
    assert design.shortfalls[["element", "value"]].to_numpy().tolist() == [
        ["J3-3", pytest.approx(pressure["J3-3"], abs=1e-3)]
    ]


def test_a_pipe_that_may_be_left_out_is_laid_where_a_junction_needs_it():
    catalogue = pd.concat([PRICES, pd.DataFrame({"diameter_mm": [0], "cost_per_m": [0]})])
    design = size_pipes(ring(0), catalogue, 20, evaluations=2000)
    assert design.feasible
    assert len(design.network.pipes) == 4


def test_two_loop_reaches_the_best_known_cost():
    network = read_inp(public_network("hub-TLN"))
    assert size_pipes(network, read_catalogue(shared_file("design-problems/two-loop.csv")), 30).cost == 419_000
