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


@pytest.mark.parametrize(("seed", "fire"), [(1, False), (2, FIRE), (3, False)])
def test_a_smaller_future_builds_only_where_the_larger_does_and_holds(tmp_path, seed, fire):
    leader, scenario, plan = plans(tmp_path, towns.grid(seed), 2.8, 2.2, fire=fire)
    assert set() < set(plan.design) <= set(leader.design)
    assert plan.design.cost < leader.design.cost
    assert faults(plan, scenario, tmp_path) == []
    assert "plan-shared" in {notice.code for notice in plan.notices}
    print(
        set(make_plan(scenario, 1, None).design) <= set(leader.design),
        plan.design.cost,
        make_plan(scenario, 1, None).design.cost,
    )


def test_a_design_that_does_not_hold_is_added_to(tmp_path):
    leader, scenario, plan = plans(tmp_path, towns.grid(1), 1.8, 2.8)
    assert towns.day_faults(leader.build(scenario.case(2037).network, 2037), scenario.case(2037), tmp_path)
    assert faults(plan, scenario, tmp_path) == []
