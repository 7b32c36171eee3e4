import itertools

import numpy as np
import pytest

from wdstools.optimize import Budget, design_loop, minimize, prune


def covering(seed, decisions=7, options=4):
    """Random prices and capacities that must cover three demands."""
    random = np.random.default_rng(seed)
    price = np.sort(random.uniform(1, 10, (decisions, options)))
    capacity = np.sort(random.uniform(0, 10, (3, decisions, options)))
    demand = 0.7 * capacity[:, :, -1].sum(axis=1)

    def evaluate(designs):
        every = np.arange(decisions)
        lacking = demand[:, None] - capacity[:, every, designs].sum(axis=2)
        return price[every, designs].sum(axis=1), np.maximum(lacking, 0).sum(axis=0)

    return evaluate, [options] * decisions


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("violation_price", [None, 2.0])
def test_minimize_finds_what_trying_every_design_finds(seed, violation_price):
    evaluate, counts = covering(seed)
    cost, violation = evaluate(np.array(list(itertools.product(*map(range, counts)))))
    best = minimize(evaluate, counts, [[0] * 7], Budget(4000), violation_price=violation_price)
    assert best.violation == 0
    assert best.cost == pytest.approx(cost[violation == 0].min())


def test_minimize_gives_the_same_design_on_any_number_of_threads():
    evaluate, counts = covering(0, decisions=40)
    one, two = (minimize(evaluate, counts, [[3] * 40], Budget(1500), threads=threads) for threads in (1, 2))
    assert one.design.tolist() == two.design.tolist()


def test_minimize_returns_the_least_violation_when_no_design_is_acceptable():
    best = minimize(lambda designs: (designs.sum(axis=1), 9.0 - designs.sum(axis=1)), [3, 3], [[0, 0]], Budget(100))
    assert (best.design.tolist(), best.violation) == ([2, 2], 5)


def pruned_to(needed, items, **options):
    calls = []

    def take(design, group):
        calls.append(group)
        return None if needed & set(group) else design - set(group)

    return prune(set(items), sorted, take, **options), calls


@pytest.mark.parametrize("seed", range(5))
def test_prune_keeps_exactly_what_is_needed_and_refuses_each_alone(seed):
    random = np.random.default_rng(seed)
    needed = set(np.flatnonzero(random.random(60) < random.random()).tolist())
    left, calls = pruned_to(needed, range(60))
    assert left == needed
    assert all([item] in calls for item in needed)


def test_prune_tries_groups():
    assert len(pruned_to(set(), range(1000))[1]) == 1
    assert len(pruned_to({300, 700}, range(1000), retry=False)[1]) < 60
    assert len(pruned_to(set(range(1000)), range(1000))[1]) <= 1010


@pytest.mark.parametrize(("retry", "left"), [(True, set()), (False, {"a"})])
def test_prune_retries_a_saving_that_another_makes_possible(retry, left):
    def take(design, group):
        return None if "a" in group and "b" in design else design - set(group)

    assert prune({"a", "b"}, sorted, take, retry=retry) == left


def test_prune_never_takes_two_alternatives_at_once():
    def take(sizes, group):
        assert len({pipe for pipe, _ in group}) == len(group)
        return sizes | dict(group) if all(size >= 2 for _, size in group) else None

    def savings(sizes):
        return [(pipe, smaller) for pipe, size in sizes.items() for smaller in (0, size - 1)]

    assert prune({"p": 5, "q": 3}, savings, take, key=lambda saving: saving[0]) == {"p": 2, "q": 2}


def test_prune_skips_what_the_screen_rules_out_and_stops_when_told():
    left, calls = pruned_to({3}, range(6), screen=lambda _, savings: [one for one in savings if one != 3])
    assert (left, len(calls)) == ({3}, 1)
    assert pruned_to(set(), range(6), stop=lambda: True) == (set(range(6)), [])


@pytest.mark.parametrize(("rounds", "designs", "settled"), [(9, [3, 5, 9], True), (2, [3, 5], False)])
def test_the_design_loop_adds_failures_until_the_design_holds(rounds, designs, settled):
    loop = design_loop(
        [3],
        search=lambda known, _: max(known),
        check=lambda size: [demand for demand in (3, 5, 9) if demand > size],
        learn=lambda known, _, failed: [*known, failed[0]] if failed else None,
        rounds=rounds,
    )
    steps = list(loop)
    assert ([step.design for step in steps], steps[-1].settled) == (designs, settled)
