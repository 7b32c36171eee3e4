import pytest

from tests.shared import shared_file
from wdstools.design.catalogue import read_catalogue
from wdstools.errors import InputError


def read(tmp_path, text):
    (tmp_path / "prices.csv").write_text(text, encoding="utf-8")
    return read_catalogue(tmp_path / "prices.csv")


def test_inches_and_feet_are_converted_and_sorted(tmp_path):
    catalogue = read(tmp_path, "Diameter (inches),Unit-Cost ($/ft)\n12,30.48\n0,0\n")
    assert catalogue["diameter_mm"].tolist() == catalogue["internal_mm"].tolist() == [0, 304.8]
    assert catalogue["cost_per_m"].tolist() == pytest.approx([0, 100])
    assert catalogue["roughness"].isna().all()


def test_optional_cells_may_be_blank(tmp_path):
    catalogue = read(tmp_path, "diameter_mm;cost_per_m;material;internal_mm\n110;7,5;PE;96,8\n110;9;;\n")
    assert catalogue[["cost_per_m", "material", "internal_mm"]].to_numpy().tolist() == [[7.5, "PE", 96.8], [9, "", 110]]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("diameter_mm,cost_per_m\n100,5\n150,-1\n", r"prices.csv:3.*a price must"),
        ("diameter_mm,cost_per_m\n100,5\n100,6\n", "listed twice"),
        ("diameter,cost\n4,5\n12,6\n", "inches"),
        ("diameter_mm,cost_per_m,internal_mm\n100,5,4\n", "bore is far"),
        ("diameter_mm,cost_per_m\n0,0\n", "lists no pipe"),
    ],
)
def test_faults_name_their_cause(tmp_path, text, message):
    with pytest.raises(InputError, match=message):
        read(tmp_path, text)


@pytest.mark.parametrize(
    ("name", "largest_mm", "price"),
    [
        ("two-loop", 609.6, 550),
        ("hanoi", 1016, 278.28),
        ("new-york", 5181.6, 804.14 / 0.3048),
        ("balerma", 581.8, 215.85),
    ],
)
def test_the_published_catalogues_read_as_they_are(name, largest_mm, price):
    last = read_catalogue(shared_file(f"design-problems/{name}.csv")).iloc[-1]
    assert [last["diameter_mm"], last["cost_per_m"]] == pytest.approx([largest_mm, price])
