"""New mains to unserved villages, as plain data."""

from dataclasses import dataclass, replace
from typing import NamedTuple

import pandas as pd

from wdstools.errors import Notice
from wdstools.network.columns import with_rows
from wdstools.network.model import Network
from wdstools.network.parts import Curve
from wdstools.network.renaming import unused_id
from wdstools.network.topology import node_ids


class NewJunction(NamedTuple):
    """A branch or a high point of the new mains."""

    id: str
    x: float
    y: float
    elevation_m: float


class NewPipe(NamedTuple):
    """Water runs from `from_node` to `to_node`, on to `villages`. `flow_lps` is the flow of the peak hour."""

    id: str
    from_node: str
    to_node: str
    length_m: float
    diameter_mm: float
    vertices: tuple[tuple[float, float], ...]
    villages: tuple[str, ...]
    flow_lps: float
    cost: float
    internal_mm: float
    roughness: float
    material: str


class Booster(NamedTuple):
    """A station at `junction` that pumps into the start of `pipe`. Its flow is the larger of peak hour and fire."""

    id: str
    junction: str
    pipe: str
    flow_lps: float
    head_m: float
    power_kw: float
    cost: float
    villages: tuple[str, ...]


@dataclass(frozen=True)
class Layout:
    """One way to reach all the villages. Pipes are listed from upstream."""

    junctions: tuple[NewJunction, ...]
    pipes: tuple[NewPipe, ...]
    boosters: tuple[Booster, ...]
    tie_ins: tuple[str, ...]
    notices: tuple[Notice, ...] = ()

    @property
    def cost(self) -> float:
        """Of the pipes and boosters."""
        return sum(pipe.cost for pipe in self.pipes) + sum(booster.cost for booster in self.boosters)

    def added_to(self, network: Network, boosters: bool = True) -> Network:
        """The network with these mains. Each booster is a pump with a one-point curve, and a junction at its outlet."""
        junctions = pd.DataFrame(self.junctions, columns=NewJunction._fields).set_index("id")
        pipes = pd.DataFrame(self.pipes, columns=NewPipe._fields).set_index("id")
        pipes = pipes.assign(nominal_mm=pipes["diameter_mm"], diameter_mm=pipes["internal_mm"])
        pipes = pipes[["from_node", "to_node", "length_m", "diameter_mm", "nominal_mm", "roughness", "material"]]
        bends = pd.DataFrame(
            [(pipe.id, *at) for pipe in self.pipes for at in pipe.vertices], columns=["link", "x", "y"]
        )
        built = replace(
            network,
            junctions=with_rows("junctions", network.junctions, junctions),
            pipes=with_rows("pipes", network.pipes, pipes),
            vertices=with_rows("vertices", network.vertices, bends),
            curves=dict(network.curves),
        )
        for booster in self.boosters if boosters else ():
            outlet, curve = (
                unused_id(booster.id, set(node_ids(built)), "-out"),
                unused_id(booster.id, set(built.curves)),
            )
            site = built.nodes().loc[[booster.junction], ["x", "y", "elevation_m"]].set_axis([outlet])
            pump = {"from_node": booster.junction, "to_node": outlet, "head_curve": curve}
            built.junctions = with_rows("junctions", built.junctions, site)
            built.pumps = with_rows("pumps", built.pumps, pump, [booster.id])
            built.curves[curve] = Curve("pump", (booster.flow_lps,), (booster.head_m,))
            built.pipes.loc[booster.pipe, "from_node"] = outlet
        return built
