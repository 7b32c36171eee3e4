import numpy as np
import pytest

from tests.analysis.sweep_networks import hill, loss_m, made_of
from tests.hydraulics.random_networks import town
from tests.shared import CASES
from wdstools import fire_flow, read_inp
from wdstools.analysis.fire import confirm, fire_event
from wdstools.network.columns import make_table


def test_fires_together_add_up_in_the_main():
    event = fire_event(hill(elevation_m=0), {"A": 10, "hill": 15})
    expected = [50 - loss_m(30), 50 - loss_m(30) - loss_m(15)]
    np.testing.assert_allclose(event.hydrants["residual_pressure_m"], expected, atol=0.01)
    assert event.passes


def test_a_junction_that_the_fire_leaves_short_fails_the_event():
    event = fire_event(hill(demand_lps=0.01), {"A": 20})
    assert event.hydrants.at["A", "passes"] and event.short.index.tolist() == ["hill"] and not event.passes
    assert fire_event(hill(elevation_m=40, demand_lps=0.01), {"A": 20}).passes


def on_a_tank(level_m):
    network = made_of({"A": (0, 1)}, {"main": ("T", "A")})
    network.reservoirs = network.reservoirs.iloc[:0]
    tank = {"elevation_m": 40, "initial_level_m": level_m, "max_level_m": 9, "diameter_m": [10]}
    network.tanks = make_table("tanks", tank, ["T"])
    return network


def test_a_timed_fire_takes_its_volume_from_the_tank():
    event = fire_event(on_a_tank(8), {"A": 20}, start_h=3.25, duration_h=1.5)
    tank, area_m2 = event.tanks.loc["T"], np.pi * 25
    assert tank["drawn_m3"] == pytest.approx(20 * 3.6 * 1.5, rel=1e-3)
    assert tank["start_level_m"] == pytest.approx(8 - 3.6 * 3.25 / area_m2, abs=1e-3)
    assert tank["lowest_level_m"] == pytest.approx(8 - 3.6 * (24 + 30) / area_m2, abs=1e-3)
    assert event.passes and not tank["runs_dry"]


def test_a_fire_that_empties_the_tank_fails_with_a_warning():
    event = fire_event(on_a_tank(1), {"A": 20}, start_h=1, duration_h=3)
    assert not event.passes and event.tanks.at["T", "runs_dry"]
    assert "fire-empties-tank" in {notice.code for notice in event.notices}


@pytest.mark.parametrize("seed", [0, 1])  # the second is pressure-driven
def test_wntr_confirms_a_true_table(seed):
    network = town(seed)
    table, notices = confirm(network, fire_flow(network, 60))
    assert len(table) == 4 and table["difference_m"].max() < 0.01 and table["wntr_at_available_m"].notna().any()
    assert not notices


@pytest.mark.parametrize(
    ("column", "change"), [("residual_pressure_m", 0.3), ("available_lps", 2), ("available_lps", -2)]
)
def test_wntr_catches_a_table_that_was_tampered_with(column, change):
    fire = fire_flow(hill(), 10)
    fire.loc["A", column] += change
    table, (notice,) = confirm(hill(), fire)
    assert notice.level == "warning" and notice.elements == ("A",) and table.at["hill", "agrees"]


def test_a_network_that_wntr_cannot_solve_is_said_to_be_unconfirmed():
    network = read_inp(CASES / "v23-leakage.inp")
    table, (notice,) = confirm(network, fire_flow(network))
    assert table.empty and notice.code == "fire-unconfirmed"
