"""The machines that might cure one trouble, each with its duty and its price."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import ceil

import numpy as np
import pandas as pd

from wdstools.analysis.pumping import overall_efficiency, power_kw
from wdstools.criteria.violations import Check
from wdstools.design.plan.brief import Brief
from wdstools.design.plan.proof import Works
from wdstools.design.plan.works import (
    Booster,
    Duty,
    LargerPumps,
    LocalBooster,
    ValveSetting,
    Work,
    new_link_id,
    ordered,
)
from wdstools.hydraulics.pumps import pump_curve
from wdstools.network.renaming import unused_id
from wdstools.network.topology import components, link_ends, may_open, node_ids, operated_links
from wdstools.scenario.case import Case

_STRETCHES = ((1.3, 1.0), (1.2, 1.1), (1.7, 1.15))  # of flow and of head
_MOST_FLOW_FACTOR, _MOST_HEAD_FACTOR = 4.0, 2.0
_STATIONS_TRIED = 3
_SPARE_HEAD_M = 5.0  # over what is lacking, for the losses in pipes of a sensible size
_MOST_BOOSTER_HEAD_M = 120.0
_LEAST_DUTY_LPS = 1.0


@dataclass(frozen=True)
class Trouble:
    """A tank that runs dry, or neighbouring junctions of which the worst lacks `head_m`."""

    nodes: frozenset[str]
    head_m: float
    shortfall: float
    worst: str
    is_tank: bool = False


class Remedies:
    """Offers remedies for a day in which `works` stand."""

    def __init__(self, brief: Brief, case: Case, day: Check, works: Works) -> None:
        self.brief, self.case, self.day, self.network = brief, case, day, day.network
        self.chosen = {(work.kind, work.element): work for work in ordered(works)}
        self.nodes, (self.start, self.end) = node_ids(day.network), link_ends(day.network)
        self.is_well = self.nodes.isin(day.network.demands["junction"][day.network.demands["demand_lps"] < 0])
        valves = day.network.valves
        self.reducing = valves[(valves["type"] == "PRV") & (valves["status"] == "active")]
        passes = np.r_[day.network.pipes["status"] != "cv", np.zeros(len(day.network.pumps), bool)]
        joins = may_open(day.network) & np.r_[passes, ~valves.index.isin(self.reducing.index)]
        self.zone = pd.Series(components(len(self.nodes), self.start[joins], self.end[joins]), self.nodes)

    def offered(self, trouble: Trouble) -> Iterator[Work]:
        """Every remedy that the plan allows."""
        zones = set(self.zone[list(trouble.nodes)])
        if self.brief.allows("valve") and not trouble.is_tank:
            yield from self._valves(zones, trouble)
        stations = self._stations(zones)
        for pumps in stations[: _STATIONS_TRIED if trouble.is_tank else _STATIONS_TRIED - 1]:
            yield from self._larger(pumps, trouble)
        if self.brief.allows("booster") and not (trouble.is_tank and stations):
            yield from self._boosters(trouble)
            yield from self._local_booster(trouble)

    def _valves(self, zones: set[int], trouble: Trouble) -> Iterator[Work]:
        feeding = self.reducing[self.zone[self.reducing["to_node"]].isin(zones).to_numpy()]
        present_m = self.case.network.valves["setting"]
        for valve, setting_m in feeding["setting"].drop(operated_links(self.network), errors="ignore").items():
            raised_m = float(ceil(setting_m + trouble.head_m + _SPARE_HEAD_M))
            yield ValveSetting("valve", valve, self.brief.prices["valve"], raised_m, present_m[valve])

    def _stations(self, zones: set[int]) -> list[list[str]]:
        """The pumps that lift water towards some pressure zones, a list to a station, the nearest first."""
        links = self.network.links().assign(low=self.zone.to_numpy()[self.start], high=self.zone.to_numpy()[self.end])
        gates = links[may_open(self.network) & ((links["low"] != links["high"]) | (links["kind"] == "pump"))]
        stations, seen = [], set()
        while zones:
            seen |= zones
            feeding = gates[gates["high"].isin(zones)]
            pumps = feeding[feeding["kind"] == "pump"]
            stations += [list(group.index) for _, group in pumps.groupby(["low", "high"], sort=False)]
            zones = set(feeding["low"]) - seen
        return stations

    def _larger(self, pumps: list[str], trouble: Trouble) -> Iterator[Work]:
        for work in self.chosen.values():
            if isinstance(work, Booster) and work.duty.pump in pumps:
                stretched = [(work.duty.flow_lps * flow, work.duty.head_m * head) for flow, head in _STRETCHES]
                stretched.append((work.duty.flow_lps, work.duty.head_m + trouble.head_m + _SPARE_HEAD_M))
                yield from (self._priced(work, *duty) for duty in stretched if duty[1] <= _MOST_BOOSTER_HEAD_M)
        pumps = [pump for pump in pumps if pump in self.case.network.pumps.index]
        if not pumps or not self.brief.allows("pump"):
            return
        grown = self.chosen.get(("pump", pumps[0]))
        present = (grown.flow_factor, grown.head_factor) if isinstance(grown, LargerPumps) else (1.0, 1.0)
        duties = {pump: self._duty_of(pump) for pump in pumps}
        for_head = 1 + (trouble.head_m + _SPARE_HEAD_M) / max(head_m for _, head_m in duties.values())
        for flow, head in [*_STRETCHES, *([] if trouble.is_tank else [(1.0, round(float(for_head), 2))])]:
            if flow * present[0] <= _MOST_FLOW_FACTOR and head * present[1] <= _MOST_HEAD_FACTOR:
                new = tuple(self._duty(pump, lps * flow, head_m * head) for pump, (lps, head_m) in duties.items())
                cost = sum(duty.power_kw for duty in new) * self.brief.prices["pump_per_kw"]
                yield LargerPumps("pump", pumps[0], cost, flow * present[0], head * present[1], new)

    def _duty_of(self, pump: str) -> tuple[float, float]:
        """The design point of a pump's curve. One of constant power has none, so its largest flow stands in."""
        curve = pump_curve(self.network, pump)
        flow_lps = curve.design_lps
        if curve.shape == "power" and self.day.results.flow[pump].max() > _LEAST_DUTY_LPS:
            flow_lps = float(self.day.results.flow[pump].max())
        return flow_lps, float(curve.head_m(flow_lps))

    def _duty(self, pump: str, flow_lps: float, head_m: float) -> Duty:
        code = self.brief.scenario.code
        installed_kw = power_kw(flow_lps, head_m, overall_efficiency(code)) * (1 + code.pumps.standby_share)
        return Duty(pump, round(flow_lps, 1), round(head_m, 1), round(installed_kw, 1))

    def _priced(self, booster: Booster, flow_lps: float, head_m: float) -> Booster:
        prices, duty = self.brief.prices, self._duty(booster.duty.pump, ceil(flow_lps), ceil(head_m))
        cost = prices["station"] + duty.power_kw * prices["pump_per_kw"] + len(booster.checked) * prices["valve"]
        return replace(booster, cost=cost, duty=duty)

    def _boosters(self, trouble: Trouble) -> Iterator[Work]:
        """For the trouble alone, and for wider areas round it, which may have a better edge."""
        inside, tried = self.nodes.isin(trouble.nodes), set()
        for _ in range(1 if trouble.is_tank else 3):
            inside = self._with_dependants(inside)
            if (inside & self.is_well).any():
                return  # its inflow would have no way out
            if (key := inside.tobytes()) not in tried:
                tried.add(key)
                yield from self._boosting(inside, trouble)
            inside = self._widened(inside)

    def _local_booster(self, trouble: Trouble) -> Iterator[Work]:
        """For a high junction on a main that must carry on past it. The main itself must keep some pressure."""
        junction, junctions = trouble.worst, self.case.junctions
        if trouble.is_tank or ("booster", junction) in self.chosen or not self.day.results.pressure[junction].min() > 0:
            return
        drawn_lps = self.day.results.demand[junction]
        if drawn_lps.max() > 0 and drawn_lps.min() >= 0:
            fire_lps = np.nan_to_num(junctions.at[junction, "fire_lps"]) * ("fire" in self.case.drive)
            pump = Duty(new_link_id(self.case.network, junction, "-local"), 0.0, 0.0, 0.0)
            booster = LocalBooster("booster", junction, 0.0, unused_id(junction, set(self.nodes), "-main"), pump)
            yield self._priced(
                booster, max(drawn_lps.max(), drawn_lps.mean() + fire_lps), trouble.head_m + _SPARE_HEAD_M
            )

    def _with_dependants(self, inside: np.ndarray) -> np.ndarray:
        """An area with the junctions that have no source but through it."""
        outside = may_open(self.network) & ~inside[self.start] & ~inside[self.end]
        part = components(len(self.nodes), self.start[outside], self.end[outside])
        return inside | ~np.isin(part, part[~inside & (self.is_well | ~self.nodes.isin(self.network.junctions.index))])

    def _widened(self, inside: np.ndarray) -> np.ndarray:
        pipes, wider = slice(len(self.network.pipes)), inside.copy()
        edge = inside[self.start[pipes]] | inside[self.end[pipes]]
        reached = np.r_[self.start[pipes][edge], self.end[pipes][edge]]
        wider[reached[reached < len(self.network.junctions)]] = True
        return wider

    def _boosting(self, inside: np.ndarray, trouble: Trouble) -> Iterator[Work]:
        """A booster on the pipe that brings most water into an area."""
        pipes, count = self.network.pipes, len(self.network.pipes)
        enters, leaves = inside[self.end[:count]], inside[self.start[:count]]
        is_edge = (enters != leaves) & may_open(self.network)[:count] & pipes.index.isin(self.case.network.pipes.index)
        edge = pipes[is_edge]
        outer = edge["from_node"].where(enters[is_edge], edge["to_node"])
        inflow_lps = self.day.results.flow[edge.index].fillna(0.0) * np.where(enters[is_edge], 1, -1)
        barred = {*self.brief.untouchable, *operated_links(self.network)}
        own = self.case.network.pipes.loc[edge.index]
        barred |= set(edge.index[(own["from_node"] != edge["from_node"]) | (own["to_node"] != edge["to_node"])])
        fills_tank = outer.isin(self.network.tanks.index) & (inflow_lps.min() < -_LEAST_DUTY_LPS)
        barred |= set(edge.index[fills_tank]) | {element for kind, element in self.chosen if kind == "booster"}
        free = edge.index[~edge.index.isin(barred) & ((edge["status"] != "cv") | enters[is_edge])]
        if free.empty:
            return
        feed = inflow_lps[free].mean().round(3).idxmax()
        checked = tuple((pipe, outer[pipe]) for pipe in free if pipe != feed and edge.at[pipe, "status"] != "cv")
        fire_lps = np.nan_to_num(self.case.junctions["fire_lps"].reindex(self.nodes[inside]).max())
        drawn_lps = inflow_lps.sum(axis=1)
        if trouble.is_tank:
            drawn_lps = drawn_lps.abs()
        flow_lps = max(drawn_lps.max(), drawn_lps.mean() + fire_lps * ("fire" in self.case.drive), _LEAST_DUTY_LPS)
        pump = Duty(new_link_id(self.case.network, feed, "-booster"), 0.0, 0.0, 0.0)
        for duty_lps, inner_checks in dict.fromkeys([(flow_lps, checked), (max(flow_lps, inflow_lps[feed].max()), ())]):
            booster = Booster("booster", feed, 0.0, outer[feed], pump, inner_checks)
            yield self._priced(booster, duty_lps, trouble.head_m + _SPARE_HEAD_M)
