"""The one evaluation: how far a design keeps each limit of one year, through the design week and the fires.

Every limit is a row with a slack, which is negative where the limit is violated. Slacks are in metres of pressure,
and other quantities are scaled to weigh about as much.
"""

from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass
from functools import cached_property
from math import pi
from typing import NamedTuple, TypeVar

import numpy as np

from wdstools.analysis.assessment import fire_table
from wdstools.analysis.pumping.station import overall_efficiency, power_kw
from wdstools.criteria import limits as criteria
from wdstools.criteria.violations import daily_fall
from wdstools.criteria.week import design_week, has_daily_operation
from wdstools.demand.patterns import first_day_lps
from wdstools.hydraulics.newton.period import begin, new_run
from wdstools.hydraulics.newton.steady import balance
from wdstools.hydraulics.newton.trial import new_work
from wdstools.network.model import Network
from wdstools.network.parts import Curve
from wdstools.network.units import DAY_S, HOUR_S
from wdstools.planning import simulation
from wdstools.planning.applying import edits_of, planned_network
from wdstools.planning.areas import Areas
from wdstools.planning.candidates.leaks import with_fewer_leaks
from wdstools.planning.edits import Edits
from wdstools.planning.improvement import Design, Improvement
from wdstools.planning.model import BaseModel, Model
from wdstools.planning.operating_limits import OperatingLimits
from wdstools.planning.rows import (
    FAST,
    FIRE,
    HIGH,
    LOW,
    NEW,
    NO_WATER,
    OPERATING,
    OPERATING_KINDS,
    PER_LIMIT,
    ROW_KINDS,
    SLOW,
    TANK,
    UNSOLVED,
    Slack,
    pipe_load,
)
from wdstools.planning.settings import PlanSettings, with_more_demand
from wdstools.planning.simulation import Fires, Limits, Scratch, Snapshots, Week, run_fires, run_week

Item = TypeVar("Item")
Result = TypeVar("Result")

_TANK_UNIT_DAYS = 0.01  # this share of the town's daily demand, lacking in a tank, weighs as much as a metre
_PUMP_MARGIN = 0.5  # a bought pump keeps a twentieth of its curve in hand
_MOST_STEPS = 60  # times the steps of a run with no events: past this, links switch without end
_ROUGH_HEAD_ERROR_M = 0.01  # enough for a trial
_SETTING_UP = 1.5e4  # the effort of an evaluation beside its solutions
_KEPT = 10  # evaluations
_MOST_KEPT_STEPS = 6  # the same, where the state of every step is kept
_ROW_OF = {name: kind for kind, name in enumerate(ROW_KINDS[:NEW])} | {"gradient": FAST}


class Rough(NamedTuple):
    """A quicker run for a trial: fewer days, steps of up to an hour, and a larger head error."""

    days: int
    most_steps: int  # a run that needs more counts as unsolved

    def of(self, model: Model) -> Model:
        clock, limits = model.operation.clock, model.system.limits._replace(head_error=_ROUGH_HEAD_ERROR_M)
        step_s = max(clock.step, min(clock.pattern_step, HOUR_S))
        clock = clock._replace(duration=min(clock.duration, self.days * DAY_S), step=step_s, report_step=step_s)
        return model._replace(
            system=model.system._replace(limits=limits), operation=model.operation._replace(clock=clock)
        )


@dataclass(frozen=True, eq=False)
class Evaluation:
    """A design in one year. A run that ended early `is_whole` no more, and shows only that it failed."""

    design: Design
    edits: Edits
    model: Model
    week: Week
    slack: Slack
    falling: np.ndarray  # by tank: the slack that it would lose in a second week
    energy_cost: float  # of a peak day
    is_whole: bool
    fire_model: Model | None
    fire_head: np.ndarray | None  # before a fire
    hydrants: np.ndarray  # the junctions whose fires were solved
    effort: float  # links times solutions


class Year:
    """One year's network and limits, ready to evaluate many designs. The search may add to its `hydrants`."""

    def __init__(self, settings: PlanSettings, year: int, demand_factor: float, fixed: Sequence[Improvement]) -> None:
        self.settings, self.year, self.demand_factor, self.fixed = settings, year, demand_factor, list(fixed)
        self.case = case = settings.scenario.case(year)
        network = with_more_demand(
            design_week(with_fewer_leaks(case, case.network, fixed), case.design_days), demand_factor
        )
        self.base = BaseModel(network)
        self.lookup, self.is_daily = self.base.lookup, has_daily_operation(network)
        self.is_daily &= len(settings.costs.tariff) * simulation.PRICE_SLOT_S == DAY_S
        self.operating, self.checks_operation = OperatingLimits(self), False
        counts = self.lookup.junctions, self.lookup.pipes, len(self.base.operation.tanks.node)
        sizes = [counts[0], counts[0], counts[1], counts[1], counts[2], counts[0], 1, 1, len(OPERATING_KINDS)]
        self.first = np.cumsum([0, *sizes])  # by kind: its first row
        self.kind = np.repeat(np.arange(len(sizes)), sizes)  # by row
        self.min_m, self.max_m = (
            self._limit("pressure", "min_pressure_m"),
            self._limit("high-pressure", "max_pressure_m"),
        )
        self.max_mps, self.min_mps = (
            self._limit("velocity", "max_velocity_mps"),
            self._limit("low-velocity", "min_velocity_mps"),
        )
        self.max_m_km = self._limit("gradient", "max_gradient_m_km")
        self.fire_lps = self._limit("fire", "fire_lps")[:-1] * (1.0 if settings.scenario.settings.fire else np.nan)
        self.hydrants = np.zeros(0, np.int64)
        self.mean_lps, patterns = first_day_lps(network)[0].to_numpy(), self.base.operation.patterns
        highest = np.maximum.reduceat(patterns.factor, patterns.first[:-1])[patterns.demand_pattern]
        self.peak_lps = 1000 * np.bincount(patterns.junction, patterns.base * highest, counts[0]).clip(min=0)
        self.daily_m3 = max(float(self.mean_lps.clip(min=0).sum()) * DAY_S / 1000, 1.0)
        self.tank_unit_m3 = _TANK_UNIT_DAYS * self.daily_m3

    def _limit(self, kind: str, column: str) -> np.ndarray:
        """By junction or pipe, and then the limit of a new one. NaN is not checked."""
        table = self.case.pipes if column in self.case.pipes else self.case.junctions
        values = np.r_[table[column].to_numpy(float), self.case.new_pipe_limits.get(column, np.nan)]
        return values if kind in self.settings.kinds else values * np.nan

    def rows(self, kind: int) -> slice:
        """The rows of a kind."""
        return slice(int(self.first[kind]), int(self.first[kind + 1]))

    def name(self, row: int) -> str:
        """The ID of the existing element that a row belongs to."""
        kind = int(self.kind[row])
        number = row - self.first[kind]
        if kind in (FAST, SLOW):
            return self.lookup.link_ids[number]
        return (
            ""
            if kind > FIRE
            else self.lookup.node_ids[self.base.operation.tanks.node[number] if kind == TANK else number]
        )

    def row_of(self, evaluation: Evaluation, kind: str, element: str) -> int | None:
        """The row of a violation in a planned network, if it has one."""
        edits, own = evaluation.edits, _ROW_OF.get(kind)
        if own in (FAST, SLOW):
            element = edits.parallels[element][0] if element in edits.parallels else element
            return int(self.first[own]) + self.lookup.link[element] if self.lookup.is_pipe(element) else None
        if own == TANK:
            tanks = np.flatnonzero(self.base.operation.tanks.node == self.lookup.node.get(element, -1))
            return int(self.first[TANK] + tanks[0]) if len(tanks) else None
        junction = edits.near(element)
        return int(self.first[own]) + self.lookup.node[junction] if own is not None and junction else None

    @cached_property
    def margin(self) -> np.ndarray:
        """By row: the slack that a design should keep."""
        tanks = self.base.operation.tanks
        reserve = (criteria.RESERVE_SHARE - criteria.EMPTY_SHARE) * (tanks.most - tanks.least) / self.tank_unit_m3
        return self._by_row(criteria.MARGIN, reserve, _PUMP_MARGIN)

    @cached_property
    def tolerance(self) -> np.ndarray:
        """By row: a slack down to minus this is no violation."""
        return self._by_row(criteria.TOLERANCE, 1e-9, 1e-9)

    def _by_row(self, by_unit: dict[str, float], tanks: np.ndarray | float, pumps: float) -> np.ndarray:
        values = np.full(len(self.kind), by_unit["m"])
        fast = np.fmax(by_unit["m/s"] / self.max_mps, by_unit["m/km"] / self.max_m_km / 2)
        values[self.rows(FAST)] = PER_LIMIT * np.nan_to_num(fast[:-1])
        values[self.rows(SLOW)] = PER_LIMIT * np.nan_to_num(by_unit["m/s"] / self.min_mps[:-1], posinf=0.0)
        values[self.rows(TANK)], values[self.rows(NEW)], values[self.rows(UNSOLVED)] = tanks, pumps, 1e-9
        return values

    @cached_property
    def areas(self) -> Areas:
        return Areas(self.base.network)

    @cached_property
    def fire_base(self) -> BaseModel:
        return BaseModel(with_more_demand(self.case.fire_network, self.demand_factor))

    def edits(self, design: Design) -> Edits:
        """Of a design, and of what is built whatever the design."""
        return edits_of(self.settings, self.lookup, self.year, [*self.fixed, *design.improvements])

    def network(self, design: Design) -> Network:
        """The year's network with a design, as tables."""
        return planned_network(self.settings, self.case.network, self.year, [*self.fixed, *design.improvements])

    def sweep_fires(self, design: Design, threads: int) -> np.ndarray:
        """By junction: the slack of its fire, from the batched solver. It is infinite where there is no hydrant."""
        slack = np.full(self.lookup.junctions, np.inf)
        if np.isnan(self.fire_lps).all():
            return slack
        network = with_more_demand(self.case.fire_network, self.demand_factor)
        network = planned_network(self.settings, network, self.year, [*self.fixed, *design.improvements])
        table = fire_table(self.settings.scenario, self.case, network, available=False, threads=threads)
        assert table is not None
        lowest_m = np.fmin(table["residual_pressure_m"].to_numpy(), table["lowest_pressure_m"].to_numpy())
        found = np.nan_to_num(criteria.slack("fire", lowest_m, self.case.fire_residual_m), nan=NO_WATER)
        found = np.where(table["passes"], found.clip(min=0.0), found.clip(max=-2 * criteria.TOLERANCE["m"]))
        slack[[self.lookup.node[name] for name in table.index]] = found
        return slack

    def evaluate(
        self,
        design: Design,
        floor: np.ndarray | None = None,
        hydrants: np.ndarray | None = None,
        rough: Rough | None = None,
    ) -> Evaluation:
        """Simulate a design. With `floor`, by row, the run may end as soon as a slack is below it."""
        edits, hydrants = self.edits(design), self.hydrants if hydrants is None else hydrants
        model = rough.of(self.base.with_edits(edits)) if rough else self.base.with_edits(edits)
        slack = Slack(
            np.full(len(self.kind), np.inf), np.zeros(len(self.kind), np.int32), np.zeros(len(self.kind), np.int32)
        )
        fire_model, fire_head, is_whole = None, None, True
        if len(hydrants):
            fire_model = self.fire_base.with_edits(edits, model)
            fire_head, is_whole = self._note_fires(edits, fire_model, hydrants, floor, slack)
        limits = self._limits(model, floor if is_whole else np.full(len(self.kind), 1e9))
        every_step = self._every_step(model) if self.checks_operation else (None, None)
        week, failed, ran = self._run(
            model, limits, every_step[0], every_step[1], most=rough.most_steps if rough else 0
        )
        if every_step[1] is not None:
            slack.value[self.rows(OPERATING)] = (
                self.operating.slacks(edits, model, week, every_step[1]) if ran else -PER_LIMIT
            )
        self._note_junctions(edits, model, week, slack)
        self._note_pipes(model, week, slack)
        falling = self._note_tanks(model, week, slack)
        self._note_pumps(edits, model, week, slack)
        slack.value[self.first[UNSOLVED]] = -np.log1p(failed) - PER_LIMIT * (not ran and floor is None)
        np.maximum(slack.value, NO_WATER, out=slack.value)
        effort = (len(week.times) + len(hydrants)) * len(model.system.links.kind) + _SETTING_UP
        cost = self._energy_cost(edits, model, week)
        return Evaluation(
            design, edits, model, week, slack, falling, cost, is_whole and ran, fire_model, fire_head, hydrants, effort
        )

    def watch_power_cuts(self, design: Design, most: int) -> bool:
        """Try a power cut at every hour, and watch the worst of the starts that fail. True if any is new."""
        if not self.operating.cut:
            return False
        edits = self.edits(design)
        model = self.base.with_edits(edits)
        steps, states = self._every_step(model)
        week, _, ran = self._run(model, self._limits(model, None), steps, states)
        short = self.operating.shortfalls(edits, model, week, states, every_hour=True) if ran else {}
        failing = [hour for hour in short if short[hour] > self.margin[0] / 2 and hour not in self.operating.watched]
        self.operating.watched.update(sorted(failing, key=lambda hour: -short[hour])[:most])
        return bool(failing)

    def _every_step(self, model: Model) -> tuple[np.ndarray, Snapshots]:
        count = _MOST_KEPT_STEPS * (model.operation.clock.duration // model.operation.clock.step + DAY_S // 3600)
        return np.arange(count), _snapshots(model, count)

    def aim(self, evaluation: Evaluation) -> np.ndarray:
        """The slacks that a design is sized by: a tank that is still falling must last a second week."""
        value = evaluation.slack.value.copy()
        value[self.rows(TANK)] -= evaluation.falling
        return value

    def snapshots(self, evaluation: Evaluation, steps: np.ndarray) -> Snapshots:
        """The states at some steps of `Slack.step`, which are ascending."""
        model, fires = evaluation.model, int((steps < 0).sum())
        kept = _snapshots(model, len(steps))
        if evaluation.fire_model and fires:
            part = Snapshots(*(array[:fires] for array in kept))
            self._fires(evaluation.edits, evaluation.fire_model, evaluation.hydrants[-1 - steps[:fires]], None, part)
        if fires < len(steps):
            self._run(model, self._limits(model, None), steps[fires:], Snapshots(*(array[fires:] for array in kept)))
        return kept

    def _limits(self, model: Model, floor: np.ndarray | None) -> Limits:
        """Only the existing elements can end a run early."""
        junctions, pipes, tanks = model.system.junctions, len(model.parent), len(model.operation.tanks.node)
        limits = Limits(np.full(junctions, -np.inf), np.full(pipes, np.inf), np.full(tanks, np.inf))
        if floor is not None:
            low, fast, tank = (
                np.where(floor[self.rows(k)] <= NO_WATER, np.nan, floor[self.rows(k)]) for k in (LOW, FAST, TANK)
            )
            limits.floor[: len(low)] = np.fmax(model.system.elevation[: len(low)] + self.min_m[:-1] + low, -np.inf)
            area_m2 = pi / 4 * (model.figures[: len(fast), 1] / 1000) ** 2
            limits.cap[: len(fast)] = np.fmin(area_m2 * self.max_mps[:-1] * (1 - fast / PER_LIMIT), np.inf)
            is_low = self._starts_low(model)[: len(tank)]
            limits.lacking[: len(tank)] = np.where(
                is_low, np.inf, np.fmin((-tank * self.tank_unit_m3).clip(min=0), np.inf)
            )
        return limits

    def _run(
        self,
        model: Model,
        limits: Limits,
        wanted: np.ndarray | None = None,
        kept: Snapshots | None = None,
        most: int = 0,
    ) -> tuple[Week, int, bool]:
        system, operation = model.system, model.operation
        junctions, pipes, links, tanks = (
            system.junctions,
            len(model.parent),
            len(system.links.kind),
            len(operation.tanks.node),
        )
        most = most or _MOST_STEPS * (operation.clock.duration // operation.clock.step + 1)
        week = Week(
            *(np.full(junctions, np.inf), np.zeros(junctions, np.int32)),
            *(np.full(junctions, -np.inf), np.zeros(junctions, np.int32)),
            *(np.zeros(pipes), np.zeros(pipes, np.int32)),
            np.zeros((simulation.PUMP_ROWS, model.pumps)),
            np.empty(most, np.int64),
            np.empty((most, tanks)),
        )
        scratch = Scratch(
            np.zeros(len(system.elevation), np.int64), np.zeros(links, bool), np.zeros(tanks), np.zeros(links, np.int8)
        )
        arrays = system, operation, new_run(system, operation), model.state.copy(), new_work(system), scratch
        wanted = np.zeros(0, np.int64) if wanted is None else wanted.astype(np.int64)
        tariff = self.settings.costs.tariff
        steps, failed, ran = run_week(
            *arrays, limits, tariff, self.is_daily, week, wanted, kept or _snapshots(model, 0)
        )
        return week._replace(times=week.times[:steps].copy(), water=week.water[:steps].copy()), failed, ran

    def _note(self, slack: Slack, row: int, value: float, element: int, step: int) -> None:
        if value < slack.value[row]:
            slack.value[row], slack.element[row], slack.step[row] = value, element, step

    def _note_all(self, slack: Slack, kind: int, values: np.ndarray, steps: np.ndarray) -> None:
        rows = self.rows(kind)
        count = rows.stop - rows.start
        is_worse = values[:count] < slack.value[rows]
        for column, new in zip(slack, (values[:count], np.arange(count), steps[:count]), strict=True):
            np.copyto(column[rows], new, where=is_worse, casting="unsafe")

    def _note_junctions(self, edits: Edits, model: Model, week: Week, slack: Slack) -> None:
        count, elevation = self.lookup.junctions, model.system.elevation
        low_m, high_m = week.low[:count] - elevation[:count], week.high[:count] - elevation[:count]
        self._note_all(slack, LOW, criteria.slack("pressure", low_m, self.min_m[:-1]), week.low_step)
        self._note_all(slack, HIGH, criteria.slack("high-pressure", high_m, self.max_m[:-1]), week.high_step)
        for name, new in edits.junctions.items():
            node = model.node[name]
            row = self.first[LOW] + self.lookup.node[new.near] if new.near else self.first[NEW]
            self._note(slack, row, week.low[node] - elevation[node] - new.min_pressure_m, node, week.low_step[node])

    def _note_pipes(self, model: Model, week: Week, slack: Slack) -> None:
        max_mps, max_m_km = self.max_mps[model.parent], self.max_m_km[model.parent]
        fast = PER_LIMIT * (1 - pipe_load(self.base.network.options, week.flow, model.figures, max_mps, max_m_km))
        fast[np.isnan(max_mps) & np.isnan(max_m_km)] = np.inf
        self._note_all(slack, FAST, fast, week.flow_step)
        for pipe, parent in enumerate(model.parent[self.lookup.pipes :].tolist(), self.lookup.pipes):
            row = self.first[FAST] + parent if parent >= 0 else self.first[NEW]
            self._note(slack, row, fast[pipe] + _PUMP_MARGIN * 0.8 * (parent < 0), pipe, week.flow_step[pipe])
        if "low-velocity" in self.settings.kinds:
            velocity_mps, min_mps = week.flow / (pi / 4 * (model.figures[:, 1] / 1000) ** 2), self.min_mps[model.parent]
            slow = PER_LIMIT * criteria.slack("low-velocity", velocity_mps, min_mps) / np.fmax(min_mps, 1e-9)
            self._note_all(slack, SLOW, slow, week.flow_step)

    def _starts_low(self, model: Model) -> np.ndarray:
        tanks = model.operation.tanks
        return tanks.initial - tanks.least < criteria.RESERVE_SHARE * (tanks.most - tanks.least)

    def _note_tanks(self, model: Model, week: Week, slack: Slack) -> np.ndarray:
        """A tank that starts nearly empty is checked from the time that it first holds its reserve."""
        tanks, count = model.operation.tanks, len(self.base.operation.tanks.node)
        days = self.base.operation.clock.duration // DAY_S
        falling = np.zeros(count)
        if len(week.times) < 2 or "tank-empty" not in self.settings.kinds:
            return falling
        span, left = tanks.most - tanks.least, week.water - tanks.least
        lacked = -np.minimum.accumulate(left.clip(max=0.0))
        first = (left + lacked > criteria.RESERVE_SHARE * span).argmax(axis=0)
        left = np.where(np.arange(len(left))[:, None] < first, np.inf, left + lacked[first, np.arange(len(span))])
        step = len(left) - 1 - left[::-1].argmin(axis=0)
        days_run = int(week.times[-1] // DAY_S)
        fall = daily_fall(week.times, week.water) if days_run > 1 else np.zeros(len(span))
        value = (left.min(axis=0) - fall * max(days - days_run, 0) - criteria.EMPTY_SHARE * span) / self.tank_unit_m3
        for tank in np.flatnonzero(span > 0).tolist():
            row = self.first[TANK] + tank if tank < count else self.first[NEW]
            self._note(slack, row, value[tank], tanks.node[tank], step[tank])
        return (fall * days / self.tank_unit_m3)[:count]

    def _note_pumps(self, edits: Edits, model: Model, week: Week, slack: Slack) -> None:
        bought = [*(name for name, unit in edits.units.items() if unit.is_bought), *edits.copies]
        for link in (model.link_number(self.lookup, name) for name in bought):
            top_m3s, stalled = week.pumps[[simulation.TOP_FLOW, simulation.STALLED], link - len(model.parent)]
            value = -1.0 if stalled else PER_LIMIT * (1 - 1000 * top_m3s / model.curves[link].max_lps)
            self._note(slack, self.first[NEW], value, link, 0)

    def _fires(
        self, edits: Edits, model: Model, hydrants: np.ndarray, floor: np.ndarray | None, kept: Snapshots
    ) -> tuple[Fires, np.ndarray, bool]:
        """As in the fire table, a fire must leave the residual pressure at each consumer that had it. It must also
        leave the inlet of each new pump with pressure."""
        system, before, work = model.system, model.state.copy(), new_work(model.system)
        begin(system, model.operation, new_run(system, model.operation), before)
        balance(system, before, work)
        residual_m, count = self.case.fire_residual_m, system.junctions
        head_m, ground_m = before.head[:count], system.elevation[:count]
        is_kept = (before.demand > 0) & (head_m - ground_m >= residual_m - criteria.TOLERANCE["m"])
        floor_m = np.where(is_kept, np.minimum(ground_m + residual_m, head_m - self.margin[0]), -np.inf)
        for inlet in (system.links.start[model.link[pump]] for pump in edits.pumps):
            if inlet < count and head_m[inlet] >= ground_m[inlet]:
                floor_m[inlet] = max(floor_m[inlet], min(ground_m[inlet], head_m[inlet] - self.margin[0]))
        cap = np.zeros(0)
        if max_mps := self.settings.scenario.settings.fire.max_velocity_mps:
            cap = max_mps * pi / 4 * (model.figures[:, 1] / 1000) ** 2
            cap = np.where(np.abs(before.flow[: len(cap)]) < cap, cap, np.inf)
        size = len(hydrants)
        fires = Fires(
            hydrants,
            self.fire_lps[hydrants] / 1000,
            np.full(size, np.nan),
            hydrants.copy(),
            np.zeros(size),
            hydrants * 0,
        )
        least = np.full(size, -np.inf) if floor is None else floor[self.first[FIRE] + hydrants]
        least = np.where(least <= NO_WATER, -np.inf, least)
        limits = Limits(floor_m, cap, np.zeros(0))
        return (
            fires,
            before.head,
            run_fires(
                system, before, before.copy(), work, limits, residual_m, criteria.MARGIN["m"], fires, least, kept
            ),
        )

    def _note_fires(
        self, edits: Edits, model: Model, hydrants: np.ndarray, floor: np.ndarray | None, slack: Slack
    ) -> tuple[np.ndarray, bool]:
        fires, head, is_whole = self._fires(edits, model, hydrants, floor, _snapshots(model, 0))
        rows = self.first[FIRE] + hydrants
        slack.value[rows], slack.element[rows] = np.nan_to_num(fires.margin, nan=np.inf), fires.junction
        slack.step[rows] = -1 - np.arange(len(hydrants))
        for fire in np.flatnonzero(fires.share > 0).tolist():
            parent = model.parent[fires.pipe[fire]]
            row = self.first[FAST] + parent if parent >= 0 else self.first[NEW]
            self._note(slack, row, PER_LIMIT * (1 - fires.share[fire]), fires.pipe[fire], -1 - fire)
        return head, is_whole

    def _energy_cost(self, edits: Edits, model: Model, week: Week) -> float:
        """Water that the tanks lose over the run is counted as pumped too, or a design would gain by draining them."""
        days, network = max(week.times[-1], 1) / DAY_S if len(week.times) > 1 else 1.0, self.base.network
        mean_lps = 1000 * week.pumps[simulation.VOLUME] / np.maximum(week.pumps[simulation.SECONDS_ON], 1)
        efficiency = np.full(
            model.pumps, network.energy.efficiency_pct or 100 * overall_efficiency(self.settings.scenario.code)
        )
        for pump, (name, curve) in enumerate(self.efficiency_curves):
            unit = edits.units.get(name)
            if curve and not (unit and unit.is_bought):
                own_lps = mean_lps[pump] / (unit.speed if unit else 1.0) / (1 + (name in edits.copies))
                efficiency[pump] = max(np.interp(own_lps, curve.x, curve.y), 1.0)
        for name, unit in edits.units.items():
            if unit.efficiency_pct:
                efficiency[model.link_number(self.lookup, name) - len(model.parent)] = unit.efficiency_pct
        cost = float((week.pumps[simulation.PRICED] / efficiency).sum()) * 100 * power_kw(1000.0, 1.0) / 3600 / days
        drained = float((week.water[0] - week.water[-1]).sum()) / days / self.daily_m3
        return cost / float(np.clip(1 - drained, 0.5, 2.0))

    @cached_property
    def efficiency_curves(self) -> list[tuple[str, Curve | None]]:
        network = self.base.network
        return [(pump, network.curves.get(name)) for pump, name in network.pumps["efficiency_curve"].items()]


def _snapshots(model: Model, count: int) -> Snapshots:
    nodes, links = len(model.system.elevation), len(model.system.links.kind)
    head, flow, conductance = (np.zeros((count, size), np.float32) for size in (nodes, links, links))
    return Snapshots(head, flow, conductance, np.zeros((count, links), np.int8))


class PlanEvaluator:
    """The years of a plan, with the evaluations that were made last. `effort` adds up the work done."""

    def __init__(self, settings: PlanSettings, fixed: Callable[[int], Sequence[Improvement]], threads: int) -> None:
        self.settings, self.fixed, self.threads, self.effort = settings, fixed, threads, 0.0
        self._years: dict[int, Year] = {}
        self._kept: dict[tuple[Design, int, bytes], Evaluation] = {}

    def year(self, year: int) -> Year:
        if year not in self._years:
            factor = 1 + self.settings.given.margin.demand_pct / 100
            self._years[year] = Year(self.settings, year, factor, self.fixed(year))
        return self._years[year]

    def check_operation(self, is_checked: bool) -> None:
        """Switch the rows of `operating_limits` on or off in every year."""
        for year in self.settings.check_years:
            self.year(year).checks_operation = is_checked
        self.forget()

    def forget(self) -> None:
        """Drop the evaluations that were kept."""
        self._kept.clear()

    def evaluate(self, design: Design, year: int) -> Evaluation:
        """A whole run, with the year's present hydrants."""
        return self.evaluate_in(design, [year])[0]

    def evaluate_in(self, design: Design, years: Sequence[int]) -> list[Evaluation]:
        """The same in several years."""
        keys = {year: (design, year, self.year(year).hydrants.tobytes()) for year in years}
        new = [year for year in years if keys[year] not in self._kept]
        for year, run in zip(new, self.each(lambda year: self.year(year).evaluate(design), new), strict=True):
            self._kept[keys[year]], self.effort = run, self.effort + run.effort
        found = [self._kept[key] for key in keys.values()]
        for key in list(self._kept)[:-_KEPT]:
            del self._kept[key]
        return found

    def each(self, function: Callable[[Item], Result], items: Iterable[Item]) -> list[Result]:
        """Call a function on each item, side by side on the threads."""
        items = list(items)
        if self.threads == 1 or len(items) < 2:
            return [function(item) for item in items]
        with ThreadPoolExecutor(self.threads) as pool:
            return list(pool.map(function, items))
