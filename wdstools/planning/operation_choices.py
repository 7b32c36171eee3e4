"""The choices that trade capital against operation, as a vector for `optimize.minimize`.

Set-points come first, in the form of `design.scheduling`. Then come lists of options, of which the first is what the
design has already: whether a link takes those set-points, each pump's model and generator, tanks, and mains.
"""

from collections.abc import Iterator
from functools import cache
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

from wdstools.design.scheduling.decisions import DecisionSpace, SetPoints
from wdstools.design.scheduling.pumps import ScheduledPump, scheduled_pumps
from wdstools.design.scheduling.tariff import tariff_periods
from wdstools.hydraulics import headloss
from wdstools.planning import simulation
from wdstools.planning.candidates import controls, generators, tanks
from wdstools.planning.candidates.corridors import LEAVE
from wdstools.planning.evaluation import Evaluation
from wdstools.planning.improvement import Candidate, Design, Improvement, Site, alone
from wdstools.planning.search import Search
from wdstools.planning.set_points import set_points_text

_LOW_LEVELS = 0.2, 0.4, 0.6, 0.8  # of the depth: where the first pump of a tank starts at the highest price
_HIGH_LEVEL, _BAND = 0.8, 0.15  # where it starts at the lowest price, and how much higher it stops
_LAGS = 0.1, 0.3  # how much lower each further pump starts
_FLOW_RANGE = 0.45, 2.2  # a pump of the catalogue is tried if it gives this share of the present flow
_STORAGE_SHARES = 0.25, 0.5, 1.0, 2.0, 4.0  # of a tank's volume
_MAINS = 20  # corridors that may be enlarged: those that lose most power for their price
_LEVEL_MOVES = 0.6  # the share of moves that change set-points


class Choices:
    """Around one design of the last year. `options` has a list for each decision that follows the set-points."""

    def __init__(self, search: Search, run: Evaluation, kept: Design) -> None:
        self.search, self.settings, self.present, self._kept = search, search.settings, run.design, kept
        self.year = year = search.targets(self.settings.last).year
        self.lookup, self._run, taken = year.lookup, run, search.devices.taken
        self.price = self._daily_prices()
        period = tariff_periods(self.price) if self.settings.given.save_energy else np.zeros(24, int)
        pumps, valves = self._switched() if self.settings.allows("control") else ([], [])
        table = self.lookup.network.tanks.query("diameter_m > 0").assign(may_fill=False)
        self._spaces = [
            DecisionSpace([], links, table, own, pd.Series())
            for links, own in ((pumps, period), (valves, 0 * period))
            if links
        ]
        self._edges = np.cumsum([0, *(len(space.counts) for space in self._spaces)])
        self.options: dict[Site, list[Any]] = {("control", one.name): [False, True] for one in (*pumps, *valves)}
        self.options |= {key: own for key, own in self._pumps() if key not in taken}
        self.options |= dict([*self._generators(), *self._storage(), *self._corridors()])
        self.options = {key: own for key, own in self.options.items() if len(own) > 1}
        self._place = {key: at for at, key in enumerate(self.options, self._edges[-1])}
        self.counts = np.array(
            [*(n for one in self._spaces for n in one.counts), *map(len, self.options.values())], int
        )
        self._rated_kw = cache(lambda pump, parts: generators.rated_kw(self.settings, self.lookup, pump, parts))

    def design(self, vector: np.ndarray) -> Design:
        """The design that a vector stands for."""
        chosen = {key: own[vector[self._place[key]]] for key, own in self.options.items()}
        found: dict[Site, Candidate | None] = dict(self.present)
        found |= {site: one for site, one in chosen.items() if site[0] in ("storage", "corridor")}
        for space, first, stop in zip(self._spaces, self._edges, self._edges[1:], strict=False):
            for own in space.operations(vector[first:stop]):
                if chosen["control", own.pump.name] and isinstance(own, SetPoints):
                    found["control", own.pump.name] = self._control(own, space.period)
        for station in self._stations():
            parts = [one for pump in station for one in chosen.get(("pump", pump), self._bought(pump))]
            if station[0] in self.lookup.link:
                found["pump", station[0]] = Candidate(("pump", station[0]), tuple(parts)) if parts else None
            backed: dict[Any, Any] = {}
            for pump in filter(lambda pump: chosen.get(("generator", pump)), station):
                own_parts = tuple(one for one in (*parts, *self._boosters) if pump in (one.existing, one.element))
                names = {pump, *(one.element for one in own_parts if one.kind == "pump")}
                backed |= dict.fromkeys(sorted(names), self._rated_kw(pump, own_parts))
            if any(("generator", pump) in chosen for pump in station):
                found["generator", station[0]] = (
                    generators.generators(self.settings, station[0], backed) if backed else None
                )
        return Design(filter(None, found.values()))

    def starts(self) -> np.ndarray:
        """The design as it is, and with what an engineer might try: levels by price, new pumps, generators."""
        used = self._hours_on()
        keys, found = list(self.options), []
        rank = {
            pump: at for one in self._stations() for at, pump in enumerate(sorted(one, key=lambda p: -used.get(p, 0)))
        }
        levels = [None, *product(_LOW_LEVELS, _LAGS)] if self._spaces else [None]
        for level, renewed, backed in product(levels, (0, 2), (0, 1, 2, len(rank))):
            wanted = {
                "control": dict.fromkeys(self.lookup.link, level is not None),
                "pump": {pump: rank[pump] < renewed and hours > 0 for pump, hours in used.items()},
                "generator": {pump: at < backed for pump, at in rank.items()},
            }
            options = [int(wanted.get(kind, {}).get(name, False)) for kind, name in keys]
            if backed and any(self.options[key][0] for key in keys if key[0] == "generator"):
                continue
            found.append([*self._levels(*(level or (_LOW_LEVELS[2], _LAGS[0])), rank), *options])
        return np.unique(np.array(found, np.int32), axis=0)

    def moves(self, vector: np.ndarray, random: np.random.Generator, number: int) -> np.ndarray:
        """Random neighbours: other set-points, or another option; at times a station's pumps all change together."""
        vectors, keys = np.tile(vector, (number, 1)), list(self.options)
        kinds = [kind for kind, _ in keys]
        weight = np.array([1 / np.sqrt(kinds.count(kind)) / (1 + 2 * (kind == "control")) for kind in kinds])
        for own in vectors:
            if self._spaces and random.random() < _LEVEL_MOVES:
                at = int(np.searchsorted(self._edges, random.integers(self._edges[-1]), side="right")) - 1
                part = slice(self._edges[at], self._edges[at + 1])
                own[part] = self._spaces[at].moves(own[part], random, 1)[0]
                continue
            kind, name = keys[random.choice(len(keys), p=weight / weight.sum())]
            place, count = self._place[kind, name], len(self.options[kind, name])
            own[place] = (own[place] + random.integers(1, count)) % count
            if kind in ("generator", "pump") and random.random() < 0.35:
                for other in next(station for station in self._stations() if name in station):
                    if (kind, other) in self._place:
                        own[self._place[kind, other]] = min(own[place], len(self.options[kind, other]) - 1)
        return vectors

    def _daily_prices(self) -> np.ndarray:
        """By clock hour, the price of most days."""
        tariff = self.settings.costs.tariff
        return np.median(tariff.reshape(-1, 24, 4).mean(axis=2), axis=0)

    def _switched(self) -> tuple[list[ScheduledPump], list[ScheduledPump]]:
        """The pumps that fill a tank, and the other links that follow one. A pump with a drive or a bypass is left."""
        network, known = self.lookup.network, controls.switchable(self.lookup)
        given = self.settings.scenario.settings.schedule
        free = {link: tank for link, tank in known.items() if ("control", link) not in self.search.devices.taken}
        pumps = scheduled_pumps(network, given) if len(network.pumps) else []
        tied = {action.link for pump in pumps if pump.interlocks for action in pump.actions(0)}
        free = {link: tank for link, tank in free.items() if link not in tied}
        return (
            [pump for pump in pumps if pump.name in free and pump.tanks and pump.speeds == (1.0,)],
            [
                ScheduledPump(link, (1.0,), tanks=(tank,))
                for link, tank in free.items()
                if tank and link not in network.pumps.index and network.tanks.at[tank, "diameter_m"] > 0
            ],
        )

    def _levels(self, low: float, lag: float, rank: dict[str, int]) -> Iterator[int]:
        for space in self._spaces:
            price = np.bincount(space.period, self.price) / np.bincount(space.period)
            share = (price - price.min()) / np.ptp(price) if np.ptp(price) > 1e-9 * price.max() else price * 0 + 0.5
            share[space.period[-1]] *= len(share) == 1
            place = np.array([[rank.get(pump.name, 0)] for pump in space.pumps])
            start = (_HIGH_LEVEL - share * (_HIGH_LEVEL - low) - place * lag * (0.5 + share / 2)).clip(min=0.05)
            yield from space.design(np.zeros(0), np.zeros(0), start, start + _BAND)

    def _control(self, own: SetPoints, period: np.ndarray) -> Candidate:
        name, lowest_m = own.pump.name, self.lookup.tank_shapes[own.tank].min_level_m
        start_m, stop_m = (np.maximum(levels, lowest_m)[period] for levels in (own.start_m, own.stop_m))
        start_m = np.minimum(start_m, stop_m)  # crossing two designs may take each from another
        control = Improvement("control", name, name, self.settings.costs.prices["control"], to_node=own.tank)
        if name in self.lookup.pump_curves and (period.any() or self.settings.given.save_energy):
            return alone("control", control._replace(set_points=set_points_text(start_m, stop_m)))
        band_m = (self.lookup.tank_shapes[own.tank].max_level_m - lowest_m) * _BAND / 2
        stop = float(max(stop_m[0], round(lowest_m + band_m, 2)))
        return alone(
            "control",
            control._replace(start_level_m=min(float(start_m[0]), round(stop - band_m, 2)), stop_level_m=stop),
        )

    @property
    def _boosters(self) -> list[Improvement]:
        return [one for device in self.present.devices for one in device.improvements if one.kind == "booster"]

    def _stations(self) -> list[list[str]]:
        return [*self.year.areas.stations, *([one.element] for one in self._boosters)]

    def _bought(self, pump: str) -> tuple[Improvement, ...]:
        """What the design has for an existing pump."""
        parts = (one for device in self.present.devices if device.site[0] == "pump" for one in device.improvements)
        return tuple(one for one in parts if one.existing == pump)

    def _sums(self, pumps: list[str]) -> np.ndarray:
        model = self._run.model
        return self._run.week.pumps[:, [model.link_number(self.lookup, pump) - len(model.parent) for pump in pumps]]

    def _hours_on(self) -> dict[str, float]:
        pumps = list(self.lookup.pump_curves)
        return dict(zip(pumps, self._sums(pumps)[simulation.SECONDS_ON] / 3600, strict=True))

    def _pumps(self) -> Iterator[tuple[Site, list[tuple[Improvement, ...]]]]:
        """Each pump as it is, or renewed by a model that suits its station's head; the nearest in flow comes first."""
        costs = self.settings.costs
        for station in (
            self.year.areas.stations if self.settings.allows("pump") and self.settings.given.save_energy else ()
        ):
            sums = self._sums(station).sum(axis=1)
            if sums[simulation.LIFTED] <= 0:
                continue
            head_m = sums[simulation.LIFTED] / sums[simulation.VOLUME]
            flows = np.linspace(0, 1, 50)
            for pump in station:
                old, ratios = self.lookup.pump_curves[pump], {}
                old_lps = (
                    np.interp(-head_m, -old.head_m(flows * old.max_lps), flows * old.max_lps)
                    if old.shape != "power"
                    else 0
                )
                for model in costs.pump_models.values() if old_lps > 0 else ():
                    lps = flows * model.fitted.max_lps
                    ratios[model.name] = np.interp(-head_m, -model.fitted.head_m(lps), lps) / old_lps
                options = [self._bought(pump)]
                for name in sorted(ratios, key=lambda name: abs(ratios[name] - 1)):
                    if _FLOW_RANGE[0] < ratios[name] < _FLOW_RANGE[1]:
                        new = Improvement("pump", pump, pump, **costs.pump_of(costs.pump_models[name])._asdict())
                        second = new._replace(element=self.settings.new_id(pump, "-2"), flow_lps=None, head_m=None)
                        options += [(new,), (new, second)] if pump == station[0] else [(new,)]
                yield ("pump", pump), list(dict.fromkeys([*options, ()]))

    def _generators(self) -> Iterator[tuple[Site, list[bool]]]:
        cut = self.settings.scenario.settings.power_cut
        backed = {one.existing for one in self.present.improvements if one.kind == "generator"}
        for pump in (pump for station in self._stations() for pump in station):
            is_free = cut and pump not in cut.generators and ("generator", pump) not in self.search.devices.taken
            if is_free and self.settings.allows("generator"):
                yield ("generator", pump), [pump in backed, pump not in backed]

    def _within_rules(self, site: Site, options: list[Candidate | None]) -> list[Candidate | None]:
        least = self._kept.get(site)
        allowed = [one for one in options if least is None or (one and one.cost >= least.cost)]
        return list(dict.fromkeys([self.present.get(site), *allowed]))

    def _storage(self) -> Iterator[tuple[Site, list[Candidate | None]]]:
        for tank, shape in self.lookup.tank_shapes.items() if self.settings.allows("storage") else ():
            if shape.usable_m3 > 0 and ("storage", tank) not in self.search.devices.taken:
                sizes = [tanks.storage(self.settings, tank, share * shape.usable_m3) for share in _STORAGE_SHARES]
                yield ("storage", tank), self._within_rules(("storage", tank), [None, *sizes])

    def _corridors(self) -> Iterator[tuple[Site, list[Candidate | None]]]:
        """Those of the design, at the sizes near theirs; and the busiest others, at their cheapest few sizes."""
        corridors, targets, count = self.search.corridors, self.search.targets(self.settings.last), self.lookup.pipes
        flow, (length_m, diameter_mm, roughness, _) = self._run.week.flow[:count], self._run.model.figures[:count].T
        lost = flow * headloss.friction_loss_m(
            self.lookup.network.options, flow, length_m, diameter_mm / 1000, roughness
        )
        lost = np.bincount(targets.corridor_of + 1, lost, len(corridors) + 1)[1:]
        cost = np.where(self.search.usable, corridors.cost, np.inf)
        busiest = np.argsort(-lost / cost[:, 1:].min(axis=1, initial=np.inf).clip(min=1e-9), kind="stable")[:_MAINS]
        laid = [corridors.number[site] for site, one in self.present.items() if one.is_corridor]
        for number in dict.fromkeys([*laid, *busiest.tolist()]):
            site = corridors.sites[number]
            order = [one for one in np.argsort(cost[number], kind="stable").tolist() if np.isfinite(cost[number, one])]
            option = corridors.option_of(self.present.get(site))
            at = order.index(option) if option in order else 0
            near = [*order[:1], *order[max(at - 2, 0) : at + (4 if option == LEAVE else 3)]]
            yield site, self._within_rules(site, [corridors.candidate(number, one) if one else None for one in near])
