"""Plans for a power cut and for energy, in the synthetic town of the power-cut tests."""

import json

import numpy as np
import pytest

from benchmarks.epanet_pumping import audit
from tests.analysis.test_power_cuts import T2_M2, TOWN
from wdstools import load_scenario, write_inp
from wdstools.planning.master import make_plan
from wdstools.planning.set_points import read_set_points, set_points_text


def planned(tmp_path, plan, **keys):
    files = {
        "town.inp": TOWN.replace("0:00:10", "0:02").replace("T2  70  3  0  5", "T2  70  3  0  4.5"),
        "pipes.csv": "diameter_mm,cost_per_m\n100,100\n400,400\n",
        "tanks.csv": "volume_m3,cost\n20,3000\n50,5000\n100,9000\n",
        "cheap.csv": "power_kw,cost\n20,1000\n100,2500\n",
        "costly.csv": "power_kw,cost\n20,90000\n100,200000\n",
        "pumps.csv": "model,flow_lps,head_m,efficiency_pct,cost\nNew,60,34,90,1000\n",
    }
    plan = {"catalogue": "pipes.csv", "tank_catalogue": "tanks.csv", "design_days": 2, "yearly_prices": True} | plan
    keys = {"network": "town.inp", "fire": False, "criteria": {"drive": ["pressure"]}, "plan": plan} | keys
    for name, text in (files | {"town.yaml": json.dumps({"checks": {"tariff": 0.1}} | keys)}).items():
        (tmp_path / name).write_text(text)
    scenario = load_scenario(tmp_path / "town.yaml")
    found = make_plan(scenario, 1, None)
    write_inp(found.network(scenario.year), tmp_path / "planned.inp")
    assert all(one.findings.compliant for one in found.checked.values())
    return found


def test_a_cheap_generator_backs_only_the_pump_that_needs_it_and_the_list_reads_back(tmp_path):
    keys = {"generator_catalogue": "cheap.csv", "allow": ["generator", "storage"]}
    plan = planned(tmp_path, keys, power_cut=2)
    assert plan.elements[["kind", "existing", "cost"]].to_numpy().tolist() == [["generator", "Booster", 1000]]
    assert "power cut" in plan.projects["reason"].iloc[0]
    plan.elements.to_csv(tmp_path / "edited.csv", index=False)
    again = planned(tmp_path, keys | {"projects": "edited.csv"}, power_cut=2)
    assert again.network(2025).pumps["generator"].tolist() == [False, True]


def test_storage_is_built_where_a_generator_costs_more(tmp_path):
    """At its lowest level of 3 m, the high tank must hold two hours of 10 L/s."""
    plan = planned(tmp_path, {"generator_catalogue": "costly.csv", "allow": ["generator", "storage"]}, power_cut=2)
    assert plan.elements[["kind", "existing"]].to_numpy().tolist() == [["storage", "T2"]]
    assert 72 / 3 < T2_M2 + plan.elements["volume_m3"].sum() / 4.5 < 72 / 3 + 50 / 4.5


def test_energy_projects_save_in_epanet_what_they_claim(tmp_path):
    keys = {"save_energy": True, "refill_tanks": True, "pump_catalogue": "pumps.csv", "allow": ["pump", "control"]}
    keys |= {"slow_pumps": False, "prices": {"control": 10}, "design_days": 1}
    changes = [
        {"add": "patterns", "id": "price", "factors": [0.1] * 12 + [0.5] * 6 + [0.1] * 6},
        {"set": "pumps", "price_per_kwh": 1, "price_pattern": "price"},
    ]
    plan = planned(tmp_path, keys, changes=changes, checks={}, schedule={"max_starts": 30})
    write_inp(load_scenario(tmp_path / "town.yaml").build(), tmp_path / "before.inp")
    before, after = audit(tmp_path / "before.inp"), audit(tmp_path / "planned.inp")
    assert {("pump", "Main"), ("control", "Main")} <= set(
        zip(plan.elements["kind"], plan.elements["existing"], strict=True)
    )
    assert 365 * after.cost + plan.elements["cost"].sum() < 0.85 * 365 * before.cost
    assert (after.level_m.iloc[-1] >= after.level_m.iloc[0]).all()
    assert plan.projects["reason"].str.contains("a year in energy").any()


def test_a_proposed_pipe_is_paid_for_at_the_size_that_it_needs(tmp_path):
    plan = planned(tmp_path, {"proposed": ["P2"], "allow": ["twin"]})
    assert plan.elements[["kind", "existing", "diameter_mm", "cost"]].to_numpy().tolist() == [
        ["replace", "P2", 100, 1000]
    ]


def test_set_points_read_back_and_other_text_is_refused():
    start_m = np.repeat([3.5, 1.0, 3.5], [7, 10, 7])
    assert (read_set_points(set_points_text(start_m, start_m + 1)) == np.c_[start_m, start_m + 1]).all()
    for text in ("7h 1 2; 3h 1 2", "0h 3 2", "25h 1 2", "0h 1", "night"):
        with pytest.raises(ValueError, match=r"."):
            read_set_points(text)
