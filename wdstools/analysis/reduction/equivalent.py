"""From a network to the links that may be eliminated, and from a stage of the elimination back to a network."""

import re
from dataclasses import replace
from itertools import count

import numpy as np
import pandas as pd

from wdstools.analysis.reduction.elimination import Elimination, Link, Stage
from wdstools.analysis.reduction.snapshots import Snapshots
from wdstools.hydraulics.constants import HAZEN_WILLIAMS_POWER
from wdstools.hydraulics.headloss import friction_loss_m, pipe_loss_m
from wdstools.network.columns import make_table, with_rows
from wdstools.network.model import Network
from wdstools.network.topology import link_ends, link_ids, node_ids

_EXPONENTS = {"H-W": HAZEN_WILLIAMS_POWER, "C-M": 2.0, "D-W": 1.85}  # Darcy's lies between 1.75 and 2
_SLOWEST_MPS = 0.01  # a pipe with less flow is matched at this velocity
_LEAKS = ["leak_area_mm2", "leak_expansion_mm2_m"]
_SIZING_STEPS = 8  # each leaves at most a fifth of the error


def named_elements(network: Network) -> tuple[set[str], set[str]]:
    """The nodes and the links that controls, rules, quality sources or the report name."""
    conditions = [condition for rule in network.rules for condition in rule.conditions]
    nodes = {*network.controls["node"], *network.sources["node"], network.options.trace_node}
    links = {*network.controls["link"], *(act.link for rule in network.rules for act in rule.then + rule.otherwise)}
    for subject, names in (("node", nodes), ("link", links)):
        names.update(condition.element for condition in conditions if condition.subject == subject)
        for line in network.other_sections.get("REPORT", []):
            if re.match(rf"\s*{subject}", line, re.IGNORECASE):
                names.update(line.split(";")[0].split()[1:])
    return nodes, links


class Reducer:
    """A network in which the `nodes` and `links` must stay, as must every device, and what lies at its ends."""

    def __init__(self, network: Network, snapshots: Snapshots, nodes: set[str], links: set[str]) -> None:
        self.network, pipes, junctions = network, network.pipes, len(network.junctions)
        self._start, self._end = start, end = link_ends(network)
        self._exponent = _EXPONENTS[network.options.headloss]
        self._is_fixed = (np.maximum(start, end) >= junctions) | link_ids(network).isin(links) | (start == end)
        self._is_fixed |= np.r_[pipes["status"] != "open", np.ones(len(start) - len(pipes), bool)]
        asked, outflow = snapshots.table("demand"), snapshots.outflow[:, :junctions]
        pressure = snapshots.table("head")[:, :junctions] - network.junctions["elevation_m"].to_numpy()
        fixed = np.r_[network.junctions.index.isin(nodes), np.ones(len(node_ids(network)) - junctions, bool)]
        fixed[np.r_[start[self._is_fixed], end[self._is_fixed]]] = True
        fixed = fixed[:junctions] | (asked < 0).any(axis=0)
        if network.options.demand_model == "PDA":
            is_short = ((pressure < network.options.required_pressure_m) & (asked > 0)).any(axis=0)
            fixed |= is_short
            asked = np.where(is_short, np.minimum(asked, outflow), asked)

        demands = network.demands
        self._kind, kinds = pd.MultiIndex.from_frame(demands[["pattern", "category"]]).factorize()
        self._kinds = kinds.to_frame(index=False, name=["pattern", "category"])
        loads = np.zeros((junctions, len(kinds) + 1))
        np.add.at(loads, (network.junctions.index.get_indexer(demands["junction"]), self._kind), demands["demand_lps"])
        self._leaks = bool(network.junctions["emitter_lps"].any() or pipes[_LEAKS].to_numpy().any())
        loads[:, -1] = 1000 * (outflow - asked).mean(axis=0) * self._leaks
        self._unit_leak = (pressure.clip(0, None) ** network.options.emitter_exponent).mean(axis=0)
        self._loads = loads

        flow = snapshots.table("flow")[:, : len(pipes)]
        usual = _usual_flow(flow, pipes["diameter_mm"].to_numpy())
        resistance = pipe_loss_m(network, 1000 * usual) / usual**self._exponent
        own = [
            Link(int(start[k]), int(end[k]), float(resistance[k]), flow[:, k].copy(), ((k, True),), frozenset([k]))
            for k in np.flatnonzero(~self._is_fixed).tolist()
        ]
        self.stages = list(Elimination(own, fixed, outflow.T, loads, self._exponent).stages())

    def build(self, stage: Stage) -> tuple[Network, pd.Index]:
        """The network of a stage, and the IDs of its equivalent pipes."""
        network, new = self.network, [link for link in stage.links if link.is_new]
        stays = self._is_fixed[: len(network.pipes)].copy()
        stays[[link.path[0][0] for link in stage.links if not link.is_new]] = True
        ids, junctions = self._new_ids(len(new)), network.junctions[stage.kept]
        pipes = (
            with_rows("pipes", network.pipes[stays], self._equivalent_pipes(new), ids) if new else network.pipes[stays]
        )
        if self._leaks:  # all leakage becomes emitters that lose as much, on average, at their own pressures
            lost, unit = stage.loads[stage.kept, -1], self._unit_leak[stage.kept]
            junctions = junctions.assign(
                emitter_lps=np.divide(lost, unit, out=np.zeros(len(unit)), where=unit > 0).clip(0)
            )
            pipes = pipes.assign(**dict.fromkeys(_LEAKS, 0.0))
        junction, kind = np.nonzero(stage.loads[:, :-1] * stage.kept[:, None])
        demands = self._kinds.iloc[kind].assign(
            junction=network.junctions.index[junction], demand_lps=stage.loads[junction, kind]
        )
        labels, gone = network.labels, network.junctions.index[~stage.kept]
        reduced = replace(
            network,
            junctions=junctions,
            pipes=pipes,
            demands=make_table("demands", demands.reset_index(drop=True)),
            vertices=network.vertices[~network.vertices["link"].isin(network.pipes.index[~stays])].reset_index(
                drop=True
            ),
            labels=labels.assign(anchor=labels["anchor"].mask(labels["anchor"].isin(gone), "")),
            notices=[],
        )
        return reduced, ids

    def drawn(self, reduced: Network, stage: Stage) -> Network:
        """The network with each equivalent pipe drawn along the streets of the pipes that it replaces."""
        new, network = [link for link in stage.links if link.is_new], self.network
        bends = {name: rows[["x", "y"]].to_numpy().tolist() for name, rows in network.vertices.groupby("link")}
        places, names, rows = network.junctions[["x", "y"]].to_numpy().tolist(), network.pipes.index.tolist(), []
        for name, link in zip(self._new_ids(len(new)), new, strict=True):
            points = []
            for pipe, forwards in link.path:
                points += bends.get(names[pipe], [])[:: 1 if forwards else -1]
                points.append(places[(self._end if forwards else self._start)[pipe]])
            rows += [(name, x, y) for x, y in points[:-1] if np.isfinite(x + y)]
        return replace(
            reduced, vertices=with_rows("vertices", reduced.vertices, pd.DataFrame(rows, columns=["link", "x", "y"]))
        )

    def mapping(self, stage: Stage) -> pd.DataFrame:
        """A row for each junction and pipe of the full network: what became of it, and where it went."""
        network, into = self.network, stage.node_into
        while not np.array_equal(further := into[into], into):
            into = further
        names, pipes = network.junctions.index.to_numpy(object), network.pipes.index.tolist()
        rows = [
            ("junction", old, "kept" if kept else "removed", "junction", new)
            for old, kept, new in zip(names, stage.kept, names[into], strict=True)
        ]
        fates = {pipe: ("trimmed", "junction", names[into[node]]) for pipe, node in stage.pipe_into.items()}
        new = [link for link in stage.links if link.is_new]
        for name, link in zip(self._new_ids(len(new)), new, strict=True):
            fates |= dict.fromkeys(link.pipes, ("merged", "pipe", name))
        rows += [("pipe", old, *fates.get(k, ("kept", "pipe", old))) for k, old in enumerate(pipes)]
        return pd.DataFrame(rows, columns=["kind", "old_id", "action", "new_kind", "new_id"])

    def _new_ids(self, how_many: int) -> pd.Index:
        taken = {name.upper() for name in link_ids(self.network)}
        free = (name for number in count(1) if (name := f"EQ{number}") not in taken)
        return pd.Index([next(free) for _ in range(how_many)], dtype=str)

    def _equivalent_pipes(self, links: list[Link]) -> dict[str, np.ndarray]:
        """Each has the length and the mean roughness of its path, and the diameter that gives its resistance."""
        network = self.network
        sizes = network.pipes[["length_m", "roughness", "diameter_mm"]].to_numpy()
        paths = [sizes[[pipe for pipe, _ in link.path]] for link in links]
        length_m = np.array([path[:, 0].sum() for path in paths])
        roughness, diameter_mm = np.array([path[:, 0] @ path[:, 1:] for path in paths]).T / length_m
        flow = _usual_flow(np.array([link.flow for link in links]).T, diameter_mm)
        loss_m = np.array([link.resistance for link in links]) * flow**self._exponent
        for _ in range(_SIZING_STEPS):
            found_m = friction_loss_m(network.options, flow, length_m, diameter_mm / 1000, roughness)
            diameter_mm = diameter_mm * (found_m / loss_m) ** (1 / 5)
        names = network.junctions.index.to_numpy(object)
        return {
            "from_node": names[[link.start for link in links]],
            "to_node": names[[link.end for link in links]],
            "length_m": length_m.round(3).clip(0.001),
            "diameter_mm": diameter_mm,
            "roughness": roughness,
            "tag": np.full(len(links), "equivalent"),
        }


def _usual_flow(flow: np.ndarray, diameter_mm: np.ndarray) -> np.ndarray:
    """By pipe: the flow at which a power law is made to match its loss. High flows count most, as in the losses."""
    return np.maximum((flow**4).mean(axis=0) ** 0.25, _SLOWEST_MPS * np.pi / 4 * (diameter_mm / 1000) ** 2)
