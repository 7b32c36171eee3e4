import json

import numpy as np
import pytest

from tests import epanet
from tests.scenario.small import codes, scenario, write
from tests.shared import public_network
from wdstools import InputError, load_scenario, read_inp, write_inp

NOON = 12 * 3600
TOWN = "zones: {town: {population: 86400, per_capita_lpcd: 100, losses_lpcd: 20}}\n"  # 100 + 20 L/s


@pytest.mark.parametrize(("loading", "lpcd"), [("average", 300), ("max-month", 412), ("max-hour", 720)])
def test_the_codes_worked_example_does_not_peak_losses(tmp_path, loading, lpcd):
    case = scenario(tmp_path, f"loading: {loading}\nzones: {{z: {{population: 86400, settlement: new-city}}}}").case()
    assert case.zones.loc["z", ["max_month_lps", "max_day_lps", "max_hour_lps"]].tolist() == pytest.approx(
        [412, 524, 720]
    )
    assert (case.network.demand_lps(0).sum(), case.network.times.duration_s) == pytest.approx((lpcd, 0))
    assert case.fire_network.demand_lps(0).sum() == pytest.approx(280 * 18.83 / 12 + 20)


@pytest.mark.parametrize(("loading", "mean_lps"), [("max-day", 176.917), ("average-day", 120)])
def test_the_day_has_no_day_factor_on_top(tmp_path, loading, mean_lps):
    network = scenario(tmp_path, f"{TOWN}loading: {loading}", "Demand Multiplier 3\n[PATTERNS]\n1 7").build()
    assert np.mean([network.demand_lps(hour * 3600).sum() for hour in range(24)]) == pytest.approx(mean_lps, abs=1e-3)


@pytest.mark.parametrize(
    ("method", "lps"), [("length", [52, 32, 28, 8]), ("equal", [30] * 4), ("existing", [20, 40, 60, 0])]
)
def test_allocation(tmp_path, method, lps):
    case = scenario(tmp_path, f"{TOWN}allocation: {method}").case()
    assert case.network.demand_lps().tolist() == pytest.approx(lps)
    assert case.junctions["people"].tolist() == pytest.approx(np.array(lps) * 720)


def test_area_allocation_weighs_land_by_density(tmp_path):
    def square(x, density):
        ring = [[x - 50, -50], [x + 50, -50], [x + 50, 50], [x - 50, 50], [x - 50, -50]]
        return {
            "type": "Feature",
            "properties": {"density": density},
            "geometry": {"type": "Polygon", "coordinates": [ring]},
        }

    write(
        tmp_path, "land.geojson", json.dumps({"type": "FeatureCollection", "features": [square(0, 1), square(400, 3)]})
    )
    network = scenario(tmp_path, f"{TOWN}allocation: area\nland_use: land.geojson").build()
    assert network.demand_lps().tolist() == pytest.approx([30, 90, 0, 0])


@pytest.mark.parametrize(("zones", "lps"), [(f"{TOWN}allocation: billing", [30, 0, 90, 0]), ("", [1, 0, 3, 0])])
def test_billing_points(tmp_path, zones, lps):
    write(tmp_path, "meters.csv", "x,y,demand_lps\n5,5,1\n290,310,3")
    assert scenario(tmp_path, f"billing: meters.csv\n{zones}").build().demand_lps().tolist() == pytest.approx(lps)


@pytest.mark.parametrize(
    "junctions",
    [
        "east",
        "[J2, 007]",
        "{where: 'x > 100 and y < 400'}",
        "members.csv",
        "[[200, -9], [500, -9], [500, 400], [200, 400]]",
    ],
)
def test_ways_to_choose_and_junctions_outside_keep_their_demand(tmp_path, junctions):
    write(tmp_path, "members.csv", "Junction;Zone\nJ2;z\n007;Z\nJ1;other")
    case = scenario(
        tmp_path, f"zones: {{z: {{population: 100, junctions: {junctions}}}}}", "Demand Multiplier 3"
    ).case()
    assert case.junctions["zone"].tolist() == ["unzoned", "z", "z", "unzoned"]
    assert case.network.demand_lps(NOON)["J1"] == 3


@pytest.mark.parametrize(
    ("junctions", "message"),
    [
        ("all", "would also be in a"),
        ("[J1, 07]", "07 is not among"),
        ("eats", "Did you mean east"),
        ("J1", r"write \[J1\]"),
    ],
)
def test_overlaps_and_empty_choices_are_errors(tmp_path, junctions, message):
    text = f"zones:\n a: {{population: 1, junctions: east}}\n b: {{population: 1, junctions: {junctions}}}"
    with pytest.raises(InputError, match=f"s.yaml:4: zones.b.junctions: .*{message}"):
        scenario(tmp_path, text).case()


def test_people_with_no_junctions_yet_are_unserved(tmp_path):
    study = scenario(
        tmp_path,
        """
        zones:
          old: {population: 100, junctions: rest}
          new: {population: 864, junctions: [J9], per_capita_lpcd: 100, losses_lpcd: 0}
        changes:
          - {add: junctions, id: J9, elevation_m: 9, from_year: 2030}
          - {add: pipes, id: P9, from_node: J2, to_node: J9, length_m: 9, diameter_mm: 99, roughness: 99,
             from_year: 2030}
        """,
    )
    assert study.case(2029).zones["unserved"].tolist() == [0, 864]
    assert "unserved-zone" in codes(study.case(2029)) - codes(study.case(2030))
    assert study.build(2030).demand_lps()["J9"] == pytest.approx(1)


def test_the_codes_use_grows_and_a_given_one_does_not(tmp_path):
    zone = "zones: {z: {census: {2017: 1000}, growth_pct: 3%s}}"
    grown, given = (scenario(tmp_path, zone % use).zone_table(2037).loc["z"] for use in ("", ", per_capita_lpcd: 150"))
    assert (grown["population"], grown["per_capita_lpcd"]) == pytest.approx((1000 * 1.03**20, 150 * 1.003**20))
    assert given["per_capita_lpcd"] == 150


def test_population_between_and_beyond_the_years_given(tmp_path):
    study = scenario(tmp_path, "zones: {z: {population: {2020: 1000, 2030: 2000}}}")
    assert [study.zone_table(year).loc["z", "population"] for year in (2025, 2040)] == pytest.approx([1500, 4000])
    assert "population-extended" in codes(study.case(2040)) - codes(study.case(2025))


def test_land_industry_public_and_point_demands(tmp_path):
    text = """
        zones:
          z:
            area_ha: 864
            density_per_ha: first class villas
            public: {hospital: 86.4}
            industry_ha: 2
            industry_junctions: [NO]
            points: [{junction: 007, demand_lps: 5}, {junction: J2, demand_lps: 2, peaked: true}]
    """
    case = scenario(tmp_path, text).case()
    peak_lps = (15 + 1 + 2) * 2.5 + 3 + 4 + 5
    assert [case.network.demand_lps(NOON).sum(), case.zones.loc["z", "max_hour_lps"]] == pytest.approx([peak_lps] * 2)
    assert case.network.demands.query("category == 'industry'")["junction"].tolist() == ["NO"]


@pytest.mark.parametrize(
    "census", ['Zone,2007,Census 2017\nEast,"1,000",2000', "year;zone;population\n2007;east;1000\n2017;east;2000"]
)
def test_census_and_zones_from_tables(tmp_path, census):
    write(tmp_path, "census.csv", census)
    write(tmp_path, "zones.csv", "Zone,Settlement,Growth,Min pressure (bar)\neast,village,arithmetic,2")
    case = scenario(tmp_path, "census: census.csv\nzone_table: zones.csv\nzones: {east: {losses_lpcd: 7}}").case(2027)
    assert case.zones.loc["east", ["settlement", "population", "losses_lpcd"]].tolist() == ["village", 3000, 7]
    assert case.junctions.loc["J2", "min_pressure_m"] == pytest.approx(20.4, abs=0.02)


def test_a_curve_of_ones_own(tmp_path):
    assert "curve-below-peak" in codes(scenario(tmp_path, f"{TOWN}curve: [0.5, 1.5]").case())
    network = scenario(tmp_path, f"{TOWN}curve: {{factors: [1, 3], relative_to: day, between: steps}}").build()
    assert network.demand_lps(NOON + 3600).sum() == pytest.approx(100 * 1.5 * 1.8 + 20)


def test_inflows_are_kept_and_never_scaled(tmp_path):
    inflow = "Demand Multiplier 2\n[DEMANDS]\nNO -4"
    assert scenario(tmp_path, TOWN, inflow).build().demand_lps(NOON).sum() == pytest.approx(270 - 8)
    network = scenario(tmp_path, "demand_factor: {2020: 1, 2040: 2}", inflow).build(2030)
    assert network.demand_lps(0).tolist() == [3, 6, 9, -8]


@pytest.mark.parametrize("name", ["hub-CTOWN", "wntr-ky4", "hub-EXN", "en-Net2"])
def test_epanet_draws_the_zones_demand_on_real_networks(tmp_path, name):
    model = read_inp(public_network(name))
    inside = model.junctions.index[::2]
    zone = {"junctions": list(inside), "population": 8640, "per_capita_lpcd": 100, "losses_lpcd": 20}
    write_inp(load_scenario(public_network(name), {"zones": {"z": zone}}).build(), tmp_path / "model.inp")
    drawn = epanet.solve(tmp_path / "model.inp", 24).demands
    inflows = model.copy()
    inflows.demands = model.demands[model.demands["demand_lps"] < 0]
    for clock_h, factor in ((0, 0.65), (12, 2.5), (15, 2.05)):
        time_s = (clock_h * 3600 - model.times.start_clock_s) % 86400
        expected = 10 * factor + 2 + inflows.demand_lps(time_s)[inside].sum()
        assert drawn.loc[time_s, inside].sum() == pytest.approx(expected, abs=0.01)
        own = model.demand_lps(time_s).drop(inside)
        assert drawn.loc[time_s, own.index].to_numpy() == pytest.approx(own.to_numpy(), rel=1e-3, abs=1e-4)
