import numpy as np
import pandas as pd
import pytest

from tests.hydraulics.random_networks import street_grid
from wdstools import fire_flow, outages
from wdstools.hydraulics.batch import folding
from wdstools.hydraulics.batch.group import Group, Prepared, Tables


def sparse_town(seed):
    """Long branches and chains, on hills, with a third of the junctions drawing nothing."""
    network = street_grid(12, seed, ["H-W", "D-W", "C-M"][seed % 3], looped=0.15)
    network.demands = network.demands[np.random.default_rng(seed).random(len(network.demands)) > 0.33]
    network.junctions["elevation_m"] *= 2.5
    return network


@pytest.fixture
def unfolded(monkeypatch):
    def keep_everything():
        fold = folding.Folded.__init__
        monkeypatch.setattr(folding.Folded, "__init__", lambda self, of, _: fold(self, of, np.arange(len(of.kept))))

    return keep_everything


@pytest.mark.parametrize("seed", range(3))
def test_a_folded_system_is_much_smaller_and_already_in_balance(seed):
    prepared = Prepared(sparse_town(seed))
    folded = folding.Folded(folding.Folding(prepared, np.zeros(144, bool)), np.array([70]))
    group = Group(folded, Tables(folded, varied=False))
    group.restart()
    assert group.balance(np.ones(16, bool)).all() and folded.system.junctions < 40 and 70 in folded.nodes
    np.testing.assert_allclose(group.cases.head[:, 0], prepared.solution.head[folded.nodes], atol=2e-4)


@pytest.mark.parametrize(("seed", "velocity"), [(0, None), (1, None), (2, None), (3, 1.5)])
def test_folded_junctions_limit_a_fire_as_they_do_unfolded(seed, velocity, unfolded):
    network = sparse_town(seed)
    arguments = {"junctions": network.junctions.index[5::12], "max_velocity_mps": velocity}
    folded = fire_flow(network, 10, 25, **arguments)
    assert not folded["limiting_id"].isin(folded.index).all()
    unfolded()
    pd.testing.assert_frame_equal(folded, fire_flow(network, 10, 25, **arguments), atol=5e-3)


@pytest.mark.parametrize("seed", range(3))
def test_folded_consumers_lose_what_they_lose_unfolded(seed, unfolded):
    network = sparse_town(seed)
    people = pd.Series(np.arange(144.0), network.junctions.index)
    folded = outages(network, min_pressure_m=33, people=people).set_index("id").sort_index()
    assert (folded["short_junctions"] > 0).any() and (folded["cut_off_junctions"] > 3).any()
    unfolded()
    whole = outages(network, min_pressure_m=33, people=people).set_index("id").sort_index()
    pd.testing.assert_frame_equal(folded, whole, atol=3e-3)


def test_pipes_with_no_flow_at_all_do_not_stop_the_lanes_from_converging():
    prepared = Prepared(sparse_town(0))
    group = prepared.group()
    group.restart()
    still = np.abs(group.cases.flow) < 1e-9
    group.cases.flow[still] = 0.0
    group.cases.draw[np.arange(16) * 9, np.arange(16)] += 0.01
    assert still.any() and group.balance(np.ones(16, bool)).all() and group.trials < 12
