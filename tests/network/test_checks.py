import pytest

from tests.formats.inp.samples import BASELINE, EVERYTHING, changed, codes
from tests.shared import public_network
from wdstools import read_inp
from wdstools.formats.inp import check_inp
from wdstools.network.checks import check_network


def test_sound_networks_raise_no_doubt():
    assert check_inp(BASELINE) == check_inp(EVERYTHING) == []


@pytest.mark.parametrize("name", ["en-Net1", "en-Net3", "hub-CTOWN", "hub-Balerma", "wntr-ky4"])
def test_public_networks_raise_no_doubt(name):
    assert check_inp(public_network(name)) == []


@pytest.mark.parametrize(
    ("table", "column", "factor", "words"),
    [
        ("pipes", "diameter_mm", 1 / 1000, "diameters are in mm"),
        ("pipes", "diameter_mm", 1 / 25.4, "diameters are in mm"),
        ("pipes", "diameter_mm", 25.4, "diameters are in mm"),
        ("pipes", "length_m", 1 / 1000, "kilometres"),
        ("pipes", "length_m", 1000, "over 200 km"),
        ("pipes", "roughness", 1 / 1000, "Hazen-Williams C"),
        ("junctions", "elevation_m", 1000, "elevation"),
        ("tanks", "diameter_m", 1000, "over 1 km"),
        ("demands", "demand_lps", 86.4, "Demands are in LPS"),
    ],
)
def test_wrong_units_are_noticed(table, column, factor, words):
    network = read_inp(BASELINE)
    getattr(network, table)[column] *= factor
    assert any(notice.code == "wrong-unit" and words in notice.message for notice in check_network(network))


def test_errors_do_not_hide_other_problems(tmp_path):
    swaps = {"PE JC JD": "PE JC JX", "JC 11 5": "JC 11 5\nJA 1 1", "600 200": "600 0.2"}
    found = [(notice.code, notice.where.rpartition(":")[2]) for notice in check_inp(changed(tmp_path, swaps=swaps))]
    assert found == [("duplicate-id", "8"), ("cut-off", "9"), ("wrong-unit", "18"), ("undefined-node", "22")]


def test_no_source(tmp_path):
    swaps = {"[RESERVOIRS]": "", "[TANKS]\nTK 50 4 0.5 9 14 0": "TK 50"}
    assert codes(check_inp(changed(tmp_path, swaps=swaps))) == ["no-source"]
