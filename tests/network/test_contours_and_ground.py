import numpy as np
import pytest

from wdstools.network.columns import make_table
from wdstools.network.contours import contour_lines
from wdstools.network.ground import link_lines, metres_per_unit
from wdstools.network.model import Network


def placed(x, y, **rest):
    return Network(junctions=make_table("junctions", {"x": x, "y": y}, [str(n) for n in range(len(x))]), **rest)


def test_contours_of_a_plane_lie_on_it_and_skip_empty_land():
    x, y = np.mgrid[0:500:100, 0:500:100].reshape(2, -1)
    network = placed(np.r_[x, x + 5000], np.r_[y, y])
    contours = contour_lines(network, network.junctions.eval("x / 100 + y / 200"), interval=1)
    assert {contour.level for contour in contours} >= {1, 2, 3, 4, 5, 51, 55}
    assert not any(7 < contour.level < 50 for contour in contours)
    for level, points in contours:
        assert points @ (1 / 100, 1 / 200) == pytest.approx(level)


@pytest.mark.parametrize("y", [[0, 1, 2], [0, 5, np.nan]])
def test_nodes_that_span_no_area_give_no_contours(y):
    network = placed([0, 1, 2], y)
    assert contour_lines(network, network.junctions["x"]) == []


def test_a_link_follows_its_bends_and_an_unplaced_one_is_left_out():
    pipes = make_table("pipes", {"from_node": ["0", "0"], "to_node": ["2", "1"]}, ["lost", "bent"])
    vertices = make_table("vertices", {"link": ["bent", "lost", "bent"], "x": [0, 9, 4], "y": [3, 9, 3]})
    lines = link_lines(placed([0, 4, np.nan], [0, 0, np.nan], pipes=pipes, vertices=vertices))
    assert {link: line.length for link, line in lines.items()} == {"bent": 10}


@pytest.mark.parametrize("crs", ["EPSG:4326", ""])
def test_a_degree_at_latitude_30(crs):
    pipes = make_table("pipes", {"from_node": ["0"], "to_node": ["1"], "length_m": [965]}, ["p"])
    network = placed([31, 31.01], [30, 30], pipes=pipes, crs=crs)
    assert metres_per_unit(network) == pytest.approx([96_486, 110_852], rel=1e-4 if crs else 4e-3)
