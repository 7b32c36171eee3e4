import pandas as pd
import pytest

from tests.analysis.rationing.towns import scenario_file
from wdstools import calc, load_scenario, run
from wdstools.planning import master_plan

TOWN = """[JUNCTIONS]
Fork 0 0
North 0 0
Big 0 0
Small 0 0
[RESERVOIRS]
R 45
[PIPES]
Main R Fork 100 400 120
ToBig Fork Big 1000 {big_mm} 120
Link Fork North 2000 400 120
ToSmall North Small 1000 {small_mm} 120
[COORDINATES]
R 0 0
Fork 100 0
Big 1100 0
North 100 2000
Small 100 3000
[OPTIONS]
Units LPS
"""


def town(folder, plan, big_mm=300, small_mm=300, **keys):
    """The zone big loses 10 L/s, and small 2 L/s, each from 1 km of pipe."""
    use = {"settlement": "markaz", "per_capita_lpcd": 100, "losses_lpcd": 100}
    people = {"big": 8640, "small": 1728}
    zones = {name: use | {"junctions": [name.title()], "population": count} for name, count in people.items()}
    rationing = {"tank_height_m": 9, "zones": {name: {"hours": "0-6"} for name in zones}}
    criteria = {"drive": ["pressure", "supply"]}
    keys |= {"zones": zones, "year": 2030, "fire": False, "outage": False, "criteria": criteria}
    network = TOWN.format(big_mm=big_mm, small_mm=small_mm)
    return scenario_file(folder, network, rationing, plan={"horizons": [2030]} | plan, **keys)


def short_town(folder, cost_per_km, **plan):
    """Its source is 20 L/s short, and new supply costs 1,000 for each L/s."""
    needed_lps = calc.supply_balance(load_scenario(town(folder, {})), 2030)["needed_lps"].sum()
    plan |= {"prices": {"supply_per_lps": 1000}, "leak_reduction": {"cost_per_km": cost_per_km}}
    return town(folder, plan, supply={"R": float(needed_lps) - 20})


@pytest.mark.parametrize(("cost_per_km", "saved_lps"), [(500, {"big": 5, "small": 1}), (3000, {"big": 5}), (6000, {})])
def test_leaks_are_repaired_where_that_costs_less_than_new_supply(tmp_path, cost_per_km, saved_lps):
    scenario = load_scenario(short_town(tmp_path, cost_per_km))
    plan = master_plan(scenario)
    repairs, supply = (plan.elements[plan.elements["kind"] == kind] for kind in ("leak-reduction", "supply"))
    assert repairs.set_index("existing")["flow_lps"].to_dict() == saved_lps
    assert repairs["cost"].sum() == pytest.approx(cost_per_km * len(saved_lps))
    assert supply["flow_lps"].sum() == (15 if saved_lps else 20)  # in steps of 5 L/s
    losses_lps = plan.network(2030).demands.query("category == 'losses'")["demand_lps"].sum()
    assert losses_lps == pytest.approx(12 - sum(saved_lps.values()))


def test_a_plan_ends_rationing_and_its_list_can_be_checked_again(tmp_path):
    first = run(short_town(tmp_path, 3000), tmp_path / "first")
    assert first.plan_compliant
    assert pd.read_csv(first.folder / "tables" / "rationing-end.csv")["continuous_year"].tolist() == [2030, 2030]
    listed = short_town(tmp_path, 3000, projects="first/tables/projects.csv")
    again = master_plan(load_scenario(listed))
    assert again.elements.set_index("kind")["cost"].to_dict() == pytest.approx(
        {"leak-reduction": 3000, "supply": 15000}
    )


def test_the_project_that_adds_most_hours_of_supply_ranks_first(tmp_path):
    """The cheap one helps more people for the money, so it would come first in a town with no rationing."""
    prices = {"prices": {"crossings": {"id": {"ToBig": 5e7}}}, "allow": ["replace"]}
    file = town(tmp_path, prices, big_mm=60, small_mm=30)
    rationed, usual = (master_plan(load_scenario(file, more)) for more in ({}, {"rationing": None}))
    assert usual.elements["existing"].tolist() == ["ToSmall", "ToBig"]
    assert rationed.elements["existing"].tolist() == ["ToBig", "ToSmall"]
    assert rationed.projects["reason"].str.contains("hours of full supply").all()
