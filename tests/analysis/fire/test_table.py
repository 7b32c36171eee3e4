import numpy as np
import pandas as pd
import pytest

from benchmarks.epanet_sweeps import EpanetFires, sample
from tests import epanet
from tests.analysis.sweep_networks import flow_lps, hill, loss_m, made_of
from tests.hydraulics.random_networks import town
from tests.shared import CASES, public_network, shared_file
from wdstools import InputError, fire_flow, read_inp, write_inp
from wdstools.analysis.fire import hydrant_curve
from wdstools.analysis.snapshot import notices_of
from wdstools.hydraulics.batch.group import Group
from wdstools.network.columns import make_table
from wdstools.network.parts import Curve


def codes(table):
    return {notice.code: notice.elements for notice in notices_of(table)}


def assert_like_epanet(path, table):
    with EpanetFires(path, exact=True) as peer:
        expected = peer.table(table.index)
    np.testing.assert_allclose(table["residual_pressure_m"], expected["residual_pressure_m"], atol=0.01, rtol=1e-4)
    np.testing.assert_allclose(table["available_lps"], expected["available_lps"], atol=0.05, rtol=1e-3)


def test_one_pipe_gives_the_handbook_answer():
    row = fire_flow(made_of({"A": (0, 5)}, {"main": ("R", "A")}), 20, 15).loc["A"]
    assert row["static_pressure_m"] == pytest.approx(50 - loss_m(5), abs=1e-3)
    assert row["residual_pressure_m"] == pytest.approx(50 - loss_m(25), abs=2e-3)
    assert row["available_lps"] == pytest.approx(flow_lps(35) - 5, abs=0.01)
    assert row[["needed_lps", "limiting_id", "limiting_reason", "passes"]].tolist() == [
        20,
        "A",
        "hydrant pressure",
        True,
    ]


def test_a_house_on_a_hill_limits_the_hydrant_below():
    row = fire_flow(hill(), 20).loc["A"]
    assert row["available_lps"] == pytest.approx(flow_lps(10) - 5, abs=0.01)
    assert row["lowest_pressure_m"] == pytest.approx(25 - loss_m(25), abs=2e-3)
    assert row[["limiting_id", "limiting_reason", "lowest_id"]].tolist() == ["hill", "junction pressure", "hill"]
    assert row["residual_pressure_m"] > 15 and not row["passes"]


def test_a_junction_without_demand_or_low_already_limits_no_other():
    empty, low = fire_flow(hill(demand_lps=0)), fire_flow(hill(elevation_m=40))
    assert empty.at["A", "limiting_id"] == low.at["A", "limiting_id"] == "A"
    assert low.loc["hill", ["available_lps", "limiting_reason", "passes"]].tolist() == [0, "low before the fire", False]
    assert codes(low) == {"fire-low-before": ("hill",)}


def test_the_velocity_and_flow_limits():
    network = hill(elevation_m=0)
    row = fire_flow(network, 20, max_velocity_mps=1).loc["A"]
    assert row["available_lps"] == pytest.approx(1000 * np.pi / 4 * 0.15**2 - 5, abs=0.01)
    assert row[["limiting_id", "limiting_reason", "passes"]].tolist() == ["main", "velocity", False]
    row = fire_flow(network, 10, limit_lps=12).loc["A"]
    assert row[["available_lps", "limiting_id", "limiting_reason"]].tolist() == [12, "", "flow limit"]
    assert fire_flow(network, 20, limit_lps=12).at["A", "available_lps"] == 20


def test_a_pipe_that_was_too_fast_before_limits_no_hydrant():
    assert fire_flow(hill(elevation_m=0), 5, max_velocity_mps=0.1).at["A", "limiting_reason"] == "hydrant pressure"


def test_no_pattern_multiplier_or_lack_of_pressure_changes_the_fire():
    network = made_of({"A": (0, 5)}, {"main": ("R", "A")})
    network.patterns["1"], network.options.demand_multiplier = (0.2, 1.0), 2.0
    assert fire_flow(network, 10).at["A", "residual_pressure_m"] == pytest.approx(50 - loss_m(12), abs=2e-3)
    assert fire_flow(network, 10, time_h=1.25).at["A", "residual_pressure_m"] == pytest.approx(
        50 - loss_m(20), abs=2e-3
    )
    network.options.demand_model, network.options.required_pressure_m = "PDA", 20.0
    assert fire_flow(network, 60).at["A", "residual_pressure_m"] == pytest.approx(50 - loss_m(60), abs=0.01)


def test_a_later_hour_has_the_tank_level_of_the_run():
    network, path = read_inp(CASES / "baseline.inp"), CASES / "baseline.inp"
    expected = epanet.solve(path).heads.loc[9 * 3600, network.junctions.index] - network.junctions["elevation_m"]
    np.testing.assert_allclose(fire_flow(network, time_h=9)["static_pressure_m"], expected, atol=0.01)


def test_a_cut_off_hydrant_has_no_pressure_and_the_rest_are_epanets():
    path = CASES / "island-closed-pipe.inp"
    table = fire_flow(read_inp(path))
    assert table.loc["JD", ["static_pressure_m", "residual_pressure_m"]].isna().all()
    assert table.loc["JD", ["available_lps", "limiting_reason", "passes"]].tolist() == [0, "cut off", False]
    assert codes(table) == {"fire-cut-off": ("JD",), "fire-cut-off-demand": ("JD",)}
    assert_like_epanet(path, table.drop("JD"))


def behind_valve(kind, setting):
    network = made_of({"A": (0, 0), "B": (0, 2), "C": (0, 0)}, {"main": ("R", "A"), "lane": ("B", "C")})
    valve = {"from_node": "A", "to_node": "B", "diameter_mm": 150, "type": kind, "setting": [setting]}
    network.valves = make_table("valves", valve, ["V"])
    return network


@pytest.mark.parametrize(("kind", "setting", "most_lps"), [("FCV", 12, 12), ("PSV", 45, flow_lps(5))])
def test_a_flow_that_a_valve_will_not_pass_gets_no_pressure(kind, setting, most_lps):
    table = fire_flow(behind_valve(kind, setting), 30, junctions=["B"])
    assert np.isnan(table.at["B", "residual_pressure_m"]) and not table.at["B", "passes"]
    assert table.at["B", "available_lps"] == pytest.approx(most_lps - 2, abs=0.03)
    assert codes(table) == {"fire-starved": ("B",)}


def test_a_prv_set_at_the_residual_passes_until_it_opens():
    row = fire_flow(behind_valve("PRV", 15), 30).loc["B"]
    assert row["passes"] and row["available_lps"] == pytest.approx(flow_lps(35) - 2, abs=0.02)


def test_a_fire_pump_that_starts_on_low_pressure(tmp_path):
    network = made_of({"A": (0, 5), "B": (5, 2)}, {"main": ("R", "A"), "lane": ("A", "B")}, {"R": 50.0, "sump": 0.0})
    network.curves["c"] = Curve("pump", (30.0,), (40.0,))
    network.pumps = make_table(
        "pumps", {"from_node": "sump", "to_node": "A", "head_curve": "c", "status": ["closed"]}, ["U"]
    )
    network.controls = make_table(
        "controls", {"link": "U", "status": "open", "when": "below", "node": "A", "level_m": [30.0]}
    )
    write_inp(network, tmp_path / "pump.inp")
    table = fire_flow(network)
    assert table.at["A", "available_lps"] > 1.5 * flow_lps(30)
    assert_like_epanet(tmp_path / "pump.inp", table)


def test_a_control_that_shuts_a_main_ends_the_available_flow_at_the_jump():
    network = made_of({"A": (0, 0)}, {"main": ("R", "A"), "thin": ("R", "A")})
    network.pipes.loc["thin", "diameter_mm"] = 50.0
    network.controls = make_table(
        "controls", {"link": "main", "status": "closed", "when": "below", "node": "A", "level_m": [40.0]}
    )
    expected_lps = flow_lps(10) + flow_lps(10, diameter_mm=50)
    assert fire_flow(network, 10).at["A", "available_lps"] == pytest.approx(expected_lps, abs=0.03)


@pytest.mark.parametrize("seed", range(0, 20, 2))
def test_random_towns_agree_with_a_plain_search_on_epanet(seed, tmp_path):
    network = town(seed)
    if seed % 4:
        network.tanks["initial_level_m"] = 0.0 if seed % 3 else 12.0
    write_inp(network, tmp_path / "town.inp")
    assert_like_epanet(tmp_path / "town.inp", fire_flow(network))


@pytest.mark.parametrize("name", ["hub-CTOWN", "hub-BWSN_Network_1", "wntr-ky4"])
def test_public_networks_agree_with_a_plain_search_on_epanet(name):
    network = read_inp(public_network(name))
    assert_like_epanet(public_network(name), fire_flow(network, junctions=sample(network.junctions.index, 25)))


def test_a_row_does_not_depend_on_threads_order_or_the_search():
    network = town(5)
    whole = fire_flow(network, 60)
    pd.testing.assert_frame_equal(fire_flow(network, 60, threads=3), whole, check_exact=True)
    pd.testing.assert_frame_equal(fire_flow(network, 60, junctions=whole.index[::-1]), whole[::-1], check_exact=True)
    some = fire_flow(network, 60, junctions=whole.index[::-3])  # other pipes are folded, so the trials differ
    pd.testing.assert_frame_equal(some, whole[::-3], atol=1e-3, rtol=1e-4)
    quick, same = fire_flow(network, 60, available=False), ["residual_pressure_m", "passes", "lowest_pressure_m"]
    pd.testing.assert_frame_equal(quick[same], whole[same])
    assert quick["available_lps"].isna().all() and whole["passes"].nunique() == 2
    assert (whole["passes"] == (whole["available_lps"] >= 60)).all()


@pytest.mark.parametrize("seed", [0, 1])
def test_the_single_solver_gives_the_same_table_when_every_lane_fails(seed, monkeypatch):
    network, junctions = town(seed), ["J6", "J20"]
    expected = fire_flow(network, junctions=junctions)
    monkeypatch.setattr(Group, "balance", lambda self, lanes, search=None: lanes & False)
    pd.testing.assert_frame_equal(fire_flow(network, junctions=junctions), expected, atol=0.03)


def test_controls_that_fight_are_marked_and_not_guessed():
    network = made_of({"A": (0, 0)}, {"main": ("R", "A"), "spare": ("R", "A")})
    rows = {
        "link": "spare",
        "status": ["open", "closed"],
        "when": ["below", "above"],
        "node": "A",
        "level_m": [40.0, 41.0],
    }
    network.controls = make_table("controls", rows)
    table = fire_flow(network, 25)
    assert table.loc["A", ["residual_pressure_m", "available_lps"]].isna().all()
    assert table.loc["A", ["limiting_reason", "passes", "converged"]].tolist() == ["not converged", False, False]
    assert codes(table) == {"not-converged": ("A",)}


def test_a_series_gives_the_flows_and_picks_the_junctions():
    table = fire_flow(hill(), pd.Series({"hill": 3.0, "A": np.nan}))
    assert table["needed_lps"].to_dict() == {"hill": 3}
    assert fire_flow(hill(), junctions=[]).empty


def test_the_hydrant_curve_is_the_loss_in_the_main():
    curve = hydrant_curve(hill(), "A", limit_lps=40)
    np.testing.assert_allclose(curve["residual_pressure_m"], 50 - loss_m(curve.index + 5), atol=5e-3)
    assert curve["passes"].tolist() == (curve.index < flow_lps(10) - 5).tolist()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"flow_lps": -1}, "fire flow is -1"),
        ({"flow_lps": pd.Series({"A": "much"})}, "fire flow at A is much"),
        ({"flow_lps": pd.Series({"A": 1}), "junctions": ["hill"]}, "No fire flow is given for hill"),
        ({"residual_m": np.nan}, "residual pressure is nan"),
        ({"junctions": ["hil"]}, "hil is not among the junctions. Did you mean hill"),
        ({"threads": 0}, "threads is 0"),
        ({"limit_lps": 0}, "above 0"),
        ({"time_h": -2}, "hour is -2"),
    ],
)
def test_bad_figures_are_refused(arguments, message):
    with pytest.raises(InputError, match=message):
        fire_flow(hill(), **arguments)


def test_a_valve_that_cannot_hold_its_setting_before_any_fire_is_named():
    table = fire_flow(read_inp(shared_file("faults/psv-feeds-dead-end.inp")))
    assert [notice.elements for notice in table.attrs["notices"] if notice.code == "valve-setting"] == [("V",)]
