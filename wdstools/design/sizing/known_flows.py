"""A loading whose flows are taken as known, so that the loss under every option is known too."""

from dataclasses import dataclass

import numpy as np

from wdstools.design.sizing.case import Case
from wdstools.design.sizing.flows import Forest
from wdstools.design.sizing.kernels import GRADIENT, MAX_PRESSURE, MIN_PRESSURE, VELOCITY
from wdstools.errors import InputError, some
from wdstools.hydraulics.headloss import minor
from wdstools.hydraulics.pumps import pump_curves
from wdstools.hydraulics.snapshot import frozen
from wdstools.network.model import Network


@dataclass(frozen=True)
class KnownFlows:
    """Links and nodes are those of the loading's own network."""

    forest: Forest
    decision: np.ndarray  # by link; -1 for one that is not sized
    flow_lps: np.ndarray
    drop_m: np.ndarray  # by link and rank: the head at its start less that at its end
    allowed: np.ndarray  # by link and rank: within the limits on velocity and gradient, or else nearest to them
    lowest_m: np.ndarray  # the head that each node must have
    highest_m: np.ndarray


def known_flows(case: Case, forest: Forest, split: float, count: np.ndarray) -> KnownFlows:
    """The losses and limits under a distribution of flows. `count` is each decision's number of options."""
    stage, network = case.stage, frozen(case.stage.network)
    pipes, ranks = len(network.pipes), stage.offer.diameter_mm.shape[1]
    flow_lps = forest.flows_lps(case.demand_lps, split)
    size_lps = np.abs(flow_lps[:pipes, None])
    is_laid = stage.offer.diameter_mm[:pipes] > 0
    loss_m = np.where(is_laid, stage.offer.loss_m(size_lps, np.arange(pipes)), 0.0)
    is_twin = np.zeros(loss_m.shape, dtype=bool)
    is_twin[stage.offer.twinned] = stage.offer.diameter_mm[pipes:] > 0
    loss_m = np.where(
        is_twin, np.where(is_twin, stage.offer.laws.resistance, 0) * size_lps**stage.offer.laws.power, loss_m
    )
    used = np.maximum(
        stage.offer.laws.mps_per_lps * size_lps / _bounds(case, VELOCITY, pipes, np.inf)[:, None],
        1000 * loss_m / (stage.pipes.length_m * _bounds(case, GRADIENT, pipes, np.inf))[:, None],
    )
    is_needed = np.isin(np.arange(pipes), forest.feeder) | (size_lps[:, 0] > 0)
    used[(~is_laid & is_needed[:, None]) | (np.arange(ranks) >= count[stage.decision, None])] = np.inf
    allowed = used <= np.maximum(used.min(axis=1, keepdims=True), 1.0)
    devices = _device_drops_m(network, flow_lps[pipes:])
    drop_m = np.vstack([np.sign(flow_lps[:pipes, None]) * loss_m, np.tile(devices[:, None], ranks)])
    sources = np.r_[network.reservoirs["head_m"], network.tanks["elevation_m"] + network.tanks["initial_level_m"]]
    lowest, highest = (
        np.r_[_bounds(case, kind, len(network.junctions), free), sources]
        for kind, free in ((MIN_PRESSURE, -np.inf), (MAX_PRESSURE, np.inf))
    )
    decision = np.r_[stage.decision, np.full(len(devices), -1)]
    allowed = np.vstack([allowed, np.ones((len(devices), ranks), dtype=bool)])
    return KnownFlows(forest, decision, flow_lps, drop_m, allowed, lowest, highest)


def regulating_valves(network: Network) -> list[str]:
    """Valves whose loss does not follow from their flow alone."""
    valves = network.valves
    is_fixed = (valves["status"] == "closed") | ((valves["status"] == "open") & (valves["type"] != "GPV"))
    return list(valves.index[~is_fixed & (valves["type"] != "TCV")])


def _bounds(case: Case, kind: int, size: int, free: float) -> np.ndarray:
    limits, values = case.limits, np.full(size, free)
    these = limits.kind == kind
    guard = {MIN_PRESSURE: -1, MAX_PRESSURE: 1}.get(kind, 0) * limits.allowance[these]
    values[limits.element[these]] = limits.bound[these] + guard
    return values


def _device_drops_m(network: Network, flow_lps: np.ndarray) -> np.ndarray:
    """The fall in head across each pump, which is negative, and then each valve."""
    if regulating := regulating_valves(network):
        raise InputError(f"This method cannot follow the control valves {some(regulating)}. Use the method search.")
    pumps, valves = network.pumps, network.valves
    running = zip(pump_curves(network), flow_lps, pumps["speed"], strict=False)
    lifts = [float(curve.head_m(flow, speed)) if speed > 0 else 0.0 for curve, flow, speed in running]
    coefficient = valves["setting"].where(valves["status"] == "active", valves["minor_loss"]).to_numpy()
    losses = minor(flow_lps[len(pumps) :] / 1000, valves["diameter_mm"].to_numpy() / 1000, coefficient)
    return np.r_[-np.array(lifts), losses]
