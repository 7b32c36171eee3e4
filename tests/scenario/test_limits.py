from math import nan

import pytest

from tests.scenario.small import codes, scenario
from wdstools import InputError

STATION = """
    [JUNCTIONS]
    far 60 0
    inlet 60 0
    outlet 60 0
    foot 60 0
    [RESERVOIRS]
    Well 62
    [TANKS]
    T 61 2 0 5 10 0
    [PIPES]
    S1 Well far 500 200 130
    S2 far inlet 500 200 130
    S3 outlet J2 500 200 130
    S4 T foot 20 200 130
    S5 foot J2 500 200 130
    [PUMPS]
    Pump inlet outlet POWER 5
"""


def test_pressure_is_asked_where_people_are(tmp_path):
    junctions = scenario(tmp_path, more=STATION).case().junctions
    assert junctions["min_pressure_m"].tolist() == pytest.approx([25, 25, 25, 4, nan, nan, nan, nan], nan_ok=True)
    assert junctions["fire_lps"].notna().tolist() == [True] * 3 + [False] * 5


def test_no_demand_is_spread_onto_plant(tmp_path):
    case = scenario(tmp_path, "zones: {z: {population: 1000}}", STATION).case()
    assert case.network.demand_lps()[["inlet", "foot"]].tolist() == [0, 0]
    assert case.junctions["people"].sum() == pytest.approx(1000)


def test_criteria_and_fire_by_zone_and_junction(tmp_path):
    text = """
        zones:
          east: {population: 30000, criteria: {min_pressure_m: 15, max_velocity_mps: 2}}
          west: {population: 100, junctions: rest, fire_lps: 7}
        criteria:
          max_pressure_m: 60
          special: [{junctions: [007], min_pressure_m: 35}, {junctions: [NO], judged: false}]
        fire: {needed_lps: {007: 90}, hydrants: {where: "id != 'NO'"}, residual_m: 10}
    """
    case = scenario(tmp_path, text).case()
    assert case.junctions["min_pressure_m"].tolist() == pytest.approx([25, 15, 35, nan], nan_ok=True)
    assert case.junctions["fire_lps"].tolist() == pytest.approx([7, 30, 90, nan], nan_ok=True)
    assert case.pipes["max_velocity_mps"].tolist() == [1.5, 2, 2, 2, 1.5]
    assert case.fire_residual_m == 10
    assert case.assumptions.set_index("item").loc["Maximum pressure", "source"] == "s.yaml:6"


def test_fire_can_be_turned_off(tmp_path):
    study = scenario(tmp_path, "fire: false\noutage: no")
    assert not (study.settings.fire or study.settings.outage or study.case().junctions["fire_lps"].notna().any())


def test_a_burning_fire_is_in_the_run_and_not_under_the_hydrants(tmp_path):
    text = """
        zones: {z: {population: 864, per_capita_lpcd: 100, losses_lpcd: 0}}
        fire: {hour: 12, burning: [{junction: 007, start_h: 6, duration_h: 1}]}
    """
    case = scenario(tmp_path, text, "[TIMES]\nStart ClockTime 6 AM").case()
    assert [case.network.demand_lps(hour * 3600).sum() for hour in (6, 7)] == pytest.approx([22.5, 2.4])
    assert case.fire_network.demand_lps(0).sum() == pytest.approx(2.5)


def test_a_fire_after_the_run_is_refused(tmp_path):
    with pytest.raises(InputError, match="starts after the run"):
        scenario(tmp_path, "fire: {burning: [{junction: J1, start_h: 3}]}").case()


def test_demand_model_and_duration(tmp_path):
    network = scenario(tmp_path, "demand_model: pda\nduration_h: 48").build()
    assert (network.options.demand_model, network.options.required_pressure_m) == ("PDA", 25)
    assert network.times.duration_s == 48 * 3600


@pytest.mark.parametrize("text", ["loading: max-hour", "curve: [1, 2]", "pda: {required_pressure_m: 9}"])
def test_a_key_that_does_nothing_is_a_warning(tmp_path, text):
    assert "key-unused" in codes(scenario(tmp_path, text).case())


def test_a_run_that_misses_the_days_peak_is_a_warning(tmp_path):
    pattern = "[PATTERNS]\n1 0.3 0.3 2"
    assert "peak-unseen" in codes(scenario(tmp_path, "duration_h: 1", pattern).case())
    assert "peak-unseen" not in codes(scenario(tmp_path, "duration_h: 2", pattern).case())
