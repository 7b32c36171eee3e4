from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

from tests import epanet
from tests.hydraulics.random_networks import street_grid, town
from tests.shared import CASES
from wdstools import read_inp, write_inp
from wdstools.hydraulics import newton
from wdstools.hydraulics.batch import Batch
from wdstools.hydraulics.batch.group import Group
from wdstools.hydraulics.batch.lanes import get, put, table
from wdstools.hydraulics.batch.power import power
from wdstools.hydraulics.jit import kernel
from wdstools.hydraulics.snapshot import frozen


def varied(network, count, seed=0):
    random = np.random.default_rng(seed)
    pipes, fixed = network.pipes, np.r_[network.reservoirs["head_m"], 66.0 * np.ones(len(network.tanks))]
    own = pipes["diameter_mm"], pipes["roughness"], network.demand_lps(), fixed
    ranges = (0.7, 1.4), (0.9, 1.1), (0, 3), (0.98, 1.02)
    return [
        np.array(values) * random.uniform(*ends, (count, len(values))) for values, ends in zip(own, ranges, strict=True)
    ]


def as_network(network, diameter_mm, roughness, demand_lps, fixed_head_m):
    case = network.copy()
    case.pipes["diameter_mm"], case.pipes["roughness"], case.demands["demand_lps"] = diameter_mm, roughness, demand_lps
    case.reservoirs["head_m"] = fixed_head_m[: len(case.reservoirs)]
    case.tanks["initial_level_m"] = fixed_head_m[len(case.reservoirs) :] - case.tanks["elevation_m"]
    return case


def test_powers_are_right_over_the_whole_range():
    @kernel
    def powers(values):
        for row in range(len(values)):
            put(values, row, power(get(values, row), 0.852))

    values = table(100)
    values.flat = np.geomspace(1e-30, 1e30, values.size)
    expected = values**0.852
    powers(values)
    np.testing.assert_allclose(values, expected, rtol=2e-9)


@pytest.mark.parametrize("seed", range(15))
def test_cases_agree_with_epanet_without_the_single_solver(seed, tmp_path, monkeypatch):
    network = frozen(town(seed))
    batch, cases = Batch(network), varied(network, 19, seed)
    monkeypatch.delattr(Group, "rescue")
    solved = batch.solve(*cases)
    assert solved.converged.all()
    for case in (2, 18):
        write_inp(as_network(network, *(values[case] for values in cases)), tmp_path / "case.inp")
        reference = epanet.solve(tmp_path / "case.inp", 0, 1e-7)
        np.testing.assert_allclose(solved.head_m[case], reference.heads[network.nodes().index].iloc[0], atol=2e-3)
        np.testing.assert_allclose(solved.flow_lps[case], reference.flows[network.links().index].iloc[0], atol=0.05)


@pytest.mark.parametrize("name", ["v23-leakage", "v23-backflow", "v23-pcv", "island-closed-pipe"])
def test_other_physics_agrees_with_epanet(name, tmp_path):
    network = frozen(read_inp(CASES / f"{name}.inp"))
    solved = Batch(network).solve(demand_lps=4 * network.demand_lps().to_numpy())
    network.options.demand_multiplier = 4.0
    write_inp(network, tmp_path / "case.inp")
    expected = epanet.solve(tmp_path / "case.inp", 0, 1e-7).heads[network.nodes().index].iloc[0]
    np.testing.assert_allclose(solved.head_m[0], expected.where(expected > -1e5), atol=2e-3)


@pytest.mark.parametrize("load", [0.02, 1])
def test_colebrook_white_agrees_with_the_single_solver(load):
    network = frozen(street_grid(5, headloss="D-W"))
    network.options.friction = "colebrook"
    solved = Batch(network, tolerance_m=1e-9).solve(demand_lps=load * network.demand_lps().to_numpy())
    network.options.demand_multiplier = load
    np.testing.assert_allclose(70 - solved.head_m[0], 70 - newton.solve(network).head.iloc[0], rtol=1e-5)


def test_a_case_does_not_depend_on_its_neighbours_or_its_thread():
    network = frozen(town(5))
    batch, cases = Batch(network), varied(network, 40)
    together = batch.solve(*cases)
    with ThreadPoolExecutor(3) as pool:
        alone = list(pool.map(lambda case: batch.solve(*(values[case] for values in cases)), range(40)))
    np.testing.assert_array_equal(together.head_m, np.concatenate([one.head_m for one in alone]))


def test_a_diameter_of_zero_closes_a_pipe_and_leaves_no_head_beyond_it():
    network = read_inp(CASES / "baseline.inp")
    diameter_mm = np.tile(network.pipes["diameter_mm"], (2, 1))
    diameter_mm[0, 3] = diameter_mm[1, 4] = 0
    solved = Batch(network).solve(diameter_mm)
    network.pipes.loc["PD", "status"] = "closed"
    np.testing.assert_allclose(solved.head_m[0], newton.solve(network).head.iloc[0], atol=1e-3)
    assert solved.flow_lps[0, 3] == 0
    assert network.nodes().index[np.isnan(solved.head_m[1])].tolist() == ["JD"]


def test_a_case_that_the_lanes_cannot_solve_goes_to_the_single_solver():
    network = frozen(town(1))
    cases = varied(network, 3)
    rescued = Batch(network, tolerance_m=-1).solve(*cases)
    assert rescued.converged.all()
    np.testing.assert_allclose(rescued.head_m, Batch(network).solve(*cases).head_m, atol=1e-3)


def test_a_case_that_nothing_can_solve_is_marked():
    network = frozen(town(0))
    demand_lps = np.tile(network.demand_lps(), (3, 1))
    demand_lps[1, 4] = np.nan
    assert Batch(network).solve(demand_lps=demand_lps).converged.tolist() == [True, False, True]


def test_sensitivities_match_finite_differences_through_a_regulating_valve():
    network = frozen(town(0))
    network.valves["setting"] = newton.solve(network).pressure.at[0, "J18"] + 0.02
    batch, demand_lps = Batch(network, tolerance_m=1e-10), network.demand_lps().to_numpy()
    linear, unit = batch.linearised(demand_lps=np.array([2 * demand_lps, demand_lps]))[1], np.eye(25)
    assert linear.solution.status[0, -1] == 2
    rise_m = (batch.solve(demand_lps=demand_lps - 1e-4 * unit).head_m - linear.solution.head_m)[:, :25] / 1e-4
    np.testing.assert_allclose(linear.head_change_m(unit), rise_m, atol=1e-4)
    np.testing.assert_allclose(linear.head_change_m(unit, transposed=True), rise_m.T, atol=1e-4)


def test_impedance_is_the_response_across_each_link():
    batch = Batch(frozen(street_grid(6, looped=0.7)))
    linear, links = batch.linearised()[0], batch.system.links
    across = (np.eye(37)[links.start] - np.eye(37)[links.end])[:, :36]
    np.testing.assert_allclose(linear.impedance_m_lps, (linear.head_change_m(across) * across).sum(axis=1), rtol=1e-7)


def test_arrays_of_the_wrong_shape_never_reach_a_kernel():
    network = frozen(street_grid(3))
    with pytest.raises(ValueError, match="Expected 9 values"):
        Batch(network).solve(demand_lps=np.ones(8))
    with pytest.raises(ValueError, match="different numbers of cases"):
        Batch(network).solve(demand_lps=np.ones((2, 9)), fixed_head_m=np.ones((3, 1)))
