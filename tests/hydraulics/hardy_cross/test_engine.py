import numpy as np
import pytest

from tests import epanet
from tests.hydraulics.random_networks import street_grid, town
from tests.shared import CASES, public_network
from wdstools import InputError, read_inp, simulate, write_inp
from wdstools.hydraulics.hardy_cross import worksheet

HANOI_INCHES = [40] * 9 + [
    30,
    24,
    24,
    20,
    16,
    12,
    12,
    16,
    24,
    20,
    40,
    20,
    12,
    40,
    30,
    30,
    20,
    12,
    12,
    16,
    12,
    12,
    16,
    16,
    24,
]


@pytest.mark.parametrize("name", ["hub-HAN", "hub-Balerma", "en-Net3", "wntr-ky4"])
def test_it_reaches_newtons_answer_on_public_networks(name):
    network = read_inp(public_network(name))
    if name == "hub-HAN":
        network.pipes["diameter_mm"] = 25.4 * np.array(HANOI_INCHES)
    expected = simulate(network, "newton", 0).head
    for results in (simulate(network, "hardy-cross", 0), worksheet(network).results):
        assert results.converged
        np.testing.assert_allclose(results.head, expected, atol=0.01)


@pytest.mark.parametrize("seed", range(9))
def test_a_day_of_pumps_tanks_and_check_valves_is_epanets(seed, tmp_path):
    write_inp(network := town(seed, controlled=False), tmp_path / "town.inp")
    results, expected = simulate(network, "hardy-cross", 24), epanet.solve(tmp_path / "town.inp", 24, 1e-6)
    np.testing.assert_allclose(results.head, expected.heads[results.head.columns], atol=0.003)
    np.testing.assert_allclose(results.flow, expected.flows[results.flow.columns], atol=0.02)


@pytest.mark.parametrize("name", ["tank-empty-short-pipe", "tank-overflow", "v23-pcv", "island-closed-pipe"])
def test_cases_are_epanets(name):
    results, expected = simulate(read_inp(CASES / f"{name}.inp"), "hardy-cross"), epanet.solve(CASES / f"{name}.inp")
    np.testing.assert_allclose(results.head, expected.heads[results.head.columns].mask(lambda h: h < -1e4), atol=0.003)


@pytest.mark.parametrize("variant", ["loop-by-loop", "all-loops", "node-by-node"])
@pytest.mark.parametrize("seed", [0, 5])
def test_every_variant_reaches_the_same_answer(variant, seed):
    network = town(seed, controlled=False)
    network.pipes["diameter_mm"] = 100.0  # node by node is very slow where wide pipes join narrow ones
    results = worksheet(network, variant=variant, tolerance_m=1e-3).results
    assert results.converged
    np.testing.assert_allclose(results.head, simulate(network, "newton").head, atol=0.01)


def test_its_loops_are_the_blocks_of_a_grid_and_one_path_for_each_further_source():
    assert worksheet(street_grid(6, looped=1)).loops.groupby("loop").size().tolist() == [4] * 25
    loops = worksheet(town(0, controlled=False), variant="all-loops", rounds=1).loops
    at_sources = loops["link"].isin(["pump", "riser", town(0).pipes.index[-3]])
    assert at_sources.groupby(loops["loop"]).sum().value_counts()[2] == 2


def test_elements_it_cannot_treat_are_named():
    with pytest.raises(InputError, match=r"valve \(PSV\).*J7, J13.*pressure-driven"):
        simulate(town(1), "hardy-cross")


def test_too_few_rounds_are_reported():
    results = worksheet(street_grid(6, looped=1), rounds=2).results
    assert not results.converged and "not-converged" in {notice.code for notice in results.notices}
