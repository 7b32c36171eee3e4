"""Size the pipes for every horizon at once.

The search sees only steady loadings. So each design is run through the whole day and all the fires of every horizon,
the hours and hydrants at which it fails become loadings too, and the design is mended until none is left.
"""

from dataclasses import replace
from math import fsum

import numpy as np
import pandas as pd

from wdstools import progress
from wdstools.analysis.assessment import fire_violations
from wdstools.criteria.violations import Check, Violation, pipe_criteria
from wdstools.design.plan.easing import eased_diameters
from wdstools.design.plan.loadings import Loadings
from wdstools.design.plan.proof import Proof, Works, with_diameters
from wdstools.design.plan.works import works_of
from wdstools.design.sizing import Design, Problem, pipe_options, solve

_SIZED_KINDS = ("pressure", "velocity", "gradient")
_MOST_ROUNDS = 10
_MOST_IN_VAIN, _PATIENT_UP_TO = 2, 600_000  # rounds in a row that cure nothing, once `Proof.sized` is past this
_MENDING = {"greedy": 1, "search": 100}  # evaluations: few enough that the last design is mended, not made anew
_MENDED_UP_TO = 6_000  # pipes; in a larger network the greedy design is only added to
_FIRES_BY_PIPES, _FEWEST_FIRES = 400_000, 64  # how many fire loadings are held at once
_RIVAL = 1.2  # a design up to this much dearer may yet be the cheaper once both are pruned over the day
_ANY_BREACH = 0.1  # what the slightest breach weighs, as a share of its limit
_CAPACITY_EXPONENT = 2.63  # of the diameter, in Hazen-Williams
_NOTHING_YET: tuple[tuple[float, float], Works] = ((np.inf, np.inf), frozenset())


def options_for(proof: Proof) -> pd.DataFrame:
    """What may be done to each pipe of any horizon."""
    brief, case = proof.brief, proof.cases[proof.brief.last]
    network = replace(case.network, pipes=brief.pipes)
    least_mm = pipe_criteria(case, network)["min_diameter_mm"].clip(upper=brief.catalogue["diameter_mm"].max())
    free = brief.pipes.index.difference(list(brief.untouchable), sort=False)
    terms = {"min_diameter_mm": least_mm, "reline_roughness": brief.roughness, "reline_share": brief.reline_share}
    actions = ["leave", *(action for action in ("replace", "twin", "reline") if brief.allows(action))]
    tables = [pipe_options(network, brief.catalogue, free, [action], **terms) for action in actions]
    options = pd.concat(tables, ignore_index=True)
    if "diameter" in proof.kinds and brief.allows("replace"):
        is_small = options["pipe"].map(brief.pipes["diameter_mm"] < least_mm - 1e-6)
        options = options[~is_small | (options["action"] == "replace")]
    return options


def pipe_works(proof: Proof, fixed: Works, options: pd.DataFrame) -> list[Works]:
    """The `fixed` works with the pipes that leave least broken at least cost; then any close and sound rival."""
    options = _improvements(options, proof)
    if (options["action"] == "leave").all():
        return [fixed]
    rounds, found = _Rounds(proof, fixed, options), []
    if rounds.learn(frozenset()) or rounds.best[0][0] > 0:
        for method in dict.fromkeys(["greedy", proof.brief.settings.method]):
            rounds.run(method)
            found.append(rounds.best)
    (_, least), best = rounds.best
    rivals = [pipes for (broken, cost), pipes in found if not broken and pipes != best and cost < _RIVAL * least]
    return [fixed | pipes for pipes in (best, *rivals)]


def _improvements(options: pd.DataFrame, proof: Proof) -> pd.DataFrame:
    """Without the replacements that would carry less than the pipe does now."""
    old = proof.brief.pipes.loc[options["pipe"]]
    gain = options["internal_mm"].to_numpy() / old["diameter_mm"].to_numpy()
    if proof.cases[proof.brief.last].network.options.headloss == "H-W":
        smoother = options["roughness"].to_numpy() / old["roughness"].to_numpy()
        gain = np.maximum(gain, gain**_CAPACITY_EXPONENT * smoother)
    return options[(options["action"] != "replace") | (gain >= 1)]


class _Rounds:
    """The loadings gathered so far, and the best set of works that has been through the days and fires."""

    def __init__(self, proof: Proof, fixed: Works, options: pd.DataFrame) -> None:
        self.proof, self.fixed, self.options = proof, fixed, options
        self.horizons = [Loadings(proof, fixed, year) for year in reversed(proof.brief.horizons)]
        self.most_fires = max(_FIRES_BY_PIPES // len(proof.brief.pipes), _FEWEST_FIRES)
        self.design: Design | None = None
        self.best = _NOTHING_YET
        self.turn = self.batches = 0
        self.hopeless: set[str] = set()  # the fires of earlier batches that could not be cured

    def run(self, method: str) -> None:
        """Design and prove in turn, until a proof teaches nothing new."""
        first, batches, in_vain = self.turn, self.batches, 0
        only_adds = method == "greedy" and len(self.proof.brief.pipes) > _MENDED_UP_TO
        while self.turn - first < _MOST_ROUNDS + self.batches - batches and self.proof.may_size:
            loadings = [loading for horizon in self.horizons for loading in horizon.every()]
            progress.tell(f"Sizing pipes, round {self.turn + 1}: {len(loadings)} loadings")
            how, effort = (method, None) if self.turn == first or only_adds else ("search", _MENDING[method])
            problem, seed, threads = Problem(loadings, self.options), self.proof.brief.settings.seed, self.proof.threads
            with progress.listening(None):
                self.design = solve(problem, how, seed=seed, evaluations=effort, start=self.design, threads=threads)
            if any(notice.code == "stopped" for notice in self.design.notices):
                raise KeyboardInterrupt
            self.turn += 1
            self.proof.sized += len(loadings) * len(self.proof.brief.pipes)
            if self._room() <= 0:
                self._settle(self.design)
            pipes = frozenset(works_of(self.design.choices))
            (least, _), _ = self.best
            if not (self.learn(pipes) or self._missed_fires(pipes)):
                return
            in_vain = 0 if self.best[0][0] != least or not least else in_vain + 1
            if in_vain >= _MOST_IN_VAIN and self.proof.sized > _PATIENT_UP_TO:
                return

    def _missed_fires(self, pipes: Works) -> bool:
        """Whether a design that seems done fails at hydrants which were not doubtful. They are then learnt."""
        if not self.proof.screen(self.fixed | pipes):
            return False
        if self.best[1] == pipes:
            self.best = _NOTHING_YET
        return self.learn(pipes)

    def learn(self, pipes: Works) -> bool:
        """Prove some pipe works, and add the loadings at which they fail unforeseen. True if there are any."""
        proof, works, learnt, broken = self.proof, self.fixed | pipes, False, []
        known = pd.DataFrame(columns=["loading", "element"]) if self.design is None else self.design.shortfalls
        foreseen = set(known.loc[~known["loading"].astype(str).str.startswith("fire"), "element"])
        hopeless = self.hopeless | set(known["loading"])
        for horizon in self.horizons:
            day, fires = proof.day(works, horizon.year), proof.fires(works, horizon.year)
            by_day, by_fire = proof.day_breaches(day), fire_violations(horizon.case, fires)
            broken += by_day + by_fire
            learnt |= horizon.add_refill(day, [breach for breach in by_day if breach.kind == "tank-empty"])
            if not self.turn and any(breach.kind in ("tank-empty", "unserved") for breach in by_day):
                day = self._with_tanks_as_planned(day)
            learnt |= self._insist(day, [b for b in by_day if b.kind == "velocity" and _parent(b) in foreseen])
            learnt |= horizon.add_hours(day, _weights(by_day, foreseen), min(self.turn, _MOST_ROUNDS))
            if fires is not None:
                curable = [b for b in by_fire if horizon.fire_name(b.element) not in hopeless]
                lack_m = {b.element: b.size for b in curable if pd.notna(fires.at[b.element, "static_pressure_m"])}
                learnt |= horizon.add_fires(works, lack_m, self._room(), self.turn)
        score = (gravity(broken), fsum(work.cost for work in pipes))
        self.best = min(self.best, (score, pipes), key=lambda pair: pair[0])
        return learnt

    def _insist(self, day: Check, too_fast: list[Violation]) -> bool:
        """Leave pipes that the search gave up on only the options wide enough for the flow that they now carry.

        On a pumping main each wider pipe draws more flow through the others, so no single step looks like a gain.
        """
        if not too_fast:
            return False
        options, squared_mm = self.options, day.network.pipes["diameter_mm"] ** 2
        needed: dict[str, float] = {}
        for breach in too_fast:
            present = squared_mm.reindex([_parent(breach), f"{_parent(breach)}-twin"]).sum()
            needed[_parent(breach)] = max(needed.get(_parent(breach), 0.0), present * breach.value / breach.limit)
        old, new = options["pipe"].map(self.proof.brief.pipes["diameter_mm"]) ** 2, options["internal_mm"] ** 2
        is_wide = new.fillna(old) + old * (options["action"] == "twin") >= options["pipe"].map(needed)
        self.options = options[is_wide | ~options["pipe"].isin(options.loc[is_wide, "pipe"])]
        return len(self.options) < len(options)

    def _room(self) -> int:
        return self.most_fires - sum(len(horizon.fires) for horizon in self.horizons)

    def _settle(self, design: Design) -> None:
        """Make room for more fires: what the present ones have bought may from now on only grow."""
        bought = design.choices[design.choices["action"] != "leave"].reindex(self.options["pipe"])
        action, size = self.options["action"].to_numpy(), self.options["diameter_mm"].to_numpy()
        no_less = (action == bought["action"].to_numpy()) & (size >= bought["diameter_mm"].to_numpy(float))
        self.options = self.options[bought["action"].isna().to_numpy() | no_less]
        self.hopeless |= set(design.shortfalls["loading"])
        self.batches += 1
        for horizon in self.horizons:
            horizon.fires.clear()

    def _with_tanks_as_planned(self, day: Check) -> Check:
        """A day in which tanks run dry would ask too much of the pipes: take levels from one with ample pipes."""
        year, steepest = day.case.year, self.proof.scenario.code.criteria.max_gradient_m_km
        diameter_mm = eased_diameters(self.proof, day.network, year, steepest)
        return self.proof.day_of(with_diameters(day.network, diameter_mm), year)


def _parent(breach: Violation) -> str:
    """The pipe whose options decide a breach in it or in its twin."""
    return breach.element.removesuffix("-twin")


def _weights(breaches: list[Violation], foreseen: set[str]) -> dict[float, float]:
    """How much is broken at each time, of what pipes can cure and the search has not given up on."""
    weights: dict[float, float] = {}
    for breach in breaches:
        if breach.kind in _SIZED_KINDS and _parent(breach) not in foreseen:
            weights[breach.time_s] = weights.get(breach.time_s, 0.0) + min(
                breach.size / (abs(breach.limit) or 1) or 1, 1
            )
    return weights


def gravity(breaches: list[Violation]) -> float:
    """How much is broken, coarsely enough that cost decides between plans that leave much the same."""
    counted = [breach for breach in breaches if breach.kind not in ("low-velocity", "dead-end")]
    return float(f"{sum(min(breach.size / (abs(breach.limit) or 1) or 1, 1) + _ANY_BREACH for breach in counted):.2g}")
