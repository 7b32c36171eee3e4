"""The engineer's own list of projects."""

from types import SimpleNamespace

import pandas as pd
import pytest

from tests.planning.towns import PRICES, TWO_MAINS, pumped_town, scenario
from wdstools import InputError
from wdstools.planning import master_plan
from wdstools.report.content.projects import project_sheets
from wdstools.report.csv import write_csv
from wdstools.report.xlsx import write_workbook

BOTH = TWO_MAINS.replace("B 10 10", "B 10 14")
REPLACE = {"allow": ["replace"]}


@pytest.fixture
def rows(tmp_path):
    """PA at 250 mm in 2022, and PB at 200 mm later."""
    return master_plan(scenario(tmp_path, BOTH, REPLACE)).elements


def checked(folder, rows, network=BOTH, **keys):
    rows.to_csv(folder / "mine.csv", index=False)
    return master_plan(scenario(folder, network, REPLACE | {"projects": "mine.csv"}, **keys))


def test_the_unedited_list_gives_the_same_plan(tmp_path, monkeypatch):
    keys = {"demand_factor": {2022: 1, 2037: 1.6}, "outage": False}
    first = master_plan(scenario(tmp_path, pumped_town(0), **keys))
    write_csv(first.elements, tmp_path / "projects.csv")
    sheets = project_sheets(SimpleNamespace(plan=first, plan_compliant=True))
    write_workbook(tmp_path / "report.xlsx", [sheet for sheet in sheets if sheet.name != "Phasing"])
    monkeypatch.setattr("wdstools.planning.planner.Planner.plan", None)
    for file in ("projects.csv", "report.xlsx"):
        again = master_plan(scenario(tmp_path, pumped_town(0), {"projects": file}, **keys))
        assert again.edits.empty and first.elements["kind"].nunique() > 2
        pd.testing.assert_frame_equal(again.elements, first.elements)
        pd.testing.assert_frame_equal(again.phases, first.phases)


def test_a_smaller_size_is_priced_and_what_it_breaks_is_told(tmp_path, rows):
    rows.loc[0, "diameter_mm"] = 150
    edit = checked(tmp_path, rows).edits.iloc[0]
    assert edit["row"].endswith("mine.csv:2") and edit["change"] == "PA: diameter_mm from 250 to 150."
    assert edit["cost_change"] == 1000 * (PRICES[150] - PRICES[250]) and "causes violations" in edit["effect"]


def test_a_later_year_leaves_the_first_horizon_failing(tmp_path, rows):
    rows.loc[0, "build_year"] = 2030
    plan = checked(tmp_path, rows)
    assert [plan.network(year).pipes.at["PA", "diameter_mm"] for year in (2022, 2037)] == [100, 250]
    assert "The first is in 2022" in plan.edits["effect"].iloc[0]


def test_a_dropped_row_is_noticed(tmp_path, rows):
    edit = checked(tmp_path, rows.iloc[:1]).edits.iloc[0]
    assert (edit["change"], edit["cost_change"]) == ("Rows dropped: 1.", -1000 * PRICES[200])
    assert "causes violations" in edit["effect"]


def test_an_added_pipe_needs_only_its_ends_and_size(tmp_path, rows):
    added = pd.DataFrame([{"kind": "new-pipe", "from_node": "A", "to_node": "B", "diameter_mm": 100, "length_m": 140}])
    plan = checked(tmp_path, pd.concat([rows, added]))
    assert plan.network(2037).pipes.loc["A-B-main", ["length_m", "diameter_mm"]].tolist() == [140, 100]
    assert plan.edits["cost_change"].tolist() == [140 * PRICES[100] + 10 * PRICES[300]]


def test_a_locked_row_is_kept_and_the_rest_is_planned(tmp_path, rows):
    rows.loc[0, ["diameter_mm", "locked"]] = 400, True
    found = checked(tmp_path, rows.iloc[:1]).elements
    assert found[["existing", "diameter_mm", "locked"]].to_numpy().tolist() == [["PA", 400, True], ["PB", 200, False]]


@pytest.mark.parametrize(
    ("column", "value", "words"),
    [
        ("kind", "replce", "Did you mean replace?"),
        ("existing", "PZ", "there is no pipe PZ"),
        ("existing", "PA", "in another row too"),
        ("diameter_mm", 175, "Use one of 100, 150, 200"),
        ("diameter_mm", None, "needs `diameter_mm`"),
        ("build_year", 2050, "ends in 2037"),
        ("as_planned", "x", "Leave it as the planner wrote it"),
    ],
)
def test_a_bad_row_gets_its_cell_cause_and_remedy(tmp_path, rows, column, value, words):
    rows.loc[1, column] = value
    with pytest.raises(InputError) as refused:
        checked(tmp_path, rows)
    assert "mine.csv:3" in str(refused.value) and words in str(refused.value)
