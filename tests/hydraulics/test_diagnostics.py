import pytest

from tests import epanet
from tests.formats.inp.samples import BASELINE, changed
from tests.shared import public_network
from wdstools import read_inp, simulate

LOW_SOURCE = {"SRC 64": "SRC 40"}


def notices(folder, more="", swaps=None, engine="wntr"):
    return {notice.code: notice for notice in simulate(read_inp(changed(folder, more, swaps)), engine).notices}


@pytest.mark.parametrize("engine", ["wntr", "newton"])
@pytest.mark.parametrize(
    ("more", "swaps", "code", "element", "words"),
    [
        ("", {"JD 14 2": "JD 70 2"}, "negative-pressure", "JD", "at 25 steps from 0:00 to 24:00"),
        ("[OPTIONS]|Demand Model PDA", {"JD 14 2": "JD 70 2"}, "demand-not-met", "JD", "3.4 L/s"),
        ("[CONTROLS]|LINK PE CLOSED AT TIME 20", {}, "cut-off", "JD", "from 20:00 to 24:00"),
        ("[PUMPS]|U SRC JD HEAD C|[CURVES]|C 1 2", {}, "pump-off-curve", "U", "ends at 2 L/s"),
        ("[PUMPS]|U JD JA HEAD C|[CURVES]|C 1 0.3", {}, "pump-off-curve", "U", "cannot deliver"),
        ("", {**LOW_SOURCE, "9 14 0": "9 5 0"}, "tank-empty", "TK", "is empty at 1:04"),
        ("[VALVES]|V JC JD 100 FCV 0.5|[STATUS]|PE Closed", {}, "impossible-flow", "V", "past the set flow"),
        ("", {"9 14 0": "5 6 0 * YES"}, "tank-overflow", "TK", "overflows from 0:41"),
    ],
)
def test_each_trouble_is_named(tmp_path, engine, more, swaps, code, element, words):
    notice = notices(tmp_path, more, swaps, engine)[code]
    assert (notice.level, notice.elements) == ("warning", (element,))
    assert words in notice.message


def test_a_run_that_does_not_converge_says_so_and_still_has_every_step(tmp_path):
    results = simulate(read_inp(changed(tmp_path, "[OPTIONS]|Trials 1|Unbalanced Stop")), "wntr")
    assert not results.converged and results.notices[0].code == "not-converged"
    assert len(results.head) == 25


def test_demand_behind_a_closed_link_counts_as_in_epanet_and_the_warning_says_so(tmp_path):
    path = changed(tmp_path, "[CONTROLS]|LINK PE CLOSED AT TIME 0|LINK PE OPEN AT TIME 8")
    results = simulate(read_inp(path), "wntr")
    assert (results.head - epanet.solve(path).heads).abs().max(axis=None) < 0.002
    (notice,) = results.notices
    assert "up to 1.8 L/s of it is still counted" in notice.message
    assert results.head["JD"].isna().tolist() == [True] * 8 + [False] * 17


def test_a_full_tank_that_shuts_its_inlet_is_no_trouble(tmp_path):
    assert notices(tmp_path, swaps={"9 14 0": "5 6 0"}) == {}
    assert simulate(read_inp(BASELINE)).notices == []


@pytest.mark.parametrize("name", ["en-Net1", "en-Net2", "en-Net3", "hub-CTOWN", "wntr-ky4"])
def test_no_false_alarms(name):
    assert simulate(read_inp(public_network(name)), duration_h=24).notices == []
