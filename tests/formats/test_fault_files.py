"""The input files of ../shared/faults, each with its right result. `test_input_kinds.py` has others of each kind."""

import pytest

from tests.shared import shared_file
from wdstools import load_scenario
from wdstools.design.catalogue import read_catalogue
from wdstools.formats.networks import read_network


def fault(name):
    return shared_file(f"faults/{name}")


@pytest.mark.parametrize("name", ["ok", "households", "merged", "two-row-header"])
def test_a_census_gives_its_people(name):
    people = load_scenario(fault(f"census-{name}.yaml")).case().zones["population"].sum()
    assert people == pytest.approx(25_000 * (25_000 / 21_000) ** (20 / 11), abs=1)  # 34,325


def test_typed_figures_are_read():
    case = load_scenario(fault("arabic-digits.yaml")).case()
    assert (case.year, case.zones["population"].sum()) == (2037, 25_000)
    assert load_scenario(fault("change-unit-in-value.yaml")).case().network.pipes.at["P2", "diameter_mm"] == 150
    assert read_catalogue(fault("prices-dn.csv"))["diameter_mm"].tolist() == [200, 300]
    census = load_scenario(fault("census-village-column.yaml")).settings.zones["village"].census
    assert census == {1996: 5200, 2006: 6400, 2017: 7900}


@pytest.mark.parametrize(
    ("name", "level", "words"),
    [
        ("prices-points.yaml", "error", "may mean 1450 or 1.45"),
        ("yaml-points-price.yaml", "error", "may mean 450000 or 450"),
        ("prices-two-sheets.yaml", "error", "Old 2015"),
        ("prices-comma-short-row.yaml", "error", "row.csv:3: 1,450"),
        ("zones-losses-pct.yaml", "error", "% in Losses (%)"),
        ("curve-decimal-commas.yaml", "error", "0,8 is read as two numbers"),
        ("backslash-quoted.yaml", "error", "Windows path"),
        ("zones-header-typo.yaml", "warning", "Did you mean per_capita_lpcd?"),
        ("census-digit-lost.yaml", "warning", "-88 %"),
        ("prices-inches.yaml", "warning", "inches"),
        ("elevations-zero.inp", "warning", "every elevation is 0"),
        ("mikeplus-newbulk-line.inp", "warning", "NewBulk"),
        ("psi-with-lps.inp", "warning", "EPANET 2.0 and 2.2"),
        ("specific-gravity.inp", "warning", "29.13"),
    ],
)
def test_wds_check_names_the_cause(wds, name, level, words):
    done = wds("check", fault(name))
    assert done.status == (2 if level == "error" else 0)
    assert any(line.startswith(level) and words in line for line in (done.out + done.err).splitlines()), done


@pytest.fixture
def converted(wds, tmp_path):
    def convert(name, *flags):
        if name.endswith(".shp"):
            pytest.importorskip("pyogrio")
        done = wds("convert", fault(name), tmp_path / "model.inp", *flags)
        assert done.status == 0, done
        return read_network(tmp_path / "model.inp"), done.out + done.err

    return convert


@pytest.mark.parametrize(
    ("name", "flags", "diameters_mm"),
    [
        ("shapefiles/name-cut-to-ten.shp", (), [100, 150, 200]),
        ("gis-zipped.zip", (), [100, 100, 100]),
        ("gis-catalogue-code.geojson", ("--field", "diameter_mm=arccat_id"), [110, 160, 90]),
    ],
)
def test_diameters(converted, name, flags, diameters_mm):
    assert converted(name, *flags)[0].pipes["diameter_mm"].tolist() == diameters_mm


def test_text(converted):
    assert converted("gis-catalogue-code.geojson")[0].pipes["material"].tolist() == ["PVC", "PVC", "HDPE"]
    materials = converted("shapefiles/ansi-1256.shp")[0].pipes["material"]
    assert materials.str.fullmatch("[\u0621-\u064a ]+").all()
    assert "middle of a letter" in converted("shapefiles/letter-cut-in-half.shp")[1]


def test_statuses_minor_losses_and_ids(converted):
    pipes = converted("gis-status-dropped.geojson")[0].pipes
    assert pipes[["from_node", "to_node", "status", "minor_loss"]].T.to_dict("list") == {
        "M0": ["A", "B", "open", 0],
        "M1": ["B", "C", "cv", 8],
        "M2": ["C", "A", "closed", 0],
    }


def test_a_level_of_minus_9999(converted):
    network, printed = converted("gis-three-pipes.geojson", "--elevations", fault("gis-nodata-level.geojson"))
    assert network.junctions["elevation_m"].between(52, 54).all()
    assert any(line.startswith("warning") and "-9999" in line for line in printed.splitlines())


@pytest.mark.parametrize(
    ("name", "roughness"), [("gis-darcy-roughness.geojson", [0.1] * 3), ("flextable-darcy", [0.26, 0.0015])]
)
def test_darcy_weisbach(converted, name, roughness):
    network = converted(name)[0]
    assert (network.options.headloss, network.pipes["roughness"].tolist()) == ("D-W", roughness)


def test_hydrants_are_junctions(converted):
    assert converted("flextable-hydrant")[0].junctions.at["H-1", "elevation_m"] == 22
