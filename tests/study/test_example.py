import runpy

import numpy as np
import pytest

from tests import epanet
from tests.scenario.small import write
from tests.shared import ROOT
from wdstools import load_scenario, write_inp


@pytest.fixture(scope="module")
def town():
    return load_scenario(ROOT / "scenarios" / "2037.yaml")


def test_the_committed_town_is_what_its_script_makes(tmp_path):
    for folder in ("scenarios", "inp_templates"):
        (tmp_path / folder).mkdir()
    runpy.run_path(str(ROOT / "inp_templates" / "make_town.py"))["main"](tmp_path)
    for name in ("inp_templates/town.inp", "scenarios/district-pipes.csv", "scenarios/district-junctions.csv"):
        assert (tmp_path / name).read_text() == (ROOT / name).read_text()


def test_faults_grow_with_the_years_while_the_tower_cycles(town, tmp_path):
    low, fast = [], []
    for year in (2017, 2022, 2037):
        case = town.case(year)
        network = case.network
        write_inp(network, tmp_path / "model.inp")
        day = epanet.solve(tmp_path / "model.inp")
        reached = network.junctions.drop(["ezba", "kafr"])
        pressure_m = day.heads[reached.index].min() - reached["elevation_m"]
        velocity_mps = day.flows[network.pipes.index].abs().max() * 4000 / np.pi / network.pipes["diameter_mm"] ** 2
        low.append((pressure_m < case.junctions["min_pressure_m"][reached.index]).sum())
        fast.append((velocity_mps > 1.5).sum())
        level_m = day.heads["Tower"] - network.tanks.loc["Tower", "elevation_m"]
        assert level_m.between(1, 8).all()
        assert level_m.iloc[-1] >= level_m.iloc[0]
        assert case.junctions["people"].sum() == pytest.approx(case.zones["population"].sum())
        assert (case.junctions["zone"] == "new-district").any() == (year == 2037)
    assert 0 < low[0] < low[1] < low[2]
    assert 0 < fast[0] < fast[1] < fast[2]


def test_the_fire_scenario_adds_its_fire_and_nothing_else(town):
    burning, calm = load_scenario(ROOT / "scenarios" / "fire.yaml").build(), town.build(2022)
    extra = [(burning.demand_lps(hour * 3600) - calm.demand_lps(hour * 3600)).sum() for hour in (10, 11, 12, 13)]
    assert extra == pytest.approx([0, 40, 40, 0])


def test_the_changes_in_the_manual_apply_to_the_town(tmp_path):
    page = (ROOT / "docs" / "scenarios.md").read_text(encoding="utf-8")
    changes = "changes:" + page.split("```yaml\nchanges:")[1].split("```")[0]
    write(tmp_path, "edited-pipes.csv", "id,diameter_mm\nP1,300")
    file = write(tmp_path, "s.yaml", f"network: '{ROOT / 'inp_templates' / 'town.inp'}'\n{changes}")
    network = load_scenario(file).build(2030)
    assert network.pipes.loc[["P1", "N1-feed"], "diameter_mm"].tolist() == [300, 200]
    assert (network.pumps.loc["Booster", "speed"], network.curves["Booster"].y) == (1.1, (32, 25, 10))
