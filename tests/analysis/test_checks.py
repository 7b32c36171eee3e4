import re
from dataclasses import replace
from math import exp, pi

import openpyxl
import pytest

import wdstools
from tests import epanet
from tests.analysis.small_networks import network_of, pumped_town, write_inp
from wdstools import calc
from wdstools.analysis.checks import run_checks
from wdstools.report.content.further_checks import check_sheets, check_tables
from wdstools.report.xlsx import write_workbook

LINE = {"junctions": "A 0 0, B 0 1", "reservoirs": "R 50", "pipes": "P R A 1000 100 120, Q A B 1000 100 120"}


def reviewed(folder, text, plan=None):
    (folder / "s.yaml").write_text(f"network: net.inp\nyear: 2030\n{text}", encoding="utf-8")
    scenario = wdstools.load_scenario(folder / "s.yaml")
    network = scenario.build()
    planned = plan(network) if plan else None
    return run_checks(
        scenario, {2030: (network, wdstools.simulate(network), planned, planned and wdstools.simulate(planned))}
    )


def widened(network):
    return replace(network, pipes=network.pipes.assign(diameter_mm=300.0))


def test_age_chlorine_and_trace_along_one_line_and_the_warning_of_a_larger_pipe(tmp_path):
    write_inp(tmp_path, **LINE, times="Duration 24")
    asked = "checks: {quality: {trace: R, chlorine: {dose_mg_l: 1, bulk_decay_per_day: 0.5}}}"
    found = reviewed(tmp_path, f"criteria: {{max_age_h: 24}}\n{asked}", widened)
    travel_h = 2000 * pi * 0.1**2 / 4 / 3.6
    before, after = (found.quality_columns("junctions", 2030, planned).loc["B"] for planned in (False, True))
    assert (before["max_age_h"], after["max_age_h"]) == pytest.approx((travel_h, 9 * travel_h), rel=0.02)
    assert after["min_chlorine_mg_l"] == pytest.approx(exp(-0.5 * 9 * travel_h / 24), rel=0.02)
    assert before["from_R_pct"] == pytest.approx(100)
    assert [(notice.code, notice.elements) for notice in found.notices] == [("plan-ages-water", ("B",))]


def test_a_plan_is_not_blamed_for_water_that_was_as_old_before(tmp_path):
    write_inp(tmp_path, **LINE, times="Duration 24")
    assert not reviewed(tmp_path, "criteria: {max_age_h: 2}", lambda network: network.copy()).notices


def test_a_profile_has_epanets_heads_and_leads_to_the_weakest_junction(tmp_path):
    path = pumped_town(tmp_path)
    network = wdstools.read_inp(path)
    profile = calc.profile(network, wdstools.simulate(network), min_pressure_m=25)
    assert profile.path["distance_m"].to_dict() == {"R": 0, "S": 50, "D": 50, "J1": 1550, "J2": 2150}
    assert profile.path["required_head_m"].dropna().to_dict() == {"J1": 30, "J2": 33}
    assert {2, 18} <= set(profile.head_m)
    expected = epanet.solve(path).heads.loc[18 * 3600, profile.path.index]
    assert profile.head_m[18].tolist() == pytest.approx(expected.tolist(), abs=0.01)


def test_a_profile_through_a_node_may_come_back_on_itself(tmp_path):
    network = network_of(tmp_path, **LINE)
    table = calc.profile(network, wdstools.simulate(network), ["R", "B", "A"]).table()
    assert list(zip(table.index, table["distance_m"], strict=True)) == [("R", 0), ("A", 1000), ("B", 2000), ("A", 3000)]


def test_forecasts_fit_a_census_that_grows_by_their_own_law():
    table = calc.compare_forecasts({1990: 1000, 2000: 2000, 2010: 4000}, [2020]).table
    assert table["2020"][["arithmetic", "geometric", "compound"]].tolist() == [5500, 8000, 8000]
    assert table["misfit_pct"][["geometric", "arithmetic"]].tolist() == pytest.approx([0, 25 / 2**0.5])


def test_the_codes_example_of_peaks_leaves_losses_unpeaked():
    flows = calc.town_demand(calc.load_code(), 86_400, "new-city")
    names = ("max_month", "max_day", "max_hour", "mains", "secondary_mains", "branches")
    assert [flows[f"{name}_lps"] for name in names] == pytest.approx([412, 524, 720, 564, 720, 40])


def test_a_steady_network_with_nothing_but_pipes_says_what_is_left_out(tmp_path):
    write_inp(tmp_path, **LINE)
    found = reviewed(tmp_path, "")
    assert [sheet.name for sheet in check_sheets(found)] == ["Storage and supply", "Profiles", "Water quality"]
    assert "shorter than a day" in found.notices_by_topic["quality"][0].message
    assert not found.notices


def test_a_wrong_name_warns_and_the_rest_goes_on(tmp_path):
    pumped_town(tmp_path)
    checks = "{profiles: [{start: R, end: J7}], system_curves: [X, U], tank_site: {junctions: J9}, quality: {trace: Y}}"
    found = reviewed(tmp_path, f"checks: {checks}")
    assert [re.search(r"(\w+) is not", notice.message)[1] for notice in found.notices] == ["J7", "Y", "J9", "X"]
    assert [curves.element for curves in found.system_curves] == ["U"]


def test_every_topic_reaches_the_workbook(tmp_path):
    pumped_town(tmp_path)
    zones = "zones: {town: {census: {2000: 9000, 2010: 11000, 2020: 14000}}}\nsupply: {R: 70}"
    found = reviewed(tmp_path, f"{zones}\nchecks: {{tariff: 2, tank_site: true, system_curves: true}}", widened)
    write_workbook(tmp_path / "out.xlsx", check_sheets(found))
    book = openpyxl.load_workbook(tmp_path / "out.xlsx")
    assert book.sheetnames == [
        *("Forecasts", "Storage and supply", "Energy", "Profiles", "Water quality", "Tank site", "System curves")
    ]
    energy = check_tables(found)["energy"]
    assert energy["state"].tolist() == ["as it stands", "with the plan"]
    assert energy["daily_cost"].tolist() == pytest.approx((2 * energy["daily_energy_kwh"]).tolist())
    assert pytest.approx(energy["daily_cost"].iloc[0]) in [cell for row in book["Energy"].values for cell in row]
