"""Local search: head sensitivities propose exchanges of pipes, and the true hydraulics correct and judge them."""

import numpy as np

from wdstools.design.sizing.case import UNSOLVED_M
from wdstools.design.sizing.forecast import ANY, Forecast, Plan
from wdstools.design.sizing.greedy import rise
from wdstools.design.sizing.judge import LANES, Judge, Point
from wdstools.design.sizing.prune import take_savings
from wdstools.design.sizing.watch import Watch

_FEWEST_KICKS, _MOST_KICKS = 14, 120  # for each design of a step
_LINKS_PER_KICK = 1500  # solving so many links takes about as long as a kick
_SMALL_FORECAST = 50_000  # entries; in one so small a kick costs next to nothing
_BRIBE = 0.3  # of one step in size: the forecast misjudges, so it may offer an exchange that looks this much dearer
_CORRECTIONS = 3


class Descent:
    """Steps from one sound design to a cheaper one."""

    def __init__(self, judge: Judge, random: np.random.Generator) -> None:
        self._judge, self._random, self._watch = judge, random, Watch(judge, random)
        self._refuted = np.zeros(judge.menu.cost.shape, dtype=bool)  # savings that looked sound and were not

    def step(self, point: Point) -> Point:
        """A cheaper design that meets every limit, or else the same point."""
        forecast = Forecast(self._judge, point, self._watch.rows(point), self._random)
        savings = forecast.savings()
        self._refuted[forecast.slots] &= savings
        forecast.table.barred[:] |= self._refuted[forecast.slots]
        slot, rank = np.nonzero(savings & ~self._refuted[forecast.slots])
        if not len(slot):
            return self._best_of(forecast, self._exchanges(forecast))
        trims = np.geomspace(1, max(len(slot), 2), LANES).round()
        moved = self._best_of(forecast, np.array([Plan(trims=most, noise=0.3) for most in trims]))
        if moved is point:
            moved, failed = take_savings(self._judge, point, forecast.slots[slot], rank)
            self._refuted[forecast.slots[slot[failed]], rank[failed]] = True
        return moved

    def _exchanges(self, forecast: Forecast) -> np.ndarray:
        paid = np.flatnonzero(forecast.ranks)
        if not len(paid):
            return np.array([Plan()])
        cost = forecast.table.cost
        step = np.median(cost[paid, forecast.ranks[paid]] - cost[paid, forecast.ranks[paid] - 1])
        kicks = np.clip(self._judge.links * len(self._judge.cases) / _LINKS_PER_KICK, _FEWEST_KICKS, _MOST_KICKS)
        plans = np.tile(Plan(kicks=kicks * (2 if forecast.table.effect.size < _SMALL_FORECAST else 1)), (LANES, 1))
        plans[:, 3] = np.geomspace(1, max(kicks / 3, 16), LANES).round()
        plans[:, 4] = self._random.random(LANES)
        plans[:, 5] = _BRIBE * step * self._random.random(LANES) ** 2
        return plans

    def _best_of(self, forecast: Forecast, plans: np.ndarray) -> Point:
        """Follow the plans, solve where they end, mend what the forecast got wrong, and keep the best."""
        judge, point = self._judge, forecast.point
        ranks = forecast.walk(plans)
        sound: list[tuple[np.ndarray, np.ndarray]] = []
        for turn in range(_CORRECTIONS):
            extra = forecast.extra_cost(ranks)
            ranks = ranks[(ranks != forecast.ranks).any(axis=1) & ((extra < 0) | (turn == 0))]
            if not len(ranks):
                break
            scores = judge.scores(forecast.designs(ranks), point, forecast.rows, *forecast.outlook(ranks))
            self._watch.note(scores.worst)
            holds = (scores.shortfall == 0) & (forecast.extra_cost(ranks) < -1e-9 * point.cost)
            sound += zip(ranks[holds], scores.watched[holds], strict=True)
            solved = scores.shortfall < UNSOLVED_M
            if turn + 1 < _CORRECTIONS and solved.any():
                mending = np.tile(Plan(repairs=30, trims=ANY if turn == 0 else 0, noise=0.2), (solved.sum(), 1))
                mended = forecast.walk(mending, ranks[solved], scores.watched[solved])
                ranks = mended[(mended != ranks[solved]).any(axis=1)]
        if not sound:
            return point
        return self._verified(forecast, self._combined(forecast, *map(np.array, zip(*sound, strict=True))))

    def _verified(self, forecast: Forecast, designs: np.ndarray) -> Point:
        """The last design that holds in every loading, of a few that were solved only where it seemed to matter."""
        judge, point = self._judge, forecast.point
        for at in dict.fromkeys([len(designs) - 1, len(designs) // 2, 0]):
            moved = judge.point(designs[at], point)
            if moved.shortfall == 0:
                return moved
            self._watch.note((case, int(own.argmin())) for case, own in enumerate(moved.margins) if (own < 0).any())
        mended = rise(judge, moved, self._random) if judge.has_many_fires else moved
        return mended if mended.shortfall == 0 and mended.cost < point.cost else point

    def _combined(self, forecast: Forecast, ranks: np.ndarray, margins: np.ndarray) -> np.ndarray:
        """The cheapest of some sound designs, then that with more and more of the others' changes."""
        order = np.argsort(forecast.extra_cost(ranks), kind="stable")
        trials, margin = [ranks[order[0]]], margins[order[0]]
        for other in order[1:]:
            changed, together = ranks[other] != forecast.ranks, margin + margins[other] - forecast.margin
            if together.min(initial=0) >= 0 and not (changed & (trials[-1] != forecast.ranks)).any():
                trials.append(np.where(changed, ranks[other], trials[-1]))
                margin = together
        return forecast.designs(np.array(trials))
