import pytest

from wdstools import InputError
from wdstools.demand.population import METHODS, forecast, use_growth

CENSUS = {1997: 10_000, 2007: 20_000, 2017: 40_000}


@pytest.mark.parametrize(
    ("method", "keys", "people"),
    [
        ("arithmetic", {}, 70_000),  # 1,500 a year
        ("geometric", {}, 160_000),  # doubles each decade
        ("compound", {"growth_pct": 2}, 59_437.9),
        ("decreasing", {"saturation": 70_000}, 55_000),  # the room left halves in 20 years
        ("extension", {}, 110_000),  # steps of 10, 20, 30 and 40 thousand
    ],
)
def test_each_method_against_its_closed_form(method, keys, people):
    assert forecast(CENSUS, 2037, method, **keys) == pytest.approx(people, abs=0.1)


@pytest.mark.parametrize("method", METHODS)
def test_every_method_honours_the_census(method):
    years = (1997, 2002, 2017)
    assert [forecast(CENSUS, year, method, saturation=9e4) for year in years] == [10_000, 15_000, 40_000]


def test_use_grows_at_a_tenth_of_the_populations_rate():
    assert use_growth(1000, 1000 * 1.03**20, 20, 0.1) == pytest.approx(1.003**20)
    assert use_growth(1000, 800, 20, 0.1) == 1


@pytest.mark.parametrize(
    ("census", "method", "cause"),
    [
        ({2017: 5}, "geometric", "one year"),
        (CENSUS, "decreasing", "saturation"),
        ({2007: 0, 2017: 5}, "geometric", "no people"),
    ],
)
def test_a_census_that_gives_no_rate_is_refused(census, method, cause):
    with pytest.raises(InputError, match=cause):
        forecast(census, 2037, method)
