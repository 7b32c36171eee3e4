"""Schedule a network's pumps from start to finish: search on newton, confirm on wntr, and repair what that finds."""

import os
import time
from dataclasses import dataclass, replace
from functools import cached_property
from math import inf

import numpy as np
import pandas as pd

from wdstools import progress
from wdstools.analysis.energy import energy_totals, pump_energy
from wdstools.criteria.operation import full_tanks, is_worse, pump_violations, tank_violations
from wdstools.criteria.violations import Check, Violation
from wdstools.design.scheduling.kernels import CUT_OFF_M
from wdstools.design.scheduling.problem import Problem
from wdstools.design.scheduling.search import HOURLY, Candidate, Form, forms_of, link_steps
from wdstools.design.scheduling.targets import LATER, SCHEDULED, Targets, first_targets
from wdstools.hydraulics.engines import simulate
from wdstools.hydraulics.results import Results
from wdstools.network.model import Network
from wdstools.optimize import Budget, design_loop

_LINK_STEPS = 5e8  # the default effort: about a minute of one core
_MIN_EVALUATIONS, _EVALUATIONS_PER_PUMP = 600, 10_000
_SET_POINTS_SHARE = 0.3  # of the effort, where a timetable is searched too: it has many more decisions
_REPAIR_SHARE = 0.15  # of the effort, for each further round
_ROUNDS = 5
_FIRST_ROUND_SHARE = 0.7  # of a time limit


@dataclass(frozen=True, eq=False)
class Operation:
    """One way to run the pumps, as the independent engine finds it."""

    problem: Problem
    network: Network
    candidate: Candidate | None = None  # None for the existing controls

    @cached_property
    def results(self) -> Results:
        """Over the scheduled duration."""
        return simulate(self.network)

    @cached_property
    def energy(self) -> pd.DataFrame:
        """By pump."""
        return pump_energy(self.network, self.results, self.problem.tariff)

    @cached_property
    def totals(self) -> dict[str, float]:
        """daily_energy_kwh, peak_power_kw, daily_cost and demand_charge."""
        return energy_totals(self.network, self.results, self.energy)

    @property
    def cost(self) -> float:
        """For a day; in kWh where there is no tariff."""
        totals = self.totals
        return (
            totals["daily_cost"] + totals["demand_charge"]
            if self.problem.prices.is_given
            else totals["daily_energy_kwh"]
        )

    @cached_property
    def violations(self) -> list[list[Violation]]:
        """Those of the scheduled duration, and those of the longer run over the design days."""
        problem = self.problem
        limits = problem.pump_limits[np.isfinite(problem.pump_limits["max_starts"])]
        own = self._violations(self.results, must_refill=True) + pump_violations(self.network, self.results, limits)
        own += full_tanks(self.network, self.results, problem.must_not_fill)
        if problem.check_s == self.network.times.duration_s:
            return [own, []]
        return [own, self._violations(simulate(self.network, duration_h=problem.check_s / 3600), must_refill=False)]

    def _violations(self, results: Results, must_refill: bool) -> list[Violation]:
        check = Check(self.problem.case, self.network, results)
        found = check.violations([*self.problem.kinds, "tank-empty"])
        found += tank_violations(self.network, results, self.problem.reserve_m, must_refill)
        return found + ([] if check.trusted else [Violation("not-converged", "", np.nan, np.nan)])


@dataclass(frozen=True, eq=False)
class Outcome:
    """The best operation found, beside the existing one.

    Where the existing controls cut people off whom a schedule can serve, they are no baseline: they excuse no
    violation, and there is no saving to measure.
    """

    best: Operation
    existing: Operation
    is_baseline: bool
    evaluations: int = 0
    was_stopped: bool = False

    def new_violations(self, operation: Operation) -> list[list[Violation]]:
        """By part, the violations that the existing operation does not have, or has less of. No excess of starts is
        excused, nor is a run that cannot be trusted, or that wntr can no longer solve."""
        found = []
        for own, existing in zip(operation.violations, self.existing.violations, strict=True):
            before = {
                (one.kind, one.element): one
                for one in existing
                if one.kind not in ("starts", "not-converged") and (self.is_baseline or one.kind == "unserved")
            }
            found.append([one for one in own if is_worse(one, before.get((one.kind, one.element)))])
        if operation.results.engine != "wntr" and self.existing.results.engine == "wntr":
            found[SCHEDULED].append(Violation("not-converged", "", np.nan, np.nan))
        return found

    def rank(self, operation: Operation) -> tuple[float, ...]:
        """Fewest new violations first, then fewest tanks that are not refilled and other violations, then cost."""
        scheduled, later = self.new_violations(operation)
        refill = sum(one.kind == "tank-end" for one in operation.violations[SCHEDULED])
        return len(scheduled), len(later), refill, operation.cost


def best_operation(
    problem: Problem,
    control: str = "best",
    *,
    seed: int = 0,
    evaluations: int | None = None,
    seconds: float | None = None,
    threads: int | None = None,
) -> Outcome:
    """The cheapest operation found that adds no violation. It is the existing one if none is better."""
    search = _Search(problem, control, seed, evaluations, seconds, threads or os.cpu_count() or 1)
    existing = Operation(problem, problem.network)
    targets, is_baseline = search.eased_targets()
    outcome = Outcome(existing, existing, is_baseline)
    operations = [existing] if is_baseline else []

    def check(candidates: list[Candidate]) -> list[Operation]:
        progress.tell("Confirming the schedule on wntr")
        return [Operation(problem, one.network(), one) for one in candidates]

    def learn(known: Targets, candidates: list[Candidate], checked: list[Operation]) -> Targets | None:
        operations.extend(checked)
        return None if search.is_over else _learned(known, checked[0], outcome)

    for _ in design_loop(targets, search.candidates, check, learn, rounds=_ROUNDS):
        pass
    spent = sum(form.evaluations for form in search.forms)
    return replace(outcome, best=min(operations, key=outcome.rank), evaluations=spent, was_stopped=search.stop.is_set())


class _Search:
    """The forms of control, and the effort that is left for them."""

    def __init__(
        self, problem: Problem, control: str, seed: int, evaluations: int | None, seconds: float | None, threads: int
    ) -> None:
        self.problem, self._seed, self._threads = problem, seed, threads
        default = np.clip(
            _LINK_STEPS / link_steps(problem), _MIN_EVALUATIONS, _EVALUATIONS_PER_PUMP * len(problem.pumps)
        )
        self._whole = Budget(evaluations or (inf if seconds else default), seconds or inf)
        self.forms, self.stop = forms_of(problem, control), self._whole.stop
        self._starts = {form: form.starts([problem.existing]) for form in self.forms}

    @property
    def is_over(self) -> bool:
        return self._whole.used(0) >= 1

    def eased_targets(self) -> tuple[Targets, bool]:
        """The first targets, and whether the existing operation is a baseline.

        A limit on pressure or velocity that no first design meets is eased to the existing value. So is a reserve
        that the existing operation does not keep, in a tank that it does not empty.
        """
        problem, targets = self.problem, first_targets(self.problem)
        measures = targets.measures
        existing = measures.values(problem.existing)[0]
        tried = np.vstack([measures.values(form.run(starts, targets)) for form, starts in self._starts.items()])
        is_later, is_pressure = (
            (measures.rows["part"] == LATER).to_numpy(),
            (measures.rows["kind"] == "pressure").to_numpy(),
        )
        is_cut_off = is_pressure & (existing <= CUT_OFF_M)
        is_baseline = not (is_cut_off & ~is_later & (tried.max(axis=0) > CUT_OFF_M)).any()
        is_unmet = measures.is_hydraulic & ~is_later & (targets.misses(tried).min(axis=0) > 0)
        keys = measures.rows["kind"] + " " + measures.rows["element"]
        is_unmet = keys.isin(keys[is_unmet]).to_numpy() | (is_later & measures.is_hydraulic)
        return targets.eased(is_unmet & (is_baseline | is_cut_off), existing), is_baseline

    def candidates(self, targets: Targets, previous: list[Candidate] | None) -> list[Candidate]:
        """The best design of each form, the best first. A further round carries on from those of the last."""
        found: list[Candidate] = []
        for form in self.forms:
            known = [one.form.run(one.design[None], targets) for one in found]
            starts = np.vstack([self._starts[form], *([form.starts(known)] if known else [])])
            starts = np.vstack([starts, *(one.design for one in previous or () if one.form is form)])
            share = 1.0 if len(self.forms) == 1 else 1 - _SET_POINTS_SHARE if form.name == HOURLY else _SET_POINTS_SHARE
            budget = self._budget(share * (_REPAIR_SHARE if previous else 1.0), targets)
            found.append(form.search(np.unique(starts, axis=0), targets, budget, self._seed, self._threads))
        return sorted(found, key=lambda one: (one.violation, one.cost))

    def _budget(self, share: float, targets: Targets) -> Budget:
        whole, longer = self._whole, targets.end_s / self.problem.network.times.duration_s
        left_s = max(whole.seconds - (time.monotonic() - whole.started), 1e-3)
        seconds = min(whole.seconds * _FIRST_ROUND_SHARE * share, left_s)
        return Budget(whole.evaluations * share / longer, seconds, stop=whole.stop)


def _learned(targets: Targets, operation: Operation, outcome: Outcome) -> Targets | None:
    """Other targets for the next round, if the search missed its own or the check found what the search did not."""
    problem, measures, candidate = operation.problem, targets.measures, operation.candidate
    assert candidate is not None
    scheduled, later = outcome.new_violations(operation)
    form: Form = candidate.form
    values = measures.values(form.run(candidate.design[None], targets, problem.check_s))[0]
    is_missed = (targets.misses(values) > 0) & (
        (measures.rows["part"] == SCHEDULED).to_numpy() | (targets.end_s == problem.check_s)
    )
    if candidate.violation > 0 and outcome.is_baseline:
        existing = measures.values(problem.existing)[0]
        best_known = measures.sign * np.maximum(measures.sign * existing, measures.sign * values)
        targets = targets.eased(is_missed & (measures.rows["kind"] != "starts").to_numpy(), best_known)
    elif not (scheduled or later):
        return None
    if later:
        targets = replace(targets, end_s=problem.check_s)
    misses = {}
    for part, found in ((SCHEDULED, scheduled), (LATER, later)):
        before = {(one.kind, one.element): one.size for one in outcome.existing.violations[part] if outcome.is_baseline}
        for one in found:
            row = measures.row_of(one, part)
            if row is not None and targets.misses(values)[row] == 0 and np.isfinite(one.value):
                misses[row] = one.size - before.get((one.kind, one.element), 0.0)
    return targets.tightened(misses, values)
