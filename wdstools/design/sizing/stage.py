"""One network made ready to be solved with any design, and what each option would carry."""

from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from wdstools.design.sizing.build import twin_ids, with_twins
from wdstools.design.sizing.kernels import Laws, Pipes, look_up
from wdstools.design.sizing.menu import Menu
from wdstools.hydraulics.batch import Batch
from wdstools.hydraulics.headloss import friction_loss_m, minor
from wdstools.network.model import Network
from wdstools.network.topology import adjacency, link_ends, node_ids

_SLOW_MPS, _FAST_MPS = 0.5, 2.0  # each option's loss is fitted as a power of its flow between these velocities


class Stage:
    """The links are the network's pipes and then a twin for each that may have one; a diameter of 0 is no pipe."""

    def __init__(self, network: Network, menu: Menu) -> None:
        self.network = network = demand_driven(network)
        self.entry = entry = menu.pipes.get_indexer(network.pipes.index)  # each pipe's place in the menu, or -1
        sized = (entry >= 0)[:, None]
        is_twin, is_omitted = (menu.does(action)[entry] & sized for action in ("twin", "omit"))
        self.twinned = np.flatnonzero(is_twin.any(axis=1))
        self.may_omit = bool(is_omitted.any())

        def by_link(option: str, column: str, unbuilt: float | None) -> np.ndarray:
            own, new = network.pipes[column].to_numpy()[:, None], menu.column(option)[entry]
            new = np.where(sized & ~np.isnan(new), new, own)
            twins = np.where(is_twin, new, own if unbuilt is None else unbuilt)[self.twinned]
            return np.vstack([np.where(is_twin, own, new), twins])

        self.diameter_mm = by_link("internal_mm", "diameter_mm", 0.0)  # by link and rank
        self.diameter_mm[: len(entry)][is_omitted] = 0.0
        self.roughness = by_link("roughness", "roughness", None)
        self.decision = np.where(entry >= 0, menu.decision[entry], -1)  # of each pipe
        self._link_decision = np.maximum(np.r_[self.decision, self.decision[self.twinned]], 0)
        self._keeps_roughness = bool((self.roughness == self.roughness[:, :1]).all())
        self.nodes = len(node_ids(network))
        self.pipes = self._pipes()
        self.demand_lps = network.demand_lps(0).to_numpy()

    def _pipes(self) -> Pipes:
        network = self.network
        start, end = (nodes[: len(network.pipes)] for nodes in link_ends(network))
        twin = np.full(len(start), -1)
        twin[self.twinned] = len(start) + np.arange(len(self.twinned))
        return Pipes(start, end, twin, network.pipes["length_m"].to_numpy(copy=True))

    @cached_property
    def batch(self) -> Batch:
        """The solver. The sizes that it is set up with only give it a first guess."""
        network = with_twins(self.network, twin_ids(self.network, self.network.pipes.index[self.twinned]))
        largest = self.diameter_mm.max(axis=1)
        own = network.pipes["diameter_mm"].to_numpy()
        first_guess = np.where((self.diameter_mm[:, 0] == own) | (largest == 0), own, largest)
        network.pipes["diameter_mm"] = np.where(np.arange(len(own)) < len(self.entry), first_guess, own)
        network.pipes["roughness"] = self.roughness[:, 0]
        return Batch(network)

    @cached_property
    def graph(self) -> csr_array:
        """Which nodes are joined."""
        return adjacency(self.network)

    def dress(self, designs: np.ndarray) -> tuple[np.ndarray, np.ndarray | None]:
        """The diameter of every link in each design, and its roughness unless no option changes that."""
        diameter_mm = self._looked_up(self.diameter_mm, designs)
        return diameter_mm, None if self._keeps_roughness else self._looked_up(self.roughness, designs)

    def _looked_up(self, table: np.ndarray, designs: np.ndarray) -> np.ndarray:
        values = np.empty((len(designs), len(table)))
        look_up(table, self._link_decision, designs, values)
        return values

    def loss_m(self, flow_lps: np.ndarray, links: np.ndarray) -> np.ndarray:
        """The loss in some links, by link and rank. Where an option is no pipe the figure means nothing."""
        pipe = np.r_[np.arange(len(self.entry)), self.twinned][links]
        diameter_m = np.where(self.diameter_mm[links] > 0, self.diameter_mm[links], 1000.0) / 1000
        length_m, fittings = self.pipes.length_m[pipe, None], self.network.pipes["minor_loss"].to_numpy()[pipe, None]
        friction = friction_loss_m(self.network.options, flow_lps / 1000, length_m, diameter_m, self.roughness[links])
        return friction + minor(flow_lps / 1000, diameter_m, fittings)

    @cached_property
    def laws(self) -> Laws:
        """Each pipe together with its twin, under each option, as loss = resistance x flow^power."""
        area = flow_lps_at(1.0, self.diameter_mm)
        unit = np.where(area > 0, area, 1.0)
        slow, fast = (self.loss_m(unit * mps, np.arange(len(area))) for mps in (_SLOW_MPS, _FAST_MPS))
        power = np.log(fast / slow) / np.log(_FAST_MPS / _SLOW_MPS)
        own, twins = slice(len(self.entry)), slice(len(self.entry), None)
        twin_mps = _SLOW_MPS * (slow[self.twinned] / slow[twins]) ** (1 / power[twins])
        flow, fastest = area[own] * _SLOW_MPS, np.full(area[own].shape, _SLOW_MPS)
        flow[self.twinned] += area[twins] * twin_mps
        fastest[self.twinned] = np.maximum(_SLOW_MPS, np.where(area[twins] > 0, twin_mps, 0))
        with np.errstate(divide="ignore"):
            return Laws(slow[own] / flow ** power[own], power[own], np.where(flow > 0, fastest / flow, 0.0))


def flow_lps_at(velocity_mps: float | np.ndarray, diameter_mm: np.ndarray) -> np.ndarray:
    """What a bore carries at a velocity."""
    return velocity_mps * np.pi / 4 * diameter_mm**2 / 1000


def demand_driven(network: Network) -> Network:
    """The network with every demand drawn in full: a design may not pass by supplying less."""
    return replace(network, options=replace(network.options, demand_model="DDA"))
