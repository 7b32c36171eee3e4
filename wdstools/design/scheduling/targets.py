"""What the search aims at: a target for every limit, and one number for how far a design misses them.

A target is its limit with a margin. It is eased where the existing operation violates the limit too, and tightened
where the check on wntr disagrees with the search.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wdstools.criteria.findings import KINDS
from wdstools.criteria.limits import MARGIN, TOLERANCE, junction_criteria, pipe_criteria
from wdstools.criteria.operation import OPERATING_KINDS, allowed_growth
from wdstools.criteria.violations import Violation
from wdstools.demand.patterns import has_demand
from wdstools.design.scheduling.kernels import CUT_OFF_M, Record
from wdstools.design.scheduling.problem import Problem
from wdstools.hydraulics.newton.storage import build_tanks
from wdstools.hydraulics.tanks import tank_shapes
from wdstools.network.units import DAY_S

SCHEDULED, LATER = 0, 1  # the parts of a run: the scheduled duration, and the further days on which it is checked
_ALL_KINDS = KINDS | OPERATING_KINDS
_SERVED_M = CUT_OFF_M / 2
_NOT_CONVERGED = "not-converged"
# What one unit of each violation weighs, as a share of a day's cost. The search adjusts their common scale.
_WEIGHTS = {
    "pressure": 0.03,
    "high-pressure": 0.03,
    "velocity": 0.3,
    "gradient": 0.1,
    "starts": 0.02,
    "pump-range": 0.05,
}
_WEIGHT_OF_A_DAYS_DEMAND, _WEIGHT_OF_A_TANK = 2.0, 0.1  # for the water that a tank lacks
_HOURS_TO_FILL = 10.0  # a full tank counts as rising on at this rate, so that a shorter time full is better
_MAX_MISS_M = 50.0  # a pressure that is further off says nothing more


class Measures:
    """Reads the value of every limit from a `Record`. `rows` has each one's kind, element, part and limit."""

    def __init__(self, problem: Problem) -> None:
        network, case, tanks, pumps = problem.network, problem.case, problem.tanks, problem.pump_limits
        junctions, pipes = junction_criteria(case, network), pipe_criteria(case, network)
        arrays, depth_m = build_tanks(network), (tanks["max_level_m"] - tanks["min_level_m"]).to_numpy()
        self._area_m2 = np.maximum(arrays.most - arrays.least, 1e-9) / np.maximum(depth_m, 1e-9)
        self._depth_m = depth_m
        self._floor_m = tanks["min_level_m"].to_numpy() - arrays.least / self._area_m2
        self._mps_per_m3s = 4e6 / np.pi / network.pipes["diameter_mm"].to_numpy() ** 2
        self._km = network.pipes["length_m"].to_numpy() / 1000
        shapes = tank_shapes(network)
        reserve_m3 = np.array([shapes[tank].volume_m3(level_m) for tank, level_m in problem.reserve_m.items()])
        needed = {
            "pressure": junctions["min_pressure_m"],
            "high-pressure": junctions["max_pressure_m"],
            "velocity": pipes["max_velocity_mps"],
            "gradient": pipes["max_gradient_m_km"],
        }
        needed = {kind: limit.where([kind in problem.kinds] * len(limit)) for kind, limit in needed.items()}
        needed["pressure"] = needed["pressure"].mask(needed["pressure"].isna() & has_demand(network), _SERVED_M)
        has_inflow = junctions.index.isin(network.demands.loc[network.demands["demand_lps"] < 0, "junction"])
        needed["high-pressure"] = needed["high-pressure"].mask(needed["high-pressure"].isna() & has_inflow, -_SERVED_M)
        needed["tank-reserve"] = pd.Series(self._level_m(reserve_m3), tanks.index)
        sections = [(kind, part, limit) for kind, limit in needed.items() for part in (SCHEDULED, LATER)]
        sections += [
            ("tank-end", SCHEDULED, pd.Series(self._level_m(arrays.initial), tanks.index)),
            ("tank-full", SCHEDULED, tanks["max_level_m"].where(tanks.index.isin(problem.must_not_fill))),
            ("starts", SCHEDULED, pumps["max_starts"].replace(np.inf, np.nan)),
            ("pump-range", SCHEDULED, pd.Series(0.0, pumps.index).where(np.isfinite(pumps["max_starts"]))),
            (_NOT_CONVERGED, SCHEDULED, pd.Series(0.0, [""])),
        ]
        rows = pd.concat(
            pd.DataFrame({"kind": kind, "element": limit.index, "part": part, "limit": limit.to_numpy(float)})
            for kind, part, limit in sections
        )
        self._columns = np.flatnonzero(rows["limit"].notna())
        self.rows = rows = rows.iloc[self._columns].reset_index(drop=True)
        kind = rows["kind"]
        is_maximum = {name: one.is_maximum for name, one in _ALL_KINDS.items()} | {_NOT_CONVERGED: True}
        self.sign = np.where(kind.map(is_maximum), -1.0, 1.0)
        self.margin = (
            kind.map({name: TOLERANCE.get(one.unit, 0.0) for name, one in _ALL_KINDS.items()}).fillna(0).to_numpy()
        )
        # By how much an existing violation may grow: at first, and at most.
        self.leeway = kind.map({name: MARGIN.get(one.unit, 0) for name, one in _ALL_KINDS.items()}).fillna(0).to_numpy()
        self.allowance = kind.map({name: allowed_growth(name) for name in _ALL_KINDS}).fillna(0).to_numpy()
        self.is_hydraulic = kind.isin([*list(needed)[:-1], _NOT_CONVERGED]).to_numpy()
        day_m3 = DAY_S / 1000 * np.mean([network.demand_lps(t).clip(lower=0).sum() for t in range(0, DAY_S, 3600)])
        per_m = _WEIGHT_OF_A_DAYS_DEMAND * self._area_m2 / max(day_m3, 1) + _WEIGHT_OF_A_TANK / np.maximum(depth_m, 0.1)
        of_tank = rows["element"].map(pd.Series(per_m, tanks.index)).where(kind.str.startswith("tank"))
        self.weight = of_tank.fillna(kind.map(_WEIGHTS)).fillna(1.0).to_numpy(float)
        self.full_m = rows["element"].map(tanks["max_level_m"]).where(kind == "tank-end").to_numpy(float)
        self.empty_m = rows["element"].map(tanks["min_level_m"]).where(kind == "tank-reserve").to_numpy(float)
        self._row_of = {key: row for row, key in enumerate(zip(kind, rows["element"], rows["part"], strict=True))}

    def values(self, record: Record) -> np.ndarray:
        """By design and row."""
        sections = [
            record.min_pressure_m,
            record.max_pressure_m,
            record.max_flow * self._mps_per_m3s,
            record.max_loss_m / self._km,
            self._level_m(record.min_volume_m3),
            self._level_m(record.end_volume_m3),
            self._level_m(record.max_volume_m3) + record.hours_full * self._depth_m / _HOURS_TO_FILL,
            record.starts.max(axis=2),
            record.hours_off_range,
            record.failed_steps,
        ]
        return np.hstack([part.reshape(len(part), -1) for part in sections])[:, self._columns]

    def row_of(self, violation: Violation, part: int) -> int | None:
        """The row that answers for a violation."""
        kind = {"unserved": "pressure", "tank-empty": "tank-reserve"}.get(violation.kind, violation.kind)
        return self._row_of.get((kind, violation.element, part))

    def _level_m(self, volume_m3: np.ndarray) -> np.ndarray:
        """The level in a cylinder of the tank's usable volume and depth. It goes on below the lowest level."""
        return self._floor_m + volume_m3 / self._area_m2


@dataclass(frozen=True, eq=False)
class Targets:
    """`goal` is by row of the measures. The search runs each design until `end_s`.

    A run that wntr could not solve is known by its cost, since many designs give the same run.
    """

    measures: Measures
    goal: np.ndarray
    end_s: int
    tanks_may_empty: bool = False
    unconfirmed_costs: tuple[float, ...] = ()

    def misses(self, values: np.ndarray) -> np.ndarray:
        """How far each value is outside its target."""
        return np.maximum(self.measures.sign * (self.goal - values), 0.0)

    def violation(self, values: np.ndarray) -> np.ndarray:
        """By design. Neighbouring junctions and pipes fail together, so their misses add as a root sum of squares."""
        misses, is_hydraulic = np.nan_to_num(self.misses(values), nan=_MAX_MISS_M), self.measures.is_hydraulic
        together = np.minimum(misses[:, is_hydraulic], _MAX_MISS_M) * self.measures.weight[is_hydraulic]
        return np.linalg.norm(together, axis=1) + misses[:, ~is_hydraulic] @ self.measures.weight[~is_hydraulic]

    def eased(self, rows: np.ndarray, values: np.ndarray, fully: bool = False) -> "Targets":
        """With these rows asking for no more than `values`; where those violate a limit, for a little less."""
        sign, margin, limit = self.measures.sign, self.measures.margin, self.measures.rows["limit"].to_numpy()
        is_violated = sign * (limit - values) > 2 * margin
        growth = self.measures.allowance if fully else self.measures.leeway
        eased = values - sign * np.where(is_violated, growth - 2 * margin, margin / 2)
        goal = np.where(rows & (sign * (limit - values) > -margin) & (sign * (self.goal - eased) > 0), eased, self.goal)
        return replace(self, goal=goal, tanks_may_empty=bool((goal < self.measures.empty_m).any()))

    def tightened(self, by: dict[int, float], values: np.ndarray) -> "Targets":
        """With some rows asking for so much more than a design's `values`."""
        goal, sign = self.goal.copy(), self.measures.sign
        for row, miss in by.items():
            if self.measures.margin[row]:
                goal[row] = sign[row] * max(
                    sign[row] * goal[row], sign[row] * values[row] + miss + self.measures.margin[row]
                )
        return replace(self, goal=np.fmin(goal, self.measures.full_m - self.measures.margin / 2))


def first_targets(problem: Problem) -> Targets:
    """Every limit with its margin. A tank that begins full cannot end any higher."""
    measures = Measures(problem)
    goal = measures.rows["limit"].to_numpy() + measures.sign * measures.margin
    return Targets(measures, np.fmin(goal, measures.full_m - measures.margin / 2), problem.network.times.duration_s)
