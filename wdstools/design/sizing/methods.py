"""Solve a sizing problem by one of the methods."""

import os
from dataclasses import replace
from math import inf

import numpy as np

from wdstools.design.sizing.evaluator import EvaluatedDesign, Evaluator
from wdstools.design.sizing.genetic import evolve
from wdstools.design.sizing.greedy import accept_shortfalls, baseline, uniform_designs, upsize
from wdstools.design.sizing.problem import Design, Problem
from wdstools.design.sizing.programming import exact_start, programme
from wdstools.design.sizing.search import pruned, search
from wdstools.errors import InputError, Notice, suggest
from wdstools.messages import msg
from wdstools.optimize import Budget

METHODS = ("search", "genetic", "greedy", "lp", "dp")
_MIN_FOR_NEW_SEARCH = 400  # evaluations
_FEW_PIPES = 100
_BRED_PER_SEARCHED = 32  # on so few pipes, designs bred in the time of one evaluation of the search
STOPPED = Notice("note", "stopped", msg("The search was stopped early. This is the best design that it had found."))
_GENETIC_FACTOR = 10  # the genetic algorithm needs no sensitivities, so its evaluations are cheaper


def solve(
    problem: Problem,
    method: str = "search",
    *,
    seed: int = 0,
    evaluations: int | None = None,
    seconds: float | None = None,
    start: Design | None = None,
    threads: int | None = None,
    tree: str = "shortest-path",
    split: float = 1.0,
) -> Design:
    """The cheapest design that the method finds, evaluated on the newton engine; `confirm` checks it on wntr.

    `search` and `genetic` run for `evaluations` (by default a number that suits the problem's size), which gives the
    same design on any number of threads, or for `seconds`. They also try the design `start`, never end more expensive
    than `greedy`, and leave no pipe that could be left alone or go down a size. With a `start` and under 400
    evaluations they only repair that design; `greedy` only adds to it. `tree` and `split` are for `lp` and `dp`.
    """
    _check(method, seed, evaluations, seconds, threads)
    if method in ("lp", "dp"):
        return programme(problem, method, tree, split)
    budget = Budget(evaluations or (inf if seconds else default_evaluations(problem, method)), seconds or inf)
    evaluator = Evaluator(problem)
    worth_per_m = 4 * evaluator.space.typical_cost() if problem.worth_per_m is None else problem.worth_per_m
    earlier = None if start is None else evaluator.space.design(start.choices)
    only_repairs = earlier is not None and (method == "greedy" or budget.evaluations < _MIN_FOR_NEW_SEARCH)
    point, is_stuck = baseline(evaluator, worth_per_m, earlier if only_repairs else None)
    if method != "greedy":
        point = (
            _any_feasible(evaluator, point, seed, budget)
            if is_stuck and point.violation > 0 and problem.at_any_cost
            else point
        )
        starts = _starts(evaluator, point, [] if only_repairs else [exact_start(evaluator), earlier])
        if method == "genetic":
            point = evolve(evaluator, starts[0], seed, budget)
        elif pipes_solved(problem) >= _FEW_PIPES:
            point = search(evaluator, starts, seed, budget, threads or os.cpu_count() or 1)
        else:
            point = _search_small(evaluator, starts, seed, budget)
        point = pruned(evaluator, point)
    notices = (STOPPED,) if budget.stop.is_set() else ()
    return Design(
        evaluator.space.choices(point.design),
        evaluator.shortfalls(point),
        method,
        round(evaluator.evaluations),
        notices,
    )


def _search_small(evaluator: Evaluator, starts: list[EvaluatedDesign], seed: int, budget: Budget) -> EvaluatedDesign:
    """Breed a start with a quarter of the budget, then search on one thread: more would only wait for each other."""
    quarter = replace(budget, evaluations=budget.evaluations / 4 * _BRED_PER_SEARCHED, seconds=budget.seconds / 4)
    before = evaluator.evaluations
    bred = evolve(evaluator, starts[0], seed, quarter)
    evaluator.evaluations = before + (evaluator.evaluations - before) / _BRED_PER_SEARCHED
    return search(evaluator, [bred, *starts], seed, replace(budget, evaluations=budget.evaluations * 3 / 4), 1)


def _any_feasible(evaluator: Evaluator, stuck: EvaluatedDesign, seed: int, budget: Budget) -> EvaluatedDesign:
    """Any design that meets every limit, a uniform one or from the genetic algorithm; or else the same one."""
    uniform = uniform_designs(evaluator)
    feasible = uniform[evaluator.scores(uniform, None).violation == 0]
    if len(feasible):
        return evaluator.point(feasible[0])
    return evolve(
        evaluator, stuck, seed, replace(budget, evaluations=min(budget.evaluations, 20_000), seconds=budget.seconds / 4)
    )


def _starts(evaluator: Evaluator, greedy: EvaluatedDesign, designs: list[np.ndarray | None]) -> list[EvaluatedDesign]:
    """feasible designs to search from, the cheapest first. Limits that none of them meets are eased."""
    random = np.random.default_rng(0)
    others = [evaluator.point(design, greedy) for design in designs if design is not None]
    if greedy.violation > 0:
        greedy = next((point for point in others if point.violation == 0), None) or accept_shortfalls(evaluator, greedy)
        others = [evaluator.point(point.design, point) for point in others]
    upsized = [upsize(evaluator, point, random) for point in others]
    return sorted([greedy, *(point for point in upsized if point.violation == 0)], key=lambda point: point.cost)


def _check(method: str, seed: int, evaluations: int | None, seconds: float | None, threads: int | None) -> None:
    if method not in METHODS:
        raise InputError(
            f"{method} is not a method.{suggest(method, METHODS) or ' Choose ' + ', '.join(METHODS) + '.'}"
        )
    for name, value in (("evaluations", evaluations), ("seconds", seconds), ("threads", threads)):
        if value is not None and not 0 < value < inf:
            raise InputError(f"The number of {name} is {value:g}. Give a number above 0.")
    if seed < 0:
        raise InputError(f"The seed is {seed}. Give 0 or more.")


def pipes_solved(problem: Problem) -> int:
    """What one evaluation costs: the pipes of all the demand conditions."""
    return max(sum(len(condition.network.pipes) for condition in problem.conditions), 1)


def default_evaluations(problem: Problem, method: str, thorough: bool = False) -> int:
    """A budget that suits a problem's size: seconds of work, or if `thorough` up to about a minute."""
    work = pipes_solved(problem)
    evaluations = min(max(3e8 / work, 800), 2000)
    if thorough:
        evaluations = max(evaluations, min(2800 * problem.options["pipe"].nunique(), 100_000, 5e7 / work))
    return round(evaluations) * (_GENETIC_FACTOR if method == "genetic" else 1)
