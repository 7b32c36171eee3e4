import json

import pandas as pd
import pytest

from tests.design.sizing.problems import PRICES, cheapest_by_trying_all, in_epanet, ring
from tests.shared import public_network, shared_file
from wdstools import read_inp, write_inp


@pytest.fixture
def design(wds, tmp_path):
    write_inp(ring(0), tmp_path / "ring.inp")
    PRICES.to_csv(tmp_path / "prices.csv", index=False)
    fixed = ["--catalogue", tmp_path / "prices.csv", "--evaluations", 2000, "--out", tmp_path / "out"]
    return lambda *more: wds("design", tmp_path / "ring.inp", *fixed, *more)


def test_the_files_agree_with_each_other_and_with_epanet(design, tmp_path):
    done = design("--min-pressure-m", 30, "--max-velocity-mps", 1.2)
    best = cheapest_by_trying_all(ring(0), tmp_path, lambda p, v, _: p.min() >= 30 and v.max() <= 1.2)
    pipes = pd.read_csv(tmp_path / "out/pipes.csv", index_col="pipe")
    assert done.status == 0
    assert f"{best:,.0f}" in done.out
    assert json.loads((tmp_path / "out/summary.json").read_text())["cost"] == pipes["cost"].sum() == best
    assert read_inp(tmp_path / "out/designed.inp").pipes["diameter_mm"].to_dict() == pipes["diameter_mm"].to_dict()


def test_tables_set_limits_and_actions_for_single_elements(design, tmp_path):
    (tmp_path / "j.csv").write_text("Junction,Min pressure (ft)\nC,140\n")
    (tmp_path / "p.csv").write_text(
        'pipe,actions,group,min_diameter_mm\nP1,"leave, twin",,\nP2,,ring,\nP3,,Ring,200\nP4,fixed,,\n'
    )
    assert design("--min-pressure-m", 20, "--junctions", tmp_path / "j.csv", "--pipes", tmp_path / "p.csv").status == 0
    network = read_inp(tmp_path / "out/designed.inp")
    sizes = network.pipes["diameter_mm"]
    assert in_epanet(network, tmp_path)[0].loc[0, "C"] >= 140 * 0.3048
    assert sizes["P2"] == sizes["P3"] >= 200
    assert sizes["P1"] == sizes["P4"] == 150
    assert "P1-twin" in sizes


def test_an_impossible_problem_fails_and_leaves_no_designed_file(design, tmp_path):
    assert design("--min-pressure-m", 30).status == 0
    done = design("--min-pressure-m", 70)
    assert done.status == 1
    assert "Junctions that cannot be served" in done.err
    assert sorted(pd.read_csv(tmp_path / "out/shortfalls.csv")["element"]) == list("ABCD")
    assert not (tmp_path / "out/designed.inp").exists()


@pytest.mark.parametrize(("rows", "told"), [("P1,a\nP22,a\n", "p.csv:3"), ("", "no rows")])
def test_a_faulty_table_is_named(design, tmp_path, rows, told):
    (tmp_path / "p.csv").write_text(f"id,group\n{rows}")
    done = design("--min-pressure-m", 30, "--pipes", tmp_path / "p.csv")
    assert done.status == 2
    assert told in done.err


def test_an_input_is_never_overwritten(design, tmp_path):
    (tmp_path / "out").mkdir()
    (tmp_path / "out/pipes.csv").write_text("id,group\nP1,a\n")
    assert design("--min-pressure-m", 30, "--pipes", tmp_path / "out/pipes.csv").status == 2
    assert (tmp_path / "out/pipes.csv").read_text() == "id,group\nP1,a\n"


def test_new_york_reaches_the_best_known_cost(wds, tmp_path):
    (tmp_path / "heads.csv").write_text("id,min_pressure_ft\n16,260\n17,272.8\n")
    files = public_network("hub-NYT"), "--catalogue", shared_file("design-problems/new-york.csv"), "--out", tmp_path
    done = wds(
        "design",
        *files,
        "--min-pressure-m",
        77.724,
        "--junctions",
        tmp_path / "heads.csv",
        "--only",
        "1??",
        "--evaluations",
        4000,
    )
    assert "38,643,816" in done.out
    assert len(read_inp(tmp_path / "designed.inp").pipes) == 27
