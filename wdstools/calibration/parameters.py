"""What a calibration may change, as one vector `x` that is 0 for the model as it was given.

Roughness, demand and a pump's head take the logarithm of a factor, and leakage a multiple of a usual amount. Then come
the faults, of which few are ever present: an offset and a drift for each logger, and a local loss for each link.
A local loss takes log(1 + K), where K is its coefficient, and `SHUT` closes the link.
"""

from collections.abc import Collection
from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.sparse import csr_array, sparray

from wdstools.calibration.runs import ABSURD_PRESSURE_M, Pushes, Step, SurveyRun
from wdstools.hydraulics import headloss
from wdstools.network.model import Network
from wdstools.network.renaming import unused_id
from wdstools.network.topology import link_column, link_ends, link_ids, operated_links

FITTED = ("roughness", "demand", "leakage", "pumps", "valves")
SHUT = np.inf
MOST_LOSS = np.log(1e8)  # a trickle passes at any head

# What is believed before any reading: standard deviations of `x`, and its bounds.
_ROUGHNESS_SD = {"H-W": 0.25, "D-W": 1.5, "C-M": 0.25}
_FAMILY_CORRELATION = 0.8
_DEMAND_SD, _DEMAND_BOUNDS = 0.2, (0.3, 3.0)
_LEAKAGE_SD, _MOST_LEAKAGE = 0.5, 10.0
_USUAL_LEAKAGE = 0.3  # of a zone's demand, where the model has no emitters
_PUMP_SD, _PUMP_BOUNDS = 0.1, (0.5, 1.1)
_FAULT_SD = 30.0  # in effect, no belief
_NUDGE = 1e-4


class Parameters:
    """`kind` and `name` describe each place in `x`. `first` is the run of the model as it was given."""

    def __init__(
        self, network: Network, first: SurveyRun, groups: pd.DataFrame, zones: pd.Series, fit: Collection[str]
    ) -> None:
        self.given, self.groups = network, groups if "roughness" in fit else groups[:0]
        pipes, junctions, sites = network.pipes, network.junctions, len(first.gauges.sites)
        self._pipe, (self._group, group_names) = (
            pipes.index.get_indexer(self.groups.index),
            pd.factorize(self.groups["group"]),
        )
        self._bounds = np.maximum(self.groups[["low", "high"]].to_numpy(float).T, 1e-6)
        self._roughness = pipes["roughness"].to_numpy()[self._pipe].clip(*self._bounds)
        zone, zone_names = pd.factorize(zones.reindex(junctions.index))
        self._in_zone = zone[:, None] == np.arange(len(zone_names))
        self.consumers = self._in_zone & (network.demand_lps().to_numpy() > 0)[:, None]
        self._leaks, self.usual_leakage_lps = self._usual_leaks(first)
        self._start, self._end = link_ends(network)
        diameter_mm = np.r_[pipes["diameter_mm"], np.full(len(network.pumps), np.inf), network.valves["diameter_mm"]]
        self.unit_loss = headloss.minor(1.0, diameter_mm / 1000, 1.0)
        self._is_throttle = ((network.valves["type"] == "TCV") & (network.valves["status"] == "active")).to_numpy()

        room = pd.DataFrame(np.log(self._bounds / self._roughness).T).groupby(self._group)
        has_emitters = junctions["emitter_lps"].to_numpy() @ self._in_zone > 0
        law, is_running = network.options.headloss, np.any([step.flow > 0 for step in first.steps], axis=0)
        blocks = {  # names, whether each may be fitted, standard deviation, bounds
            "roughness": (group_names, True, _ROUGHNESS_SD[law], room.min().get(0, 0), room.max().get(1, 0)),
            "demand": (zone_names, self.consumers.any(axis=0), _DEMAND_SD, *np.log(_DEMAND_BOUNDS)),
            "leakage": (zone_names, self.usual_leakage_lps > 0, _LEAKAGE_SD, -1.0 * has_emitters, _MOST_LEAKAGE),
            "pumps": (
                network.pumps.index,
                is_running[len(pipes) :][: len(network.pumps)],
                _PUMP_SD,
                *np.log(_PUMP_BOUNDS),
            ),
            "offset": (range(sites), bool(fit), _FAULT_SD, -np.inf, np.inf),
            "drift": (range(sites), bool(fit), _FAULT_SD, -np.inf, np.inf),
            "valves": (link_ids(network), self._may_lose(), _FAULT_SD, 0.0, MOST_LOSS),
        }
        counts = [len(block[0]) for block in blocks.values()]
        self.kind, self.name = np.repeat(list(blocks), counts), [name for block in blocks.values() for name in block[0]]
        self.of = {
            kind: slice(end - count, end) for kind, count, end in zip(blocks, counts, np.cumsum(counts), strict=True)
        }
        allowed, self.sd, self.low, self.high = (
            np.concatenate(
                [np.full(count, block[field], float) for count, block in zip(counts, blocks.values(), strict=True)]
            )
            for field in range(1, 5)
        )
        self.allowed = (allowed > 0) & (self.low < self.high) & np.isin(self.kind, [*fit, "offset", "drift"])
        self.is_fault = np.arange(len(self.kind)) >= self.of["offset"].start
        self._family = -1 - np.arange(len(self.kind))
        self._family[self._group] = pd.factorize(self.groups["family"])[0]

    def _usual_leaks(self, first: SurveyRun) -> tuple[np.ndarray, np.ndarray]:
        """By junction and zone: the model's emitters, or else new ones by length of pipe. By zone: what they lose."""
        network, count = self.given, len(self.given.junctions)
        unit = np.mean([self._unit_leak(step) for step in first.steps], axis=0)
        demand_lps = 1000 * np.mean([step.demand for step in first.steps], axis=0).clip(0) @ self._in_zone
        ends = np.concatenate([side[: len(network.pipes)] for side in link_ends(network)])
        length = (np.bincount(ends, np.tile(network.pipes["length_m"], 2), count)[:count] * (unit > 0))[
            :, None
        ] * self._in_zone
        own = network.junctions["emitter_lps"].to_numpy()[:, None] * self._in_zone
        leaks = np.where(own.any(axis=0), own, length * _USUAL_LEAKAGE * demand_lps / (unit @ length + 1e-30))
        return leaks, unit @ leaks

    def _unit_leak(self, step: Step) -> np.ndarray:
        ground = self.given.junctions["elevation_m"].to_numpy()
        pressure = step.state.head[: len(ground)] - ground
        return (
            np.where((pressure > 0) & (pressure < ABSURD_PRESSURE_M), pressure, 0.0)
            ** self.given.options.emitter_exponent
        )

    def _may_lose(self) -> np.ndarray:
        """Pipes, throttle valves and valves that stand open; but not those that the model shuts or operates."""
        network, valves = self.given, self.given.valves
        is_plain = self._is_throttle | ((valves["status"] == "open") & (valves["type"] != "GPV"))
        kinds = np.r_[np.ones(len(network.pipes), bool), np.zeros(len(network.pumps), bool), is_plain.to_numpy(bool)]
        return kinds & (link_column(network, "status") != "closed") & ~link_ids(network).isin(operated_links(network))

    def covariance(self, columns: np.ndarray) -> np.ndarray:
        """Of some parameters, before any reading."""
        family, sd = self._family[columns], self.sd[columns]
        alike = _FAMILY_CORRELATION * (family[:, None] == family) + (1 - _FAMILY_CORRELATION) * np.eye(len(sd))
        return alike * np.outer(sd, sd)

    def roughness(self, x: np.ndarray) -> np.ndarray:
        """Of every pipe."""
        roughness = self.given.pipes["roughness"].to_numpy().copy()
        roughness[self._pipe] = (self._roughness * np.exp(x[self._group])).clip(*self._bounds)
        return roughness

    def network(self, x: np.ndarray) -> Network:
        """The model with these parameters. It shares the tables that stay as they were."""
        network, losses = self.given, x[self.of["valves"]]
        added, shut = np.expm1(np.where(losses == SHUT, 0.0, losses)), losses == SHUT
        count, pipes = len(network.pipes), network.pipes.copy()
        pipes["roughness"], pipes["minor_loss"] = self.roughness(x), pipes["minor_loss"].to_numpy() + added[:count]
        if shut[:count].any():
            pipes["status"] = pipes["status"].mask(shut[:count], "closed")
        network = replace(network, pipes=pipes)
        if losses[(first := count + len(network.pumps)) :].any():
            valves = network.valves.copy()
            for column, chosen in (("setting", self._is_throttle), ("minor_loss", ~self._is_throttle)):
                valves[column] = valves[column].to_numpy() + added[first:] * chosen
            network.valves = (
                valves.assign(status=valves["status"].mask(shut[first:], "closed")) if shut[first:].any() else valves
            )
        if x[self.of["demand"]].any():
            factor = np.exp(self.consumers @ x[self.of["demand"]])[
                network.junctions.index.get_indexer(network.demands["junction"])
            ]
            network.demands = network.demands.assign(demand_lps=network.demands["demand_lps"] * factor)
        if x[self.of["leakage"]].any():
            emitters = network.junctions["emitter_lps"].to_numpy() + self._leaks @ x[self.of["leakage"]]
            network.junctions = network.junctions.assign(emitter_lps=emitters.clip(0))
        return _worn(network, np.exp(x[self.of["pumps"]])) if x[self.of["pumps"]].any() else network

    def pushes(self, x: np.ndarray, columns: np.ndarray) -> Pushes:
        """How these parameters act on the equations of a step. A logger's faults do not."""
        pipes, links, size = self.given.pipes, len(self.unit_loss), len(self.kind)
        pumps = len(pipes) + np.arange(len(self.given.pumps))

        def member(rows: np.ndarray, places: np.ndarray, values: np.ndarray | float = 1.0) -> csr_array:
            return csr_array((np.full(len(rows), values, float), (rows, places)), (links, size))[:, columns]

        free = self._roughness * np.exp(x[self._group])
        is_inside = (free > self._bounds[0] * (1 - _NUDGE)) & (free < self._bounds[1] * (1 + _NUDGE))
        by_law = member(
            np.r_[self._pipe, pumps],
            np.r_[self._group, np.arange(size)[self.of["pumps"]]],
            np.r_[is_inside, np.ones(len(pumps))],
        )
        slope = self.unit_loss * np.exp(np.minimum(x[self.of["valves"]], MOST_LOSS))
        by_loss = member(np.arange(links), np.arange(size)[self.of["valves"]], slope)
        by_demand, by_leak = (
            self._by_zone(shares, kind, columns)
            for shares, kind in ((self.consumers, "demand"), (self._leaks / 1000, "leakage"))
        )
        length_m, diameter_m, roughness = (
            pipes["length_m"].to_numpy(),
            pipes["diameter_mm"].to_numpy() / 1000,
            self.roughness(x),
        )
        both = np.stack([roughness, roughness * np.exp(_NUDGE)])

        def at(step: Step) -> tuple[sparray, sparray]:
            flow, head, law = step.flow, step.state.head, np.zeros(links)
            friction = headloss.friction_loss_m(self.given.options, flow[: len(pipes)], length_m, diameter_m, both)
            law[: len(pipes)] = (friction[1] - friction[0]) / _NUDGE
            law[pumps] = (head[self._start[pumps]] - head[self._end[pumps]]) * (flow[pumps] > 0)
            losses = _rows_scaled(by_law, law) + _rows_scaled(by_loss, flow * np.abs(flow))
            outflows = _rows_scaled(by_demand, step.demand)
            return losses, outflows + _rows_scaled(by_leak, self._unit_leak(step)) if by_leak.nnz else outflows

        return at

    def _by_zone(self, shares: np.ndarray, kind: str, columns: np.ndarray) -> csr_array:
        junction, zone = np.nonzero(shares)
        places = junction, self.of[kind].start + zone
        return csr_array((shares[junction, zone].astype(float), places), (len(shares), len(self.kind)))[:, columns]


def _rows_scaled(matrix: csr_array, factors: np.ndarray) -> csr_array:
    return csr_array(
        (matrix.data * np.repeat(factors, np.diff(matrix.indptr)), matrix.indices, matrix.indptr), matrix.shape
    )


def _worn(network: Network, factors: np.ndarray) -> Network:
    """Each pump with a share of its head. It gets a curve of its own, since pumps of one make wear differently."""
    pumps, curves = network.pumps.assign(power_kw=network.pumps["power_kw"] * factors), dict(network.curves)
    names = pumps["head_curve"].tolist()
    for pump in np.flatnonzero((factors != 1) & (pumps["head_curve"] != "")).tolist():
        curve, names[pump] = curves[names[pump]], unused_id(pumps.index[pump], set(curves), "-fitted")
        curves[names[pump]] = replace(curve, y=tuple(float(head * factors[pump]) for head in curve.y))
    return replace(network, pumps=pumps.assign(head_curve=pd.array(names, dtype=str)), curves=curves)
