import json

import numpy as np
import pandas as pd
import pytest
import shapely
from shapely import box

from wdstools.demand.area import area_shares
from wdstools.demand.billing import billing_shares, read_billing
from wdstools.errors import InputError
from wdstools.formats.gis import read_features
from wdstools.network.columns import make_table
from wdstools.network.model import Network


def street(points, unit_m=1.0, crs=""):
    ids = [f"J{n}" for n in range(len(points))]
    xy = np.array(points, float)
    pipes = {"from_node": ids[:-1], "to_node": ids[1:], "length_m": np.hypot(*np.diff(xy, axis=0).T) * unit_m}
    return Network(
        junctions=make_table("junctions", {"x": xy[:, 0], "y": xy[:, 1]}, ids),
        pipes=make_table("pipes", pipes, [f"P{n}" for n in range(len(ids) - 1)]),
        crs=crs,
    )


STREET = street([(0, 0), (100, 0), (400, 0)])
ALL = ["J0", "J1", "J2"]


def test_land_is_divided_halfway_between_junctions():
    assert area_shares(STREET, ALL, [box(0, -50, 400, 50)]).shares.tolist() == pytest.approx([0.125, 0.5, 0.375])


def test_a_transmission_junction_takes_nothing():
    assert area_shares(STREET, ["J0", "J2"], [box(0, 0, 400, 9)]).shares.to_dict() == pytest.approx(
        {"J0": 0.5, "J2": 0.5}
    )


def test_what_clipping_leaves_beside_polygons_is_ignored():
    edge = shapely.LineString([(0, 0), (0, 900)])
    land = [shapely.GeometryCollection([box(0, 0, 400, 10), edge]), edge, shapely.Polygon()]
    assert area_shares(STREET, ALL, land).shares.tolist() == pytest.approx([0.125, 0.5, 0.375])


def test_density_weighs_and_the_smaller_polygon_holds():
    land = [box(0, 0, 400, 100), box(0, 0, 50, 100), box(300, 0, 400, 100)]
    shares = area_shares(STREET, ALL, land, [1, 3, 0]).shares
    assert shares.tolist() == pytest.approx(np.array([150, 200, 50]) / 400)


@pytest.mark.parametrize("unit_m", [1.0, 0.3048, 25.0])
def test_far_land_is_reported_and_its_demand_kept(unit_m):
    network = street(np.array([(0, 0), (100, 0), (400, 0)]) / unit_m, unit_m)
    result = area_shares(network, ALL, [box(0, 0, 400 / unit_m, 500 / unit_m)])
    assert (result.shares.sum(), result.unserved_ha, result.unserved_share) == pytest.approx((1, 8, 0.4))
    assert [notice.code for notice in result.notices] == ["unserved-land"]


def test_land_in_another_coordinate_system_is_refused():
    with pytest.raises(InputError, match="same coordinate system"):
        area_shares(STREET, ALL, [box(600_000, 800_000, 600_400, 800_400)])


def test_without_polygons_the_land_is_a_strip_along_the_pipes():
    end = 100 * 50 + np.pi * 50**2 / 2
    shares = area_shares(street([(0, 0), (100, 0), (200, 0)]), ALL).shares
    assert shares.tolist() == pytest.approx(np.array([end, 10_000, end]) / (2 * end + 10_000), rel=2e-3)


def test_junctions_at_one_place_share_and_an_unplaced_one_is_named():
    result = area_shares(street([(0, 0), (0, 0), (100, 0), (np.nan, np.nan)]), [*ALL, "J3"], [box(0, 0, 100, 10)])
    assert result.shares.tolist() == pytest.approx([0.25, 0.25, 0.5, 0])
    assert result.notices[0].elements == ("J3",)


@pytest.mark.parametrize("seed", range(4))
def test_shares_agree_with_counting_a_fine_grid(seed):
    rng = np.random.default_rng(seed)
    points = rng.integers(0, 10, (25, 2)) * 100.0 + 3_300_000  # on a lattice, where cells are most degenerate
    points = points[np.sort(np.unique(points, axis=0, return_index=True)[1])]
    land = shapely.Point(3_300_450, 3_300_450).buffer(500)
    grid = np.stack(np.meshgrid(*[np.arange(-50, 950, 3.7)] * 2), -1).reshape(-1, 2) + np.array(
        [3_300_000.3, 3_300_001.1]
    )
    grid = grid[shapely.contains_xy(land, *grid.T)]
    counts = np.bincount(np.linalg.norm(grid[:, None] - points, axis=2).argmin(axis=1), minlength=len(points))
    network = street(points)
    shares = area_shares(network, network.junctions.index, [land]).shares
    assert shares.tolist() == pytest.approx(counts / counts.sum(), abs=1.5e-3)


def test_land_in_degrees_is_brought_to_the_networks_system(tmp_path):
    network = street([(499_000, 0), (501_000, 0), (600_000, 0)], crs="EPSG:32636")  # 33 degrees east is x = 500,000
    feature = {
        "type": "Feature",
        "geometry": box(32.98, -0.001, 33.02, 0.001).__geo_interface__,
        "properties": {"D": "80"},
    }
    (tmp_path / "land.geojson").write_text(json.dumps(feature))
    land = read_features(tmp_path / "land.geojson", crs=network.crs)
    polygons, density = land.geometries, land.numbers("d")
    assert density.tolist() == [80]
    assert area_shares(network, ALL, polygons, density).shares.tolist() == pytest.approx([0.5, 0.5, 0])


METERS = pd.DataFrame({"x": [25, 175, 400], "y": [10, -10, 900], "demand_lps": [4.0, 4.0, 2.0]})


@pytest.mark.parametrize(("to", "expected"), [("junction", [0.4, 0.4, 0.2]), ("pipe", [0.3, 0.4, 0.3])])
def test_meters_go_to_the_nearest_junction_or_pipe(to, expected):
    result = billing_shares(STREET, ALL, METERS, to)
    assert result.shares.tolist() == pytest.approx(expected)
    assert (result.total_lps, result.unserved_share, result.notices[0].code) == (10, 0.2, "unserved-meters")


def test_billed_use_needs_its_unit(tmp_path):
    path = tmp_path / "bills.csv"
    path.write_text("Easting,Northing,Consumption (m3/day)\n1,2,86.4\n")
    assert read_billing(path, STREET).iloc[0].tolist() == [1, 2, 1]
    path.write_text("x,y,Consumption\n1,2,86.4\n")
    with pytest.raises(InputError, match="names no unit"):
        read_billing(path, STREET)
