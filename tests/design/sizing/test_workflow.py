from dataclasses import replace

import pandas as pd
import pytest

from tests.design.sizing.problems import PRICES, grid, in_epanet, network_of, ring
from wdstools.design.sizing import DemandCondition, Problem, apply, confirm, pipe_options, size_pipes
from wdstools.errors import InputError
from wdstools.network.columns import make_table, with_rows
from wdstools.network.parts import Action, Condition, Rule


def day_with_a_tank():
    network = ring(0)
    tank = {"elevation_m": [45.0], "initial_level_m": [3.0], "max_level_m": [6.0], "diameter_m": [12.0]}
    network.tanks = make_table("tanks", tank, ["T"])
    riser = {"from_node": ["C"], "to_node": ["T"], "length_m": [200.0], "diameter_mm": [150.0], "roughness": [120.0]}
    network.pipes = with_rows("pipes", network.pipes, riser, ["riser"])
    network.patterns = {"1": (0.4,) * 6 + (1.0, 1.8, 1.5) + (1.0,) * 8 + (1.6, 1.7, 1.6, 1.2, 0.8, 0.6, 0.5)}
    network.times.duration_s = 86400
    return network


def test_a_design_holds_at_every_hour(tmp_path):
    design = size_pipes(day_with_a_tank(), PRICES, 25, max_velocity_mps=2, evaluations=800)
    pressure, velocity, _ = in_epanet(design.network, tmp_path)
    assert design.feasible
    assert len(pressure) == 25
    assert pressure.min(axis=None) >= 25
    assert velocity.max(axis=None) <= 2


def test_every_fire_leaves_its_residual_pressure(tmp_path):
    network = grid(4)
    design = size_pipes(network, PRICES, 25, fire_lps=40, fire_residual_m=15, evaluations=800)
    assert design.cost > size_pipes(network, PRICES, 25, evaluations=200).cost
    for junction in network.junctions.index:
        demands = with_rows("demands", network.demands, {"junction": [junction], "demand_lps": [40.0]})
        assert in_epanet(replace(design.network, demands=demands), tmp_path)[0].min(axis=None) >= 15


def test_further_loadings_are_served_too(tmp_path):
    network, burst = ring(0), ring(0)
    burst.pipes.loc["P2", "status"] = "closed"
    design = size_pipes(network, PRICES, 25, loadings={"burst": burst}, evaluations=800)
    assert in_epanet(apply(burst, design.choices), tmp_path)[0].min(axis=None) >= 25
    assert design.cost > size_pipes(network, PRICES, 25, evaluations=800).cost


def test_present_diameters_are_ignored_and_the_input_is_left_alone():
    networks = [ring(1, diameter_mm=size) for size in (0.0001, 900.0)]
    first, second = (size_pipes(network, PRICES, 30, evaluations=500) for network in networks)
    pd.testing.assert_frame_equal(first.choices, second.choices)
    assert (networks[1].pipes["diameter_mm"] == 900).all()


def test_a_pressure_driven_network_cannot_pass_by_supplying_less():
    network = ring(0)
    network.options = replace(network.options, demand_model="PDA", required_pressure_m=100.0)
    design = size_pipes(network, PRICES, 30, evaluations=1000)
    assert design.cost == size_pipes(ring(0), PRICES, 30, evaluations=1000).cost
    assert "demand-driven" in [notice.code for notice in design.notices]


def test_an_impossible_problem_says_what_the_largest_pipes_would_give(tmp_path):
    network = network_of([("R", "A", 1000.0)], {"A": 30.0}, elevations_m=40.0)
    design = size_pipes(network, PRICES, 25, evaluations=100)
    most_m = in_epanet(replace(network, pipes=network.pipes.assign(diameter_mm=300.0)), tmp_path)[0].loc[0, "A"]
    assert not design.feasible
    assert design.shortfalls.loc[0, "with_largest_pipes"] == pytest.approx(most_m, abs=1e-3)


def test_confirming_catches_a_twin_that_runs_too_fast():
    network = network_of([("R", "A", 500.0)], {"A": 100.0}, diameter_mm=100.0, roughness=60.0)
    options = pipe_options(network, PRICES.assign(roughness=140), actions=["twin"])
    choices = options[options["diameter_mm"] == 300].set_index("pipe")
    broken = confirm(Problem([DemandCondition("peak", network, max_velocity_mps=1.0)], options), choices)
    share = 1 / (1 + 60 / 140 * (100 / 300) ** 2.63)
    assert broken[["element", "value"]].to_numpy().tolist() == [["P1", pytest.approx(0.1 * share / 0.070686, rel=1e-3)]]


def test_a_twin_is_opened_and_closed_with_its_pipe():
    network = ring(0)
    network.controls = make_table(
        "controls", {"link": ["P2"], "status": ["closed"], "when": ["time"], "time_s": [3600.0]}
    )
    network.rules = [Rule("night", (Condition("and", "system", "", "time", ">", 7200.0),), (Action("P2", "open"),))]
    built = apply(network, pipe_options(network, PRICES, ["P2"], ["twin"]).head(1).set_index("pipe"))
    assert built.controls["link"].tolist() == ["P2", "P2-twin"]
    assert [action.link for action in built.rules[0].then] == ["P2", "P2-twin"]


def test_the_bore_is_modelled_and_the_nominal_size_is_reported():
    catalogue = pd.DataFrame(
        {"diameter_mm": [250], "cost_per_m": [9], "internal_mm": [220.4], "material": ["PE"], "roughness": [150]}
    )
    design = size_pipes(network_of([("R", "A", 100.0)], {"A": 1.0}), catalogue, 20)
    assert design.choices.loc["P1", ["diameter_mm", "cost"]].tolist() == [250, 900]
    assert design.network.pipes.loc["P1", ["diameter_mm", "roughness", "material"]].tolist() == [220.4, 150, "PE"]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"pipes": ["P11"]}, "P11 is not among the pipes. Did you mean P1"),
        ({"max_pressure_m": pd.Series({"Z": 50.0})}, "Z is not among the junctions"),
        ({"actions": ["twins"]}, "Did you mean twin"),
        ({"actions": ["reline"]}, "roughness of a relined pipe"),
        ({"min_diameter_mm": 400}, "No size in the catalogue"),
        ({"max_velocity_mps": 0}, "must be above 0"),
        ({"max_velocity_mps": float("nan")}, "no figure"),
        ({"fire_lps": 30}, "residual pressure"),
        ({"method": "genetics"}, "Did you mean genetic"),
        ({"seconds": 0}, "above 0"),
        ({"pipes": {"P1": ["twin"], "P2": ["replace"]}, "groups": {"P1": "a", "P2": "a"}}, "no option in common"),
        ({"method": "lp", "actions": ["leave", "twin"]}, "only lays new pipes"),
    ],
)
def test_bad_settings_are_refused(settings, message):
    with pytest.raises(InputError, match=message):
        size_pipes(ring(0), PRICES, 30, **settings)


def test_a_roughness_of_another_formula_is_refused():
    network = ring(0, roughness=0.1)
    network.options.headloss = "D-W"
    with pytest.raises(InputError, match="Darcy-Weisbach"):
        size_pipes(network, PRICES.assign(roughness=140), 30)


@pytest.mark.parametrize(("short_m", "is_met"), [(0.004, True), (0.006, False)])
def test_a_limit_is_violated_by_the_tolerance_of_every_other_check(short_m, is_met, tmp_path):
    largest = PRICES[PRICES["diameter_mm"] == PRICES["diameter_mm"].max()]
    lowest_m = in_epanet(size_pipes(ring(), largest, 0).network, tmp_path)[0].min(axis=None)
    assert size_pipes(ring(), largest, lowest_m + short_m).feasible == is_met
