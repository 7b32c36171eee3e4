"""The steady loadings that the pipe search sees, gathered from the hours, fires and tanks at which designs fail."""

from dataclasses import replace

import pandas as pd

from wdstools.criteria.violations import Check, Violation, junction_criteria, pipe_criteria
from wdstools.design.plan.proof import Proof, Works
from wdstools.design.plan.works import build
from wdstools.design.sizing import DemandCondition as Loading
from wdstools.hydraulics.snapshot import frozen, snapshot
from wdstools.network.columns import with_rows
from wdstools.network.model import Network

_NEW_HOURS, _NEW_FIRES = 3, 24  # of one horizon in one round, at the least
_REFRESHED_ROUNDS = 2  # at first, tanks move so much with each design that older loadings would mislead
_IN_HAND_M, _IN_HAND_SHARE = 0.02, 0.001  # per round, so that the rounds end; pruning gives it back
_REFILL_STEPS = 3


class Loadings:
    """Those of one horizon, on its network with the `fixed` works. Each `add` says whether it added anything."""

    def __init__(self, proof: Proof, fixed: Works, year: int) -> None:
        self.proof, self.year, self.case = proof, year, proof.cases[year]
        standing = [*fixed, *proof.brief.committed_by(year)]
        self.network, self.steady = build(self.case.network, standing), build(self.case.fire_network, standing)
        self.hours: dict[tuple[float, int], Loading] = {}  # by time, and the round that made it
        self.fires: dict[str, Loading] = {}
        self.refill: list[Loading] = []
        self._ran_dry: dict[str, int] = {}

    def every(self) -> list[Loading]:
        """All of them."""
        return [*self.hours.values(), *self.refill, *self.fires.values()]

    def add_hours(self, day: Check, weights: dict[float, float], turn: int) -> bool:
        """The hours of a day that weigh most, and at first its peak."""
        times = sorted(weights, key=lambda time_s: -round(weights[time_s], 6))[: _NEW_HOURS + turn // 2]
        if not turn:
            times.append(day.results.demand.iloc[:, : len(day.network.junctions)].clip(lower=0).sum(axis=1).idxmax())
        elif turn <= _REFRESHED_ROUNDS:
            times += [time_s for time_s, _ in self.hours]
        made = 0 if turn <= _REFRESHED_ROUNDS else turn
        self.hours |= {(time_s, made): self._hour(day, time_s, turn) for time_s in times}
        return bool(weights)

    def _hour(self, day: Check, time_s: float, turn: int) -> Loading:
        time_s = day.results.head.index[day.results.head.index <= time_s][-1]
        network, kinds = snapshot(self.network, day.results, time_s), self.proof.kinds
        pipes, lower = pipe_criteria(self.case, network), 1 - _IN_HAND_SHARE * turn
        least_m = junction_criteria(self.case, network)["min_pressure_m"] + _IN_HAND_M * turn
        return Loading(
            f"{self.year} at {time_s} s, round {turn}",
            network,
            min_pressure_m=least_m if "pressure" in kinds else None,
            max_velocity_mps=pipes["max_velocity_mps"] * lower if "velocity" in kinds else None,
            max_gradient_m_km=pipes["max_gradient_m_km"] * lower if "gradient" in kinds else None,
        )

    def add_refill(self, day: Check, dry: list[Violation]) -> bool:
        """At the mean demand, the pipes must hold up tanks that ran dry: a higher level each time that they do."""
        counts = {tank.element: self._ran_dry.get(tank.element, 0) + 1 for tank in dry}
        if not (raised := {tank: count for tank, count in counts.items() if count <= _REFILL_STEPS}):
            return False
        self._ran_dry |= raised
        times_s = day.results.head.index
        time_s = times_s[min(times_s.searchsorted(dry[0].time_s), len(times_s) - 1)]  # its pumps are on by then
        moment = snapshot(self.network, day.results, time_s)
        tanks, share = moment.tanks.loc[list(self._ran_dry)], pd.Series(self._ran_dry) / _REFILL_STEPS
        neither_giving_nor_taking = replace(
            moment,
            demands=frozen(self.network, mean=True).demands,
            junctions=with_rows("junctions", moment.junctions, tanks[["elevation_m", "x", "y"]]),
            tanks=moment.tanks.drop(tanks.index),
        )
        level_m = tanks["min_level_m"] + share * (tanks["max_level_m"] - tanks["min_level_m"])
        self.refill = [Loading(f"{self.year}, keeping tanks up", neither_giving_nor_taking, min_pressure_m=level_m)]
        return True

    def add_fires(self, works: Works, lack_m: dict[str, float], room: int, turn: int) -> bool:
        """Of neighbouring hydrants that fail, the worst goes first: curing it mostly cures the others."""
        if not lack_m or room <= 0:
            return False
        outdone = _outdone(self.steady, lack_m)
        ranked = sorted(lack_m, key=lambda hydrant: (hydrant in outdone, -round(lack_m[hydrant], 3), hydrant))
        chosen = ranked[: min(max(_NEW_FIRES * bool(turn), len(lack_m) - len(outdone)), room)]
        protected, least_m = self._protected(works), self.case.fire_residual_m + _IN_HAND_M
        limits_m = pd.Series(least_m, protected)
        for hydrant in chosen:
            self.fires[hydrant] = Loading(
                self.fire_name(hydrant),
                self.steady,
                min_pressure_m=limits_m if hydrant in protected else pd.Series(least_m, protected.insert(0, hydrant)),
                max_velocity_mps=self.proof.scenario.settings.fire.max_velocity_mps,
                fire={hydrant: self.case.junctions.at[hydrant, "fire_lps"]},
            )
        self.proof.lists.watch(chosen)
        return True

    def fire_name(self, hydrant: str) -> str:
        """The name of a fire's loading."""
        return f"fire at {hydrant} in {self.year}"

    def _protected(self, works: Works) -> pd.Index:
        """The junctions with demand that have the residual pressure before any fire."""
        network = self.proof.network(works, self.year, steady=True)
        asks = network.demand_lps(0)
        static_m = self.proof.day_of(network, self.year).results.pressure.iloc[0][asks.index[asks > 0]]
        return static_m.index[static_m >= self.case.fire_residual_m]


def _outdone(network: Network, lack_m: dict[str, float]) -> set[str]:
    """The failing hydrants that have a worse one at the other end of a pipe."""
    ends = zip(network.pipes["from_node"].tolist(), network.pipes["to_node"].tolist(), strict=True)
    pairs = [pair for pair in ends if pair[0] in lack_m and pair[1] in lack_m]
    return {min(pair, key=lambda hydrant: (round(lack_m[hydrant], 3), hydrant)) for pair in pairs}
