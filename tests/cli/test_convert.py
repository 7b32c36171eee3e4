import json

import pytest

from tests import epanet
from tests.shared import CASES
from wdstools.formats.networks import read_network


def test_a_model_goes_to_excel_and_back(wds, tmp_path):
    assert wds("convert", CASES / "baseline.inp", tmp_path / "m.xlsx", "--crs", "22992").status == 0
    assert "pipes" in wds("convert", tmp_path / "m.xlsx", tmp_path / "m.inp").out
    assert read_network(tmp_path / "m.inp").crs == "EPSG:22992"
    expected = epanet.solve(CASES / "baseline.inp").heads
    assert (epanet.solve(tmp_path / "m.inp").heads - expected).abs().to_numpy().max() < 1e-6


def test_a_drawing_gives_a_model_and_a_list_to_review(wds, tmp_path):
    lines = [[(0, 0), (100, 0)], [(102, 0), (150, 0)]]
    features = [
        {
            "type": "Feature",
            "geometry": {"type": "LineString", "coordinates": line},
            "properties": {"S": 6, "M": "uPVC"},
        }
        for line in lines
    ]
    (tmp_path / "p.geojson").write_text(json.dumps({"type": "FeatureCollection", "features": features}))
    done = wds(
        "convert", tmp_path / "p.geojson", tmp_path / "p.xlsx", "--field", "diameter_in=S", "--field", "material=M"
    )
    assert done.status == 0
    assert "every elevation is 0" in done.err
    assert (
        read_network(tmp_path / "p.xlsx").pipes[["diameter_mm", "roughness"]].to_numpy().tolist() == [[152.4, 140]] * 2
    )
    assert "orphan" in (tmp_path / "p-review.csv").read_text()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (["m.inp"], "would overwrite"),
        (["m.pdf"], "extension names the format"),
        (["m.xlsx", "--snap-m", "2"], "a model already"),
        (["m.xlsx", "--crs", "Cairo"], "not a coordinate system"),
    ],
)
def test_a_mistake_is_named_and_nothing_is_written(wds, tmp_path, arguments, message):
    (tmp_path / "m.inp").write_bytes((CASES / "baseline.inp").read_bytes())
    done = wds("convert", tmp_path / "m.inp", tmp_path / arguments[0], *arguments[1:])
    assert (done.status, message in done.err, len(list(tmp_path.iterdir()))) == (2, True, 1)
