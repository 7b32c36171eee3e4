from math import exp, pi

import pytest
from epanet import toolkit

from tests import epanet
from tests.formats.inp.samples import BASELINE, EVERYTHING, changed, codes
from tests.shared import CASES
from wdstools import InputError, read_inp
from wdstools.hydraulics.quality import chlorine, source_trace, water_age

TRAVEL_H = pi * 0.3**2 / 4 * 8000 / 0.002 / 3600  # 78.5 h, so the first days are alike at the far end


@pytest.fixture
def main(tmp_path):
    """One long main that feeds 2 L/s, and a stub that feeds nothing."""
    lines = "[JUNCTIONS]|END 0 2|STUB 0 0|[RESERVOIRS]|R 50|[OPTIONS]|Units LPS|"
    lines += "[PIPES]|P R END 8000 300 120|S END STUB 50 100 120"
    (tmp_path / "main.inp").write_text(lines.replace("|", "\n"))
    return read_inp(tmp_path / "main.inp")


def test_age_is_the_time_of_travel(main):
    age = water_age(main)
    assert age.repeats and age.node.shape == (24, 3)
    assert age.node["END"].tolist() == pytest.approx([TRAVEL_H] * 24, abs=0.2)
    assert age.link["P"].mean() == pytest.approx(TRAVEL_H / 2, abs=0.2)
    assert [(notice.code, notice.elements) for notice in age.notices] == [("stagnant", ("STUB",))]


def test_chlorine_decays_exponentially(main):
    assert chlorine(main, 1.5, bulk_per_day=0.3).node["END"].mean() == pytest.approx(
        1.5 * exp(-0.3 * TRAVEL_H / 24), rel=0.01
    )
    assert codes(chlorine(main, 1.5).notices) == ["no-decay"]


def test_a_trace_waits_for_water_that_is_still_on_its_way(main):
    assert source_trace(main, "R").node["END"].min() == pytest.approx(100)


def test_a_trace_gives_the_share_of_the_flow(tmp_path):
    swaps = {"TK 50 4 0.5 9 14 0": "TK 63.5", "Pattern DAY": ""}
    path = changed(tmp_path, swaps=swaps)
    share = source_trace(read_inp(path), "TK").node.mean()
    demands = epanet.solve(path, 0).demands.loc[0]
    assert (share * demands).iloc[:4].sum() / 100 == pytest.approx(-demands["TK"], rel=0.01)


def test_the_models_own_chlorine_is_epanets():
    quality = chlorine(read_inp(EVERYTHING), max_days=2)
    with epanet.opened(EVERYTHING) as project:
        toolkit.settimeparam(project, toolkit.DURATION, 47 * 3600)
        toolkit.setoption(project, toolkit.TOLERANCE, 0.001)
        toolkit.openH(project), toolkit.initH(project, 0), toolkit.openQ(project), toolkit.initQ(project, 0)
        while toolkit.runH(project) < 47 * 3600:
            toolkit.runQ(project), toolkit.nextH(project), toolkit.nextQ(project)
        expected = [
            toolkit.getnodevalue(project, number + 1, toolkit.QUALITY) for number in range(quality.node.shape[1])
        ]
    assert quality.node.iloc[-1].tolist() == pytest.approx(expected, abs=0.01)
    assert "timed-controls" in codes(quality.notices)


def test_a_tank_that_never_turns_over_does_not_repeat():
    age = water_age(read_inp(BASELINE), max_days=8)
    assert (age.days, age.repeats) == (8, False)
    assert "TK" in age.notices[0].elements and age.notices[0].code == "not-repeating"


def test_input_that_makes_no_sense(main):
    for run, cause in [
        (lambda: chlorine(main), "no source of chlorine"),
        (lambda: chlorine(main, 1, -0.5), "from 0 up"),
        (lambda: source_trace(main, "ENDS"), "Did you mean END"),
        (lambda: water_age(main, 1), "at least 2 days"),
        (lambda: water_age(read_inp(CASES / "v23-leakage.inp")), "leakage"),
    ]:
        with pytest.raises(InputError, match=cause):
            run()
