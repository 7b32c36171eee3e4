from math import pi

import numpy as np
import pytest

import wdstools
from tests import epanet
from tests.analysis.small_networks import ALANNAZ_FACTORS, comb, hazen_williams_m, network_of
from tests.shared import public_network
from wdstools import InputError, calc
from wdstools.analysis.storage.siting import trials

PRESSURE_M = 15.306


def along_the_main(network):
    return calc.rank_tank_sites(network, PRESSURE_M, along=("M0", "M5"), diameter_m=20)


@pytest.mark.parametrize("heavy", [1, 2, 5])
def test_the_best_site_is_at_the_weakest_branch_and_the_worst_beside_the_pump(tmp_path, heavy):
    sites = along_the_main(comb(tmp_path, heavy))
    assert sorted(sites.table["chainage_m"]) == list(range(0, 1001, 50))
    assert (sites.table.index[0], sites.table["weakest_junction"].iloc[0]) == (f"M{heavy}", f"A{heavy}")
    assert sites.table.index[-1] == "M0"
    assert (sites.balancing_volume_m3, sites.swing_m) == pytest.approx((1825.06, 5.809), rel=1e-3)
    assert sites.confirmation.engine == "wntr" and sites.confirmation.confirmed


def test_the_best_site_moves_when_another_junction_becomes_weakest(tmp_path):
    best = along_the_main(comb(tmp_path, heavy=2, raised="A4")).table.iloc[0]
    assert (best.name, best["weakest_junction"]) == ("M4", "A4")


def test_level_and_pump_head_by_hand_for_one_main_and_one_consumer(tmp_path):
    network = network_of(
        tmp_path,
        junctions="D 0, J 10 50",
        reservoirs="R 2",
        pumps="U R D HEAD C",
        curves="C 50 60",
        pipes="P D J 1000 250 120",
    )
    sites = calc.rank_tank_sites(network, 20, along=("D", "J"), spacing_m=400, diameter_m=15, factors=[0.5, 1.5])
    swing_m = 25 * 3.6 * 12 / (pi * 15**2 / 4)
    site = sites.table.loc["at-400m"]
    level_m = 10 + 20 + hazen_williams_m(75, 600, 250, 120)
    mean_head_m = level_m + swing_m / 2 + hazen_williams_m(50, 400, 250, 120) - 2
    assert (site["lowest_level_m"], site["tower_height_m"]) == pytest.approx((level_m, level_m - 4), abs=0.01)
    assert site["pump_head_sum_m"] == pytest.approx(24 * mean_head_m, rel=1e-3)
    assert site["daily_energy_kwh"] == pytest.approx(9.81 * 0.05 * 24 * mean_head_m / (0.65 * 0.85), rel=1e-3)


def test_epanet_finds_the_level_enough_and_no_more_than_enough(tmp_path):
    network = comb(tmp_path)
    built = along_the_main(network).network
    built.times.report_step_s = built.times.hydraulic_step_s = 60
    wdstools.write_inp(built, tmp_path / "built.inp")
    heads = epanet.solve(tmp_path / "built.inp").heads
    assert heads.filter(regex="^[AB]").min(axis=None) == pytest.approx(PRESSURE_M, abs=0.02)
    assert heads["new-tank"].iloc[-1] == pytest.approx(heads["new-tank"].iloc[0], abs=0.01)


def test_a_tank_on_a_hill_stands_on_the_ground(tmp_path):
    network = network_of(
        tmp_path, junctions="J 0 20, Hill 80", reservoirs="R 100", pipes="P R J 500 200 120, Q J Hill 500 200 120"
    )
    sites = calc.rank_tank_sites(network, 20)
    assert sites.table.loc["Hill", ["lowest_level_m", "tower_height_m", "daily_energy_kwh"]].tolist() == [80, 0, 0]
    assert sites.table.index[0] == "Hill"
    assert "steady-demand" in {notice.code for notice in sites.notices}


def test_inlets_behind_check_valves_and_water_sent_on_to_another_zone(tmp_path):
    network = network_of(
        tmp_path,
        junctions="D1 0, D2 0, J 0 30, K 0 30, W 0, L -30 40",
        reservoirs="R 0",
        pumps="U1 R D1 HEAD C, U2 R D2 HEAD C",
        curves="C 50 50",
        pipes="P1 D1 J 300 250 120 0 CV, P2 D2 K 300 250 120 0 CV, P3 J K 900 250 120, P4 W L 50 250 120",
        valves="V K W 250 PRV 5",
    )
    sites = calc.rank_tank_sites(network, 20, junctions=["J", "K"], factors=ALANNAZ_FACTORS)
    assert sites.pump_lps == pytest.approx(100, rel=1e-3)
    assert sites.confirmation.confirmed and not sites.notices
    with pytest.raises(InputError, match="one pressure zone"):
        calc.rank_tank_sites(network, 20, junctions=["J", "L"])


def test_a_model_that_begins_at_a_tank(tmp_path):
    network = network_of(tmp_path, junctions="J 0 5", tanks="T 10 5 0 9 40 0", pipes="P T J 500 200 120")
    sites = calc.rank_tank_sites(network, 20, factors=ALANNAZ_FACTORS)
    assert sites.table["lowest_level_m"].tolist() == pytest.approx([20])
    assert "feed-needs-pump" in {notice.code for notice in sites.notices}


def test_a_sample_of_sites_says_so_and_is_confirmed(monkeypatch):
    monkeypatch.setattr(trials, "_MOST_HEADS", 1)
    sites = calc.rank_tank_sites(wdstools.read_inp(public_network("en-Net3")), 20)
    assert len(sites.table) <= 20 and np.all(np.diff(sites.table["daily_energy_kwh"].round()) >= 0)
    assert "sites-sampled" in {notice.code for notice in sites.notices}
    assert sites.confirmation.confirmed
