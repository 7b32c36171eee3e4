"""Size the pipes for every horizon at once.

The search sees only steady loadings. So each design is run through the whole day and all the fires of every horizon,
the hours and hydrants at which it fails become loadings too, and the search goes on until none is left.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from wdstools import progress
from wdstools.analysis.assessment import fire_breaches
from wdstools.analysis.compliance import Breach, Day, junction_criteria, pipe_criteria
from wdstools.design.plan.easing import eased_diameters
from wdstools.design.plan.proof import Proof, Works, with_diameters
from wdstools.design.plan.works import build, works_of
from wdstools.design.sizing import Design, Loading, Problem, pipe_options, solve
from wdstools.hydraulics.snapshot import frozen, snapshot
from wdstools.network.columns import with_rows
from wdstools.network.model import Network

_SIZED_KINDS = ("pressure", "velocity", "gradient")
_ROUNDS = {"greedy": 8, "search": 5}
_NEW_HOURS, _NEW_FIRES = 3, 24  # of one horizon in one round, at the least
_REFRESHED_ROUNDS = 2  # at first, tanks move so much with each design that older loadings would mislead
_IN_HAND_M, _IN_HAND_SHARE = 0.02, 0.001  # per round, so that the rounds end; pruning gives it back
_REPAIR_EVALUATIONS = 100  # after the first search, a design only needs mending for a few more loadings
_REFILL_STEPS = 3
_ANY_BREACH = 0.1  # what the slightest breach weighs, as a share of its limit
_CAPACITY_EXPONENT = 2.63  # of the diameter, in Hazen-Williams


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


def pipe_works(proof: Proof, fixed: Works, options: pd.DataFrame) -> Works:
    """The pipe works that, with the `fixed` works, leave least broken at least cost."""
    options = _improvements(options, proof)
    if options.empty:
        return frozenset()
    rounds = _Rounds(proof, fixed, options)
    for method in dict.fromkeys(["greedy", proof.brief.settings.method]):
        rounds.run(method)
    return rounds.best[1]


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
        self.years = proof.brief.horizons[::-1]
        standing = {year: [*fixed, *proof.brief.committed_by(year)] for year in self.years}
        self.networks = {year: build(proof.cases[year].network, standing[year]) for year in self.years}
        self.steady = {year: build(proof.cases[year].fire_network, standing[year]) for year in self.years}
        self.hours: dict[tuple[int, float, int], Loading] = {}  # by year, time and the round that made it
        self.fires: dict[tuple[int, str], Loading] = {}
        self.refills: dict[int, Loading] = {}
        self.held: dict[int, dict[str, int]] = {year: {} for year in self.years}  # how often each tank has run dry
        self.design: Design | None = None
        self.best: tuple[tuple[float, float], Works] = ((np.inf, np.inf), frozenset())
        self.round = 0
        self._learn(frozenset())

    def run(self, method: str) -> None:
        """Design and prove in turn, until a proof teaches nothing new."""
        for turn in range(_ROUNDS[method]):
            loadings = [*self.hours.values(), *self.refills.values(), *self.fires.values()]
            progress.tell(f"Sizing pipes, round {self.round + 1}: {len(loadings)} loadings")
            problem = Problem(loadings or [self._hour(self.proof.day(self.fixed, self.years[0]), 0)], self.options)
            with progress.listening(None):
                self.design = solve(
                    problem,
                    method,
                    seed=self.proof.brief.settings.seed,
                    evaluations=_REPAIR_EVALUATIONS if turn else None,
                    start=self.design,
                )
            if any(notice.code == "stopped" for notice in self.design.notices):
                raise KeyboardInterrupt
            self.round += 1
            if not self._learn(frozenset(works_of(self.design.choices))):
                return

    def _learn(self, pipes: Works) -> bool:
        """Prove some pipe works, and add the loadings at which they fail unforeseen. True if there are any."""
        proof, works, learnt, broken = self.proof, self.fixed | pipes, False, []
        foreseen = set() if self.design is None else set(self.design.shortfalls["element"])
        for year in self.years:
            day, fires = proof.day(works, year), proof.fires(works, year)
            by_day, by_fire = proof.day_breaches(day), fire_breaches(proof.cases[year], fires)
            broken += by_day + by_fire
            dry = [breach for breach in by_day if breach.kind == "tank-empty"]
            learnt |= self._add_refill(day, dry)
            if self.design is None and any(breach.kind in ("tank-empty", "unserved") for breach in by_day):
                day = self._with_tanks_as_planned(day, year)
            sized = [b for b in by_day if b.kind in _SIZED_KINDS and b.element.removesuffix("-twin") not in foreseen]
            learnt |= self._add_hours(day, year, sized)
            learnt |= fires is not None and self._add_fires(year, fires, by_fire)
        score = (gravity(broken), sum(work.cost for work in pipes))
        self.best = min(self.best, (score, pipes), key=lambda pair: pair[0])
        return learnt

    def _with_tanks_as_planned(self, day: Day, year: int) -> Day:
        """A day in which tanks run dry would ask too much of the pipes: take levels from one with ample pipes."""
        steepest = self.proof.scenario.code.criteria.max_gradient_m_km
        return self.proof.day_of(
            with_diameters(day.network, eased_diameters(self.proof, day.network, year, steepest)), year
        )

    def _add_hours(self, day: Day, year: int, breaches: list[Breach]) -> bool:
        weight: dict[float, float] = {}
        for breach in breaches:
            weight[breach.time_s] = weight.get(breach.time_s, 0.0) + _share(breach)
        times = sorted(weight, key=lambda time_s: -weight[time_s])[: _NEW_HOURS + self.round]
        if not self.round:
            demand = day.results.demand.iloc[:, : len(day.network.junctions)].clip(lower=0).sum(axis=1)
            times.append(demand.idxmax())
        elif self.round <= _REFRESHED_ROUNDS:
            times += [time_s for known, time_s, _ in self.hours if known == year]
        made = 0 if self.round <= _REFRESHED_ROUNDS else self.round
        self.hours |= {(year, time_s, made): self._hour(day, time_s) for time_s in times}
        return bool(breaches)

    def _hour(self, day: Day, time_s: float) -> Loading:
        case, kinds = day.case, self.proof.kinds
        network = snapshot(self.networks[case.year], day.results, time_s)
        pipes, lower = pipe_criteria(case, network), 1 - _IN_HAND_SHARE * self.round
        least_m = junction_criteria(case, network)["min_pressure_m"] + _IN_HAND_M * self.round
        return Loading(
            f"{case.year} at {time_s} s, round {self.round}",
            network,
            min_pressure_m=least_m if "pressure" in kinds else None,
            max_velocity_mps=pipes["max_velocity_mps"] * lower if "velocity" in kinds else None,
            max_gradient_m_km=pipes["max_gradient_m_km"] * lower if "gradient" in kinds else None,
        )

    def _add_refill(self, day: Day, dry: list[Breach]) -> bool:
        """Ask the pipes to hold up the level of tanks that ran dry, and a higher level each time that they do."""
        year = day.case.year
        held = self.held[year]
        if not (
            raised := {b.element: held.get(b.element, 0) + 1 for b in dry if held.get(b.element, 0) < _REFILL_STEPS}
        ):
            return False
        held |= raised
        times_s = day.results.head.index
        time_s = times_s[min(times_s.searchsorted(dry[0].time_s), len(times_s) - 1)]  # every pump is on by then
        shares = {tank: count / _REFILL_STEPS for tank, count in held.items()}
        self.refills[year] = _refill(
            snapshot(self.networks[year], day.results, time_s), self.networks[year], shares, year
        )
        return True

    def _add_fires(self, year: int, fires: pd.DataFrame, breaches: list[Breach]) -> bool:
        """Of neighbouring hydrants that fail, the worst goes first: curing it mostly cures the others."""
        case, network = self.proof.cases[year], self.steady[year]
        reachable = fires["static_pressure_m"].notna()
        lack = {b.element: b.size for b in breaches if (year, b.element) not in self.fires and reachable[b.element]}
        outdone = _outdone(network, lack)
        ranked = sorted(lack, key=lambda hydrant: (hydrant in outdone, -round(lack[hydrant], 3), hydrant))
        chosen = (
            ranked[: max(_NEW_FIRES, len(lack) - len(outdone))] if self.round else ranked[: len(lack) - len(outdone)]
        )
        static_m = self._static_m(year, fires)
        protected = pd.Series(case.fire_residual_m + _IN_HAND_M, static_m.index[static_m >= case.fire_residual_m])
        for hydrant in chosen:
            least_m = protected if hydrant in protected.index else protected.reindex([*protected.index, hydrant])
            self.fires[year, hydrant] = Loading(
                f"{year}, fire at {hydrant}",
                network,
                min_pressure_m=least_m.fillna(case.fire_residual_m + _IN_HAND_M),
                max_velocity_mps=self.proof.scenario.settings.fire.max_velocity_mps,
                fire={hydrant: fires.at[hydrant, "needed_lps"]},
            )
        self.proof.watch(chosen)
        return bool(chosen)

    def _static_m(self, year: int, fires: pd.DataFrame) -> pd.Series:
        """The pressure before any fire at each junction with demand."""
        works = self.fixed | frozenset(() if self.design is None else works_of(self.design.choices))
        network = self.proof.network(works, year, steady=True)
        pressure_m = self.proof.day_of(network, year).results.pressure.iloc[0]
        asks = network.demand_lps(0)
        return pressure_m[asks.index[asks > 0]]


def _refill(moment: Network, network: Network, shares: dict[str, float], year: int) -> Loading:
    """At the day's mean demand, some tanks neither give nor take, and the network keeps each this share full."""
    tanks = moment.tanks.loc[list(shares)]
    level_m = tanks["min_level_m"] + pd.Series(shares) * (tanks["max_level_m"] - tanks["min_level_m"])
    steady = replace(
        moment,
        demands=frozen(network, mean=True).demands,
        junctions=with_rows("junctions", moment.junctions, tanks[["elevation_m", "x", "y"]]),
        tanks=moment.tanks.drop(tanks.index),
    )
    return Loading(f"{year}, keeping tanks up", steady, min_pressure_m=level_m)


def _outdone(network: Network, lack_m: dict[str, float]) -> set[str]:
    """The failing hydrants that have a worse one at the other end of a pipe."""
    ends = zip(network.pipes["from_node"].tolist(), network.pipes["to_node"].tolist(), strict=True)
    pairs = [pair for pair in ends if pair[0] in lack_m and pair[1] in lack_m]
    return {min(pair, key=lambda hydrant: (round(lack_m[hydrant], 3), hydrant)) for pair in pairs}


def gravity(breaches: list[Breach]) -> float:
    """How much is broken, coarsely enough that cost decides between plans that leave much the same."""
    counted = [breach for breach in breaches if breach.kind not in ("low-velocity", "dead-end")]
    return float(f"{sum(_share(breach) + _ANY_BREACH for breach in counted):.2g}")


def _share(breach: Breach) -> float:
    """A breach as a share of its limit, counting for at most a whole one. Kinds that have no size count as that."""
    share = breach.size / abs(breach.limit) if breach.limit else 1.0
    return share if 0 < share < 1 else 1.0
