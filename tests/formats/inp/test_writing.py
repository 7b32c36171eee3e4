import random
import re

import numpy as np
import pytest
from epanet import toolkit

from tests import epanet
from tests.formats.inp.samples import BASELINE, EVERYTHING, assert_alike, changed
from tests.shared import CASES, public_network
from wdstools import InputError, read_inp, write_inp
from wdstools.hydraulics.epanet import library
from wdstools.network.columns import make_table
from wdstools.network.renaming import renamed
from wdstools.network.units import LPS_PER_FLOW_UNIT, M_PER_PRESSURE_UNIT


def again(network, folder, units=None):
    write_inp(network, folder / "copy.inp", units)
    return read_inp(folder / "copy.inp")


@pytest.mark.parametrize("units", LPS_PER_FLOW_UNIT)
def test_nothing_is_lost_in_any_flow_unit(tmp_path, units):
    network = read_inp(EVERYTHING)
    assert_alike(again(network, tmp_path, units), network, skip=("flow_units", "pressure_units", "required_pressure_m"))
    tolerance_m = 0.001 if units == "LPS" else 0.02  # EPANET rounds each unit's factor differently
    written, original = (epanet.solve(path, 8).heads.to_numpy() for path in (tmp_path / "copy.inp", EVERYTHING))
    assert written == pytest.approx(original, abs=tolerance_m)


@pytest.mark.parametrize("units", M_PER_PRESSURE_UNIT)
@pytest.mark.parametrize("flow_units", ["LPS", "GPM"])
def test_every_pressure_unit_gives_the_same_heads(tmp_path, flow_units, units):
    network = read_inp(EVERYTHING)
    network.options.flow_units, network.options.pressure_units, network.options.specific_gravity = (
        flow_units,
        units,
        1.1,
    )
    write_inp(network, tmp_path / "copy.inp")
    written, original = (epanet.solve(path, 8).heads.to_numpy() for path in (tmp_path / "copy.inp", EVERYTHING))
    assert written == pytest.approx(original, abs=0.002)


@pytest.mark.parametrize("name", ["v23-leakage", "v23-pcv", "v23-backflow", "v23-control-disabled", "syntax-preamble"])
def test_cases_come_back_whole(tmp_path, name):
    network = read_inp(CASES / f"{name}.inp")
    assert_alike(
        again(network, tmp_path, "GPM"),
        network,
        skip=("flow_units", "pressure_units", "required_pressure_m", "other_sections"),
    )
    assert epanet.solve(tmp_path / "copy.inp").heads.to_numpy() == pytest.approx(
        epanet.solve(CASES / f"{name}.inp").heads.to_numpy(), abs=0.002
    )


def test_written_files_open_in_epanet_2_2_and_show_no_noise(tmp_path):
    again(again(read_inp(EVERYTHING), tmp_path, "GPM"), tmp_path, "LPS")
    text = (tmp_path / "copy.inp").read_text()
    assert not re.search(r"\.\d*(00000|99999)\d", text)
    with library.opened(text.replace("Status No", "Summary No")) as project:
        assert project.get("getnodevalue", 1, 0) == pytest.approx(10)


def test_unknown_sections_are_kept_where_epanet_does_not_look(tmp_path):
    network = read_inp(changed(tmp_path, "[ASSETS]|PA pipe 17 ;as built"))
    assert again(network, tmp_path).other_sections == {"ASSETS": ["PA pipe 17 ;as built"]}
    assert epanet.solve(tmp_path / "copy.inp").converged


def test_any_text_survives_and_epanet_still_opens_the_file(tmp_path):
    long_id = "خزان_المدينة_العالي_الجديد"
    network = renamed(read_inp(BASELINE), {"JA": "Main St; 5", "JB": "Main_St__5", "TK": long_id}, {"PA": "[1]"})
    network.title, network.crs = "[draft] plan", "EPSG:22992"
    network.options.friction = "colebrook"
    network.pipes["comment"] = ["two\nlines", "word " * 400 + "end", '{"a": 1}', "", "=1+1", "a;b"]
    network.pipes["tag"] = ["old town", "a;b", "PVC", "", "", ""]
    network.pipes["material"] = ["", "", "DI", "زهر", "", ""]
    network.pipes["checked"] = [True, False, True, True, False, True]
    assert_alike(again(network, tmp_path), network)
    assert epanet.solve(tmp_path / "copy.inp").heads.to_numpy() == pytest.approx(
        epanet.solve(BASELINE).heads.to_numpy()
    )


def test_controls_act_at_the_very_second(tmp_path):
    network = read_inp(BASELINE)
    seconds = [14759, 14760, 28800, *random.Random(1).sample(range(200_000), 300)]
    network.controls = make_table("controls", {"link": "PF", "status": "open", "when": "time", "time_s": seconds})
    assert again(network, tmp_path).controls["time_s"].tolist() == seconds
    assert re.findall(r"AT TIME (.*)", (tmp_path / "copy.inp").read_text())[:3:2] == ["4:06", "8:00"]
    with epanet.opened(tmp_path / "copy.inp") as project:
        assert [toolkit.getcontrol(project, row + 1)[4] for row in range(len(seconds))] == seconds


def test_no_default_pattern_stays_none_beside_a_pattern_called_1(tmp_path):
    network = read_inp(changed(tmp_path, "[PATTERNS]|1 3"))
    network.options.pattern = ""
    write_inp(network, tmp_path / "copy.inp")
    assert epanet.solve(tmp_path / "copy.inp", 0).demands.at[0, "JA"] == pytest.approx(3)


def test_a_faulty_network_leaves_the_old_file(tmp_path):
    network = read_inp(BASELINE)
    network.pipes.loc["PA", "length_m"] = np.nan
    (tmp_path / "old.inp").write_text("old")
    with pytest.raises(InputError, match="pipe PA has no length_m"):
        write_inp(network, tmp_path / "old.inp")
    assert (tmp_path / "old.inp").read_text() == "old"


@pytest.mark.parametrize("name", ["en-Net3", "hub-CTOWN", "hub-BWSN_Network_1", "hub-Balerma", "wntr-tank_controls_2"])
def test_public_networks_give_the_same_heads_when_written_back(tmp_path, name):
    write_inp(read_inp(public_network(name)), tmp_path / "copy.inp")
    written, original = (epanet.solve(path, 24).heads for path in (tmp_path / "copy.inp", public_network(name)))
    assert (written - original).abs().max(axis=None, skipna=False) < 0.001


def test_comments_beside_options_and_statuses_are_kept_once(tmp_path):
    path = tmp_path / "model.inp"
    text = "[JUNCTIONS]\nJ 0\n[RESERVOIRS]\nR 9\n[PIPES]\nP R J 9 99 99\n"
    path.write_text(text + "[STATUS]\nP  Open ;since the repair\n[OPTIONS]\nUnits LPS ; as surveyed\nTrials 40 ;\n")
    for _ in range(2):
        write_inp(read_inp(path), path)
    remarks = [line for line in path.read_text().splitlines() if ":" in line and line.startswith("; ")]
    assert remarks == ["; P Open: since the repair", "; Units LPS: as surveyed"]
