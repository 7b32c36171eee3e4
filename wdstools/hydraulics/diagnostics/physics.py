"""Does a solution obey the physics? Every engine has faults, so none is taken at its word.

Each solved step is checked for continuity at every node, the head loss of every open link, the outflow of every
junction against its pressure, and the state of every pump, valve, check valve and tank inlet.
"""

import numpy as np
import pandas as pd

from wdstools.errors import Notice, some
from wdstools.hydraulics.diagnostics.states import (
    FLOW_TOLERANCE_LPS,
    FLOW_TOLERANCE_SHARE,
    HEAD_TOLERANCE_M,
    NO_FLOW_LPS,
    LinkStates,
)
from wdstools.hydraulics.diagnostics.steps import Occurrences, Steps
from wdstools.hydraulics.link_laws import LinkLaws
from wdstools.hydraulics.outflows import OutflowLaws
from wdstools.hydraulics.results import ACTIVE, CLOSED
from wdstools.messages import msg
from wdstools.network.model import Network
from wdstools.network.topology import Reach

CONTINUITY_TOLERANCE_LPS, CONTINUITY_TOLERANCE_SHARE = 0.05, 0.001  # whichever is more; a share of the largest flow
_LOSS_SHARE = 0.001  # of a large loss: EPANET rounds its units and stops at a relative change of flow
_ROUNDING_SHARE = 1e-6  # of a head, which matters only where heads are impossible anyway


class Physics:
    """The equations of one network, worked out afresh from its tables. `held` valves were given a loss of their own."""

    def __init__(
        self, network: Network, reach: Reach, nodes: pd.Index, links: pd.Index, held: pd.Index | None = None
    ) -> None:
        self._reach, self.laws = reach, LinkLaws(network)
        self._outflows = OutflowLaws(network, reach.start, reach.end)
        self.states = LinkStates(network, reach, self.laws, links)
        self._held = np.zeros(0, int) if held is None else links.get_indexer(held)
        self._continuity, self._head_loss = Occurrences(nodes), Occurrences(links)
        self._outflow = Occurrences(nodes[: reach.junctions])

    def check(self, steps: Steps) -> None:
        """Note whatever these steps break."""
        times_s, count = steps.times_s, self._reach.junctions
        imbalance = self.continuity_errors_lps(steps)
        largest_lps = np.abs(steps.flow).max(axis=1, keepdims=True)
        allowed_lps = np.maximum(CONTINUITY_TOLERANCE_LPS, CONTINUITY_TOLERANCE_SHARE * largest_lps)
        self._continuity.add(times_s, imbalance > allowed_lps, imbalance)

        error = self.head_loss_errors_m(steps)
        if (is_wrong := ~(error <= HEAD_TOLERANCE_M)).any():
            start, end = steps.head[:, self._reach.start], steps.head[:, self._reach.end]
            slack = _LOSS_SHARE * np.abs(start - end) + _ROUNDING_SHARE * np.abs(start)
            self._head_loss.add(times_s, is_wrong & ~(error <= HEAD_TOLERANCE_M + slack), error)

        drawn, pressure = steps.demand[:, :count], steps.head[:, :count] - self.states.elevation[:count]
        if (is_wrong := np.abs(drawn - self._outflows.due_lps(steps.asked, pressure)) > FLOW_TOLERANCE_LPS).any():
            least, most = (self._outflows.due_lps(steps.asked, pressure + s * HEAD_TOLERANCE_M) for s in (-1, 1))
            excess = np.maximum(least - drawn, drawn - most)
            is_wrong &= (excess > FLOW_TOLERANCE_LPS + FLOW_TOLERANCE_SHARE * np.abs(drawn)) & ~steps.is_cut[:, :count]
            self._outflow.add(times_s, is_wrong, excess)
        self.states.check(steps)

    def continuity_errors_lps(self, steps: Steps) -> np.ndarray:
        """The size of inflow less outflow, by step and node.

        As in EPANET, the demand of a cut-off part is drawn through the closed links round it. That is not counted.
        """
        start, end, nodes = self._reach.start, self._reach.end, self._reach.size
        inflow = np.array([np.bincount(end, row, nodes) - np.bincount(start, row, nodes) for row in steps.flow])
        error = np.abs(inflow - steps.demand)
        if steps.is_cut.any():
            error[steps.is_cut] = 0.0
            forced_lps = (np.abs(steps.asked) * steps.is_cut[:, : self._reach.junctions]).sum(axis=1)
            for row in np.flatnonzero(forced_lps):
                barriers = steps.is_cut[row, start] != steps.is_cut[row, end]
                ends = np.r_[start[barriers], end[barriers]]
                error[row, ends] = np.maximum(error[row, ends] - forced_lps[row], 0)
        return error

    def head_loss_errors_m(self, steps: Steps) -> np.ndarray:
        """How far the drop in head is from the link's law, or a regulating valve from its duty, by step and link."""
        start, flow = self._reach.start, steps.flow / 1000
        drop = steps.head.take(start, axis=1) - steps.head.take(self._reach.end, axis=1)
        error = np.abs(drop - self.laws.loss_m(flow, steps.setting))
        regulating, off_m = self.states.regulation_errors_m(steps)
        error[:, regulating] = np.where(steps.status[:, regulating] == ACTIVE, off_m, error[:, regulating])
        error[:, self._held] = error[steps.status == CLOSED] = 0.0
        if steps.is_cut.any():
            error[steps.is_cut[:, start]] = 0.0
        if len(rows := np.flatnonzero((error > HEAD_TOLERANCE_M).any(axis=1))):  # a steep law hangs on the last digit
            least, most = (self.laws.loss_m(flow[rows] + s * NO_FLOW_LPS / 1000, steps.setting[rows]) for s in (-1, 1))
            fits = (least <= drop[rows]) & (drop[rows] <= most)
            fits[:, regulating] &= steps.status[rows][:, regulating] != ACTIVE
            error[rows] *= ~fits
        return error

    def faults(self, engine: str) -> list[Notice]:
        """A warning for each law that was broken. Any of them makes a run untrustworthy."""
        findings = {
            msg("Inflow and outflow differ by up to {size:,.3g} L/s at {ids} {when}."): self._continuity,
            msg("The head loss is out by up to {size:,.3g} m in {ids} {when}."): self._head_loss,
            msg("The outflow does not fit the pressure, by up to {size:,.3g} L/s, at {ids} {when}."): self._outflow,
            msg("The open, closed or active state of {ids} does not fit the heads {when}."): self.states.wrong_state,
        }
        advice = msg(
            "The results of the engine {engine} fail the physics check and cannot be trusted. Try another engine, or a "
            "smaller Accuracy.",
            engine=engine,
        )
        return [
            Notice(
                "warning",
                "not-converged",
                text.format(size=found.worst.max(), ids=some(found.names()), when=found.when()) + " " + advice,
                found.names(),
            )
            for text, found in findings.items()
            if found
        ] + self.states.impossible_flows()
