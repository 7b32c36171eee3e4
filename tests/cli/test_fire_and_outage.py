import shutil

import openpyxl
import pandas as pd
import pytest

from tests.shared import CASES
from wdstools import fire_flow, load_scenario, read_inp

BASELINE = CASES / "baseline.inp"


@pytest.fixture
def scenario(tmp_path):
    shutil.copy(BASELINE, tmp_path)
    (tmp_path / "valves.csv").write_text("link,node\nPE,JC\nPA,JA\nPF,JB\n")
    (tmp_path / "town.yaml").write_text(
        "network: baseline.inp\nyear: 2030\nfire: {needed_lps: {JD: 7}}\noutage: {isolation_valves: valves.csv}\n"
        "zones: {town: {junctions: all, settlement: village, population: {2030: 4000}}}\n"
    )
    return tmp_path / "town.yaml"


def read(path, index="id"):
    return pd.read_csv(path, dtype={"id": str}, keep_default_na=False).set_index(index)


def test_fire_on_a_network_writes_the_table_of_time_0(wds, tmp_path):
    path = CASES / "ids-look-like-numbers.inp"
    done = wds("fire", path, "--flow-lps", 25, "--residual-m", 20, "--out", tmp_path)
    expected = fire_flow(read_inp(path), 25, 20)
    assert done.status == 0 and "4 of 4 governing fires" in done.out
    assert read(tmp_path / "fire.csv")["available_lps"].to_dict() == pytest.approx(expected["available_lps"].to_dict())
    cells = {cell.value for cell in openpyxl.load_workbook(tmp_path / "fire.xlsx")["Fire flow"]["A"]}
    assert set(expected.index) <= cells and (tmp_path / "fire.png").read_bytes().startswith(b"\x89PNG")


def test_fire_on_a_scenario_takes_its_flows_and_draws_curves(wds, scenario, tmp_path):
    assert wds("fire", scenario, "--junction", "JD", "--junction", "JA", "--out", tmp_path).status == 0
    table, expected = read(tmp_path / "fire.csv"), fire_flow(load_scenario(scenario).case().fire_network, 7)
    assert table["needed_lps"].to_dict() == {"JD": 7, "JA": 20}
    assert table.at["JD", "residual_pressure_m"] == pytest.approx(expected.at["JD", "residual_pressure_m"])
    curve = read(tmp_path / "hydrant-curves.csv").loc["JA"].set_index("flow_lps")
    assert curve.at[20, "residual_pressure_m"] == pytest.approx(table.at["JA", "residual_pressure_m"])


def test_a_timed_fire_reports_the_tank(wds, scenario, tmp_path):
    done = wds("fire", scenario, "--junction", "JB", "--hour", 11, "--duration-h", 2, "--out", tmp_path)
    assert done.status == 0 and "from hour 11 for 2 h" in done.out
    assert 20 < read(tmp_path / "fire-tanks.csv").at["TK", "drawn_m3"] < 20 * 3.6 * 2


def test_outage_on_a_scenario_closes_its_segments(wds, scenario, tmp_path):
    done = wds("outage", scenario, "--out", tmp_path / "out")
    table, people = read(tmp_path / "out/outages.csv", "links"), load_scenario(scenario).case().junctions["people"]
    assert done.status == 0 and "Resilience index before projects" in done.out
    assert table["cut_off_people"].to_dict() == pytest.approx(
        {"PB; PC; PD": 4000, "PE": people["JD"], "PA": 0, "PF": 0}, abs=0.1
    )
    assert openpyxl.load_workbook(tmp_path / "out/outages.xlsx").sheetnames == ["Outages", "Outage map"]


def test_outage_on_a_network_uses_the_demand_of_the_hour(wds, tmp_path):
    assert wds("outage", BASELINE, "--hour", 8, "--out", tmp_path).status == 0
    assert read(tmp_path / "outages.csv").at["PE", "cut_off_lps"] == pytest.approx(2 * 1.5)


def test_no_input_is_overwritten(wds, tmp_path):
    valves = tmp_path / "outages.csv"
    valves.write_text("link\nPE\n")
    done = wds("outage", BASELINE, "--isolation-valves", valves, "--out", tmp_path)
    assert done.status == 2 and "overwrite" in done.err and valves.read_text() == "link\nPE\n"


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (("fire", "--junction", "JX"), "JX is not among the junctions"),
        (("fire", "--flow-lps", "nan"), "fire flow is nan"),
        (("fire", "--together"), "--junction"),
        (("fire", "--junction", "JA", "--duration-h", 0), "duration of the fire"),
        (("outage", "--min-pressure-m", "nan"), "minimum pressure is nan"),
    ],
)
def test_bad_options_are_bad_input(wds, arguments, message):
    done = wds(arguments[0], BASELINE, *arguments[1:])
    assert done.status == 2 and message in done.err
