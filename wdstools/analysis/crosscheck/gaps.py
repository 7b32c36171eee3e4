"""The measures of the cross-check: differences between two solutions, and the residuals of one."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from wdstools.hydraulics.link_laws import LinkLaws
from wdstools.hydraulics.results import ACTIVE, CLOSED, Results
from wdstools.network.model import Network
from wdstools.network.topology import Reach, operated_links

HEAD_TOLERANCE_M = 0.1
FLOW_TOLERANCE_LPS, FLOW_TOLERANCE_SHARE = 0.5, 0.01  # whichever is more; the share is of the largest flow
CONTINUITY_TOLERANCE_LPS, CONTINUITY_TOLERANCE_SHARE = 0.05, 0.001
ENERGY_TOLERANCE_M = 0.1
_NO_FLOW_M3S = 1e-5


class Gap(NamedTuple):
    """The largest of a set of errors, and where and when it lies."""

    quantity: str
    largest: float
    unit: str
    element: str
    time_s: float
    tolerance: float

    @property
    def passes(self) -> bool:
        """Whether it is within its tolerance. A value that is missing never is."""
        return self.largest <= self.tolerance


def differences(first: Results, second: Results, times_s: pd.Index) -> list[Gap]:
    """In head and in flow at some of the first's report steps. A steady second solution stands for the one step."""
    second_times_s = times_s if len(second.head) > 1 else second.head.index

    def pair(name: str) -> tuple[np.ndarray, np.ndarray]:
        return _rows(getattr(first, name), times_s), _rows(getattr(second, name), second_times_s)

    flows, idle = pair("flow"), np.logical_and(*(demand == 0 for demand in pair("demand")))
    in_head = np.maximum(*(np.abs(np.subtract(*pair(name))) for name in ("head", "pressure")))
    in_head[idle & np.isnan(in_head)] = 0.0  # still water behind a shut link has no one head
    tolerance = _flow_tolerance(flows[1], FLOW_TOLERANCE_LPS, FLOW_TOLERANCE_SHARE)
    return [
        _largest("head", in_head, "m", first.head.columns, times_s, HEAD_TOLERANCE_M),
        _largest("flow", np.abs(flows[0] - flows[1]), "L/s", first.flow.columns, times_s, tolerance),
    ]


def straddled(network: Network, first: Results, second: Results) -> pd.Index:
    """The report steps that fall between the moments at which the two runs make the same switch.

    A tank reaches a control's level a little sooner in one than in the other, so for that instant one has a pump or
    valve open that the other has shut. Their tanks agree, and so do their links at the steps on either side.
    """
    switched = first.status.columns.isin(operated_links(network)) | first.status.columns.isin(first.step_flow.columns)
    is_open = [results.status.to_numpy()[:, switched] != CLOSED for results in (first, second)]
    flows = [np.abs(results.flow.to_numpy()[:, switched]) for results in (first, second)]
    differs = np.r_[True, ((is_open[0] != is_open[1]) & (np.maximum(*flows) > FLOW_TOLERANCE_LPS)).any(axis=1), False]
    tanks = network.tanks.index
    tanks_agree = (np.abs(first.head[tanks] - second.head[tanks]).to_numpy() <= HEAD_TOLERANCE_M).all(axis=1)
    return first.head.index[differs[1:-1] & ~differs[:-2] & ~differs[2:] & tanks_agree & (len(tanks) > 0)]


class Equations:
    """A network's equations, worked out afresh from its tables."""

    def __init__(self, network: Network) -> None:
        self._network, self._laws, self._reach = network, LinkLaws(network), Reach(network)

    def residuals(self, results: Results, times_s: pd.Index, held: pd.Index | None = None) -> list[Gap]:
        """Of continuity at the nodes, and of the law of each open link but the `held` valves."""
        flow_lps, links = results.flow.to_numpy(), results.flow.columns
        start, end, nodes = self._reach.start, self._reach.end, self._reach.size
        inflow = np.array([np.bincount(end, row, nodes) - np.bincount(start, row, nodes) for row in flow_lps])
        continuity = np.abs(inflow - results.demand.to_numpy())
        continuity = np.maximum(continuity - self._forced_lps(results, continuity), 0)
        energy = np.abs(self._energy_errors(results))
        if held is not None:
            energy[:, links.isin(held)] = 0.0
        tolerance = _flow_tolerance(flow_lps, CONTINUITY_TOLERANCE_LPS, CONTINUITY_TOLERANCE_SHARE)
        return [
            _largest("continuity", continuity, "L/s", results.head.columns, times_s, tolerance),
            _largest("energy", energy, "m", links, times_s, ENERGY_TOLERANCE_M),
        ]

    def _forced_lps(self, results: Results, imbalance_lps: np.ndarray) -> np.ndarray:
        """What may rightly be missing where a closed link leads to a cut-off part: that demand is drawn through it."""
        reach, allowed = self._reach, np.zeros(imbalance_lps.shape)
        for row, (time_s, status) in enumerate(zip(results.status.index, results.status.to_numpy(), strict=True)):
            is_cut_off = reach.cut_off(status != CLOSED)
            barriers = is_cut_off[reach.start] != is_cut_off[reach.end]
            ends = np.r_[reach.start[barriers], reach.end[barriers]]
            if (imbalance_lps[row, ends] > CONTINUITY_TOLERANCE_LPS / 10).any():
                allowed[row, ends] = self._network.demand_lps(time_s)[is_cut_off[: reach.junctions]].abs().sum()
        return allowed

    def _energy_errors(self, results: Results) -> np.ndarray:
        """The drop in head less the loss by the link's law; for a regulating PRV or PSV, pressure less its setting."""
        start, end = self._reach.start, self._reach.end
        head, status, setting = results.head.to_numpy(), results.status.to_numpy(), results.setting.to_numpy()
        drop = head[:, start] - head[:, end]
        flow = results.flow.to_numpy() / 1000
        error = np.where(self._is_idle(flow, drop, setting), 0.0, drop - self._laws.loss_m(flow, setting))
        types, pipes = self._network.valves["type"].to_numpy(dtype=str), len(self._network.pipes)
        for kind, held_end in (("PRV", end), ("PSV", start), ("FCV", None)):
            valves = len(start) - len(types) + np.flatnonzero(types == kind)
            if held_end is None:
                off = np.minimum(drop[:, valves], 0)  # it may lose any head, but add none
            else:
                off = results.pressure.to_numpy()[:, held_end[valves]] - setting[:, valves - pipes]
            error[:, valves] = np.where(status[:, valves] == ACTIVE, off, error[:, valves])
        is_cut_off = np.array([self._reach.cut_off(row) for row in status != CLOSED])
        return np.where((status == CLOSED) | is_cut_off[:, start], 0.0, error)

    def _is_idle(self, flow: np.ndarray, drop: np.ndarray, setting: np.ndarray) -> np.ndarray:
        """Links that carry next to nothing, as their law says: a pipe of no size, or a pump with nowhere to send."""
        least, most = (self._laws.loss_m(np.full(flow.shape, sign * _NO_FLOW_M3S), setting) for sign in (-1, 1))
        pipes, pumps = len(self._network.pipes), self._network.pumps
        most[:, pipes + np.flatnonzero(pumps["head_curve"] == "")] = np.inf
        return (np.abs(flow) < _NO_FLOW_M3S) & (least <= drop) & (drop <= most)


def _rows(table: pd.DataFrame, times_s: pd.Index) -> np.ndarray:
    return table.to_numpy()[table.index.get_indexer(times_s)]


def _flow_tolerance(flow_lps: np.ndarray, least_lps: float, share: float) -> float:
    return max(least_lps, float(f"{share * np.abs(flow_lps[np.isfinite(flow_lps)]).max(initial=0):.2g}"))


def _largest(quantity: str, errors: np.ndarray, unit: str, ids: pd.Index, times_s: pd.Index, tolerance: float) -> Gap:
    row, column = np.unravel_index(np.argmax(errors), errors.shape)  # a NaN wins
    return Gap(quantity, float(errors[row, column]), unit, ids[column], float(times_s[row]), tolerance)
