"""What a run says of each kind of element: for every column, an array of report steps by elements."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wdstools.analysis.water import KW_PER_LPS_M
from wdstools.hydraulics.results import ACTIVE, CLOSED, OPEN, Results
from wdstools.hydraulics.tanks import tank_shapes
from wdstools.network.model import Network

_STATUS_WORDS = np.array([word for _, word in sorted({CLOSED: "closed", OPEN: "open", ACTIVE: "active"}.items())])


@dataclass(frozen=True, eq=False)
class Elements:
    """The elements of one kind, and the run that they were part of."""

    network: Network
    results: Results
    model: pd.DataFrame

    def own(self, result: pd.DataFrame) -> np.ndarray:
        """A result at these elements."""
        return result[self.model.index].to_numpy()

    def at_end(self, result: pd.DataFrame, end: str) -> np.ndarray:
        """A result at one end of these links."""
        return result[self.model[end]].to_numpy()


Quantity = Callable[[Elements], np.ndarray]


def _flow_lps(links: Elements) -> np.ndarray:
    return links.own(links.results.flow)


def _velocity_mps(links: Elements) -> np.ndarray:
    return np.abs(_flow_lps(links)) / 1000 / (np.pi / 4 * (links.model["diameter_mm"].to_numpy() / 1000) ** 2)


def _rise_m(links: Elements) -> np.ndarray:
    """The change of head along a link. What stands across a closed one is neither a loss nor a gain."""
    rise = links.at_end(links.results.head, "to_node") - links.at_end(links.results.head, "from_node")
    return np.where(links.own(links.results.status) == CLOSED, 0.0, rise)


def _water_power_kw(pumps: Elements) -> np.ndarray:
    return KW_PER_LPS_M * pumps.network.options.specific_gravity * _flow_lps(pumps) * _rise_m(pumps)


def _volume_m3(tanks: Elements) -> np.ndarray:
    levels, shapes = tanks.own(tanks.results.pressure), tank_shapes(tanks.network).values()
    volumes = [shape.volume_m3(level) for shape, level in zip(shapes, levels.T, strict=True)]
    return np.reshape(volumes, levels.T.shape).T


def _full_pct(tanks: Elements) -> np.ndarray:
    """The share of the volume between the lowest and the highest level that holds water."""
    shapes = tank_shapes(tanks.network).values()
    dead_m3 = np.array([shape.volume_m3(shape.min_level_m) for shape in shapes])
    usable_m3 = np.array([shape.usable_m3 or np.nan for shape in shapes])
    return 100 * (_volume_m3(tanks) - dead_m3) / usable_m3


_LINK: dict[str, Quantity] = {
    "status": lambda links: _STATUS_WORDS[links.own(links.results.status).astype(int)],
    "flow_lps": _flow_lps,
    "from_head_m": lambda links: links.at_end(links.results.head, "from_node"),
    "to_head_m": lambda links: links.at_end(links.results.head, "to_node"),
    "from_pressure_m": lambda links: links.at_end(links.results.pressure, "from_node"),
    "to_pressure_m": lambda links: links.at_end(links.results.pressure, "to_node"),
}
_CONDUIT: dict[str, Quantity] = _LINK | {
    "velocity_mps": _velocity_mps,
    "headloss_m": lambda links: np.abs(_rise_m(links)),
}

QUANTITIES: dict[str, dict[str, Quantity]] = {
    "junctions": {
        "demand_lps": lambda nodes: nodes.own(nodes.results.demand),
        "head_m": lambda nodes: nodes.own(nodes.results.head),
        "pressure_m": lambda nodes: nodes.own(nodes.results.pressure),
    },
    "reservoirs": {
        "head_m": lambda nodes: nodes.own(nodes.results.head),
        "outflow_lps": lambda nodes: -nodes.own(nodes.results.demand),
    },
    "tanks": {
        "head_m": lambda nodes: nodes.own(nodes.results.head),
        "level_m": lambda nodes: nodes.own(nodes.results.pressure),
        "inflow_lps": lambda nodes: nodes.own(nodes.results.demand),
        "volume_m3": _volume_m3,
        "full_pct": _full_pct,
    },
    "pipes": _CONDUIT
    | {"gradient_m_km": lambda pipes: 1000 * np.abs(_rise_m(pipes)) / pipes.model["length_m"].to_numpy()},
    "pumps": _LINK
    | {
        "pump_head_m": _rise_m,
        "speed": lambda pumps: pumps.own(pumps.results.setting),
        "water_power_kw": _water_power_kw,
    },
    "valves": _CONDUIT | {"setting": lambda valves: valves.own(valves.results.setting)},
}

# The columns of each standard table.
STANDARD = {
    "junctions": "zone people elevation_m time_h demand_lps head_m pressure_m min_pressure_m min_pressure_at_h "
    "max_pressure_m max_pressure_at_h required_pressure_m breaches",
    "pipes": "from_node to_node zone length_m diameter_mm material roughness time_h status flow_lps velocity_mps "
    "headloss_m gradient_m_km max_velocity_mps max_velocity_at_h max_gradient_m_km breaches project",
    "tanks": "elevation_m diameter_m min_level_m max_level_m initial_level_m time_h level_m head_m full_pct volume_m3 "
    "inflow_lps lowest_level_m lowest_level_at_h highest_level_m highest_level_at_h breaches",
    "reservoirs": "time_h head_m outflow_lps mean_outflow_lps max_outflow_lps max_outflow_at_h",
    "pumps": "from_node to_node head_curve time_h status speed flow_lps pump_head_m from_pressure_m to_pressure_m "
    "water_power_kw mean_flow_lps max_flow_lps max_flow_at_h",
    "valves": "from_node to_node type diameter_mm time_h status setting setting_unit flow_lps velocity_mps "
    "from_pressure_m to_pressure_m headloss_m max_flow_lps max_flow_at_h",
}
