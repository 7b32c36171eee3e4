"""A genetic algorithm: tournaments, uniform crossover, creeping mutation, and survival of the best distinct designs."""

import numpy as np

from wdstools import progress
from wdstools.design.sizing.effort import Effort
from wdstools.design.sizing.judge import Judge, Point

_POPULATION = 256
_STALE_GENERATIONS = 60  # with no gain for this long, a new population is drawn
_TOO_SHORT = 0.03  # a design that lacks a metre in all counts as dearer by this share of the best cost


def evolve(judge: Judge, start: Point, seed: int, effort: Effort) -> Point:
    """The cheapest design found that meets every limit, or `start` if none is better. Ctrl-C ends it early."""
    random, menu, before = np.random.default_rng(seed), judge.menu, judge.evaluations
    best, best_cost = start.design, start.cost if start.shortfall == 0 else np.inf
    designs, fitness, stale = np.empty((0, len(menu)), dtype=np.int32), np.empty(0), _STALE_GENERATIONS
    per_metre = _TOO_SHORT * max(start.cost, menu.typical_cost())
    try:
        while (used := effort.used(judge.evaluations - before)) < 1:
            progress.tell("Breeding designs", used)
            if stale >= _STALE_GENERATIONS:
                children, designs, fitness = _founders(start.design, menu.count, random), designs[:0], fitness[:0]
            else:
                children = _mutated(_crossed(designs, random), menu.count, random)
            parts = np.split(children, range(judge.at_once, len(children), judge.at_once))
            shortfall = np.concatenate([judge.scores(part, start).shortfall for part in parts])
            cost = menu.price(children)
            sound_cost = np.where(shortfall == 0, cost, np.inf)
            if sound_cost.min() < best_cost:
                best, best_cost = children[sound_cost.argmin()], sound_cost.min()
            newcomers = cost + per_metre * (shortfall + 0.1 * (shortfall > 0))
            stale = 0 if newcomers.min() < fitness.min(initial=np.inf) else stale + 1
            designs, fitness = _survivors(np.r_[designs, children], np.r_[fitness, newcomers])
    except KeyboardInterrupt:
        effort.stop.set()
    found = judge.point(best, start)
    return found if found.shortfall == 0 else start


def _founders(known: np.ndarray, count: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """A first population: a known design with anything from a few to all of its genes drawn afresh."""
    share = random.random((_POPULATION, 1)) ** (1 + len(count) / 100)
    drawn = random.integers(count, size=(_POPULATION, len(count)), dtype=np.int32)
    if len(count) <= 50:
        return drawn
    return np.where(random.random(drawn.shape) < share, drawn, known)


def _crossed(designs: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """Children of parents that each won a tournament of two. `designs` is sorted with the fittest first."""
    mothers, fathers = designs[random.integers(len(designs), size=(2, 2, _POPULATION)).min(axis=0)]
    return np.where(random.random(mothers.shape) < 0.5, mothers, fathers)


def _mutated(designs: np.ndarray, count: np.ndarray, random: np.random.Generator) -> np.ndarray:
    """About two genes of each design move, mostly by one size and now and then to any size."""
    lane, gene = np.repeat(np.arange(len(designs)), 2), random.integers(len(count), size=2 * len(designs))
    crept = np.clip(designs[lane, gene] + random.integers(-1, 2, len(gene)), 0, count[gene] - 1)
    mutated = designs.copy()
    mutated[lane, gene] = np.where(random.random(len(gene)) < 0.15, random.integers(count[gene]), crept)
    return mutated


def _survivors(designs: np.ndarray, fitness: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    kept = np.unique(fitness.astype(np.float32), return_index=True)[1][:_POPULATION]
    return designs[kept], fitness[kept]
