"""Solve a sizing problem by one of the methods."""

import os
from dataclasses import replace
from math import inf

import numpy as np

from wdstools.design.sizing.effort import Effort
from wdstools.design.sizing.genetic import evolve
from wdstools.design.sizing.greedy import accept_shortfalls, baseline, rise
from wdstools.design.sizing.judge import Judge, Point
from wdstools.design.sizing.problem import Design, Problem
from wdstools.design.sizing.programming import exact_start, programme
from wdstools.design.sizing.prune import prune
from wdstools.design.sizing.search import search
from wdstools.errors import InputError, Notice, suggest

METHODS = ("search", "genetic", "greedy", "lp", "dp")
_STOPPED = Notice("note", "stopped", "The search was stopped early. This is the best design that it had found.")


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
    `greedy`, and leave no pipe that could be left alone or go down a size. `tree` and `split` are for `lp` and `dp`.
    """
    _check(method, seed, evaluations, seconds, threads)
    if method in ("lp", "dp"):
        return programme(problem, method, tree, split)
    effort = Effort(evaluations or inf, seconds or inf)
    judge = Judge(problem)
    if evaluations is None and seconds is None:
        effort = replace(effort, evaluations=default_evaluations(judge, method))
    worth_per_m = 4 * judge.menu.typical_cost() if problem.worth_per_m is None else problem.worth_per_m
    point, is_stuck = baseline(judge, worth_per_m)
    elsewhere = 0
    if method != "greedy":
        if is_stuck:
            point = evolve(
                judge,
                point,
                seed,
                replace(effort, evaluations=min(effort.evaluations / 4, 20_000), seconds=effort.seconds / 4),
            )
        starts = _starts(judge, point, start)
        if method == "genetic":
            point = evolve(judge, starts[0], seed, effort)
        elif starts[0].shortfall == 0:
            threads = threads or os.cpu_count() or 1
            islands = threads if effort.evaluations == inf else 2
            point, elsewhere = search(judge, starts, seed, effort, islands, threads)
        point = prune(judge, point) if point.shortfall == 0 else point
    notices = (_STOPPED,) if effort.stop.is_set() else ()
    return Design(
        judge.menu.choices(point.design), judge.shortfalls(point), method, round(judge.evaluations + elsewhere), notices
    )


def default_evaluations(judge: Judge, method: str) -> int:
    return 2000


def _starts(judge: Judge, greedy: Point, earlier: Design | None) -> list[Point]:
    """Sound designs to search from, the cheapest first. Limits that none of them meets are eased."""
    random = np.random.default_rng(0)
    designs = [exact_start(judge), None if earlier is None else judge.menu.design(earlier.choices)]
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
