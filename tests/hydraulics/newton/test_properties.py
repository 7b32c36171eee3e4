"""What holds for any network, on seeded random ones."""

import numpy as np
import pytest

from tests.hydraulics.random_networks import street_grid, town
from wdstools import read_inp, simulate, write_inp
from wdstools.hydraulics.headloss import pipe_loss_m
from wdstools.hydraulics.newton.ordering import analyse
from wdstools.network.topology import link_ends

SEEDS = range(15)


def assert_same(first, second, flipped=()):
    sign = np.where(first.flow.columns.isin(flipped), -1, 1)
    assert first.converged and second.converged
    np.testing.assert_allclose(second.head[first.head.columns], first.head, atol=1e-3)
    np.testing.assert_allclose(second.flow[first.flow.columns] * sign, first.flow, atol=5e-3)


@pytest.mark.parametrize("seed", SEEDS)
def test_mass_and_energy_balance(seed):
    network = town(seed)
    network.options.friction = "colebrook" if seed > 6 else "swamee-jain"
    results = simulate(network, "newton", 24)
    (start, end), pipes = link_ends(network), len(network.pipes)
    flow, head = results.flow.to_numpy(), results.head.to_numpy()
    inflow = [np.bincount(end, row, head.shape[1]) - np.bincount(start, row, head.shape[1]) for row in flow]
    np.testing.assert_allclose(inflow, results.demand, atol=3e-3)
    error = (head[:, start] - head[:, end])[:, :pipes] - pipe_loss_m(network, flow[:, :pipes])
    assert np.abs(error[results.status.to_numpy()[:, :pipes] > 0]).max() < 1e-4
    stored_m3 = np.diff(results.step_flow.index) @ results.step_flow["riser"].to_numpy()[:-1] / 1000
    assert stored_m3 == pytest.approx(np.pi * 25**2 / 4 * (head[-1, -1] - head[0, -1]), abs=0.1)


@pytest.mark.parametrize("seed", SEEDS)
def test_neither_the_order_of_elements_nor_the_direction_of_pipes_matters(seed):
    network, other = town(seed), town(seed)
    for name in ("junctions", "reservoirs", "pipes", "demands"):
        setattr(other, name, getattr(other, name).sample(frac=1, random_state=seed))
    flipped = other.pipes.index[other.pipes["status"] != "cv"][::2]
    other.pipes.loc[flipped, ["from_node", "to_node"]] = other.pipes.loc[flipped, ["to_node", "from_node"]].to_numpy()
    assert_same(simulate(network, "newton", 6), simulate(other, "newton", 6), flipped)


@pytest.mark.parametrize(("seed", "units"), list(enumerate(["GPM", "CFS", "MGD", "AFD", "CMH", "LPM", "MLD", "CMD"])))
def test_the_units_of_the_file_do_not_matter(seed, units, tmp_path):
    write_inp(town(seed), tmp_path / "town.inp", units)
    assert_same(simulate(town(seed), "newton", 6), simulate(read_inp(tmp_path / "town.inp"), "newton", 6))


@pytest.mark.parametrize("seed", range(6))
def test_pressure_driven_demand_follows_its_law_however_short_the_supply(seed):
    network = street_grid(12, seed)
    network.reservoirs["head_m"], network.demands["demand_lps"] = 25.0, network.demands["demand_lps"] * 10 * (seed + 1)
    options = network.options
    options.demand_model, options.required_pressure_m = "PDA", [0.1, 20.0][seed % 2]
    options.pressure_exponent = [0.5, 1.0, 1.5][seed % 3]
    results = simulate(network, "newton")
    share = (results.pressure.iloc[0, :144] / options.required_pressure_m).clip(0, 1) ** options.pressure_exponent
    assert results.converged and share.min() < 0.5
    np.testing.assert_allclose(results.demand.iloc[0, :144], network.demand_lps(0) * share, atol=2e-3)


def test_a_tree_fills_nothing_in_and_a_grid_little():
    tree, grid = street_grid(30, looped=0), street_grid(30, looped=1)
    assert len(analyse(900, 901, *link_ends(tree)).row) == 899
    assert len(analyse(900, 901, *link_ends(grid)).row) < 900 * 30 / 2.5  # row by row it would be a band 30 wide
