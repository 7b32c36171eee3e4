import numpy as np
import pandas as pd
import pytest
from scipy.optimize import brentq

from benchmarks.epanet_sweeps import EpanetOutages
from tests.analysis.sweep_networks import loss_m, made_of
from tests.hydraulics.random_networks import town
from tests.shared import public_network
from wdstools import InputError, read_inp, simulate, write_inp
from wdstools.analysis.outage import outages, read_isolation_valves, resilience_index, segments
from wdstools.analysis.snapshot import notices_of
from wdstools.hydraulics.batch.group import Group
from wdstools.network.columns import make_table

PEOPLE = pd.Series({"A": 3000, "B": 500})


def twinned():
    """Twin mains to A, which one alone cannot serve at 30 m, and a branch to B."""
    return made_of({"A": (0, 30), "B": (0, 0.001)}, {"left": ("R", "A"), "right": ("R", "A"), "branch": ("A", "B")})


def test_the_losses_of_twin_mains_and_a_branch():
    table = outages(twinned(), min_pressure_m=30, people=PEOPLE)
    assert table["id"].tolist() == ["R", "left", "right", "branch"]
    assert table["cut_off_people"].tolist() == [3500, 0, 0, 500]
    assert table["short_people"].tolist() == [0, 3500, 3500, 0]
    delivered_lps = brentq(lambda lps: 30 * ((50 - loss_m(lps)) / 30) ** 0.5 - lps, 0, 30)
    np.testing.assert_allclose(table["unmet_lps"], [30.001, 30 - delivered_lps, 30 - delivered_lps, 0.001], atol=3e-3)
    assert table.at[2, "lowest_pressure_m"] == pytest.approx(50 - loss_m(delivered_lps), abs=0.01)


def test_junctions_that_were_short_before_are_reported_apart():
    table = outages(twinned(), min_pressure_m=pd.Series({"A": 30, "B": 60}), people=PEOPLE).set_index("id")
    assert table.loc["left", "short_people"] == 3000 and table.loc["branch", "cut_off_people"] == 500
    assert [notice.elements for notice in notices_of(table)] == [("B",)]


def test_a_check_valve_lets_no_water_back_and_a_control_reopens_nothing():
    network = made_of({"A": (0, 1), "B": (0, 2)}, {"a": ("R", "A"), "b": ("R", "B"), "check": ("A", "B")})
    network.pipes.loc["check", "status"] = "cv"
    network.controls = make_table(
        "controls", {"link": "a", "status": "open", "when": "below", "node": "A", "level_m": [20.0]}
    )
    assert outages(network, min_pressure_m=20).set_index("id")["cut_off_lps"].to_dict() == {
        "R": 3,
        "a": 1,
        "b": 0,
        "check": 0,
    }


def test_an_inflow_is_a_source_that_can_be_lost():
    network = made_of({"A": (0, 40), "well": (0, -25)}, {"main": ("R", "A"), "feed": ("well", "A")})
    table = outages(network, min_pressure_m=30).set_index("id")
    assert table.at["well", "kind"] == "inflow"
    assert table.at["well", "unmet_lps"] == table.at["feed", "unmet_lps"] > 5


def assert_like_epanet(path, min_pressure_m):
    table = outages(read_inp(path), min_pressure_m=min_pressure_m, threads=2)
    with EpanetOutages(path, min_pressure_m, exact=True) as peer:
        expected = [peer.row(kind, name)[0] for kind, name in zip(table["kind"], table["id"], strict=True)]
    np.testing.assert_allclose(table["unmet_lps"], expected, atol=0.02, rtol=1e-3)
    assert table["unmet_lps"].max() > 1


@pytest.mark.parametrize("seed", range(5))
def test_random_towns_agree_with_epanet(seed, tmp_path):
    network = town(seed)
    network.options.demand_multiplier = 4.0
    write_inp(network, tmp_path / "town.inp")
    assert_like_epanet(tmp_path / "town.inp", 50)


@pytest.mark.parametrize("name", ["en-Net3", "hub-BWSN_Network_1"])
def test_public_networks_agree_with_epanet(name):
    assert_like_epanet(public_network(name), 25)


def test_the_single_solver_gives_the_same_losses_and_a_failure_is_marked(monkeypatch):
    network = town(0)
    expected = outages(network, min_pressure_m=55).set_index("id")["unmet_lps"]
    monkeypatch.setattr(Group, "balance", lambda self, lanes, search=None: lanes & False)
    np.testing.assert_allclose(
        outages(network, min_pressure_m=55).set_index("id")["unmet_lps"][expected.index], expected, atol=3e-3
    )
    monkeypatch.setattr(Group, "solve", lambda self, count: np.arange(count) > 0)
    table = outages(twinned(), min_pressure_m=30)
    assert table.iloc[-1][["id", "converged"]].tolist() == ["branch", False] and np.isnan(table["unmet_lps"].iloc[-1])
    assert notices_of(table)[0].elements == ("branch",)


def ring():
    pipes = {"ra": ("R", "A"), "ab": ("A", "B"), "bc": ("B", "C"), "cr": ("C", "R"), "bd": ("B", "D")}
    return made_of({"A": (0, 1), "B": (0, 2), "C": (0, 4), "D": (0, 8)}, pipes)


def test_a_segment_takes_out_all_within_its_valves_and_all_beyond():
    valves = pd.DataFrame({"link": ["ra", "cr", "ab", "bc", "bd"], "node": ["R", "R", "A", "C", "D"]})
    of_node, of_link = segments(ring(), valves)
    assert of_link.to_dict() == {"ra": 1, "ab": 2, "bc": 2, "cr": 3, "bd": 2}
    assert of_node.to_dict() == {"A": 1, "B": 2, "C": 3, "D": 0, "R": 4}
    table = outages(ring(), min_pressure_m=10, isolation_valves=valves).set_index("id")
    assert table["cut_off_lps"].to_dict() == {"S4": 15, "S2": 10, "S3": 4, "S1": 1}
    assert table.loc["S2", ["links", "length_m"]].tolist() == ["ab; bc; bd", 3000]


def test_valves_at_both_ends_of_every_pipe_give_the_single_outages():
    network = town(2, controlled=False)
    by_segment = outages(network, min_pressure_m=55, isolation_valves=pd.DataFrame({"link": network.links().index}))
    by_link = outages(network, min_pressure_m=55).set_index("id")["unmet_lps"][network.links().index]
    np.testing.assert_array_equal(by_segment.set_index("links")["unmet_lps"][by_link.index], by_link)


def test_a_wrong_valve_is_named_with_its_line(tmp_path):
    (tmp_path / "valves.csv").write_text("Pipe;Junction\nab;A\nabb;\nbc;D\n")
    with pytest.raises(InputError, match=r"(?s)valves.csv:3.*Did you mean ab.*valves.csv:4.*does not end at D.*B, C"):
        segments(ring(), read_isolation_valves(tmp_path / "valves.csv"))


def test_the_resilience_index_of_one_pipe_is_the_share_of_spare_head_left():
    network = made_of({"A": (0, 20)}, {"main": ("R", "A")})
    results = simulate(network, "newton")
    assert resilience_index(network, results, 30) == pytest.approx(1 - loss_m(20) / 20, abs=1e-3)
    assert np.isnan(resilience_index(network, results, 60))


@pytest.mark.parametrize("name", ["optCost", "solA"])
def test_the_resilience_index_is_wntrs(name):
    import wntr

    path = public_network(f"wntr-Todini_Fig2_{name}_CMH")
    network, model = read_inp(path), wntr.network.WaterNetworkModel(str(path))
    theirs = wntr.sim.WNTRSimulator(model).run_sim()
    nodes = (theirs.node[key] for key in ("head", "pressure", "demand"))
    expected = wntr.metrics.todini_index(*nodes, theirs.link["flowrate"], model, 30).iloc[0]
    assert resilience_index(network, simulate(network, "newton"), 30) == pytest.approx(expected, abs=1e-3)
