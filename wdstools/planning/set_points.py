"""Set-points that change with the time of day, as the cell `set_points` of projects.csv and as EPANET rules."""

from functools import lru_cache

import numpy as np

from wdstools.design.scheduling.controls import level_rules
from wdstools.design.scheduling.decisions import SetPoints
from wdstools.design.scheduling.pumps import ScheduledPump
from wdstools.network.parts import Rule

EXAMPLE = "0h 3.5 4.2; 7h 1 2"


def set_points_text(start_m: np.ndarray, stop_m: np.ndarray) -> str:
    """From the levels of each clock hour: each hour at which they change, with the start level and the stop level."""
    levels = list(zip(start_m.tolist(), stop_m.tolist(), strict=True))
    changes = [(hour, *own) for hour, own in enumerate(levels) if not hour or own != levels[hour - 1]]
    return "; ".join("{}h {:g} {:g}".format(*change) for change in changes)


@lru_cache(4096)
def read_set_points(text: str) -> np.ndarray:
    """The start and stop level of each clock hour. Raises ValueError for text that is not like `EXAMPLE`."""
    rows = [part.split() for part in text.split(";") if part.strip()]
    table = np.array([(int(hour.removesuffix("h")), float(start), float(stop)) for hour, start, stop in rows])
    if not rows or (np.diff([-1, *table[:, 0], 24]) <= 0).any() or not (table[:, 1] <= table[:, 2]).all():
        raise ValueError(text)
    return table[np.searchsorted(table[:, 0], np.arange(24), side="right") - 1, 1:]


@lru_cache(4096)
def set_point_rules(pump: str, tank: str, text: str) -> tuple[Rule, ...]:
    """The rules that run a pump by these set-points."""
    start_m, stop_m = read_set_points(text).T
    own = SetPoints(ScheduledPump(pump, (1.0,)), tank, start_m, stop_m, np.ones(24), 1.0)
    return tuple(
        Rule(name, tests, then, priority=rank) for name, tests, then, rank in level_rules(own, np.arange(24), 0)
    )
