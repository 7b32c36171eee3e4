import json
import pickle

import numpy as np
import pytest

from tests import epanet
from tests.scenario.small import codes, scenario, write
from wdstools import InputError, check_network, simulate, write_inp
from wdstools.network.villages import unserved_villages

TOWN = "zones:\n  town: {population: 5000}\n"


def village(at="[2000, 300]", more="elevation_m: 20"):
    return f"{TOWN}  ezba: {{at: {at}, settlement: village, population: 1728, losses_lpcd: 25, {more}}}\n"


def test_a_village_is_a_junction_with_its_demand_and_no_link(tmp_path):
    case = scenario(tmp_path, village()).case()
    assert case.network.junctions.loc["ezba", ["x", "y", "elevation_m"]].tolist() == [2000, 300, 20]
    assert case.network.demand_lps()["ezba"] == pytest.approx(1728 * 150 / 86400)
    assert case.junctions.loc["ezba", ["zone", "people", "min_pressure_m"]].tolist() == ["ezba", 1728, 25]
    assert case.zones["unserved"].to_dict() == {"town": 0, "ezba": 1728}
    assert case.zones["junctions"].to_dict() == {"town": 4, "ezba": 1}
    assert "unserved-village" in codes(case)
    assert not check_network(case.network)


@pytest.mark.parametrize("engine", ["wntr", "newton"])
def test_an_unserved_village_changes_no_result_and_its_file_opens_in_epanet(tmp_path, engine):
    without = simulate(scenario(tmp_path, TOWN).build(), "wntr")
    network = scenario(tmp_path, village()).build()
    results = simulate(network, engine)
    assert results.pressure["ezba"].isna().all()
    assert not [notice for notice in results.notices if notice.level != "note"]
    np.testing.assert_allclose(results.head[without.head.columns], without.head, atol=1e-3)
    write_inp(network, tmp_path / "out.inp")
    np.testing.assert_allclose(epanet.solve(tmp_path / "out.inp").heads[without.head.columns], without.head, atol=1e-3)
    assert "ezba (unserved" in (tmp_path / "out.inp").read_text()


def test_a_junction_whose_pipe_is_missing_is_still_a_warning(tmp_path):
    network = scenario(tmp_path, village(), "[JUNCTIONS]\nlost 10 1\n").build()
    for notices in (check_network(network), simulate(network).notices):
        assert [notice.elements for notice in notices if notice.code == "cut-off"] == [("lost",)]


def test_a_pipe_laid_by_a_change_serves_the_village(tmp_path):
    pipe = "{add: pipes, id: M, from_node: J2, to_node: ezba, length_m: 1700, diameter_mm: 150, roughness: 140"
    study = scenario(tmp_path, f"{village()}changes:\n  - {pipe}, from_year: 2030}}\n")
    assert study.case(2029).zones.loc["ezba", "unserved"] == 1728
    assert study.case(2030).zones.loc["ezba", "unserved"] == 0
    assert unserved_villages(study.build(2030)).empty


def test_villages_alone_leave_the_models_own_demands(tmp_path):
    network = scenario(tmp_path, "zones: {ezba: {at: [2000, 300], elevation_m: 20, population: 900}}").build()
    assert network.demand_lps()[["J1", "J2", "007"]].tolist() == [1, 2, 3]


def test_a_table_of_villages(tmp_path):
    write(tmp_path, "v.csv", "Village;Easting;Northing;Level (ft);2022;2037\nعزبة النخل;2000;300;100;900;1200\n")
    case = scenario(tmp_path, f"zone_table: v.csv\ncensus: v.csv\nyear: 2037\n{TOWN}").case()
    assert case.network.junctions.loc["عزبة النخل", ["x", "elevation_m"]].tolist() == pytest.approx([2000, 30.48])
    assert case.zones.loc["عزبة النخل", "unserved"] == pytest.approx(1200)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (village("[31.21, 30.05]"), r"s.yaml:4.*longitude and latitude.*`crs`"),
        (village("[601200, 703900]"), r"s.yaml:4.*\d{3} km from the network"),
        (village(more=""), "has no level"),
        (village(more="junctions: [J1]"), "Remove one"),
        (village().replace("ezba", "J1"), "a node called J1"),
    ],
)
def test_a_wrong_village_gets_its_line_and_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        scenario(tmp_path, text).case()


@pytest.mark.parametrize(
    ("text", "code"), [(village("[30000, 0]"), "village-far"), (village(more="elevation_m: 400"), "village-level")]
)
def test_a_doubtful_village_is_a_warning(tmp_path, text, code):
    assert code in codes(scenario(tmp_path, text).case())


def test_longitude_and_latitude_are_converted_where_the_model_names_its_system(tmp_path):
    case = scenario(tmp_path, "crs: EPSG:3857\n" + village("[0.02, 0.0]")).case()
    assert case.network.junctions.loc["ezba", "x"] == pytest.approx(6378137 * np.radians(0.02))
    assert "village-degrees" in codes(case)


def plane_m(x, y):
    return 10 + x / 200 + y / 500


def write_ground(folder, kind, raised_m=0):
    corners = [(x, y, plane_m(x, y) + raised_m) for x in (-1000, 3000) for y in (-1000, 1000)]
    if kind == "csv":
        write(folder, "g.csv", "Easting,Northing,Z\n" + "".join(f"{x},{y},{z}\n" for x, y, z in corners))
    elif kind == "geojson":
        lines = [{"type": "LineString", "coordinates": [[x + 400, -1000], [x - 400, 1000]]} for x in (-1000, 3000)]
        features = [
            {"type": "Feature", "geometry": line, "properties": {"Contour": plane_m(*line["coordinates"][0])}}
            for line in lines
        ]
        write(folder, "g.geojson", json.dumps({"type": "FeatureCollection", "features": features}))
    else:
        rasterio = pytest.importorskip("rasterio")
        cells = plane_m(*np.meshgrid(np.arange(-950, 3000, 100), np.arange(950, -1000, -100)))
        cells[-3:] = -9999
        corner = rasterio.Affine(100, 0, -1000, 0, -100, 1000)
        with rasterio.open(folder / "g.tif", "w", "GTiff", 40, 20, 1, None, corner, "float64", compress="lzw") as image:
            image.write(cells, 1)
    return f"ground: g.{kind}\n"


@pytest.mark.parametrize("kind", ["csv", "geojson", "tif"])
def test_the_level_comes_from_points_contours_or_a_geotiff(tmp_path, kind):
    ground = write_ground(tmp_path, kind)
    town = scenario(tmp_path, ground + village(more=""))
    sent = pickle.loads(pickle.dumps(town))  # as a study sends it to a worker
    assert sent.ground(np.array([[2000.0, 300.0]])) == pytest.approx([plane_m(2000, 300)], abs=1e-3)
    case = town.case()
    assert case.network.junctions.loc["ezba", "elevation_m"] == pytest.approx(plane_m(2000, 300), abs=1e-3)
    assert "ground-datum" not in codes(case)
    for outside in ["[9000, 0]", *["[2000, -900]"] * (kind == "tif")]:
        with pytest.raises(InputError, match="no level at this point"):
            scenario(tmp_path, ground + village(outside, "")).case()


def test_levels_on_another_datum_are_a_warning(tmp_path):
    assert "ground-datum" in codes(scenario(tmp_path, write_ground(tmp_path, "csv", 17) + village()).case())
