"""Packages, costs, renewal, margins and villages."""

import itertools

import numpy as np
import pytest

from tests.planning.towns import DAY, PRICES, TWO_MAINS, scenario, week_faults
from wdstools import InputError
from wdstools.planning import master_plan

REPLACE = {"allow": ["replace"]}


def street(demands, size=100, length_m=100):
    """Blocks in a straight line from a reservoir."""
    nodes = ["R", *(f"J{n}" for n in range(len(demands)))]
    lines = [
        "[JUNCTIONS]",
        *(f"{node} 10 {lps}" for node, lps in zip(nodes[1:], demands, strict=False)),
        "[RESERVOIRS]\nR 80",
        "[PIPES]",
    ]
    lines += [f"P{n} {a} {b} {length_m} {size} 130" for n, (a, b) in enumerate(itertools.pairwise(nodes))]
    return "\n".join([*lines, "[COORDINATES]", *(f"{node} {length_m * n} 0" for n, node in enumerate(nodes)), ""])


def with_columns(folder, text):
    (folder / "columns.csv").write_text(text)
    return [{"set": "pipes", "table": "columns.csv"}]


def test_a_street_is_one_project_of_one_size_with_its_name(tmp_path):
    changes = with_columns(tmp_path, "id,street\n" + "".join(f"P{n},Nile Street\n" for n in range(4)))
    plan = master_plan(scenario(tmp_path, street([8, 8, 8, 14]), REPLACE, demand_factor=1, changes=changes))
    assert plan.elements["diameter_mm"].tolist() == [200] * 4
    assert plan.projects["name"].tolist() == ["Reinforce the main in Nile Street, R to J3"]


def test_short_scattered_works_are_one_programme(tmp_path):
    spurs = range(5)
    junctions = "[JUNCTIONS]\n" + "".join(f"J{n} 10 15\n" for n in spurs) + "[RESERVOIRS]\nR 60\n"
    plan = master_plan(
        scenario(
            tmp_path,
            junctions + "[PIPES]\n" + "".join(f"P{n} R J{n} 90 100 130\n" for n in spurs),
            REPLACE,
            demand_factor=1,
        )
    )
    assert plan.projects[["kind", "length_m"]].to_numpy().tolist() == [["programme", 450]]


def test_surface_crossing_markups_and_price_rises_are_priced(tmp_path):
    changes = with_columns(tmp_path, "id,surface,crosses\nPA,Asphalt,railway\nPB,earth,\n")
    prices = {"pipe_factors": {"surface": {"asphalt": 1.5}}, "crossings": {"crosses": {"railway": 7000}}}
    keys = {"prices": prices, "markups_pct": {"contingency": 15, "engineering": 10}, "escalation_pct": 10}
    town = scenario(tmp_path, TWO_MAINS.replace("B 10 10", "B 10 14"), REPLACE | keys, changes=changes)
    first, later = master_plan(town).projects.itertuples()
    assert first.cost == 1.5 * 1000 * PRICES[250] + 7000 and first.total_cost == pytest.approx(1.25 * first.cost)
    assert later.total_cost == pytest.approx(1000 * PRICES[200] * 1.25 * 1.1 ** (later.build_year - 2022))
    assert later.build_year > 2022 and (later.deficit_cost, later.growth_cost) == (0, later.cost)
    assert first.deficit_cost == pytest.approx(first.cost / 2.5)


def test_a_price_for_a_value_that_no_pipe_has_is_refused(tmp_path):
    changes = with_columns(tmp_path, "id,surface\nPA,asphalt\n")
    town = scenario(tmp_path, TWO_MAINS, {"prices": {"pipe_factors": {"surface": {"asfalt": 2}}}}, changes=changes)
    with pytest.raises(InputError, match="no pipe has the surface asfalt"):
        master_plan(town)


def test_storage_comes_in_standard_sizes(tmp_path):
    network = "[JUNCTIONS]\nA 10 1\n[RESERVOIRS]\nR 46\n[TANKS]\nT 42 3 0 4 5 0\n"
    network += "[PIPES]\nP R A 100 400 130\nQ A T 900 400 130\n"
    zones = {"town": {"population": 10000, "per_capita_lpcd": 150, "losses_lpcd": 0}}
    town = scenario(tmp_path, network, {"tank_sizes_m3": [200, 1000]}, zones=zones, criteria={"drive": ["storage"]})
    assert master_plan(town).elements["volume_m3"].tolist() == [1000]


def test_the_renewal_programme_takes_the_oldest_first_at_its_rate(tmp_path):
    junctions = "[JUNCTIONS]\nA 10 1\nB 10 1\nC 10 1\n[RESERVOIRS]\nR 60\n"
    pipes = "[PIPES]\nPA R A 900 150 100\nPB R B 900 150 100\nPC R C 900 150 100\n"
    changes = with_columns(tmp_path, "id,material,year_laid\nPA,CI,1975\nPB,CI,1950\nPC,PVC,1940\n")
    renew = {"renew": {"where": "material == 'CI'", "km_per_year": 0.2}}
    rows = master_plan(scenario(tmp_path, junctions + pipes, renew, demand_factor=1, changes=changes)).elements
    assert rows[["kind", "existing", "diameter_mm", "build_year", "need"]].to_numpy().tolist() == [
        ["replace", "PB", 150, 2022, "renewal"],
        ["replace", "PA", 150, 2027, "renewal"],
    ]


def test_a_new_pipe_ages_from_its_own_year(tmp_path):
    ageing = [{"roughness_per_year": -0.4, "from_year": 2000}]
    plan = master_plan(scenario(tmp_path, TWO_MAINS, REPLACE, ageing=ageing))
    assert plan.network(2037).pipes.at["PA", "roughness"] == pytest.approx(130 - 0.4 * (2037 - 2022))


def test_a_margin_is_kept_and_the_spare_demand_is_told(tmp_path):
    network = "[JUNCTIONS]\nA 10 24\n[RESERVOIRS]\nR 80\n[PIPES]\nP R A 500 100 130\n"
    most_lps = {size: 1.5 * np.pi / 4 * size**2 / 1000 for size in (150, 200)}
    plain = master_plan(scenario(tmp_path, network, REPLACE, demand_factor=1))
    assert (
        plain.elements["diameter_mm"].tolist() == [150]
        and plain.spare_demand_pct == 10 < 100 * (most_lps[150] / 24 - 1) < 15
    )
    safe = master_plan(scenario(tmp_path, network, REPLACE | {"margin": {"demand_pct": 15}}, demand_factor=1))
    assert safe.elements["diameter_mm"].tolist() == [200] and safe.spare_demand_pct == 50


def test_a_costly_violation_is_named_and_can_be_accepted(tmp_path):
    network = "[JUNCTIONS]\nA 10 12\n[RESERVOIRS]\nR 200\n[PIPES]\nP R A 5000 100 130\n"
    plan = master_plan(scenario(tmp_path, network, REPLACE, demand_factor=1))
    assert plan.costly[["kind", "element", "cost"]].to_numpy().tolist() == [["velocity", "P", 5000 * PRICES[150]]]
    criteria = {"special": [{"pipes": ["P"], "max_velocity_mps": 1.6}]}
    assert master_plan(scenario(tmp_path, network, REPLACE, demand_factor=1, criteria=criteria)).projects.empty


def test_a_saving_of_energy_is_listed_and_not_planned(tmp_path):
    network = "[JUNCTIONS]\nOut 0 0\nA 0 20\n[RESERVOIRS]\nR 0\n[PIPES]\nP Out A 100 300 130\n"
    town = scenario(
        tmp_path,
        network + "[PUMPS]\nLift R Out HEAD c\n[CURVES]\nc 30 70\n" + DAY,
        demand_factor=1,
        checks={"tariff": 0.1},
    )
    plan = master_plan(town)
    assert plan.projects.empty and plan.energy_savings["element"].tolist() == ["Lift"]
    flows = np.array([0.5, 0.7, 1.3, 1.8, 1.1, 0.6]) * 20
    kwh_a_day = (9.81 * flows / 1000 * (1 - 0.8**2) * 70 * 4 / 3 / 0.75 * 4).sum()
    assert plan.energy_savings["yearly_saving"].iloc[0] == pytest.approx(0.1 * 365 * kwh_a_day, rel=0.01)


def test_a_project_depends_on_the_one_upstream_that_it_needs(tmp_path):
    junctions = "[JUNCTIONS]\nA 10 10\nB 10 0\nC 10 10\n[RESERVOIRS]\nR 50\n"
    pipes = "[PIPES]\nUp R A 1000 100 130\nWide A B 500 400 130\nDown B C 1000 100 130\n"
    projects = master_plan(scenario(tmp_path, junctions + pipes, REPLACE, demand_factor=1)).projects
    assert projects[["route", "depends_on"]].to_numpy().tolist() == [["R to A", ""], ["B to C", "MP01"]]


def test_a_village_is_reached_first(tmp_path):
    zones = {
        "town": {"junctions": ["A", "B"], "population": 9000},
        "ezba": {"at": [900, 0], "elevation_m": 12, "settlement": "village", "population": 900},
    }
    network = TWO_MAINS.replace("A 100 0", "A 0 -1000").replace("B 0 100", "B 0 1000")
    town = scenario(tmp_path, network + DAY, zones=zones, demand_factor=1)
    plan = master_plan(town)
    assert plan.projects[["name", "need", "people_helped"]].iloc[0].tolist() == ["Bring water to ezba", "unserved", 900]
    assert not week_faults(plan.network(2037), town.case(2037), tmp_path)
