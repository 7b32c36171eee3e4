import numpy as np
import pandas as pd
import pytest
from epanet import toolkit as en

import wdstools
from wdstools.errors import InputError
from wdstools.network.columns import with_rows
from wdstools.report.tables import table
from wdstools.report.tables.quantities import STANDARD

NODE_VALUES = {"head": en.HEAD, "pressure": en.PRESSURE, "demand": en.DEMAND, "volume": en.TANKVOLUME}
LINK_VALUES = {"flow": en.FLOW, "velocity": en.VELOCITY, "headloss": en.HEADLOSS, "energy": en.ENERGY}


def epanet_day(path, folder):
    """What EPANET 2.3 reports on each whole hour, in the file's units: name -> hours x IDs."""
    project = en.createproject()
    en.open(project, str(path), str(folder / "report.txt"), "")
    nodes, links = (range(1, en.getcount(project, count) + 1) for count in (en.NODECOUNT, en.LINKCOUNT))
    day = {name: {} for name in NODE_VALUES | LINK_VALUES}
    en.openH(project)
    en.initH(project, 0)
    step = 1
    while step:
        hour, rest = divmod(en.runH(project), 3600)
        for name, code in NODE_VALUES.items() if not rest else ():
            day[name][hour] = {en.getnodeid(project, i): en.getnodevalue(project, i, code) for i in nodes}
        for name, code in LINK_VALUES.items() if not rest else ():
            day[name][hour] = {en.getlinkid(project, i): en.getlinkvalue(project, i, code) for i in links}
        step = en.nextH(project)
    en.close(project)
    en.deleteproject(project)
    return {name: pd.DataFrame(values).T for name, values in day.items()}


@pytest.fixture(scope="module")
def epanet(hill_file, tmp_path_factory):
    return epanet_day(hill_file, tmp_path_factory.mktemp("epanet"))


def assert_near(ours, theirs, tolerance=0.005):
    np.testing.assert_allclose(ours, theirs[ours.index], atol=tolerance, rtol=1e-3)


@pytest.mark.parametrize("hour", [0, 9, 13, 24])
def test_every_kind_agrees_with_epanet(hill, epanet, hour):
    at = {name: values.loc[hour] for name, values in epanet.items()}
    junctions, pipes, tanks, sources, pumps, valves = (table(*hill, kind, at=hour) for kind in STANDARD)
    assert_near(junctions["pressure_m"], at["pressure"])
    assert_near(junctions["head_m"], at["head"])
    assert_near(junctions["demand_lps"], at["demand"])
    for links in (pipes, valves):
        assert_near(links["flow_lps"], at["flow"])
        assert_near(links["velocity_mps"], at["velocity"])
        assert_near(links["headloss_m"], at["headloss"])
    assert_near(pipes["gradient_m_km"], 1000 * at["headloss"] / pipes["length_m"])
    assert_near(tanks["volume_m3"], at["volume"])
    assert_near(tanks["full_pct"], 100 * (at["pressure"] - 1) / 5, 0.05)
    assert_near(sources["outflow_lps"], -at["demand"])
    assert_near(pumps["pump_head_m"], -at["headloss"])
    assert_near(pumps["water_power_kw"], 0.75 * at["energy"])
    assert valves.loc["V", ["from_pressure_m", "to_pressure_m"]].tolist() == pytest.approx(
        [at["pressure"]["D"], 25], abs=0.005
    )
    assert (valves.at["V", "status"], pipes.at["P7", "status"], pipes.at["P1", "time_h"]) == ("active", "closed", hour)


def test_us_units_are_those_of_epanet_on_the_same_model(hill, tmp_path):
    wdstools.write_inp(hill[0], tmp_path / "us.inp", units="GPM")
    at = {name: values.loc[13] for name, values in epanet_day(tmp_path / "us.inp", tmp_path).items()}
    junctions, pipes = (table(*hill, kind, units="us", at=13) for kind in ("junctions", "pipes"))
    assert_near(junctions["head_ft"], at["head"])
    assert_near(pipes["flow_gpm"], at["flow"])
    assert_near(pipes["velocity_fps"], at["velocity"])
    assert_near(junctions["pressure_psi"], 0.43353 * (at["head"] - junctions["elevation_ft"]))
    assert pipes.loc["P1", ["diameter_in", "length_ft"]].tolist() == pytest.approx([200 / 25.4, 600 / 0.3048])


def test_a_unit_is_chosen_for_the_table_or_in_a_name(hill):
    rows = table(
        *hill, "junctions", ["pressure_m", "pressure_kpa", "demand_lps"], units={"pressure": "bar", "flow": "m3/day"}
    )
    plain = table(*hill, "junctions")
    assert list(rows) == ["pressure_bar", "pressure_kpa", "demand_m3d"]
    assert_near(rows["pressure_bar"], plain["pressure_m"] * 0.0980665, 0)
    assert_near(rows["pressure_kpa"], plain["pressure_m"] * 9.80665, 0)
    assert rows.at["B", "demand_m3d"] == pytest.approx(12 * 1.8 * 86.4, rel=1e-4)


def test_a_column_that_the_user_names_keeps_the_unit_of_its_value(hill):
    rows = table(*hill, "junctions", [{"name": "Ground (m)", "value": "elevation_m"}], units="us")
    assert rows.at["A", "Ground (m)"] == 10


def test_extremes_come_with_their_hour(hill, epanet):
    lowest = table(*hill, "junctions", ["elevation_m", "pressure_m"], at="min").drop(["E", "=F"])
    assert list(lowest) == ["elevation_m", "pressure_m", "pressure_at_h"]
    assert_near(lowest["pressure_m"], epanet["pressure"].min())
    assert_near(lowest["pressure_at_h"], epanet["pressure"].idxmin())
    tank = table(*hill, "tanks").loc["T"]
    assert (tank["min_level_m"], tank["time_h"]) == (1, 12)
    assert tank["lowest_level_m"] == pytest.approx(epanet["pressure"]["T"].min(), abs=0.005)


def test_the_greatest_flow_of_a_pipe_drawn_backwards_is_its_largest(hill, epanet):
    assert table(*hill, "pipes", ["max_flow_lps"]).at["P3", "max_flow_lps"] == pytest.approx(
        epanet["flow"]["P3"].min(), abs=0.005
    )


def test_the_mean_of_a_day_counts_midnight_once(hill):
    assert table(*hill, "junctions", ["mean_demand_lps"]).at["B", "mean_demand_lps"] == pytest.approx(12, rel=1e-5)


def test_columns_are_picked_renamed_computed_filtered_and_sorted(hill, epanet):
    columns = [
        "id",
        {"name": "Night", "value": "pressure_m", "at": 2},
        {"name": "swing_m", "value": "Night - min_pressure_m"},
        "elevation_m",
    ]
    rows = table(*hill, "junctions", columns, where="base_demand_lps > 0 and id != '=F'", sort="-swing_m")
    swing = (epanet["pressure"].loc[2] - epanet["pressure"].min())[["B", "007", "D"]].sort_values(ascending=False)
    assert (list(rows), list(rows.index)) == (["Night", "swing_m", "elevation_m"], list(swing.index))
    assert_near(rows["swing_m"], swing)


def test_later_sort_keys_settle_ties(hill):
    rows = table(*hill, "pipes", ["length_m"], sort=["-diameter_mm", "roughness * 1", "-id"])
    assert list(rows.index) == ["P5", "P1", "P2", "P3", "P7", "P6", "P4"]


def test_an_hour_without_water_is_not_hidden_by_the_other_hours(hill):
    network = hill[0].copy()
    at_d = network.pipes.index[(network.pipes[["from_node", "to_node"]] == "D").any(axis=1)]
    shut = [(pipe, status, "time", hour * 3600) for pipe in at_d for status, hour in (("closed", 5.25), ("open", 5.5))]
    rows = pd.DataFrame(shut, columns=["link", "status", "when", "time_s"])
    network.controls = with_rows("controls", network.controls, rows)
    results = wdstools.simulate(network)
    row = table(network, results, "junctions").loc["D"]
    assert results.pressure["D"].notna().all()
    assert np.isnan(row["min_pressure_m"]) and row["min_pressure_at_h"] == 5.25
    assert row["max_pressure_m"] >= results.pressure["D"].max()


@pytest.mark.parametrize("at", ["peak", "min", "max", "mean"])
@pytest.mark.parametrize("kind", STANDARD)
def test_a_kind_that_the_network_lacks_gives_an_empty_table(kind, at, tmp_path):
    (tmp_path / "one.inp").write_text(
        "[JUNCTIONS]\nJ 0 1\n[RESERVOIRS]\nR 30\n[PIPES]\nP R J 10 100 100\n[OPTIONS]\nUnits LPS"
    )
    network = wdstools.read_inp(tmp_path / "one.inp")
    rows = table(network, wdstools.simulate(network), kind, at=at, units="us")
    assert len(rows) == len(getattr(network, kind)) and rows.shape[1] >= 2


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"kind": "pipe"}, "Did you mean pipes"),
        ({"columns": ["velocty_mps"]}, "Did you mean velocity_mps"),
        ({"columns": ["flow_bar"]}, "no column `flow_bar`"),
        ({"columns": ["flow_lps", "flow_lps"]}, "Two columns"),
        ({"columns": [{"nme": "x", "value": "flow_lps"}]}, "Did you mean name"),
        ({"at": 30}, "no result at hour 30"),
        ({"at": 2.5}, "no result at hour 2.5"),
        ({"at": "noon"}, "Give an hour"),
        ({"units": {"flow": "bar"}}, "flow cannot be in 'bar'"),
        ({"where": "length_m"}, "not true or false"),
        ({"sort": "-lenght_m"}, "Did you mean length_m"),
    ],
)
def test_a_mistake_is_named(hill, options, words):
    with pytest.raises(InputError, match=words):
        table(*hill, **{"kind": "pipes"} | options)
