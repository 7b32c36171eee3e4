import json
from dataclasses import replace
from itertools import pairwise

import numpy as np
import pandas as pd
import pytest

from tests import epanet
from tests.analysis.sweep_networks import made_of
from tests.calibration.surveys import hidden_faults, solved, write_heads
from tests.hydraulics.random_networks import street_grid, town
from tests.shared import shared_file
from wdstools import InputError, calibrate, load_scenario, read_inp, run, write_inp
from wdstools.calibration import groups
from wdstools.calibration.least_squares import Problem
from wdstools.calibration.parameters import FITTED, Parameters
from wdstools.calibration.runs import Gauges, SurveyRun
from wdstools.network.columns import make_table, with_rows
from wdstools.network.parts import Curve


def grid(seed=0):
    network = street_grid(7, seed, looped=0.5)
    network.pipes["roughness"] = 130.0
    return network


def write(table, path):
    table.set_axis(table.index / 3600).to_csv(path, index_label="Time (h)")
    return path


def rms_m(network, heads, folder):
    return np.sqrt(((solved(network, folder, 24).heads[heads.columns] - heads) ** 2).mean(axis=None))


@pytest.mark.parametrize("seed", range(3))
def test_derivatives_match_differences_through_tanks_controls_valves_and_hydrant_tests(seed):
    network = town(seed)
    stop = {"link": ["pump"], "status": "closed", "when": "below", "node": "tank", "level_m": 3.99}
    network.controls, network.tanks["diameter_m"] = make_table("controls", stop), 60.0
    sites = [("head", "J12", "", 0), ("level", "tank", "", 0), ("flow", "riser", "", 0), ("flow", "valve", "", 0)]
    readings = pd.DataFrame([*sites, ("pressure", "J8", "J9", 9.0)], columns=["kind", "id", "hydrant", "hydrant_lps"])
    readings = readings.merge(pd.Series([0, 5000, 40000], name="time_s"), "cross").assign(measured=1.0)
    gauges, zones = Gauges(network, readings), groups.made_zones(network, readings["id"][:0])
    parameters = Parameters(network, SurveyRun(network, gauges), groups.made_groups(network).head(9), zones, FITTED)
    free = parameters.allowed & ~parameters.is_fault
    free[[parameters.name.index(name) for name in ("P3", "riser")]] = True
    problem = Problem(parameters, gauges, readings)
    x = np.where(parameters.kind == "valves", 3.0, 0.03) * free
    estimate = problem.estimate(x, free)
    assert set(parameters.kind[free]) == set(FITTED)
    for column, derivative in zip(estimate.columns, estimate.jacobian.T, strict=True):
        up, down = (problem.estimate(x + step * (np.arange(len(x)) == column), free).error for step in (0.003, -0.003))
        np.testing.assert_allclose(derivative, (up - down) / 0.006, atol=0.02 + 0.03 * np.abs(derivative).max())


@pytest.mark.parametrize("seed", [0, 1])
def test_unknown_roughness_and_a_shut_main_are_found(seed, tmp_path):
    network = grid(seed)
    truth, shut = hidden_faults(network, seed)
    heads = write_heads(truth, tmp_path / "heads.csv", seed)
    found = calibrate(network, head=tmp_path / "heads.csv")
    assert rms_m(found.network, heads, tmp_path) < rms_m(network, heads, tmp_path) / 10
    assert found.suspects.loc[0, ["element", "in_model"]].tolist() == [shut, True]
    assert found.after.meets and not found.before.meets and (network.pipes["roughness"] == 130).all()
    fitted = found.parameters[found.parameters["status"] == "fitted"].set_index("name")
    true = truth.pipes.groupby(truth.pipes["diameter_mm"].map("{:.0f} mm".format))["roughness"].mean()[fitted.index]
    assert len(fitted) >= 3 and ((fitted["after"] - true).abs() < 4 * fitted["uncertainty"]).all()
    assert 0.04 < found.after.rms_error()["not fitted"] < 0.07 and 0.04 < found.left_out_error_m < 0.2
    assert "fit-sparse" not in [notice.code for notice in found.notices]


def test_the_junction_between_two_suspects_in_series_is_named_until_it_is_read(tmp_path):
    pipes = {"main": ("R", "A"), "loop": ("A", "B"), "first": ("R", "between"), "second": ("between", "B")}
    network = made_of({"A": (0, 5), "B": (0, 15), "between": (0, 0)}, pipes)
    truth = network.copy()
    truth.pipes.loc["first", "status"] = "closed"
    heads = solved(truth, tmp_path, 12).heads
    for loggers, named in ((["A", "B"], [("between",)]), (["A", "B", "between"], [])):
        found = calibrate(network, head=write(heads[loggers], tmp_path / "heads.csv"), fit=["valves"])
        assert [notice.elements for notice in found.notices if notice.code == "fit-undecided"] == named
    assert found.network.pipes.at["first", "status"] == "closed"


def test_a_main_shut_in_front_of_a_constant_power_pump_is_found_whatever_the_head(tmp_path):
    town_pipes = {"main": ("A", "B"), "on": ("B", "C"), "further": ("C", "D"), "out": ("D", "R")}
    network = made_of({"A": (0, 0.5)} | dict.fromkeys("BCD", (0, 2)), town_pipes, {"R": 50.0, "well": 0.0})
    network.pumps = make_table("pumps", {"from_node": ["well"], "to_node": "A", "power_kw": 15.0}, ["pump"])
    truth = network.copy()
    truth.pipes.loc["main", "status"] = "closed"
    heads = solved(truth, tmp_path, 12).heads[list("ABCD")]
    found = calibrate(network, head=write(heads, tmp_path / "heads.csv"), fit=["valves"])
    assert heads["A"].min() > 3000 and found.network.pipes.at["main", "status"] == "closed"


@pytest.mark.parametrize(("count", "roughest_mm"), [(30, 10), (6, 90)], ids=["many sizes", "encrusted"])
def test_each_size_gets_its_own_darcy_roughness(count, roughest_mm, tmp_path):
    nodes = ["R", *(f"J{number}" for number in range(count))]
    pipes = {f"P{number}": ends for number, ends in enumerate(pairwise(nodes))}
    network = made_of(dict.fromkeys(nodes[1:], (0, 0)) | {nodes[-1]: (0, 50)}, pipes, {"R": 500.0})
    network.options.headloss = "D-W"
    network.pipes = network.pipes.assign(diameter_mm=200.0 + 5 * np.arange(count), roughness=5.0)
    truth = replace(network, pipes=network.pipes.assign(roughness=np.resize([2.0, roughest_mm], count)))
    heads = solved(truth, tmp_path, 24).heads[nodes[1:]]
    found = calibrate(network, head=write(heads, tmp_path / "heads.csv"), fit=["roughness"])
    np.testing.assert_allclose(found.network.pipes["roughness"], truth.pipes["roughness"], rtol=0.1)
    if count < 10:  # with a parameter for each logger, and metres of loss between them, none checks another
        assert "fit-sparse" in [notice.code for notice in found.notices]


def test_bad_loggers_are_listed_and_do_not_bend_the_model(tmp_path):
    truth = grid()
    truth.pipes["roughness"] = 100.0
    heads = write_heads(truth, tmp_path / "heads.csv", 0, loggers=15)
    read = pd.read_csv(tmp_path / "heads.csv", index_col=0)
    read.iloc[:, 0] += 3
    read.iloc[:, 1] -= np.linspace(0, 2, 25)
    read.iloc[:, 2] += np.random.default_rng(0).normal(0, 4, 25)
    read.iloc[5, 3] = 0
    read.to_csv(tmp_path / "heads.csv")
    found, names = calibrate(grid(), head=tmp_path / "heads.csv"), read.columns.str.removesuffix(" (m)")
    sizes = found.suspects.set_index(["element", "finding"])["size"]
    assert sizes[names[0], "offset"] == pytest.approx(3, abs=0.1) and (names[2], "erratic") in sizes
    assert sizes[names[1], "drift"] == pytest.approx(-2, abs=0.15)
    assert not found.suspects["in_model"].any() and rms_m(found.network, heads, tmp_path) < 0.03


def test_what_the_readings_cannot_tell_is_left_alone_and_a_test_there_is_advised(tmp_path):
    network = grid()
    network.junctions = with_rows("junctions", network.junctions, {"elevation_m": [0.0]}, ["far"])
    branch = {"from_node": "J8", "to_node": "far", "length_m": [900.0], "diameter_mm": 80, "roughness": 130}
    network.pipes = with_rows("pipes", network.pipes, branch, ["branch"])
    network.demands = with_rows("demands", network.demands, {"junction": ["far"], "demand_lps": 2.0})
    truth = replace(network, pipes=network.pipes.assign(roughness=95.0))
    heads = write(solved(truth, tmp_path, 24).heads[["J3", "J20", "J30", "J48"]], tmp_path / "heads.csv")
    found = calibrate(network, head=heads)
    row = found.parameters.set_index("name").loc["80 mm"]
    assert (row["status"], found.network.pipes.at["branch", "roughness"]) == ("left alone", 130) and row[
        "uncertainty"
    ] > 25
    assert found.advice.groupby("kind")["junction"].first().tolist() == ["far", "far"] and found.suspects.empty
    pd.testing.assert_frame_equal(found.network.demands, network.demands)

    flowing = replace(truth, demands=with_rows("demands", truth.demands, {"junction": ["far"], "demand_lps": 4.0}))
    static, residual = (solved(model, tmp_path, 0).heads.at[0, "far"] for model in (truth, flowing))
    (tmp_path / "tests.csv").write_text(f"hydrant,time,flow,static,residual\nfar,0:00,4,{static},{residual}\n")
    found = calibrate(network, head=heads, hydrant_tests=tmp_path / "tests.csv")
    assert found.network.pipes.at["branch", "roughness"] == pytest.approx(95, abs=1)


def test_later_readings_do_not_touch_the_fit_and_a_change_in_them_is_told(tmp_path):
    truth = grid()
    truth.pipes["roughness"] = 100.0
    heads = solved(truth, tmp_path, 24).heads[["J3", "J20", "J30", "J48"]]
    plain = calibrate(grid(), head=write(heads, tmp_path / "heads.csv"), fit_until_h=12)
    heads.loc[12 * 3600 :] -= 3
    changed = calibrate(grid(), head=write(heads, tmp_path / "heads.csv"), fit_until_h=12)
    assert changed.changes == plain.changes != []
    assert ["fit-later" in [notice.code for notice in one.notices] for one in (plain, changed)] == [False, True]


def test_demand_leakage_pump_wear_and_a_throttle_are_fitted_and_a_scenario_extends_them(wds, tmp_path):
    network = town(3)
    network.options.demand_model, network.junctions["emitter_lps"] = "DDA", 0.02
    network.junctions = network.junctions.assign(x=np.arange(25.0) % 5, y=np.arange(25.0) // 5)
    network.valves.loc["valve", ["setting", "diameter_mm"]] = 0.5, 200.0
    truth, curve = network.copy(), network.curves["pump"]
    truth.demands["demand_lps"] *= 1.3
    truth.junctions["emitter_lps"] *= 3
    truth.curves["pump"] = Curve("pump", curve.x, tuple(0.9 * head for head in curve.y))
    truth.valves["setting"], truth.tanks["initial_level_m"] = 400.0, 5.0
    real, source = solved(truth, tmp_path, 24), network.pipes.index[network.pipes["from_node"] == "R0"][0]
    write_inp(network, tmp_path / "survey.inp")
    files = {
        "--head": real.heads[network.junctions.index[::3]],
        "--flow": real.flows[["pump", source, "valve"]],
        "--level": real.heads[["tank"]] - 62,
    }
    flags = [word for flag, table in files.items() for word in (flag, write(table, tmp_path / f"{flag[2:]}.csv"))]
    done = wds("calibrate", tmp_path / "survey.inp", *flags, "--out", tmp_path / "fit")
    assert done.status == 0 and "The model agrees" in done.out, done.err
    fitted = read_inp(tmp_path / "fit/calibrated.inp")
    assert fitted.demand_lps().sum() == pytest.approx(truth.demand_lps().sum(), rel=0.03)
    assert fitted.junctions["emitter_lps"].sum() == pytest.approx(truth.junctions["emitter_lps"].sum(), rel=0.1)
    assert fitted.curves[fitted.pumps.at["pump", "head_curve"]].y == pytest.approx(truth.curves["pump"].y, rel=0.01)
    assert fitted.valves.at["valve", "setting"] == pytest.approx(400, rel=0.2)
    assert pd.read_csv(tmp_path / "fit/tables/suspects.csv")["element"][0] == "valve"

    (tmp_path / "plan.yaml").write_text("extends: fit/changes.yaml\nfire: false\noutage: false\n")
    heads = epanet.solve(tmp_path / "fit/calibrated.inp", 24).heads
    assert rms_m(load_scenario(tmp_path / "plan.yaml").build(), heads, tmp_path) < 1e-3


def test_a_report_shows_the_fit_or_says_that_there_is_none(tmp_path):
    import docx
    import openpyxl

    network = street_grid(3)
    write_inp(network, tmp_path / "net.inp")
    write(solved(network, tmp_path, 9).heads[["J4"]].add([0.2] * 6 + [0.6] * 3 + [3], axis=0), tmp_path / "heads.csv")
    for name, keys, words in (
        ("none", "", "uncalibrated"),
        ("read", "field_data: {head: heads.csv}", "does NOT agree"),
    ):
        (tmp_path / "s.yaml").write_text(f"network: net.inp\nfire: false\noutage: false\n{keys}\n")
        done = run(tmp_path / "s.yaml", tmp_path / name)
        first_sheet = openpyxl.load_workbook(tmp_path / name / "report.xlsx").worksheets[0]
        assert any(words in str(cell) for row in first_sheet.values for cell in row)
        assert any(words in line.text for line in docx.Document(tmp_path / name / "report.docx").paragraphs)
        assert words in (tmp_path / name / "report.html").read_text(encoding="utf-8")
    assert done.tables["fit-bands"]["share_pct"].tolist() == [60, 90, 90]
    assert json.loads((tmp_path / "read/summary.json").read_text())["agrees_with_readings"] is False


def test_exning_predicts_three_days_from_one_within_the_bounds_of_its_groups(tmp_path):
    folder = shared_file("reference/exning")
    found = calibrate(
        folder / "exning.inp", head=folder / "heads.dat", groups=folder / "pipe-groups.csv", fit_until_h=24
    )
    read = pd.read_csv(folder / "heads.dat", sep=r"\s+", comment=";", names=["id", "hour", "head"])
    later = read.pivot(index="hour", columns="id", values="head").loc[24:]
    heads = solved(found.network, tmp_path, 95).heads.loc[later.index * 3600, later.columns]
    assert ((heads.to_numpy() - later) ** 2).mean(axis=None) <= 0.287
    bounds = pd.read_csv(folder / "pipe-groups.csv", index_col="link")
    assert found.network.pipes["roughness"][bounds.index].between(bounds["c_min"], bounds["c_max"]).all()


def test_groups_are_made_from_material_size_and_age():
    network = street_grid(2, looped=1)
    network.pipes = network.pipes.assign(
        material=["CI", "CI", "CI", "PVC", ""], diameter_mm=100.0, year_laid=[1955, 1942, 1975, 2001, np.nan]
    )
    expected = [*["CI 100 mm, 1940-1959"] * 2, "CI 100 mm, 1960-1979", "PVC 100 mm, 2000-2019", "100 mm"]
    assert groups.made_groups(network)["group"][network.pipes.index].tolist() == expected


def test_readings_in_another_unit_are_warned_of_and_bad_arguments_are_named(tmp_path):
    (tmp_path / "bar.csv").write_text("time,J3\n0,5.5\n")
    found = calibrate(grid(), pressure=tmp_path / "bar.csv", fit=[])
    assert "readings-far" in [notice.code for notice in found.notices] and found.changes == []
    (tmp_path / "groups.csv").write_text("link,group\nP1,a\nP999,a\n")
    for given, words in (({"fit": ["ruffness"]}, "roughness"), ({"groups": tmp_path / "groups.csv"}, "groups.csv:3")):
        with pytest.raises(InputError, match=words):
            calibrate(grid(), pressure=tmp_path / "bar.csv", **given)
    with pytest.raises(InputError, match="No readings"):
        calibrate(grid())
