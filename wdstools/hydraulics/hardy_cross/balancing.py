"""One steady state by Hardy Cross: balance the open links, let check valves, pumps and tanks respond, and repeat."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import islice

import numpy as np
from scipy.sparse import csr_array, diags_array
from scipy.sparse.linalg import spsolve

from wdstools.hydraulics.hardy_cross.circuit import Circuit
from wdstools.hydraulics.hardy_cross.loops import Loops, find_loops
from wdstools.hydraulics.hardy_cross.methods import METHODS, Law, Round
from wdstools.hydraulics.link_laws import LinkLaws
from wdstools.hydraulics.newton import arrays
from wdstools.hydraulics.newton.arrays import CLOSED, EMPTY, FULL, HELD, OPEN, State, System
from wdstools.hydraulics.newton.links import switch_acts
from wdstools.network.topology import components

_MOST_PASSES = 60
_BOLD_PASSES = 6  # after these, one link changes at a time
_FAR_M = 1e6
_STEADY_FLOW = 5e-6  # a loop of wide pipes closes long before its flows are right


@dataclass(eq=False)
class Balancer:
    """Call it on a state to solve that in place. `held_drop` (by link, else NaN) replaces a law by a fixed loss."""

    system: System
    laws: LinkLaws
    variant: str = "all-loops"
    rounds: int = 200
    tolerance_m: float = 1e-6
    held_drop: np.ndarray | None = None

    def __call__(self, state: State) -> bool:
        for number in range(_MOST_PASSES):
            circuit = self.circuit(state)
            flow, converged = self.balanced(circuit, state.flow)
            state.flow[:], state.head[:] = flow, circuit.tree.heads(flow)
            if not converged:
                return False
            if not (self._respond(circuit, state, number < _BOLD_PASSES) or self._switch(state)):
                return True
        return False

    def circuit(self, state: State) -> Circuit:
        """The network as the state's statuses and settings leave it."""
        links, held = self.system.links, self.held_drop
        setting = state.setting[len(self.system.pipes.resistance) :].copy()

        def loss(flow: np.ndarray) -> np.ndarray:
            own = self.laws.loss_m(flow, np.broadcast_to(setting, (*flow.shape[:-1], len(setting))))
            return own if held is None else np.where(np.isnan(held), own, held)

        start, end = links.start.astype(np.intp), links.end.astype(np.intp)
        is_open = state.status > CLOSED
        demand = state.demand + _forced_outflow(start, end, is_open, state.demand, len(state.head))
        return Circuit(start, end, is_open, demand, state.head.copy(), loss)

    def balanced(self, circuit: Circuit, guess: np.ndarray) -> tuple[np.ndarray, bool]:
        """The flows of a circuit, and whether they converged."""
        return self.iterate(circuit, Loops(circuit, find_loops(circuit.tree)), circuit.tree.flows(guess), circuit.law)

    def iterate(
        self,
        circuit: Circuit,
        loops: Loops,
        flow: np.ndarray,
        law: Law,
        watch: Callable[[Round, float], None] | None = None,
    ) -> tuple[np.ndarray, bool]:
        """Correct `flow` until every loop closes. `watch` is shown each round and the largest misclosure after it."""
        if not loops.members:
            return flow, True
        for this in islice(METHODS[self.variant](circuit, loops, flow, law), self.rounds):
            change, flow, loss = np.abs(this.flow - flow).max(), this.flow, circuit.loss(this.flow)
            misclosure = np.abs(loops.misclosure(loss))
            if watch:
                watch(this, float(misclosure.max()))
            if not np.isfinite(misclosure).all():
                break
            closes = misclosure.max() <= self.tolerance_m + 1e-13 * np.abs(loss[circuit.is_open]).max()
            if closes and change <= _STEADY_FLOW:
                return flow, True
        return flow, False

    def _respond(self, circuit: Circuit, state: State, all_at_once: bool) -> bool:
        """Shut the one-way links that run backwards, open those that are pushed ahead, and say whether any changed."""
        kind, start, end = self.system.links.kind, circuit.start, circuit.end
        is_pump = (kind >= arrays.FORMULA_PUMP) & (kind <= arrays.POWER_PUMP)
        no_ahead = (state.brim[start] & EMPTY | state.brim[end] & FULL) > 0
        no_back = ((state.brim[start] & FULL | state.brim[end] & EMPTY) > 0) | is_pump | (kind == arrays.CHECK_VALVE)
        head = _with_cut_off(circuit, state.head)
        push = head[start] - head[end]
        shutoff = np.r_[np.zeros(len(self.system.pipes.resistance)), self.system.devices.shutoff][is_pump]
        push[is_pump] += np.minimum(shutoff, _FAR_M / 2) * state.setting[is_pump] ** 2
        wrong = np.maximum(state.flow * no_ahead, -state.flow * no_back)
        too_high = is_pump & (push < -arrays.HEAD_TOLERANCE)
        dead_headed = (kind == arrays.POWER_PUMP) & (state.flow < arrays.NO_FLOW) & circuit.tree.is_fed[start]
        shuts = circuit.is_open & ((wrong > arrays.NO_FLOW) | too_high | dead_headed)
        drive = np.nan_to_num(np.maximum(push * ~no_ahead, -push * ~no_back))
        opens = (state.status == HELD) & (drive > arrays.HEAD_TOLERANCE)
        if not all_at_once and (shuts | opens).any():
            only = np.arange(len(kind)) == np.argmax(shuts * (1 + wrong) if shuts.any() else opens * drive)
            shuts, opens = shuts & only, opens & only
        state.status[shuts], state.status[opens] = HELD, OPEN
        return bool((shuts | opens).any())

    def _switch(self, state: State) -> bool:
        """Apply the controls on junction pressures, and say whether any acted."""
        changed = False
        for node, sense, threshold, link, status, setting in zip(*self.system.switches, strict=True):
            head = np.nan_to_num(state.head[node], nan=-_FAR_M)
            if switch_acts(sense, threshold, head, state.status[link], state.setting[link], status, setting):
                state.status[link], state.setting[link], changed = status, setting, True
        return changed


def _forced_outflow(
    start: np.ndarray, end: np.ndarray, is_open: np.ndarray, demand: np.ndarray, nodes: int
) -> np.ndarray:
    """By junction: as in EPANET, the demand of cut-off parts is still drawn through closed links, all alike."""
    part, count = components(nodes, start[is_open], end[is_open]), len(demand)
    is_fed = np.isin(part, part[count:])
    if not demand[~is_fed[:count]].any():
        return np.zeros(count)
    group = np.unique(np.where(is_fed, -1, part), return_inverse=True)[1]  # all that is fed is group 0
    first, second, size = start[~is_open], end[~is_open], group.max() + 1
    joins = csr_array(
        (np.ones(2 * len(first)), (group[np.r_[first, second]], group[np.r_[second, first]])), (size, size)
    )
    matrix = (diags_array(joins.sum(axis=1) + 1e-12) - joins)[1:, 1:]
    suction = np.r_[0.0, spsolve(matrix.tocsc(), np.bincount(group[:count], demand, size)[1:])][group]
    through = suction[second] - suction[first]
    return (is_fed * (np.bincount(first, through, nodes) - np.bincount(second, through, nodes)))[:count]


def _with_cut_off(circuit: Circuit, head: np.ndarray) -> np.ndarray:
    """A cut-off part that wants water pulls as if from far below, and one that has too much pushes from far above."""
    if circuit.tree.is_fed.all():
        return head
    part = components(len(head), circuit.start[circuit.is_open], circuit.end[circuit.is_open])
    wanted = np.bincount(part[: circuit.junctions], circuit.demand, len(head))[part]
    return np.where(circuit.tree.is_fed, head, np.where(wanted == 0, np.nan, -np.sign(wanted) * _FAR_M))
