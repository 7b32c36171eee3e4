"""The model's value for each reading, and its derivatives.

Between steps a run holds its heads and flows, and a tank's level moves in a straight line. Derivatives come from the
adjoint of each step's equations. They are carried from step to step in the tanks' levels, and allow for the shift in
the moment at which a level makes a control act.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, sparray, vstack

from wdstools.hydraulics.engines import with_duration
from wdstools.hydraulics.linearised import LinearState, incidence
from wdstools.hydraulics.newton.arrays import ACTIVE, CLOSED, FCV, PSV, State, System
from wdstools.hydraulics.newton.controls import ON_TANK
from wdstools.hydraulics.newton.period import Period
from wdstools.hydraulics.newton.steady import balance
from wdstools.hydraulics.newton.storage import along_curve
from wdstools.hydraulics.newton.system import build_system
from wdstools.hydraulics.newton.trial import Work, new_work
from wdstools.network.model import Network
from wdstools.network.topology import components, link_ids, node_ids

ABSURD_PRESSURE_M = 2e3  # as where demand is drawn through a closed link; but a constant-power pump can give more
_AT_MARK_S = 2.0  # steps are whole seconds, so a tank stops this near to the level that it was heading for


class Step(NamedTuple):
    """A solved state. `rise` is the speed at which each tank's level goes up, and `per_m3` its rise for each m3."""

    time_s: int
    state: State
    work: Work
    rise: np.ndarray
    per_m3: np.ndarray
    demand: np.ndarray  # by junction, without the flow of a hydrant

    @property
    def flow(self) -> np.ndarray:
        """By link, in m3/s."""
        return np.where(self.state.status > CLOSED, self.state.flow, 0.0)


# For a step: the head loss added to each link, and the outflow added to each junction, by a unit of each parameter.
Pushes = Callable[[Step], tuple[sparray, sparray]]


class Gauges:
    """Where and when a table of readings was taken. A site is a node, or a link numbered after the nodes."""

    def __init__(self, network: Network, readings: pd.DataFrame) -> None:
        nodes, kind, ids = node_ids(network), readings["kind"].to_numpy(), readings["id"]
        place = np.where(kind == "flow", len(nodes) + link_ids(network).get_indexer(ids), nodes.get_indexer(ids))
        self.sites, self.site = np.unique(place, return_inverse=True)
        ground = network.nodes()["elevation_m"].reindex(ids).to_numpy()
        self.datum = np.where((kind == "pressure") | (kind == "level"), ground, 0.0)
        self.time_s = readings["time_s"].to_numpy(float)
        self.hydrant = nodes.get_indexer(readings["hydrant"])
        self.draw = readings["hydrant_lps"].to_numpy() / 1000
        self.order = np.argsort(self.time_s, kind="stable")


class SurveyRun:
    """A run up to the last reading. `computed` is in metres and L/s, and NaN at a junction that water does not reach.

    Without `keep`, the steps are not stored, and there are no derivatives.
    """

    def __init__(self, network: Network, gauges: Gauges, keep: bool = True) -> None:
        network = with_duration(network, gauges.time_s.max() / 3600)
        self.network, self.gauges, self.system = network, gauges, build_system(network)
        period = Period(network, self.system)
        self._tanks, self._controls = period.operation.tanks, period.operation.controls
        self.computed, self.unconverged = np.full(len(gauges.site), np.nan), 0
        self.reached = np.ones(self.system.junctions, bool)  # at every step
        self.steps: list[Step] = []
        self._rows: list[np.ndarray] = []
        self._joined: dict[bytes, np.ndarray] = {}
        self._tests: dict[int, Step] = {}
        self._tank_of = pd.Index(self._tanks.node).get_indexer(gauges.sites)
        times, done = gauges.time_s[gauges.order], 0
        for step, next_s in self._solved(period):
            rows = gauges.order[done : (done := int(np.searchsorted(times, next_s)))]
            self._read(step, rows)
            for row in rows[gauges.hydrant[rows] >= 0].tolist():
                self._tests[row] = self.with_draw(step, gauges.hydrant[row], gauges.draw[row])
                self._read(self._tests[row], np.array([row]))
            if keep:
                self.steps.append(step)
                self._rows.append(rows)

    def _solved(self, period: Period) -> Iterator[tuple[Step, float]]:
        """Each step, with the time of the next."""
        system, tanks, work, last = self.system, self._tanks, new_work(self.system), None
        water, count = period.run.water, system.junctions
        for time_s, converged in period.steps(lambda state: balance(system, state, work)[0]):
            if last is not None:
                yield last, time_s
            self.unconverged += not converged
            self.reached &= self._has_water(period.state)[:count]
            curves = zip(tanks.first_point, tanks.first_point[1:], water.volume + 1.0, strict=False)
            higher = np.array([along_curve(tanks.volume, tanks.head, *curve) for curve in curves])
            per_m3 = higher - period.state.head[tanks.node]
            own = work._replace(conductance=work.conductance.copy(), outlet_conductance=work.outlet_conductance.copy())
            state = period.state.copy()
            last = Step(time_s, state, own, water.inflow * per_m3, per_m3, state.demand)
        assert last is not None
        yield last, np.inf

    def with_draw(self, step: Step, junction: int, draw_m3s: float) -> Step:
        """A step solved again with a hydrant open."""
        state, work = step.state.copy(), new_work(self.system)
        state.demand[junction] += draw_m3s
        if not balance(self.system, state, work)[0]:
            state.head[:] = np.nan
        return step._replace(state=state, work=work)

    def with_each_shut(self, links: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Some readings, and by link how they change if it is shut while the tanks stand as they are; or NaN.

        The readings are those of the first step that has any, and of the one with most demand.
        """
        gauges, system, work = self.gauges, self.system, new_work(self.system)
        plain = [(step, rows[gauges.draw[rows] == 0]) for step, rows in zip(self.steps, self._rows, strict=True)]
        read = [pair for pair in plain if len(pair[1])]
        chosen = dict.fromkeys([0, int(np.argmax([step.demand.sum() for step, _ in read]))]) if read else {}
        taken, changes = [np.zeros(0, int)], [np.zeros((0, len(links)))]
        for step, rows in (read[number] for number in chosen):
            sites, found = gauges.sites[gauges.site[rows]], np.full((len(rows), len(links)), np.nan)
            before = np.append(step.state.head, 1000 * step.flow)[sites]
            for place, link in enumerate(links.tolist()):
                state = step.state.copy()
                state.status[link], state.setting[link] = CLOSED, np.nan
                if balance(system, state, work)[0]:
                    found[:, place] = np.append(state.head, 1000 * state.flow)[sites] - before
            taken.append(rows)
            changes.append(found)
        return np.concatenate(taken), np.concatenate(changes)

    def _has_water(self, state: State) -> np.ndarray:
        """By node. An absurd pressure is still a real one if open links lead from there to a reservoir or a tank."""
        system, links = self.system, self.system.links
        is_usual = np.abs(state.head - system.elevation) < ABSURD_PRESSURE_M
        if is_usual.all():
            return is_usual
        if (key := state.status.tobytes()) not in self._joined:
            joins = (state.status > CLOSED) & ~((state.status == ACTIVE) & np.isin(links.kind, (PSV, FCV)))
            part = components(len(is_usual), links.start[joins].astype(int), links.end[joins].astype(int))
            self._joined[key] = np.isin(part, part[system.junctions :])
        return is_usual | (self._joined[key] & np.isfinite(state.head))

    def _read(self, step: Step, rows: np.ndarray) -> None:
        if len(rows):
            gauges, head, site = self.gauges, step.state.head, self.gauges.site[rows]
            head = np.where(self._has_water(step.state), head, np.nan)
            moved = np.append(step.rise, 0.0)[self._tank_of[site]] * (gauges.time_s[rows] - step.time_s)
            self.computed[rows] = np.append(head, 1000 * step.flow)[gauges.sites[site]] + moved - gauges.datum[rows]

    def jacobian(self, pushes: Pushes, count: int, dtype: type = float) -> np.ndarray:
        """By reading and parameter: the change in `computed` for a unit of the parameter."""
        gauges, tanks, sites = self.gauges, self._tanks.node, len(self.gauges.sites)
        adjoint = Adjoint(self.system, gauges.sites, tanks)
        found: np.ndarray = np.zeros((len(gauges.site), count), dtype)
        levels = np.zeros((len(tanks), count))
        for number, (step, rows) in enumerate(zip(self.steps, self._rows, strict=True)):
            if not (len(rows) or len(tanks)):
                continue
            change = adjoint.changes(step, pushes, levels)
            rise, tank = change[sites:] * step.per_m3[:, None], self._tank_of[gauges.site[rows]]
            found[rows] = change[gauges.site[rows]]
            found[rows[tank >= 0]] += rise[tank[tank >= 0]] * (gauges.time_s[rows[tank >= 0], None] - step.time_s)
            for row in rows[gauges.hydrant[rows] >= 0].tolist():
                if np.isfinite(self.computed[row]):
                    found[row] = adjoint.changes(self._tests[row], pushes, levels)[gauges.site[row]]
            if number + 1 < len(self.steps) and len(tanks):
                after = self.steps[number + 1]
                levels += rise * (after.time_s - step.time_s)
                if (tank_at_mark := self._tank_at_mark(step, after)) is not None:
                    delay_s = -levels[tank_at_mark] / step.rise[tank_at_mark]
                    levels += np.outer(step.rise - after.rise, delay_s)
        found[np.isnan(self.computed)] = 0.0
        return found

    def _tank_at_mark(self, step: Step, after: Step) -> int | None:
        """The tank, if any, that ended a step by filling, emptying or reaching the level of a control."""
        controls, node = self._controls, self._tanks.node
        on_tank = controls.when == ON_TANK
        tank, mark = controls.tank[on_tank], controls.mark[on_tank]
        is_there = np.abs(after.state.head[node[tank]] - mark) < _AT_MARK_S * np.abs(step.rise[tank])
        has_stopped = (after.state.brim[node] > step.state.brim[node]) & (step.rise != 0)
        found = [*tank[is_there], *np.flatnonzero(has_stopped)]
        return int(found[0]) if found else None


class Adjoint:
    """The derivatives of one step's outputs: the head or flow at each site, and then the inflow of each tank."""

    def __init__(self, system: System, sites: np.ndarray, tanks: np.ndarray) -> None:
        self._system, self._tanks, self._ends = system, tanks, incidence(system)
        links, nodes = self._ends.shape
        scale, self._turned = np.where(sites < nodes, 1.0, 1000.0), self._ends.T.tocsr()
        read = csr_array((scale, (np.arange(len(sites)), sites)), (len(sites), nodes + links))
        self._of_heads = np.r_[read[:, :nodes].toarray(), np.zeros((len(tanks), nodes))].T.copy()
        self._of_flows = vstack([read[:, nodes:], -self._turned[tanks]]).toarray().T.copy()

    def changes(self, step: Step, pushes: Pushes, levels: np.ndarray) -> np.ndarray:
        """By output and parameter. `levels` is the change in each tank's level for a unit of each parameter."""
        equations, junctions = LinearState(self._system, step.state, step.work), self._system.junctions
        conductance = equations.conductance[:, None]
        wanted = self._of_heads + self._turned @ (conductance * self._of_flows)
        solved = equations.solve(np.concatenate([wanted, self._of_flows[equations.regulating]]), transposed=True)
        from_tanks = solved[self._tanks].T @ levels
        solved[junctions:] = 0.0
        losses, outflows = pushes(step)
        by_loss = conductance * (self._ends @ solved[: len(wanted)] - self._of_flows)
        return from_tanks + (losses.T @ by_loss - outflows.T @ solved[:junctions]).T
