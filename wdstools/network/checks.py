"""Every problem of a network that shows without a run: faults, parts with no supply, and figures in the wrong unit."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from wdstools.errors import Notice, some
from wdstools.network.faults import Locate, find_faults, nowhere
from wdstools.network.model import Network
from wdstools.network.topology import Reach, components, link_column, link_ends, may_open
from wdstools.network.units import US_FLOW_UNITS
from wdstools.network.villages import unserved_villages

# Bounds of what is ever built, far outside what any design code allows.
_DIAMETERS_MM = (10.0, 7000.0)
_USUAL_DIAMETERS_MM = (40.0, 1500.0)
_ROUGHNESS = {"H-W": (4.0, 200.0), "D-W": (0.0, 30.0), "C-M": (0.004, 0.1)}
_ROUGHNESS_NAMES = {"H-W": "Hazen-Williams C", "D-W": "Darcy-Weisbach roughness in mm", "C-M": "Manning's n"}
_LONGEST_PIPE_M = 200_000.0
_ELEVATIONS_M = (-500.0, 6000.0)
_WIDEST_TANK_M = 1000.0
_DEEPEST_TANK_M = 150.0
_HIGHEST_SETTING_M = 300.0
_FASTEST_MPS = 10.0
_SLOWEST_MPS = 0.02
_MOST_PARTS = 20


def check_network(network: Network, locate: Locate = nowhere) -> list[Notice]:
    """All errors and doubts at once. `locate` gives the place in a file of a row of a table."""
    notices = find_faults(network, locate) + missing_source(network, locate)
    sound = _sound_part(network)
    if len(network.reservoirs) + len(network.tanks):
        notices += _cut_off_parts(sound, locate)
    for table, is_odd, problem in _odd_values(network, sound):
        rows = np.flatnonzero(is_odd)
        if len(rows):
            names = tuple(getattr(network, table).index[rows])
            message = f"{table if len(rows) > 1 else table[:-1]} {some(names)}: {problem}"
            notices.append(Notice("warning", "wrong-unit", message, names, locate(table, int(rows[0]))))
    return notices


def missing_source(network: Network, locate: Locate = nowhere) -> list[Notice]:
    """The error for a network that has no reservoir and no tank."""
    if len(network.reservoirs) + len(network.tanks):
        return []
    message = "the network has no source: no reservoir and no tank. Add one where the water enters."
    return [Notice("error", "no-source", message, where=locate("", 0))]


def _sound_part(network: Network) -> Network:
    """The network with each node ID once and no link to nowhere, on which the remaining checks can still be made."""
    sound = Network(demands=network.demands, controls=network.controls, rules=network.rules)
    seen: set[str] = set()
    for name in ("junctions", "reservoirs", "tanks"):
        table = getattr(network, name)
        is_repeat = table.index.duplicated() | table.index.isin(seen)
        ids = [f"{node}\0{name}{row}" if is_repeat[row] else node for row, node in enumerate(table.index.tolist())]
        setattr(sound, name, table.set_axis(pd.Index(ids, dtype=str)))
        seen.update(ids)
    for name in ("pipes", "pumps", "valves"):
        table = getattr(network, name)
        setattr(sound, name, table[table["from_node"].isin(seen) & table["to_node"].isin(seen)])
    return sound


def _cut_off_parts(network: Network, locate: Locate) -> list[Notice]:
    reach, is_open, ids = Reach(network), may_open(network), network.junctions.index
    is_cut = reach.cut_off(is_open)[: len(ids)] & np.array(["\0" not in node for node in ids.tolist()], dtype=bool)
    is_cut &= ~ids.isin(unserved_villages(network))
    is_apart = reach.unlinked()
    part = components(reach.size, reach.start[is_open], reach.end[is_open])[: len(ids)]
    firsts = np.unique(part[is_cut])
    if len(firsts) > _MOST_PARTS:
        firsts = firsts[:_MOST_PARTS]
        part = np.minimum(part, firsts[-1])
    notices = []
    for first in firsts:
        names = tuple(ids[is_cut & (part == first)])
        cause = (
            "no link leads there. Join" if is_apart[first] else "every link that leads there is closed. Open one, join"
        )
        subject = f"junctions {some(names)} are" if len(names) > 1 else f"junction {names[0]} is"
        message = f"{subject} cut off from every source: {cause} that part to the rest, or remove it."
        notices.append(Notice("warning", "cut-off", message, names, locate("junctions", int(first))))
    return notices


def _outside(values: pd.Series, bounds: tuple[float, float]) -> pd.Series:
    return (values < bounds[0]) | (values > bounds[1])


def _odd_values(network: Network, sound: Network) -> Iterator[tuple[str, pd.Series | np.ndarray, str]]:
    """For each kind of slip: the table, the rows that show it, and what to look at."""
    pipes, tanks, valves, options = network.pipes, network.tanks, network.valves, network.options
    us = options.flow_units in US_FLOW_UNITS
    diameters = f"With {options.flow_units}, diameters are in {'inches' if us else 'mm'}."
    lengths = f"With {options.flow_units}, lengths and levels are in {'feet' if us else 'metres'}."
    if usual := _odd_usual_diameter(network):
        yield "pipes", pipes["diameter_mm"] > 0, f"{usual}, which looks like a wrong unit. {diameters}"
    else:
        is_odd = (
            (pipes["diameter_mm"] > 0) & (pipes["status"] != "closed") & _outside(pipes["diameter_mm"], _DIAMETERS_MM)
        )
        yield "pipes", is_odd, f"a diameter under 10 mm or over 7 m looks like a wrong unit. {diameters}"
    is_odd = valves["diameter_mm"].between(0, _DIAMETERS_MM[0], "neither")
    yield "valves", is_odd, f"a diameter under 10 mm looks like a wrong unit. {diameters}"
    if options.headloss in _ROUGHNESS:
        low, high = bounds = _ROUGHNESS[options.headloss]
        problem = f"the roughness is outside {low:g} to {high:g}, the range of a {_ROUGHNESS_NAMES[options.headloss]}."
        yield (
            "pipes",
            (pipes["roughness"] > 0) & _outside(pipes["roughness"], bounds),
            f"{problem} Check the formula for head loss.",
        )
    yield "pipes", pipes["length_m"] > _LONGEST_PIPE_M, f"a length over 200 km looks like a wrong unit. {lengths}"
    if len(pipes) > 3 and pipes["length_m"].max() < 10 and pipes["length_m"].median() < 1:
        yield "pipes", pipes["length_m"] < 1, f"most lengths are under 1 m, which looks like kilometres. {lengths}"
    is_odd = _outside(network.junctions["elevation_m"], _ELEVATIONS_M)
    yield "junctions", is_odd, f"the elevation is beyond any inhabited land, which looks like a wrong unit. {lengths}"
    yield "tanks", tanks["diameter_m"] > _WIDEST_TANK_M, f"a diameter over 1 km looks like a wrong unit. {lengths}"
    is_odd = (tanks["max_level_m"] > _DEEPEST_TANK_M) & (tanks["elevation_m"] > 0)
    yield "tanks", is_odd, "a level over 150 m looks like a wrong unit. Levels are heights above the tank's floor."
    is_odd = (valves["type"] == "PRV") & (valves["setting"] > _HIGHEST_SETTING_M)
    yield "valves", is_odd, f"a setting over 300 m looks like a wrong unit. Pressures are in {options.pressure_units}."
    problem = "the demand needs over 10 m/s in the pipes that bring it, which looks like a wrong unit."
    yield "junctions", _overdrawn(sound), f"{problem} Demands are in {options.flow_units}. {diameters}"


def _area_m2(diameter_mm: float | np.ndarray) -> float | np.ndarray:
    return np.pi * (diameter_mm / 1000) ** 2 / 4


def _odd_usual_diameter(network: Network) -> str:
    """Words for a network whose pipes as a whole are too small, or too large for the water that it carries."""
    diameter_mm = network.pipes["diameter_mm"].dropna()
    if diameter_mm.empty:
        return ""
    median_mm, total_m3s = diameter_mm.median(), network.demands["demand_lps"].clip(lower=0).sum() / 1000
    is_small = diameter_mm.quantile(0.9) < _USUAL_DIAMETERS_MM[0]
    is_large = median_mm > _USUAL_DIAMETERS_MM[1] and total_m3s < _SLOWEST_MPS * _area_m2(median_mm)
    return f"the median diameter is {median_mm:,.4g} mm" if is_small or is_large else ""


def _overdrawn(network: Network) -> np.ndarray:
    """Junctions whose demand is more than the links beside them could carry."""
    start, end = link_ends(network)
    diameter_mm = np.r_[
        network.pipes["diameter_mm"], np.full(len(network.pumps), np.inf), network.valves["diameter_mm"]
    ]
    area_m2 = np.where(link_column(network, "status") == "closed", 0.0, _area_m2(diameter_mm))
    count = len(network.junctions)
    total_m2 = np.bincount(np.r_[start, end], np.tile(area_m2, 2), count)[:count]
    return (total_m2 > 0) & (network.demand_lps().to_numpy() / 1000 > _FASTEST_MPS * total_m2)
