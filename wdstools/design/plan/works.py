"""A work is one thing done to one element. Any set of works can be built into any year's network."""

from collections.abc import Iterable
from dataclasses import dataclass, replace
from math import nan, sqrt

import pandas as pd

from wdstools.analysis.pumping import three_point_curve
from wdstools.design.sizing.build import apply, parallel_ids
from wdstools.hydraulics.tanks import tank_shapes
from wdstools.network.columns import with_rows
from wdstools.network.model import Network
from wdstools.network.parts import Curve
from wdstools.network.renaming import unused_id
from wdstools.network.topology import link_ids, node_ids


@dataclass(frozen=True)
class Work:
    """`element` is the existing element that the work is on or beside."""

    kind: str
    element: str
    cost: float

    def build(self, network: Network) -> None:
        """Carry the work out on a network of the caller's own. One that lacks the element is left as it is."""
        raise NotImplementedError


@dataclass(frozen=True)
class PipeWork(Work):
    """Replace, twin or reline a pipe. These are built together, by `build`."""

    diameter_mm: float
    internal_mm: float | None  # None keeps the bore
    roughness: float
    material: str
    committed: str = ""  # the name of the user's project
    year: int = 0  # of a committed project


@dataclass(frozen=True)
class NewPipe(Work):
    """A pipe from the dead end `element` to another junction."""

    pipe: str
    to_node: str
    length_m: float
    diameter_mm: float
    internal_mm: float
    roughness: float
    material: str

    def build(self, network: Network) -> None:
        if self.element in network.junctions.index and self.to_node in network.junctions.index:
            row = {"from_node": self.element, "to_node": self.to_node, "length_m": self.length_m}
            row |= {"diameter_mm": self.internal_mm, "roughness": self.roughness, "material": self.material}
            network.pipes = with_rows("pipes", network.pipes, row, [self.pipe])


@dataclass(frozen=True)
class Duty:
    """A pump's duty point, and the power to install for it."""

    pump: str
    flow_lps: float
    head_m: float
    power_kw: float


@dataclass(frozen=True)
class LargerPumps(Work):
    """New pumps in place of those of one station, with their curves stretched in flow and in head."""

    flow_factor: float
    head_factor: float
    duties: tuple[Duty, ...]

    def build(self, network: Network) -> None:
        for pump in network.pumps.index.intersection([duty.pump for duty in self.duties]):
            network.pumps.loc[pump, "power_kw"] *= self.flow_factor * self.head_factor
            for column, y_factor in (("head_curve", self.head_factor), ("efficiency_curve", 1.0)):
                if old := network.curves.get(network.pumps.at[pump, column]):
                    name = unused_id(pump, set(network.curves), "-new")
                    x, y = tuple(v * self.flow_factor for v in old.x), tuple(v * y_factor for v in old.y)
                    network.curves[name], network.pumps.loc[pump, column] = Curve(old.kind, x, y), name


@dataclass(frozen=True)
class Booster(Work):
    """A pump at the upstream end of the pipe `element`. Check valves keep its head in the area that it serves."""

    suction: str
    duty: Duty
    checked: tuple[tuple[str, str], ...] = ()  # each pipe that gets a check valve, and the node that it may flow from

    def build(self, network: Network) -> None:
        if self.element not in network.pipes.index:
            return
        outlet = unused_id(self.duty.pump, set(node_ids(network)), "-out")
        side, far = "from_node", "to_node"
        if network.pipes.at[self.element, side] != self.suction:
            side, far = far, side
        nodes = network.nodes()[["elevation_m", "x", "y"]]
        here, there = nodes.loc[self.suction], nodes.loc[network.pipes.at[self.element, far]]
        place = here + (there - here) * [0.0, 0.05, 0.05]
        network.junctions = with_rows("junctions", network.junctions, place.to_dict(), [outlet])
        network.pipes.loc[self.element, side] = outlet
        self._add_pump(network, outlet)
        for pipe, upstream in self.checked:
            if pipe in network.pipes.index:
                _fit_check_valve(network, pipe, upstream)

    def _add_pump(self, network: Network, outlet: str) -> None:
        curve = unused_id(self.duty.pump, set(network.curves))
        network.curves[curve] = three_point_curve(self.duty.flow_lps, self.duty.head_m)
        pump = {"from_node": self.suction, "to_node": outlet, "head_curve": curve}
        network.pumps = with_rows("pumps", network.pumps, pump, [self.duty.pump])


@dataclass(frozen=True)
class LocalBooster(Booster):
    """A pump for the consumers of the junction `element` alone. Its pipes meet at the pump's inlet, `suction`."""

    def build(self, network: Network) -> None:
        if self.element not in network.junctions.index:
            return
        place = network.junctions.loc[self.element, ["elevation_m", "x", "y"]]
        network.junctions = with_rows("junctions", network.junctions, place.to_dict(), [self.suction])
        for links in (network.pipes, network.pumps, network.valves):
            for side in ("from_node", "to_node"):
                links.loc[links[side] == self.element, side] = self.suction
        self._add_pump(network, self.element)


@dataclass(frozen=True)
class ValveSetting(Work):
    """A higher setting for a pressure-reducing valve."""

    setting_m: float
    present_m: float

    def build(self, network: Network) -> None:
        if self.element in network.valves.index:
            network.valves.loc[self.element, "setting"] = self.setting_m


@dataclass(frozen=True)
class Capacity(Work):
    """More storage in m3, or more supply in L/s. A tank grows at its own levels, as if it had a twin."""

    added: float
    present: float  # what the element has without the work
    zone: str
    people: float
    due: int  # the first year that is short without it
    short_by: float  # in that year

    def build(self, network: Network) -> None:
        if self.element in network.tanks.index:
            _enlarge_tank(network, self.element, self.added)
        elif self.element in network.reservoirs.index:
            column = "storage_m3" if self.kind == "storage" else "capacity_lps"
            if column not in network.reservoirs:
                network.reservoirs[column] = nan
            network.reservoirs.loc[self.element, column] = self.present + self.added


def build(network: Network, works: Iterable[Work]) -> Network:
    """A copy of the network with the works carried out."""
    built, pipes = network.copy(), []
    for work in ordered(works):
        if isinstance(work, PipeWork):
            pipes.append(work)
        else:
            work.build(built)
    if not pipes:
        return built
    laid = apply(built, choices_of(pipes))
    narrower = [work for work in pipes if work.internal_mm not in (None, work.diameter_mm)]
    if narrower:
        twins = parallel_ids(built, [work.element for work in pipes if work.kind == "twin"])
        laid.pipes["nominal_mm"] = pd.Series({twins.get(w.element, w.element): w.diameter_mm for w in narrower})
    return laid


def ordered(works: Iterable[Work]) -> list[Work]:
    """In an order that does not depend on hashing. Local boosters come last, since they move the ends of links."""
    return sorted(works, key=lambda work: (isinstance(work, LocalBooster), work.kind, work.element))


def choices_of(works: Iterable[PipeWork]) -> pd.DataFrame:
    """Pipe works as the choices of a design."""
    columns = ["pipe", "action", "diameter_mm", "internal_mm", "roughness", "material", "cost"]
    rows = [(w.element, w.kind, w.diameter_mm, w.internal_mm or nan, w.roughness, w.material, w.cost) for w in works]
    return pd.DataFrame(rows, columns=columns).set_index("pipe")


def works_of(choices: pd.DataFrame) -> list[PipeWork]:
    """The choices of a design, or the options of a problem by pipe, as works."""
    laid = choices[choices["action"] != "leave"]
    columns = (
        laid[name].tolist() for name in ("action", "cost", "diameter_mm", "internal_mm", "roughness", "material")
    )
    return [
        PipeWork(action, pipe, cost, size, None if pd.isna(bore) else bore, roughness, material)
        for pipe, action, cost, size, bore, roughness, material in zip(laid.index.tolist(), *columns, strict=True)
    ]


def new_link_id(network: Network, wanted: str, suffix: str) -> str:
    """An ID that no link of the network has."""
    return unused_id(wanted, set(link_ids(network)), suffix)


def _fit_check_valve(network: Network, pipe: str, upstream: str) -> None:
    start, end = network.pipes.loc[pipe, ["from_node", "to_node"]]
    if end == upstream:
        network.pipes.loc[pipe, ["from_node", "to_node"]] = end, start
        bends = network.vertices["link"] == pipe
        network.vertices.loc[bends, ["x", "y"]] = network.vertices.loc[bends, ["x", "y"]].to_numpy()[::-1]
    network.pipes.loc[pipe, "status"] = "cv"


def _enlarge_tank(network: Network, tank: str, added_m3: float) -> None:
    factor = 1 + added_m3 / tank_shapes(network)[tank].usable_m3
    network.tanks.loc[tank, "diameter_m"] *= sqrt(factor)
    network.tanks.loc[tank, "min_volume_m3"] *= factor
    if old := network.curves.get(network.tanks.at[tank, "volume_curve"]):
        name = unused_id(tank, set(network.curves), "-new")
        network.curves[name] = replace(old, y=tuple(volume * factor for volume in old.y))
        network.tanks.loc[tank, "volume_curve"] = name
