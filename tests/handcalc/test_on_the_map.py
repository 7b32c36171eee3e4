import pytest

from tests import epanet
from tests.analysis.small_networks import hazen_williams_m, network_of
from wdstools import InputError, calc


def ladder(folder, unit_m=1.0, more=""):
    """Mains at x = 0 and x = 1000 from a source, joined by a branch of 150 mm through F and one of 100 mm through G."""
    places = {"R": (500, 600), "W": (0, 0), "E": (1000, 0), "F": (500, 0), "G": (500, -400), "Z": (500, 200)}
    return network_of(
        folder,
        junctions="W 0 0, E 0 0, F 0 0, G 0 4, Z 0 0",
        reservoirs="R 40",
        pipes="MW R W 781 400 120, ME R E 781 400 120, WF W F 500 150 120, EF E F 500 100 120, WG W G 640 100 120,"
        "GE G E 640 100 120, FZ F Z 200 100 120" + more,
        patterns="1 0.5 1.5",
        coordinates=",".join(f"{node} {x / unit_m} {y / unit_m}" for node, (x, y) in places.items()),
    )


@pytest.mark.parametrize("line", [[(-50, -100), (1050, -100)], [(1050, -100), (500, -150), (-50, -100)]])
def test_a_section_by_hand_whichever_way_it_is_drawn(tmp_path, line):
    section = calc.check_section(ladder(tmp_path), line, gradient_m_km=3, fire_lps=20)
    assert list(section.beyond) == ["G"] and set(section.pipes.index) == {"WG", "GE"}
    assert hazen_williams_m(section.capacity_lps / 2, 1000, 100, 120) == pytest.approx(3, rel=1e-4)
    assert (section.peak_hour_lps, section.needed_lps) == pytest.approx((6, 24))
    assert section.pipes["model_flow_lps"].sum() == pytest.approx(6, abs=0.01)
    assert (
        hazen_williams_m(section.shortfall_lps, 1000, 200, 120)
        < 3
        < hazen_williams_m(section.shortfall_lps, 1000, 150, 120)
    )
    assert section.extra_diameter_mm == 200


def test_a_line_through_nodes_still_parts_the_network(tmp_path):
    section = calc.check_section(ladder(tmp_path), [(-50, 0), (1050, 0)], 3)
    assert section.pipes["model_flow_lps"].sum() == pytest.approx(section.peak_hour_lps, abs=0.01) == 6


def test_a_line_that_stops_short_is_refused(tmp_path):
    with pytest.raises(InputError, match="right across"):
        calc.check_section(ladder(tmp_path), [(-50, -100), (500, -100)], 3)


@pytest.mark.parametrize("unit_m", [1.0, 0.3048])
def test_the_circle_by_hand_in_any_unit_of_the_map(tmp_path, unit_m):
    network = ladder(tmp_path, unit_m)
    circle = calc.check_circle(network, "F", 20, calc.load_code())
    assert list(circle.cuts.index) == ["WF", "EF"]  # the dead end FZ is cut too, but brings nothing
    ratio = 1.5 ** (4.871 / 1.852)
    assert circle.equivalent_pipes == pytest.approx(1 + ratio, rel=1e-4)
    assert circle.cuts["distance_m"].tolist() == pytest.approx([350, 350], abs=0.1)
    assert circle.lowest_pressure_m == pytest.approx(40 - hazen_williams_m(20 / (1 + ratio), 350, 100, 120), abs=0.01)


def test_the_model_is_shown_beside_the_circle_and_overrules_it(tmp_path):
    circle = calc.check_circle(ladder(tmp_path), "Z", 30, calc.load_code(), diameter_m=500)
    path = tmp_path / "net.inp"
    path.write_text(path.read_text().replace("Z 0 0", "Z 0 60"))  # the pattern halves it
    assert circle.model_pressure_m == pytest.approx(epanet.solve(path).heads.at[0, "Z"], abs=0.01)
    assert circle.passes and "circle-optimistic" in {notice.code for notice in circle.notices}


def test_a_pipe_that_the_circle_only_touches_counts_twice(tmp_path):
    cuts = calc.check_circle(ladder(tmp_path), (250, 150), 20, calc.load_code()).cuts
    assert list(cuts.index).count("WF") == 2
