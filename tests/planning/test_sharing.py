"""A future that is planned from the design of another."""

import pytest

from tests.planning import towns
from wdstools.planning.master import make_plan
from wdstools.planning.sharing import Shared, design_text

FIRE = {"enabled": True, "flow_lps": 15}


def plans(folder, network, first, second, **keys):
    """A plan for one growth, then a scenario with another, and its plan from the first."""
    leader = make_plan(towns.scenario(folder, network, demand_factor={2022: 1, 2037: first}, **keys), 1, None)
    scenario = towns.scenario(folder, network, demand_factor={2022: 1, 2037: second}, **keys)
    return leader, scenario, make_plan(scenario, 1, None, shared=Shared("other", design_text(leader.design)))


def faults(plan, scenario, folder):
    found = []
    for year in scenario.horizons:
        case = scenario.case(year)
        found += towns.day_faults(plan.network(year), case, folder, 0.004)
        if scenario.settings.fire:
            found += towns.fire_faults(plan.build(case.fire_network, year), case, folder, 0.004)
    return found


@pytest.mark.parametrize(("seed", "fire"), [(1, False), (2, FIRE)])
def test_a_smaller_future_builds_only_where_the_larger_does_and_holds(tmp_path, seed, fire):
    leader, scenario, plan = plans(tmp_path, towns.grid(seed), 2.8, 2.2, fire=fire)
    assert set() < set(plan.design) <= set(leader.design)
    assert plan.design.cost < leader.design.cost
    assert faults(plan, scenario, tmp_path) == []
    assert "plan-shared" in {notice.code for notice in plan.notices}


def test_a_design_that_does_not_hold_is_added_to(tmp_path):
    leader, scenario, plan = plans(tmp_path, towns.grid(1), 1.8, 2.8)
    assert towns.day_faults(leader.build(scenario.case(2037).network, 2037), scenario.case(2037), tmp_path)
    assert faults(plan, scenario, tmp_path) == []


def test_villages_keep_their_mains_and_supply_takes_its_own_size(tmp_path):
    network = towns.TWO_MAINS.replace("A 100 0", "A 0 -1000").replace("B 0 100", "B 0 1000") + towns.DAY

    def town(people):
        zones = {
            "town": {"junctions": ["A", "B"], "population": 10 * people},
            "ezba": {"at": [900, 0], "elevation_m": 45, "settlement": "village", "population": people},
        }
        supply = {"R": {"capacity_lps": 10}}
        return towns.scenario(tmp_path, network, zones=zones, demand_factor=1, supply=supply)

    leader = make_plan(town(1200), 1, None)
    plan = make_plan(smaller := town(700), 1, None, shared=Shared("other", design_text(leader.design)))
    (mains,) = (site for site in leader.design if site[0] == "villages")
    assert (plan.design[mains], set(plan.design) <= set(leader.design)) == (leader.design[mains], True)
    lacking_lps = smaller.case(2037).zones["max_day_lps"].sum() - 10
    assert lacking_lps <= plan.design["supply", "R"].main.flow_lps < lacking_lps + 5
    assert faults(plan, smaller, tmp_path) == []
