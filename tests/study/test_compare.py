import openpyxl
import pytest

import wdstools
from tests.scenario.small import write
from tests.study import fork
from wdstools.report.translations import translator


def test_scenarios_differ_in_inputs_results_and_projects(tmp_path):
    base = fork.town(tmp_path, fork.PLAN + "language: ar")
    translator("ar").missing.clear()
    text = "extends: town.yaml\nzones: {all: {per_capita_lpcd: 300}}\nchanges: [{set: pipes, id: 1E3, roughness: 120}]"
    tables = wdstools.compare([base, write(tmp_path, "more.yaml", text)], tmp_path / "out").tables
    assert tables["inputs"].loc["zones.all.per_capita_lpcd"].tolist() == [150, 300]
    assert [item for item in tables["inputs"].index if item.startswith(("changes", "criteria", "code"))] == [
        'changes: {"set": "pipes", "id": ["1E3"], "roughness": 120}'
    ]
    assert ["pipe", "1E3", "changed", "roughness", 130, 120] in tables["elements"].iloc[:, 1:].to_numpy().tolist()
    falls = {
        "007": fork.pressure_m(100, lpcd=300, c=120) - fork.pressure_m(100),
        "NA": fork.pressure_m(150, lpcd=300) - fork.pressure_m(150),
    }
    assert tables["junctions"].set_index("id")["difference_m"].to_dict() == pytest.approx(falls, abs=0.02)
    assert tables["projects"][["existing", "change", "cost_difference"]].to_numpy().tolist() == [
        ["=P", "added", 300_000],
        ["1E3", "changed", 100_000],
    ]
    assert tables["results"].loc["cost"].tolist() == [200_000, 600_000]
    assert (tmp_path / "out" / "maps" / "pressure-more.png").stat().st_size > 5000
    assert translator("ar").missing == set()
    book = openpyxl.load_workbook(tmp_path / "out" / "compare.xlsx")
    assert [cell.value for sheet in book for row in sheet.iter_rows() for cell in row if cell.data_type == "f"] == []


def test_bare_networks_with_one_name_in_other_units_and_with_a_pipe_more(wds, tmp_path):
    base = write(tmp_path, "a/net.inp", fork.NETWORK)
    wdstools.write_inp(wdstools.read_inp(base), tmp_path / "b" / "net.inp", "GPM")
    looped = write(
        tmp_path, "c/net.inp", fork.NETWORK + "[PIPES]\nP3 007 NA 500 100 130\n[CONTROLS]\nLINK P3 CLOSED AT TIME 5"
    )
    done = wds("compare", base, tmp_path / "b" / "net.inp", looped, "--out", tmp_path / "out")
    assert done.status == 0
    assert "c-net against a-net" in done.out
    tables = fork.contents(tmp_path / "out" / "tables")
    assert tables["elements.csv"].decode().splitlines()[1:] == ["c-net,pipe,P3,added,,,"]
    assert b"controls: link P3" in tables["inputs.csv"]


@pytest.mark.parametrize(
    ("names", "words"), [(["town.yaml"], "at least two"), (["town.yaml", "study.yaml"], "a study")]
)
def test_what_cannot_be_compared_exits_with_2(wds, tmp_path, names, words):
    fork.study(tmp_path, "")
    done = wds("compare", *(tmp_path / name for name in names), "--out", tmp_path / "out")
    assert (done.status, words in done.err, (tmp_path / "out").exists()) == (2, True, False)
