"""Where EPANET is no guide: closed forms, and what must be said when there is no answer."""

import numpy as np
import pytest
from scipy.optimize import brentq

from tests.hydraulics.random_networks import street_grid, town
from tests.shared import CASES
from wdstools import InputError, read_inp, simulate
from wdstools.hydraulics import newton
from wdstools.hydraulics.snapshot import snapshot
from wdstools.network.columns import make_table, with_rows
from wdstools.network.parts import Curve


def baseline():
    return read_inp(CASES / "baseline.inp")


def codes(results):
    return {notice.code for notice in results.notices}


def test_still_water_is_level():
    network = street_grid(6)
    network.demands["demand_lps"] = 0.0
    results = simulate(network, "newton")
    assert results.converged
    np.testing.assert_allclose(results.head, 70, atol=1e-6)
    np.testing.assert_allclose(results.flow, 0, atol=0.01)


def test_colebrook_white_in_a_single_pipe():
    network = street_grid(2, headloss="D-W")
    network.options.friction, network.pipes["minor_loss"] = "colebrook", 0.0
    pipe, results = network.pipes.iloc[-1], simulate(network)
    velocity = network.demand_lps(0).sum() / 1000 / (np.pi * 0.2**2)
    reynolds = velocity * 0.4 / 1.0219e-6
    f = brentq(lambda f: f**-0.5 + 2 * np.log10(pipe.roughness / 400 / 3.7 + 2.51 / (reynolds * f**0.5)), 1e-3, 1)
    assert results.engine == "newton"
    assert 70 - results.head.at[0, "J0"] == pytest.approx(
        f * pipe.length_m / 0.4 * velocity**2 / (2 * 9.8146), rel=1e-4
    )


@pytest.mark.parametrize("engine", ["newton", "hardy-cross"])
def test_a_constant_power_pump_gives_the_water_its_power(engine):
    network = baseline()
    network.reservoirs = with_rows("reservoirs", network.reservoirs, {"head_m": [20.0]}, ["well"])
    network.pumps = make_table("pumps", {"from_node": "well", "to_node": "JC", "power_kw": [5.0]}, ["pump"])
    results = simulate(network, engine, 0)
    assert 9.802 * results.flow.at[0, "pump"] / 1000 * (results.head.at[0, "JC"] - 20) == pytest.approx(5, rel=1e-3)


@pytest.mark.parametrize("engine", ["newton", "hardy-cross"])
def test_a_constant_power_pump_runs_again_once_its_outlet_opens(engine):
    network = baseline()
    network.reservoirs = with_rows("reservoirs", network.reservoirs, {"head_m": [20.0]}, ["well"])
    network.junctions = with_rows("junctions", network.junctions, {"elevation_m": [10.0]}, ["outlet"])
    gate = {"from_node": "outlet", "to_node": "JC", "length_m": 10.0, "diameter_mm": 200.0, "roughness": 130.0}
    network.pipes = with_rows("pipes", network.pipes, gate, ["gate"])
    network.pumps = make_table("pumps", {"from_node": "well", "to_node": "outlet", "power_kw": [5.0]}, ["pump"])
    shutting = {"link": "gate", "status": ["closed", "open"], "when": "time", "time_s": [3600, 7200]}
    network.controls = make_table("controls", shutting)
    results = simulate(network, engine, 2)
    flow_m3s, lift_m = results.flow["pump"] / 1000, results.head["outlet"] - 20
    assert flow_m3s[3600] == pytest.approx(0, abs=1e-6)
    assert 9.802 * flow_m3s[7200] * lift_m[7200] == pytest.approx(5, rel=1e-3)


def test_too_few_trials_are_reported():
    network = town(1)
    network.options.trials = 2
    results = simulate(network, "newton", 3)
    assert not results.converged and "not-converged" in codes(results)


@pytest.mark.parametrize("engine", ["newton", "hardy-cross"])
def test_a_junction_that_is_cut_off_during_the_run_has_no_head_and_is_drawn_for_as_in_epanet(engine):
    network = baseline()
    network.controls = make_table(
        "controls", {"link": "PE", "status": ["closed", "open"], "when": "time", "time_s": [3600, 7200]}
    )
    results = simulate(network, engine, 2)
    assert results.head["JD"].isna().tolist() == [False, True, False] and "cut-off" in codes(results)
    assert results.demand["JD"].tolist() == pytest.approx([1.2, 0, 1.2])
    assert results.demand.sum(axis=1).tolist() == pytest.approx([0, -1.2, 0], abs=0.002)


@pytest.mark.parametrize("level_m", np.linspace(0.6, 0.6001, 5))
def test_an_empty_tank_gives_no_water_however_the_seconds_round(level_m):
    network = baseline()
    network.reservoirs["head_m"], network.tanks["initial_level_m"] = 45.0, level_m
    results = simulate(network, "newton", 3)
    given_m3 = -np.diff(results.step_flow.index) @ results.step_flow["PF"].to_numpy()[:-1] / 1000
    assert given_m3 == pytest.approx(np.pi * 7**2 * (level_m - 0.5), abs=0.02)


def test_a_tank_that_is_empty_but_for_rounding_stays_shut():
    network = baseline()
    network.reservoirs["head_m"], network.tanks["initial_level_m"] = 45.0, 0.5 + 1e-14
    assert simulate(network, "newton", 0).flow.at[0, "PF"] == 0


def test_a_pump_stops_at_a_full_tank():
    network = baseline()
    network.curves["C"] = Curve("pump", (20.0,), (40.0,))
    network.reservoirs = with_rows("reservoirs", network.reservoirs, {"head_m": [20.0]}, ["well"])
    network.pumps = make_table("pumps", {"from_node": "well", "to_node": "TK", "head_curve": ["C"]}, ["pump"])
    results = simulate(network, "newton", 12)
    assert (
        results.converged and results.pressure["TK"].max() == pytest.approx(9) and "tank-balance" not in codes(results)
    )
    assert simulate(snapshot(network, results, 12 * 3600), "newton").converged


@pytest.mark.parametrize(
    ("column", "value", "cause"), [("to_node", "JX", "no node JX"), ("diameter_mm", np.nan, "diameter_mm")]
)
def test_bad_tables_never_reach_the_kernels(column, value, cause):
    network = baseline()
    network.pipes.loc["PB", column] = value
    with pytest.raises(InputError, match=cause):
        newton.solve(network)
