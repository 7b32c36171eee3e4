"""What each option would lay in each link of a network, and what it would carry."""

from functools import cached_property

import numpy as np

from wdstools.design.sizing.kernels import Laws, look_up
from wdstools.design.sizing.menu import Menu
from wdstools.hydraulics.headloss import friction_loss_m, minor
from wdstools.network.model import Network

_SLOW_MPS, _FAST_MPS = 0.5, 2.0  # each option's loss is fitted as a power of its flow between these velocities
_COLUMNS = ["length_m", "diameter_mm", "roughness", "minor_loss"]


class Offer:
    """The links are the network's pipes and then a twin for each that may have one; a diameter of 0 is no pipe."""

    def __init__(self, network: Network, menu: Menu) -> None:
        self._pipes, self._options = network.pipes[_COLUMNS], network.options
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

    def suits(self, network: Network) -> bool:
        """Whether another network has the same pipes and the same law for them."""
        law, own = ((one.headloss, one.friction, one.viscosity) for one in (network.options, self._options))
        return law == own and self._pipes.equals(network.pipes[_COLUMNS])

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
        length_m, fittings = (self._pipes[name].to_numpy()[pipe, None] for name in ("length_m", "minor_loss"))
        friction = friction_loss_m(self._options, flow_lps / 1000, length_m, diameter_m, self.roughness[links])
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
