"""Power cuts in a synthetic town of two tanks, where the hours follow from volumes, and against EPANET 2.3."""

import json
from math import pi

import numpy as np
import pandas as pd
import pytest
from epanet import toolkit as en

from tests.epanet import opened
from tests.shared import public_network
from wdstools import InputError, load_scenario, run
from wdstools.analysis.assessment import assess
from wdstools.study.evaluation import evaluate

# Each pump keeps its tank between 3 and 4 m. The booster lifts from the low tank to the high one.
TOWN = """
[JUNCTIONS]
 Low   0   20
 High  40  10
[RESERVOIRS]
 Well  0
[TANKS]
 T1  30  3  0  5  16  0
 T2  70  3  0  5  4   0
[PIPES]
 P1  T1  Low   10  400  130
 P2  T2  High  10  400  130
[PUMPS]
 Main     Well  T1  HEAD Big
 Booster  T1    T2  HEAD Small
[CURVES]
 Big    60  34
 Small  20  40
[CONTROLS]
 LINK Main OPEN IF NODE T1 BELOW 3
 LINK Main CLOSED IF NODE T1 ABOVE 4
[RULES]
RULE on
IF TANK T2 LEVEL BELOW 3
THEN PUMP Booster STATUS IS OPEN
RULE off
IF TANK T2 LEVEL ABOVE 4
THEN PUMP Booster STATUS IS CLOSED
[TIMES]
 Duration 24:00
 Rule Timestep 0:00:10
[OPTIONS]
 Units LPS
[END]
"""
T1_M2, T2_M2 = pi * 8**2, pi * 2**2


def scenario_file(tmp_path, **keys):
    (tmp_path / "town.inp").write_text(TOWN)
    keys = {"network": "town.inp", "fire": False, "criteria": {"min_pressure_m": 25, "drive": ["pressure"]}} | keys
    (tmp_path / "town.yaml").write_text(json.dumps(keys))
    return tmp_path / "town.yaml"


def assessed(file):
    scenario = load_scenario(file)
    case = scenario.case()
    return assess(scenario, case.year, case.network, case.fire_network)


def test_each_zone_lasts_as_long_as_its_lowest_level(tmp_path):
    """The high zone runs dry first. Its demand must not go on draining the low tank through the stopped booster."""
    found = assessed(scenario_file(tmp_path, power_cut=2))
    zones = found.power_cuts.zones
    assert zones["hours_until_loss"].to_dict() == pytest.approx({"T2": 3 * T2_M2 / 36, "T1": 3 * T1_M2 / 72}, abs=0.03)
    assert zones["passes"].to_dict() == {"T2": False, "T1": True}
    assert zones.at["T1", "lowest_pressure_m"] == pytest.approx(33 - 2 * 72 / T1_M2, abs=0.02)
    assert found.findings.driving[["kind", "element"]].to_numpy().tolist() == [["power-cut", "High"]]
    assert found.power_cuts.trusted
    assert not found.power_cuts.notices


def test_a_generator_saves_its_zone_and_drains_the_one_below(tmp_path):
    found = assessed(scenario_file(tmp_path, power_cut={"duration_h": 2, "generators": "Booster", "look_ahead_h": 7}))
    hours = found.power_cuts.zones["hours_until_loss"]
    assert found.findings.compliant
    assert hours["T1"] == pytest.approx(3 * T1_M2 / 108, abs=0.3)
    assert not found.power_cuts.notices


def test_pressure_is_lost_by_a_falling_level_before_the_tank_is_empty(tmp_path):
    found = assessed(scenario_file(tmp_path, power_cut={"duration_h": 3, "min_pressure_m": 32}))
    assert found.power_cuts.zones.at["T1", "hours_until_loss"] == pytest.approx(T1_M2 / 72 + 0.125, abs=0.14)
    assert not found.power_cuts.zones.at["T1", "passes"]


def test_it_is_off_by_default_and_a_study_checks_it_when_it_is_on(tmp_path):
    assert "power-cut" not in assessed(scenario_file(tmp_path)).findings.summary.index
    scenario = load_scenario(scenario_file(tmp_path, power_cut=2))
    assert not evaluate(scenario, scenario.case(), None).figures()["compliant"]


def test_the_report_gives_the_hours_by_zone(tmp_path):
    done = run(scenario_file(tmp_path, power_cut=2), tmp_path / "out")
    table = pd.read_csv(tmp_path / "out" / "tables" / "power-cuts.csv", index_col="zone")
    assert table.at["T2", "hours_until_loss"] == pytest.approx(3 * T2_M2 / 36, abs=0.03)
    assert not done.compliant


@pytest.mark.parametrize(("cut", "words"), [(0, "0.25"), ({"duration_h": 2, "generators": "Boster"}, "Booster")])
def test_bad_keys_are_refused(cut, words, tmp_path):
    with pytest.raises(InputError, match=words):
        load_scenario(scenario_file(tmp_path, power_cut=cut)).case()


def test_the_lowest_pressure_is_that_of_epanet(tmp_path):
    path = public_network("en-Net1")
    found = assessed(scenario_file(tmp_path, network=str(path), power_cut=1)).power_cuts.zones
    with opened(path) as project:
        tank, pump = en.getnodeindex(project, "2"), en.getlinkindex(project, "9")
        served = [node for node in range(1, 10) if en.getnodevalue(project, node, en.BASEDEMAND) > 0]

        def steps(duration_s):
            en.settimeparam(project, en.DURATION, duration_s)
            en.openH(project)
            en.initH(project, 10)
            while True:
                yield en.runH(project)
                if en.nextH(project) <= 0:
                    break
            en.closeH(project)

        def above_ground(node):
            return en.getnodevalue(project, node, en.HEAD) - en.getnodevalue(project, node, en.ELEVATION)

        levels, lowest = {time_s: above_ground(tank) for time_s in steps(168 * 3600)}, np.inf
        en.deletecontrol(project, 2)
        en.deletecontrol(project, 1)
        en.setlinkvalue(project, pump, en.INITSTATUS, 0)
        en.settimeparam(project, en.REPORTSTEP, 3600)
        en.settimeparam(project, en.HYDSTEP, 60)
        for start_s in range(0, 168 * 3600, 3600):
            en.settimeparam(project, en.PATTERNSTART, start_s)
            en.settimeparam(project, en.PATTERNSTEP, 7200)
            en.setnodevalue(project, tank, en.TANKLEVEL, levels[start_s])
            lowest = min(lowest, *(min(map(above_ground, served)) for _ in steps(3600 - 60)))
    assert found["lowest_pressure_m"].min() == pytest.approx(0.3048 * lowest, abs=0.05)
