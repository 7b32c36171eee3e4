"""Each file of tests/cases is one way in which real files differ. The expected heads are EPANET 2.3's."""

import pandas as pd
import pytest

from tests import epanet
from tests.formats.inp.samples import assert_alike, codes
from tests.shared import CASES
from wdstools import read_inp, simulate, write_inp

EXPECTED = pd.read_csv(CASES / "expected-heads.csv")


def case(name):
    return read_inp(CASES / f"{name}.inp")


@pytest.mark.parametrize("name", EXPECTED["file"].unique())
def test_heads_are_right_here_and_in_the_written_file(name, tmp_path):
    network = read_inp(CASES / name)
    write_inp(network, tmp_path / "copy.inp")
    expected = EXPECTED[EXPECTED["file"] == name]
    for heads, tolerance_m in ((simulate(network).head, 0.005), (epanet.solve(tmp_path / "copy.inp").heads, 0.001)):
        found = [heads.loc[row.time_s].iloc[row.node_number - 1] for row in expected.itertuples()]
        assert found == pytest.approx(expected["head_m"].tolist(), abs=tolerance_m)


@pytest.mark.parametrize(("name", "junction"), [("cp1252", "Dépôt"), ("cp1256-arabic", "حي4"), ("utf8-ids", "水塔")])
def test_ids_read_as_their_author_sees_them(name, junction):
    assert simulate(case(f"encoding-{name}"), duration_h=0).head.columns[3] == junction


@pytest.mark.parametrize(
    ("name", "code"),
    [
        ("tags-stale", "stale-tag"),
        ("syntax-decimal-comma", "decimal-comma"),
        ("map-stale-coordinate", "map"),
        ("options-no-units", "no-units"),
        ("pattern-default-missing", "default-pattern"),
    ],
)
def test_what_is_dropped_or_reinterpreted_is_told(name, code):
    assert codes(case(name).notices) == [code]


def test_decimal_commas():
    assert case("syntax-decimal-comma").options.minimum_pressure_m == 2.5
    assert case("map-comma-coordinate").junctions.loc["JD", ["x", "y"]].tolist() == [30.5, -5.25]


def test_ids_that_look_like_numbers_stay_text(tmp_path):
    network = case("ids-look-like-numbers")
    assert network.junctions.index.tolist() == ["007", "7", "1E3", "NA"]
    assert {"=1+1", "3-4"} <= set(network.pipes.index)
    write_inp(network, tmp_path / "copy.inp")
    assert_alike(read_inp(tmp_path / "copy.inp"), network)


@pytest.mark.parametrize(("name", "cut"), [("island-closed-pipe", ["JD"]), ("island-zero-demand", ["JC", "JD"])])
def test_islands_are_named_and_have_no_pressure(name, cut):
    results = simulate(case(name))
    assert [(notice.level, notice.code, list(notice.elements)) for notice in results.notices] == [
        ("warning", "cut-off", cut)
    ]
    assert results.pressure.columns[results.pressure.isna().any()].tolist() == cut
    assert not results.demand[cut].any(axis=None)


def test_the_empty_tank_is_right_by_default_and_owned_up_to_by_wntr():
    network = case("tank-empty-short-pipe")
    assert codes(simulate(network, "wntr").notices) == ["not-converged", "tank-empty", "tank-balance"]
    assert codes(simulate(network).notices) == ["engine", "tank-empty"]


def test_a_statistic_does_not_thin_the_results():
    assert simulate(case("times-statistic")).head.index.tolist() == list(range(0, 86401, 3600))


def test_kilopascals_come_out_as_metres():
    assert simulate(case("units-kpa")).pressure["JD"].tolist() == pytest.approx([250 / 9.80665] * 25, abs=0.02)
