from dataclasses import replace

import pytest

from benchmarks.epanet_rationing import received_m3
from tests.analysis.rationing.towns import grid, model_of, scenario_file
from tests.shared import shared_file
from wdstools import ration, read_inp, write_inp
from wdstools.analysis.rationing.cycles import Simulator
from wdstools.analysis.rationing.equivalent import compared, cross_check, equivalent_network
from wdstools.analysis.rationing.results import rationed_supply

EAST = {"hours": "5-11", "valves": ["East1", "East2"], "open_pct": 30}
RATIONING = {"tank_height_m": 6, "suction_pumps_pct": 25, "zones": {"east": EAST}}


@pytest.mark.parametrize(("number", "share", "uniformity"), [(1, 0.735, 0.494), (2, 0.612, 0.529)])
def test_the_published_networks_get_the_published_supply(tmp_path, number, share, uniformity):
    published = shared_file(f"reference/rationing/Network{number}_4hr_CV-Tank.inp")
    plain = read_inp(shared_file(f"reference/rationing/Network{number}_4hr_PDA.inp"))
    plain.reservoirs["head_m"] = read_inp(published).reservoirs["head_m"]  # the two files of network 1 differ by 10 m
    write_inp(plain, tmp_path / "plain.inp")
    result = ration(tmp_path / "plain.inp", supply_h=4)
    town, junctions = result.supply.town, result.supply.junctions
    assert (town["received_pct"] / 100, town["uniformity"]) == pytest.approx((share, uniformity), abs=0.01)
    theirs = received_m3(published, "TankforNode" + junctions.index).to_numpy() / junctions["wanted_m3"]
    assert (junctions["received_pct"] / 100).to_numpy() == pytest.approx(theirs.to_numpy(), abs=0.01)
    assert result.check["agrees"].all()


@pytest.mark.parametrize("seed", range(6))
def test_epanet_gives_the_same_water_on_the_exported_network(tmp_path, seed):
    town_turn = [{}, {"hours": "3-15"}, {"every_days": 2}][seed % 3]
    supply = {"R": {"capacity_lps": 18, "storage_m3": 200}} if seed % 2 else {}
    model = model_of(scenario_file(tmp_path, grid(seed), RATIONING | town_turn, supply=supply))
    cycle = Simulator(model).run(model.rota)
    equivalent = equivalent_network(model, cycle)
    write_inp(equivalent.network, tmp_path / "equivalent.inp")
    theirs = received_m3(tmp_path / "equivalent.inp", equivalent.outlets).set_axis(equivalent.outlets.index)
    assert compared(model, cycle, theirs)["agrees"].all()
    found = rationed_supply(model, cycle)
    assert 10 < found.town["received_pct"] < 95
    assert abs(found.balance["error"]) < 1e-4 * found.town["wanted_m3"]
    assert found.converged and cycle.repeats


def test_the_cross_check_finds_a_wrong_result(tmp_path):
    model = model_of(scenario_file(tmp_path, grid(0), RATIONING))
    cycle = Simulator(model).run(model.rota)
    equivalent = equivalent_network(model, cycle)
    assert not cross_check(model, cycle, equivalent).notices
    wrong = cross_check(model, replace(cycle, received_m3=0.97 * cycle.received_m3), equivalent)
    assert not wrong.table.at["unzoned", "agrees"]
    assert [notice.level for notice in wrong.notices] == ["warning"]
