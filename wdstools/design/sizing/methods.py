"""Solve a sizing problem by one of the methods."""

import os
from dataclasses import replace
from math import inf

import numpy as np

from wdstools.design.sizing.effort import Effort, default_evaluations, pipes_solved
from wdstools.design.sizing.genetic import evolve
from wdstools.design.sizing.greedy import accept_shortfalls, baseline, ladder, rise
from wdstools.design.sizing.judge import Judge, Point
from wdstools.design.sizing.problem import Design, Problem
from wdstools.design.sizing.programming import exact_start, programme
from wdstools.design.sizing.prune import prune
from wdstools.design.sizing.search import search
from wdstools.errors import InputError, Notice, suggest

METHODS = ("search", "genetic", "greedy", "lp", "dp")
_FEWEST_AFRESH = 400  # evaluations
_FEW_PIPES = 100
_BRED_PER_SEARCHED = 32  # on so few pipes, designs bred in the time of one evaluation of the search
STOPPED = Notice("note", "stopped", "The search was stopped early. This is the best design that it had found.")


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
    """The cheapest design that the method finds, judged on the newton engine; `confirm` checks it on wntr.

    `search` and `genetic` run for `evaluations` (by default a number that suits the problem's size), which gives the
    same design on any number of threads, or for `seconds`. They also try the design `start`, never end dearer than
    `greedy`, and leave no pipe that could be left alone or go down a size. With a `start` and under 400 evaluations
    they only mend that design; `greedy` only adds to it. `tree` and `split` are for `lp` and `dp`.
    """
    _check(method, seed, evaluations, seconds, threads)
    if method in ("lp", "dp"):
        return programme(problem, method, tree, split)
    effort = Effort(evaluations or (inf if seconds else default_evaluations(problem, method)), seconds or inf)
    judge = Judge(problem)
    worth_per_m = 4 * judge.menu.typical_cost() if problem.worth_per_m is None else problem.worth_per_m
    earlier = None if start is None else judge.menu.design(start.choices)
    only_mends = earlier is not None and (method == "greedy" or effort.evaluations < _FEWEST_AFRESH)
    point, is_stuck = baseline(judge, worth_per_m, earlier if only_mends else None)
    if method != "greedy":
        point = (
            _rescued(judge, point, seed, effort) if is_stuck and point.shortfall > 0 and problem.at_any_cost else point
        )
        starts = _starts(judge, point, [] if only_mends else [exact_start(judge), earlier])
        if method == "genetic":
            point = evolve(judge, starts[0], seed, effort)
        elif pipes_solved(problem) >= _FEW_PIPES:
            point = search(judge, starts, seed, effort, threads or os.cpu_count() or 1)
        else:
            point = _search_small(judge, starts, seed, effort)
        point = prune(judge, point)
    notices = (STOPPED,) if effort.stop.is_set() else ()
    return Design(judge.menu.choices(point.design), judge.shortfalls(point), method, round(judge.evaluations), notices)


def _search_small(judge: Judge, starts: list[Point], seed: int, effort: Effort) -> Point:
    """Breed a start with a quarter of the effort, then search on one thread: more would only wait for each other."""
    quarter = replace(effort, evaluations=effort.evaluations / 4 * _BRED_PER_SEARCHED, seconds=effort.seconds / 4)
    before = judge.evaluations
    bred = evolve(judge, starts[0], seed, quarter)
    judge.evaluations = before + (judge.evaluations - before) / _BRED_PER_SEARCHED
    return search(judge, [bred, *starts], seed, replace(effort, evaluations=effort.evaluations * 3 / 4), 1)


def _rescued(judge: Judge, stuck: Point, seed: int, effort: Effort) -> Point:
    """Any design that meets every limit, from the ladder or by breeding; or else the same one."""
    rungs = ladder(judge)
    sound = rungs[judge.scores(rungs, None).shortfall == 0]
    if len(sound):
        return judge.point(sound[0])
    return evolve(
        judge, stuck, seed, replace(effort, evaluations=min(effort.evaluations, 20_000), seconds=effort.seconds / 4)
    )


def _starts(judge: Judge, greedy: Point, designs: list[np.ndarray | None]) -> list[Point]:
    """Sound designs to search from, the cheapest first. Limits that none of them meets are eased."""
    random = np.random.default_rng(0)
    others = [judge.point(design, greedy) for design in designs if design is not None]
    if greedy.shortfall > 0:
        greedy = next((point for point in others if point.shortfall == 0), None) or accept_shortfalls(judge, greedy)
        others = [judge.point(point.design, point) for point in others]
    risen = [rise(judge, point, random) for point in others]
    return sorted([greedy, *(point for point in risen if point.shortfall == 0)], key=lambda point: point.cost)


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
