"""The extended period: a steady solution at each step, and between steps the tanks, controls and rules."""

from collections.abc import Callable, Iterator

import numpy as np

from wdstools.hydraulics.newton.arrays import CLOSED, EMPTY, FLOW_TOLERANCE, FULL, HELD, OPEN, POWER_PUMP, State, System
from wdstools.hydraulics.newton.controls import Controls
from wdstools.hydraulics.newton.patterns import Patterns
from wdstools.hydraulics.newton.rules import Rules
from wdstools.hydraulics.newton.storage import Storage
from wdstools.hydraulics.newton.system import blank_state, restart_power_pumps
from wdstools.network.model import Network
from wdstools.network.topology import link_ids, node_ids


def initial_state(network: Network, system: System) -> State:
    """The load case at time 0, with patterns and the controls due then applied, and a first guess at the flows."""
    return Period(network, system).state


class Period:
    """One run. It changes its own `state` from step to step."""

    def __init__(self, network: Network, system: System) -> None:
        self.system, self.state = system, blank_state(network, system)
        self.nodes, self.links = node_ids(network), link_ids(network)
        times = self._times = network.times
        self._pattern_step_s = int(times.pattern_step_s or 3600)
        self.report_step_s = int(times.report_step_s or self._pattern_step_s)
        self._step_s = min(int(times.hydraulic_step_s or 3600), self._pattern_step_s, self.report_step_s)
        self._rule_step_s = max(min(int(times.rule_step_s or self._step_s // 10), self._step_s), 1)
        self._patterns = Patterns(network, system)
        self._storage = Storage(network, self.state)
        self._controls = Controls(network, system, self._storage, self.nodes, self.links)
        self._rules = Rules(network, system, self.state, self._storage, self.nodes, self.links)
        self._at_sources = np.flatnonzero(np.maximum(system.links.start, system.links.end) >= system.junctions)
        self._into_sources = np.zeros(len(self.nodes) - system.junctions)
        self._by_power = np.flatnonzero(system.links.kind == POWER_PUMP)
        self._load(0)
        self._shut = self._what_is_shut()

    def steps(self, balance: Callable[[State], bool]) -> Iterator[tuple[int, bool]]:
        """Let `balance` solve each step in turn. Gives its time and whether it converged, while `state` holds it."""
        time_s, end_s = 0, self._times.duration_s
        while True:
            converged = self._solve(balance)
            for _ in self._storage.node:
                if not (end_s and self._storage.top_off(self.state)):
                    break
                converged = self._solve(balance)
            yield time_s, converged
            if time_s >= end_s:
                return
            time_s = self._advance(time_s, time_s + self._step_length_s(time_s))
            self._load(time_s)

    def _solve(self, balance: Callable[[State], bool]) -> bool:
        converged = balance(self.state)
        if len(self._by_power):
            converged = self._restarted(balance) or converged
        self._into_sources = self._source_inflow()
        self._storage.take_inflows(self._into_sources)
        return converged

    def _restarted(self, balance: Callable[[State], bool]) -> bool:
        """Once a link or a tank has changed state, let constant-power pumps that stalled try again. True if one runs.

        Such a pump stalls only for want of a way in or out. EPANET 2.3 leaves it stalled when that has opened again.
        """
        state, links, pumps, before = self.state, self.system.links, self._by_power, self._shut
        self._shut = self._what_is_shut()
        if before == self._shut:
            return False
        is_barred = (state.brim[links.start[pumps]] & EMPTY) | (state.brim[links.end[pumps]] & FULL) > 0
        if not len(stalled := pumps[(state.status[pumps] == HELD) & ~is_barred]):
            return False
        trial = state.copy()
        trial.status[stalled] = OPEN
        restart_power_pumps(self.system, trial, stalled)
        if not balance(trial) or (trial.flow[stalled] < FLOW_TOLERANCE).all():
            return False
        for kept, found in zip(state, trial, strict=True):
            kept[:] = found
        return True

    def _what_is_shut(self) -> bytes:
        return (self.state.status == CLOSED).tobytes() + self.state.brim.tobytes()

    def outflow(self) -> np.ndarray:
        """What leaves the network at each node: demands, emitters and leaks, or the flow into a tank or reservoir."""
        state, outlets, count = self.state, self.system.outlets, self.system.junctions
        fixed = np.minimum(state.demand, 0) if outlets.demands else state.demand
        if len(outlets.node):
            flow = np.where(outlets.one_way, np.maximum(state.outlet_flow, 0), state.outlet_flow)
            flow[: outlets.demands] = np.minimum(flow[: outlets.demands], np.abs(state.demand[: outlets.demands]))
            fixed = fixed + np.bincount(outlets.node, flow, count)
        return np.concatenate([fixed, self._into_sources])

    def _source_inflow(self) -> np.ndarray:
        """By reservoir and tank."""
        links, chosen, first = self.system.links, self._at_sources, self.system.junctions
        flow, count = self.state.flow[chosen] * (self.state.status[chosen] > CLOSED), len(self.nodes)
        return (
            np.bincount(links.end[chosen], flow, count)[first:] - np.bincount(links.start[chosen], flow, count)[first:]
        )

    def _load(self, time_s: int) -> None:
        self._patterns.apply(time_s, self.state)
        self._controls.apply(time_s, self.state)

    def _step_length_s(self, time_s: int) -> int:
        """To the next step, pattern period or report, unless a tank fills or empties or a control acts before.

        As in EPANET, the end of a pattern period is reckoned as if the patterns had begun with the run.
        """
        pattern_end_s = ((time_s + self._times.pattern_start_s) // self._pattern_step_s + 1) * self._pattern_step_s
        to_report_s = self.report_step_s - time_s % self.report_step_s
        regular_s = min(self._step_s, pattern_end_s - time_s, to_report_s, self._times.duration_s - time_s)
        events_s = np.concatenate([self._storage.seconds_to_brim(), self._controls.seconds_to_act(time_s, self.state)])
        return int(events_s[events_s > 0].min(initial=regular_s))

    def _advance(self, time_s: int, end_s: int) -> int:
        """Move the tanks on to `end_s`, or to the first moment at which a rule acts. Returns the time reached."""
        if not self._rules.enabled:
            self._storage.advance(end_s - time_s, self.state)
            return end_s
        self._rules.outflow, self._rules.system_demand = self.outflow(), self._patterns.system_demand
        while time_s < end_s:
            since_s, time_s = time_s, min(time_s + self._rule_step_s - time_s % self._rule_step_s, end_s)
            self._storage.advance(time_s - since_s, self.state)
            if self._rules.apply(since_s, time_s):
                break
        return time_s
