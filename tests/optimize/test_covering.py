from itertools import product

import numpy as np
import pytest

from wdstools.optimize.covering import Covering, cover


def covering(cost, effects, sizes=None, joint_cost=0.0):
    """`cost` is by site and option, and `effects` by site, option and row. The sites stand in a line."""
    sites, options, rows = effects.shape
    starts = np.arange(sites * options) * rows
    near = [[other for other in (site - 1, site + 1) if 0 <= other < sites] for site in range(sites)]
    return Covering(
        np.arange(sites + 1) * options,
        cost.ravel().astype(float),
        np.zeros(cost.size) if sizes is None else np.tile(sizes, sites).astype(float),
        np.zeros(cost.size),
        np.column_stack([0 * starts, 0 * starts, starts, starts + rows]),
        np.tile(np.arange(rows), sites * options),
        effects.ravel().astype(float),
        np.full(rows, 1e4),
        np.zeros(rows),
        np.arange(rows + 1) * sites,
        np.tile(np.arange(sites), rows),
        np.cumsum([0, *map(len, near)]),
        np.array([other for others in near for other in others], np.int64),
        joint_cost,
    )


def solved(problem, slack, exchange=True):
    every = [
        (site, option)
        for site, first in enumerate(problem.first_option[:-1])
        for option in range(first, problem.first_option[site + 1])
    ]
    return cover(
        problem, problem.first_option[:-1], np.array(slack, float), np.array(every * 2 * exchange).reshape(-1, 2), 1e9
    )


def test_the_cost_is_near_the_enumerated_optimum():
    ratios = []
    for seed in range(20):
        random = np.random.default_rng(seed)
        cost = np.cumsum(random.uniform(1, 10, (6, 3)) * [0, 1, 0.6], axis=1)
        effects = np.array([0, 0.7, 1.0])[:, None] * (
            random.uniform(0, 3, (6, 1, 4)) * (random.random((6, 1, 4)) < 0.7)
        )
        needed = 0.45 * effects[:, -1].sum(axis=0)
        picks = ([*zip(range(6), choice, strict=False)] for choice in product(range(3), repeat=6))
        best = min(sum(cost[p] for p in pick) for pick in picks if (sum(effects[p] for p in pick) >= needed).all())
        choice, slack = solved(problem := covering(cost, effects), -needed)
        assert (slack >= -1e-7).all()
        ratios.append(problem.cost[choice].sum() / best)
    assert np.mean(ratios) < 1.02 and min(ratios) == pytest.approx(1)


def test_an_exchange_finds_the_one_option_that_beats_two_cheaper_ones():
    effects = np.array([[[0, 0], [1, 0]], [[0, 0], [0, 1]], [[0, 0], [1, 1]]])
    problem = covering(np.array([[0, 1], [0, 10], [0, 10.5]]), effects)
    assert problem.cost[solved(problem, [-1, -1], exchange=False)[0]].sum() == 11
    assert problem.cost[solved(problem, [-1, -1])[0]].sum() == 10.5


@pytest.mark.parametrize(("joint_cost", "sizes"), [(0.0, [200, 150]), (3.0, [200, 200])])
def test_a_change_of_size_is_avoided_where_it_saves_little(joint_cost, sizes):
    effects = np.array([[[0, 0], [1, 0], [2, 0]], [[0, 0], [0, 1], [0, 2]]])
    problem = covering(np.array([[0, 10, 12], [0, 10, 12]]), effects, [0, 150, 200], joint_cost)
    assert problem.size[solved(problem, [-2, -1])[0]].tolist() == sizes
