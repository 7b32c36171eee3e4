import pytest

from tests.scenario.small import write
from wdstools import InputError
from wdstools.standards import load_code


@pytest.mark.parametrize(
    ("people", "lps"), [(0, 20), (10_000, 20), (10_001, 25), (65_000, 40), (150_000, 50), (3e6, 50)]
)
def test_fire_flow_takes_the_next_row_up(people, lps):
    assert load_code().fire.flow_lps(people) == lps


def test_peak_factors_by_population():
    peak = load_code().peak
    assert [peak.for_population(50_000), peak.for_population(70_000, rural=True)] == [2.25, 1.8]


def test_own_code_extends_the_shipped_one_and_is_credited(tmp_path):
    code = load_code(write(tmp_path, "mine.yaml", "extends: egypt\npeak: {day: 1.6}"), {"peak": {"hour": 3}})
    assert (code.peak.month, code.peak.day, code.peak.hour) == (1.4, 1.6, 3)
    assert "day from mine.yaml" in code.peak.source


def test_mistakes_in_a_code_are_placed(tmp_path):
    with pytest.raises(InputError, match=r"mine.yaml:3: peak.dya: .*Did you mean day"):
        load_code(write(tmp_path, "mine.yaml", "extends: egypt\npeak:\n  dya: 1.6"))
    with pytest.raises(InputError, match="Did you mean egypt"):
        load_code("egpyt")
