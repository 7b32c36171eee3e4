"""New mains to unserved villages, as plain data."""

from dataclasses import dataclass, replace
from math import ceil, pi, sqrt
from typing import NamedTuple

import pandas as pd

from wdstools.errors import Notice
from wdstools.network.columns import with_rows
from wdstools.network.model import Network
from wdstools.network.parts import Curve
from wdstools.network.renaming import unused_id
from wdstools.network.topology import link_ids, node_ids

_PIPEWORK_M = 10.0  # of a tank's inlet and of its outlet, which are in the tank's price
_PIPEWORK_MPS = 0.5  # so slow that they lose next to no head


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


class NewTank(NamedTuple):
    """An elevated tank that feeds one village, and fills from `junction` at a steady `fill_lps`.

    `elevation_m` is that of its floor. `outflow_lps` is the larger of peak hour and fire.
    """

    id: str
    junction: str
    village: str
    elevation_m: float
    depth_m: float
    volume_m3: float
    fill_lps: float
    outflow_lps: float
    cost: float


@dataclass(frozen=True)
class Layout:
    """One way to reach all the villages. Pipes are listed from upstream."""

    junctions: tuple[NewJunction, ...]
    pipes: tuple[NewPipe, ...]
    boosters: tuple[Booster, ...]
    tie_ins: tuple[str, ...]
    notices: tuple[Notice, ...] = ()
    tanks: tuple[NewTank, ...] = ()

    @property
    def cost(self) -> float:
        """Of the pipes, boosters and tanks."""
        return sum(part.cost for parts in (self.pipes, self.boosters, self.tanks) for part in parts)

    def added_to(self, network: Network, boosters: bool = True) -> Network:
        """The network with these mains and tanks.

        A booster is a pump with a one-point curve. A tank starts full, and fills through a flow control valve.
        """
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
        for tank in self.tanks:
            built = _with_tank(built, tank, next(pipe for pipe in self.pipes if pipe.to_node == tank.junction))
        return built


def _with_tank(network: Network, tank: NewTank, main: NewPipe) -> Network:
    """EPANET allows no flow control valve directly at a tank, so a junction lies between them."""
    inlet = unused_id(tank.id, set(node_ids(network)), "-in")
    valve, *pipes = (unused_id(tank.id, set(link_ids(network)), suffix) for suffix in ("-fcv", "-in", "-out"))
    site = network.junctions.loc[[tank.junction], ["x", "y", "elevation_m"]]
    bore_m = sqrt(4 / pi * max(tank.outflow_lps, tank.fill_lps) / 1000 / _PIPEWORK_MPS)
    bore_mm = max(main.diameter_mm, 50.0 * ceil(bore_m * 1000 / 50))
    shape = site.set_axis([tank.id]).assign(
        elevation_m=tank.elevation_m,
        initial_level_m=tank.depth_m,
        max_level_m=tank.depth_m,
        diameter_m=sqrt(4 / pi * tank.volume_m3 / tank.depth_m),
    )
    control = {"from_node": tank.junction, "to_node": inlet, "type": "FCV", "setting": tank.fill_lps}
    ends = {"from_node": [inlet, tank.id], "to_node": [tank.id, tank.village]}
    pipework = {"length_m": _PIPEWORK_M, "diameter_mm": bore_mm, "roughness": main.roughness}
    return replace(
        network,
        junctions=with_rows("junctions", network.junctions, site.set_axis([inlet])),
        tanks=with_rows("tanks", network.tanks, shape),
        valves=with_rows("valves", network.valves, control | {"diameter_mm": main.diameter_mm}, [valve]),
        pipes=with_rows("pipes", network.pipes, ends | pipework, pipes),
    )
