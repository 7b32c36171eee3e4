import numpy as np
import pytest

import wdstools
from tests import epanet
from tests.analysis.small_networks import hazen_williams_m, network_of, pumped_town
from wdstools import calc

KALLY = [(1000, 301, 0), (500, 201, 100), (100, 152, 250), (100, 99, 300)]  # m, mm, and m3/h drawn off before it


def kally(folder, feed):
    line = "P1 D A 1000 301 135, P2 A B 500 201 135, P3 B C 100 152 135, P4 C Pool 100 99 135"
    junctions = f"A 0 {100 / 3.6}, B 0 {150 / 3.6}, C 0 {50 / 3.6}"
    if feed == "pump":
        parts = {"junctions": f"D 0, {junctions}", "reservoirs": "R 0, Pool 30", "pumps": "U R D HEAD K"}
        return network_of(folder, pipes=line, curves="K 80 40", **parts)
    return network_of(folder, pipes=line, junctions=junctions, reservoirs="D 38.7, Pool 30")


def kally_loss_m(pump_m3h):
    return sum(np.sign(pump_m3h - off) * hazen_williams_m((pump_m3h - off) / 3.6, m, mm, 135) for m, mm, off in KALLY)


def test_kallys_line_with_its_draw_offs_and_the_pool_feeding_back(tmp_path):
    curves = calc.system_curves(kally(tmp_path, "pump"), "U")
    flows_m3h = curves.system_m.index.to_numpy() * 3.6
    assert curves.system_m["system"].to_numpy() == pytest.approx(30 + kally_loss_m(flows_m3h), rel=1e-3, abs=0.01)
    assert curves.conditions["feeds_back_below_lps"].iloc[0] * 3.6 == pytest.approx(300, abs=0.01)


def test_kallys_two_pools_by_gravity(tmp_path):
    flow_m3h = calc.system_curves(kally(tmp_path, "pool"), "D").points["flow_lps"].iloc[0] * 3.6
    assert kally_loss_m(flow_m3h) == pytest.approx(8.7, abs=0.01)
    assert flow_m3h == pytest.approx(280, rel=0.02)  # read off a slide rule


BUILT = {
    "1 pump": {},
    "2 in parallel": {"pumps": "U S D HEAD C, U2 S D HEAD C"},
    "2 in series": {"pumps": "U S M HEAD C, U2 M D HEAD C", "junctions": "M 0, S 0, D 0, J1 5 30 day, J2 8 20 day"},
    "1 pump at 90 % speed": {"pumps": "U S D HEAD C SPEED 0.9"},
}


@pytest.mark.parametrize("pumps", BUILT)
@pytest.mark.parametrize(
    ("system", "level", "factor"), [("low level, high demand", 41, 1.785), ("high level, low demand", 46, 0.322)]
)
def test_operating_points_are_epanets_with_those_pumps_built(tmp_path, pumps, system, level, factor):
    curves = calc.system_curves(wdstools.read_inp(pumped_town(tmp_path)), "U", parallel=2, series=2, speeds=[0.9])
    point = curves.points.set_index(["pumps", "system"]).loc[pumps, system]
    held = {"tanks": "", "reservoirs": f"R 2, T {level}", "patterns": f"day {factor}", "times": ""}
    reference = epanet.solve(pumped_town(tmp_path, **held | BUILT[pumps]))
    assert point["flow_lps"] == pytest.approx(reference.flows.at[0, "P1"], rel=1e-3)
    assert point["pump_head_m"] == pytest.approx(reference.heads.at[0, "D"] - reference.heads.at[0, "S"], rel=1e-3)


def test_a_station_is_taken_out_whole_and_a_sump_stands_for_it(tmp_path):
    alone = calc.system_curves(wdstools.read_inp(pumped_town(tmp_path)), "U", parallel=2)
    station = wdstools.read_inp(pumped_town(tmp_path, **BUILT["2 in parallel"]))
    for element in ("U2", "R"):
        assert calc.system_curves(station, element).system_m.to_numpy() == pytest.approx(
            alone.system_m.to_numpy(), abs=0.01
        )


def test_with_no_storage_the_curve_keeps_the_pressure(tmp_path):
    network = network_of(
        tmp_path,
        junctions="S 0, D 0, J 12 40",
        reservoirs="R 2",
        pumps="U S D HEAD C",
        curves="C 40 50",
        pipes="P0 R S 100 200 120, P1 D J 900 200 120",
    )
    curves = calc.system_curves(network, "U", min_pressure_m=25)
    needed_m = 12 + 25 - 2 + hazen_williams_m(curves.system_m.index.to_numpy(), 1000, 200, 120)
    assert curves.system_m["pressure kept"].to_numpy() == pytest.approx(needed_m, abs=0.01)


def test_a_source_behind_a_check_valve_and_a_pump_too_weak_to_cross(tmp_path):
    parts = {
        "junctions": "J 0 0",
        "reservoirs": "R 10, Pool 30",
        "pipes": "P R J 500 200 120 0 CV, Q J Pool 500 200 120",
    }
    weak = calc.three_point_curve(50, 10)
    curves = calc.system_curves(network_of(tmp_path, **parts), "R", curve=weak)
    needed_m = 20 + hazen_williams_m(curves.system_m.index.to_numpy(), 1000, 200, 120)
    assert curves.system_m["system"].to_numpy() == pytest.approx(needed_m, abs=0.01)
    assert curves.points["flow_lps"].isna().all()
