from dataclasses import replace

import numpy as np
import pytest

from tests.hydraulics.random_networks import town
from tests.shared import CASES
from wdstools import read_inp, simulate
from wdstools.analysis.crosscheck import cross_check
from wdstools.hydraulics import hardy_cross
from wdstools.network.columns import make_table


def failures(check):
    failed = check.table[check.table["verdict"] == "fails"]
    return {(row.comparison, row.quantity): (row.element, row.time_h) for row in failed.itertuples()}


@pytest.mark.parametrize("seed", range(5))
def test_sound_results_pass_and_the_sheet_says_what_was_held(seed):
    network = town(seed)
    check = cross_check(network, simulate(network, "newton" if seed == 4 else "wntr", 24))
    assert check.table["verdict"].tolist() == ["passes"] * 10 and not check.notices
    peak = check.table[check.table["comparison"].str.contains("against hardy-cross")].iloc[0]
    assert ("held at their solved state: valve" in peak["remark"]) == (seed != 3) and 18 <= peak["time_h"] < 21


@pytest.mark.parametrize(
    ("table", "element", "change", "caught_by"),
    [
        ("head", "JC", 0.3, [("wntr against newton", "head"), ("residuals of wntr", "energy")]),
        ("head", "JC", np.nan, [("wntr against newton", "head")]),
        ("pressure", "JC", 0.3, [("wntr against newton", "head")]),
        ("flow", "PD", 1.0, [("wntr against newton", "flow"), ("residuals of wntr", "continuity")]),
        ("demand", "JC", 0.2, [("residuals of wntr", "continuity")]),
    ],
)
def test_a_result_that_was_tampered_with_fails(table, element, change, caught_by):
    network = read_inp(CASES / "baseline.inp")
    results = simulate(network, "wntr")
    values = getattr(results, table).copy()
    values.loc[5 * 3600, element] += change
    check = cross_check(network, replace(results, **{table: values}))
    assert set(caught_by) <= set(failures(check)) and {hour for _, hour in failures(check).values()} == {5}
    assert any(notice.level == "warning" and element in notice.elements for notice in check.notices)


def test_hardy_cross_catches_a_wrong_head_at_the_peak():
    network = read_inp(CASES / "baseline.inp")
    results = simulate(network, "wntr")
    results.head.loc[16 * 3600, "JD"] -= 0.5
    assert failures(cross_check(network, results))["wntr against hardy-cross at the peak", "head"] == ("JD", 16)


def test_water_drawn_from_an_empty_tank_is_caught():
    network = read_inp(CASES / "tank-empty-short-pipe.inp")
    check = cross_check(network, simulate(network, "wntr"))
    assert (
        check.table.set_index(["comparison", "quantity"]).at[("wntr against newton", "head"), "largest_difference"] > 10
    )
    assert (
        "wntr does not close the balance of a tank" in check.notices[0].message and check.notices[0].level == "warning"
    )


def test_a_comparison_that_cannot_be_made_is_said_and_stops_nothing(monkeypatch):
    network = read_inp(CASES / "v23-leakage.inp")
    monkeypatch.setattr(hardy_cross, "solve", lambda *_: 1 / 0)
    check = cross_check(network, simulate(network))
    assert check.table["verdict"].tolist() == ["passes", "passes", "not made", "not made"]
    assert "leak" in check.notices[0].message and "ZeroDivisionError" in check.notices[1].message


@pytest.mark.parametrize(("late_s", "is_failure"), [(20, False), (3620, True)])
def test_a_switch_that_straddles_one_report_step_is_named_and_is_no_failure(late_s, is_failure):
    def closing_at(time_s):
        controls = make_table("controls", {"link": "PD", "status": "closed", "when": "time", "time_s": [time_s]})
        return replace(read_inp(CASES / "baseline.inp"), controls=controls)

    check = cross_check(closing_at(5 * 3600), simulate(closing_at(5 * 3600 + late_s), "wntr"))
    assert bool(check.notices) == is_failure
    assert check.table["remark"].str.contains("Left out: 5:00").any() != is_failure


def test_demand_drawn_through_a_closed_link_is_no_error_of_continuity():
    network = read_inp(CASES / "island-closed-pipe.inp")
    results = simulate(network, "wntr")
    assert not cross_check(network, results).notices
    results.demand.loc[0, "JC"] -= 1.0
    assert failures(cross_check(network, results)) == {("residuals of wntr", "continuity"): ("JC", 0)}
