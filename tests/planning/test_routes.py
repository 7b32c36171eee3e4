import json
from dataclasses import replace

import ezdxf
import numpy as np
import pytest
from shapely import LineString

from tests.planning.village_cases import country
from tests.scenario.small import scenario, write
from wdstools import InputError
from wdstools.planning.routes import Routes, read_routes

NETWORK = country({"A": (0, 0, 10, 50), "B": (100, 0, 10, 50)}, {"V": (3000, 4000, 12, 5)})[0]


def test_without_roads_a_main_runs_straight_with_a_detour():
    route = Routes(NETWORK, detour=1.2).between("A", "V")
    assert (route.length_m, route.vertices) == (pytest.approx(6000), ())
    assert route.high_point[1:] == (3000, 4000, 12)
    assert route.unsurveyed_m == pytest.approx(6000)


@pytest.mark.parametrize("start_y", [-500, 0, 3], ids=["crossing", "tee", "short of the road"])
def test_roads_are_joined_where_they_cross_or_nearly_touch(start_y):
    roads = [LineString([(-50, 0), (5000, 0)]), LineString([(2900, start_y), (2900, 9000)])]
    route = Routes(NETWORK, roads, detour=1.5).between("A", "V")
    assert route.length_m == pytest.approx(2900 + 4000 + 150, abs=3)
    np.testing.assert_allclose(route.vertices, [(2900, 0), (2900, 4000)], atol=3)


def test_two_places_on_one_stretch_of_road_are_joined_without_going_to_its_ends():
    routes = Routes(NETWORK, [LineString([(-50, 0), (5000, 0)])], detour=1.5)
    assert routes.between("A", "B").length_m == pytest.approx(100, abs=0.01)


def test_the_quick_lengths_are_those_of_the_routes_in_both_directions():
    random = np.random.default_rng(1)
    roads = [LineString(random.uniform(0, 4000, (3, 2)) * 0.3 + random.uniform(0, 3000, 2)) for _ in range(14)]
    routes, points = Routes(NETWORK, roads), list(map(tuple, random.uniform(0, 4000, (8, 2))))
    lengths = np.array([[routes.between(a, b).length_m for b in points] for a in points])
    np.testing.assert_allclose(lengths, lengths.T)
    np.testing.assert_allclose(lengths, np.maximum([routes.lengths_m(a, points) for a in points], 1))


def test_a_route_is_cut_at_a_hill_and_not_in_a_hollow():
    def ground(xy):
        return np.interp(xy[:, 0], [0, 300, 900, 1500, 3000], [10, 0, 10, 40, 12])

    route = Routes(NETWORK, ground=ground, detour=1).between("A", "V")
    assert route.high_point == pytest.approx((2500, 1500, 2000, 40))
    assert [section.length_m for section in route.sections()] == pytest.approx([2500, 2500])


@pytest.mark.parametrize("kind", ["dxf", "geojson"])
def test_a_scenario_names_the_road_layer(tmp_path, kind):
    lines = [[(0, 0), (0, 1000)], [(40, 1000), (900, 1000)]]
    if kind == "dxf":
        drawing = ezdxf.new()
        for line, layer in [*((line, "Roads") for line in lines), ([(0, 0), (900, 1000)], "Canal")]:
            drawing.modelspace().add_lwpolyline(line, dxfattribs={"layer": layer})
        drawing.saveas(tmp_path / "r.dxf")
    else:
        write(tmp_path, "r.geojson", json.dumps({"type": "MultiLineString", "coordinates": lines}))
    key = "{file: r.dxf, layer: roads}" if kind == "dxf" else "r.geojson"
    study = scenario(tmp_path, f"crs: EPSG:32636\nplan: {{routes: {key}}}")
    routes = read_routes(study, study.build())
    assert routes.between("J1", (900, 1000)).length_m == pytest.approx(1000 + 40 * 1.3 + 860, rel=0.005)
    assert [notice.code for notice in routes.notices] == ["roads-apart"]


def test_a_scale_that_is_guessed_from_the_pipes_is_a_warning():
    assert not Routes(NETWORK).notices
    routes = Routes(replace(NETWORK, pipes=NETWORK.pipes.assign(length_m=25.0)), detour=1)
    assert routes.between("A", "V").length_m == pytest.approx(2.5 * 5000)
    assert [notice.code for notice in routes.notices] == ["map-scale"]


def test_roads_in_other_coordinates_are_refused(tmp_path):
    write(tmp_path, "r.geojson", json.dumps({"type": "LineString", "coordinates": [[6e5, 7e5], [6e5, 7.1e5]]}))
    study = scenario(tmp_path, "plan: {routes: r.geojson}")
    with pytest.raises(InputError, match=r"s.yaml:2: no road in r.geojson"):
        read_routes(study, study.build())
