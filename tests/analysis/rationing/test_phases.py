from types import SimpleNamespace

import pandas as pd
import pytest

from tests.analysis.rationing.towns import scenario_file
from wdstools import load_scenario
from wdstools.analysis.rationing.phases import planned_rationing

TOWN = """[JUNCTIONS]
Fork 0 0
Near 0 0
Far 10 0
[RESERVOIRS]
R 50
[PIPES]
Main R Fork 100 300 120
ToNear Fork Near 50 150 120
ToFar Fork Far 50 150 120
[OPTIONS]
Units LPS
"""


def growing_town(folder, capacity_lps):
    """Each zone wants 1 L/s in 2020, and 2 L/s in 2040."""
    zone = {"population": {2020: 864, 2040: 1728}, "per_capita_lpcd": 100, "losses_lpcd": 0, "settlement": "village"}
    keys = {
        "zones": {name: zone | {"junctions": [name.title()]} for name in ("near", "far")},
        "supply": {"R": {"capacity_lps": capacity_lps, "storage_m3": 200}},
        "loading": "average",
        "duration_h": 24,
        "year": 2020,
        "plan": {"horizons": [2020, 2040]},
    }
    rationing = {"storage_l_per_person": 25, "fill_h": 1, "zones": {"near": {"hours": "0-6"}, "far": {"hours": "6-12"}}}
    return load_scenario(scenario_file(folder, TOWN, rationing, **keys))


def plan_of(scenario, capacities_lps):
    def network(year):
        built = scenario.build(year)
        built.reservoirs["capacity_lps"] = capacities_lps[year]
        return built

    phases = pd.DataFrame({"last_year": [2030, 2040]})
    return SimpleNamespace(phases=phases, projects=pd.DataFrame({"build_year": [2030, None]}), network=network)


@pytest.mark.parametrize(
    ("capacities_lps", "far_from"),
    [({2020: 1.5, 2030: 5, 2040: 5}, 2030), ({2020: 5, 2030: 2, 2040: 5}, 2040), ({2020: 5, 2030: 5, 2040: 3}, pd.NA)],
)
def test_supply_is_continuous_from_the_year_in_which_the_source_is_enough_for_good(tmp_path, capacities_lps, far_from):
    scenario = growing_town(tmp_path, 1.5)
    found = planned_rationing(scenario, plan_of(scenario, capacities_lps))
    assert found.continuous_year.dropna().get("far") == (None if far_from is pd.NA else far_from)
    table = found.by_year.set_index(["with_projects", "year", "zone"]).sort_index()
    assert table.loc[False, "supply_h"].max() == pytest.approx(6)
    assert table.loc[(False, 2020), "received_lpcd"].tolist() == pytest.approx([50, 50], rel=0.01)
    assert (table.loc[True, "received_pct"] > table.loc[False, "received_pct"] - 0.5).all()


def test_a_turn_is_lengthened_only_as_far_as_the_other_zone_keeps_its_water(tmp_path):
    scenario = growing_town(tmp_path, 1.2)
    table = planned_rationing(scenario, plan_of(scenario, dict.fromkeys([2020, 2030, 2040], 1.2))).by_year
    planned = table.query("with_projects and year == 2020").set_index("zone")
    assert planned["supply_h"].sum() > 13
    assert planned["received_lpcd"].min() > 49.5  # with no turns the near zone would take 100, and leave 20
    assert planned["received_lpcd"].sum() <= 120.5
