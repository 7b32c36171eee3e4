import pandas as pd
import pytest
from openpyxl import load_workbook

from benchmarks.epanet_rationing import received_m3
from tests.analysis.rationing.towns import HILL, scenario_file


@pytest.fixture
def hill(tmp_path):
    zones = {"=low": {"valves": ["ToLow"]}, "high": {"valves": ["ToHigh"]}}
    return scenario_file(tmp_path, HILL, {"hours": "6-10", "zones": zones, "rota": {"evaluations": 20}})


def test_one_turn_of_a_bare_network_is_written_with_a_model_that_epanet_runs(wds, hill, tmp_path):
    out = tmp_path / "out"
    done = wds("ration", tmp_path / "town.inp", "--supply-h", 4, "--fill-pressure-m", 40, "--out", out)
    assert done.status == 0
    assert "agrees" in done.out and "filling and draining of empty pipes is not simulated" in done.err
    table = pd.read_csv(out / "tables" / "rationing.csv")
    assert list(table.columns[:3]) == ["junction", "wanted_m3", "received_m3"]
    assert table["wanted_m3"].tolist() == pytest.approx([86.4, 201.6])
    assert (table["received_m3"] / table["wanted_m3"]).max() < (30 / 40) ** 0.54
    theirs = received_m3(out / "equivalent.inp", ["House1", "House2"])
    assert table["received_m3"].tolist() == pytest.approx(theirs.tolist(), rel=1e-3)
    assert {"rationing-litres.png", "rationing-timeline.png"} <= {file.name for file in (out / "maps").iterdir()}


def test_a_rota_comes_with_its_timetable(wds, hill, tmp_path):
    done = wds("ration", hill, "--rota", "--out", tmp_path / "out")
    assert done.status == 0 and "Equal turns" in done.out
    sheet = load_workbook(tmp_path / "out" / "rationing.xlsx")["Operators' timetable"]
    assert {cell.data_type for row in sheet.iter_rows() for cell in row if cell.value == "=low"} == {"s"}
    assert set(pd.read_csv(tmp_path / "out" / "tables" / "rota-timetable.csv")["link"]) == {"Main", "ToLow", "ToHigh"}


@pytest.mark.parametrize(
    "flags",
    ["--supply-h 0", "--supply-h nan", "--supply-h 1e9", "--fill-pressure-m 0", "--max-operations -1", "--seed -1"],
)
def test_a_bad_figure_is_refused_and_nothing_is_written(wds, hill, tmp_path, flags):
    done = wds("ration", hill, *flags.split(), "--out", tmp_path / "out")
    assert done.status == 2 and "Give" in done.err
    assert not (tmp_path / "out").exists()
