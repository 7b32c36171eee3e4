"""One network made ready to be solved with any design."""

from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array

from wdstools.design.sizing.build import twin_ids, with_twins
from wdstools.design.sizing.kernels import Pipes
from wdstools.design.sizing.menu import Menu
from wdstools.design.sizing.offer import Offer
from wdstools.hydraulics.batch import Batch
from wdstools.network.model import Network
from wdstools.network.topology import adjacency, link_ends, node_ids


class Stage:
    """Its `offer` is that of any of the `others` with the same pipes, such as another hour of the same day."""

    def __init__(self, network: Network, menu: Menu, others: Iterable["Stage"] = ()) -> None:
        self.network = network = demand_driven(network)
        alike = (other.offer for other in others if other.offer.suits(network))
        self.offer: Offer = next(alike, None) or Offer(network, menu)
        self.decision = self.offer.decision  # of each pipe
        self.nodes = len(node_ids(network))
        self.pipes = self._pipes()
        self.demand_lps = network.demand_lps(0).to_numpy()

    def _pipes(self) -> Pipes:
        network = self.network
        start, end = (nodes[: len(network.pipes)] for nodes in link_ends(network))
        twin = np.full(len(start), -1)
        twin[self.offer.twinned] = len(start) + np.arange(len(self.offer.twinned))
        return Pipes(start, end, twin, network.pipes["length_m"].to_numpy(copy=True))

    @cached_property
    def batch(self) -> Batch:
        """The solver. The sizes that it is set up with only give it a first guess."""
        network = with_twins(self.network, twin_ids(self.network, self.network.pipes.index[self.offer.twinned]))
        largest = self.offer.diameter_mm.max(axis=1)
        own = network.pipes["diameter_mm"].to_numpy()
        first_guess = np.where((self.offer.diameter_mm[:, 0] == own) | (largest == 0), own, largest)
        network.pipes["diameter_mm"] = np.where(np.arange(len(own)) < len(self.offer.entry), first_guess, own)
        network.pipes["roughness"] = self.offer.roughness[:, 0]
        return Batch(network)

    @cached_property
    def graph(self) -> csr_array:
        """Which nodes are joined."""
        return adjacency(self.network)


def demand_driven(network: Network) -> Network:
    """The network with every demand drawn in full: a design may not pass by supplying less."""
    return replace(network, options=replace(network.options, demand_model="DDA"))
