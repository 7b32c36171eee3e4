"""Pumps and valves at dead ends, where EPANET stalls or gives heads of millions of metres. Against closed forms."""

import numpy as np
import pytest

from tests.shared import public_network
from wdstools import read_inp, simulate
from wdstools.hydraulics.pumps import pump_curves
from wdstools.hydraulics.results import ACTIVE, CLOSED, OPEN

LINE = """[JUNCTIONS]
A 100 {inflow}
B 100 0
C 100 {demand}
[RESERVOIRS]
R 150
[PIPES]
{feed}
P2 B C 400 200 100
[VALVES]
V A B 200 {valve} 0
[OPTIONS]
Units LPS
"""
BOOSTER = """[JUNCTIONS]
OUT 0 0
IN 0 0
TOWN 0 10 DAY
[RESERVOIRS]
WELL 0
HILL 40
[PIPES]
RISING OUT IN 10 300 130
MAIN HILL TOWN 1000 150 100
[PUMPS]
PUMP WELL OUT POWER 10
[VALVES]
V IN TOWN 200 PRV 35 0
[PATTERNS]
DAY 0.5 3 0.5 3
[TIMES]
Duration 3
[OPTIONS]
Units LPS
"""


def loss_m(flow_lps, length_m, diameter_m, c=100):
    return 10.667 * length_m * (flow_lps / 1000 / c) ** 1.852 / diameter_m**4.871


def solved(tmp_path, text):
    (tmp_path / "case.inp").write_text(text)
    results = simulate(read_inp(tmp_path / "case.inp"), "newton")
    assert results.converged
    return results


@pytest.mark.parametrize("valve", ["PSV 48", "PSV 60", "FCV 20", "FCV 24.99"])
def test_a_valve_that_is_the_only_supply_of_a_fixed_demand_stands_open(valve, tmp_path):
    results = solved(tmp_path, LINE.format(inflow=0, demand=25, feed="P1 R A 1500 200 100", valve=valve))
    assert results.status.at[0, "V"] == OPEN
    assert results.pressure.at[0, "C"] == pytest.approx(50 - loss_m(25, 1900, 0.2), abs=0.005)


@pytest.mark.parametrize("valve", ["PRV 20", "FCV 10"])
def test_a_valve_that_is_the_only_outlet_of_a_fixed_inflow_stands_open(valve, tmp_path):
    results = solved(tmp_path, LINE.format(inflow=-25, demand=0, feed="P1 C R 1500 200 100", valve=valve))
    assert results.pressure.at[0, "A"] == pytest.approx(50 + loss_m(25, 1900, 0.2), abs=0.005)


def test_a_valve_keeps_its_setting_while_the_rest_can_come_another_way(tmp_path):
    feed = "P1 R A 1500 200 100\nP3 R C 2000 50 100"
    results = solved(tmp_path, LINE.format(inflow=0, demand=25, feed=feed, valve="FCV 20"))
    assert results.status.at[0, "V"] == ACTIVE
    assert results.pressure.at[0, "C"] == pytest.approx(50 - loss_m(5, 2000, 0.05), rel=1e-3)


def test_a_constant_power_pump_runs_whenever_the_reducing_valve_after_it_needs_water(tmp_path):
    results = solved(tmp_path, BOOSTER)
    assert results.status["PUMP"].tolist() == [CLOSED, OPEN, CLOSED, OPEN]
    assert results.pressure.max(axis=None) < 100
    by_gravity_lps = 10 * (5 / loss_m(10, 1000, 0.15)) ** (1 / 1.852)
    np.testing.assert_allclose(results.flow["PUMP"], [0, 30 - by_gravity_lps] * 2, atol=0.01)


def test_a_pump_gives_less_than_the_flow_of_its_first_point_at_the_head_of_that_point(tmp_path):
    pump = "[PUMPS]\nU R A HEAD H\n[CURVES]\nH 30 40\nH 50 30\nH 60 20\nH 70 5"
    results = solved(tmp_path, LINE.format(inflow=0, demand=5, feed="", valve="TCV 0") + pump)
    assert results.head.at[0, "A"] == pytest.approx(190, abs=1e-3)


@pytest.mark.parametrize(("name", "growth"), [("wntr-ky10", 1.0), ("hub-ky12", 1.4), ("hub-ky12", 2.2)])
def test_constant_power_pumps_of_real_towns_stop_only_where_there_is_no_way_out(name, growth):
    network = read_inp(public_network(name))
    network.options.demand_multiplier *= growth
    results = simulate(network, "newton", 24)
    assert results.converged
    for pump, curve in zip(network.pumps.itertuples(), pump_curves(network), strict=True):
        lift_m = results.head[pump.to_node] - results.head[pump.from_node]
        runs = results.status[pump.Index] == OPEN
        np.testing.assert_allclose((lift_m * results.flow[pump.Index])[runs], curve.coefficient, rtol=1e-3)
    if name == "wntr-ky10":  # EPANET leaves this pump stalled, though its reducing valve is short of pressure
        assert results.status.at[0, "~@RV-4"] != CLOSED and results.flow.at[0, "~@Pump-11"] > 5
