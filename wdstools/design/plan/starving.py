"""Years in which a part of the town has no reservoir, and draws more than its wells and tanks hold.

No pipe or pump cures that. Sizing for the pressures that follow would buy a great deal, and all of it for nothing.
"""

import numpy as np

from wdstools.errors import Notice, clock, some
from wdstools.hydraulics.tanks import tank_shapes
from wdstools.network.model import Network
from wdstools.network.topology import components, link_ends, may_open, node_ids


def starvation(network: Network, year: int) -> Notice | None:
    """A warning if the tanks of some part must all run dry within the run, whatever is built."""
    nodes, (start, end), is_open = node_ids(network), link_ends(network), may_open(network)
    part, junctions = components(len(nodes), start[is_open], end[is_open]), len(network.junctions)
    of_tanks = part[junctions + len(network.reservoirs) :]
    unfed = np.setdiff1d(of_tanks, part[junctions : junctions + len(network.reservoirs)])
    shapes, times = tank_shapes(network), network.times
    if not len(unfed) or not times.duration_s or not all(shape.usable_m3 > 0 for shape in shapes.values()):
        return None  # a tank of no size keeps its level, like a reservoir
    held_m3 = [
        shape.volume_m3(level_m) - shape.volume_m3(shape.min_level_m)
        for shape, level_m in zip(shapes.values(), network.tanks["initial_level_m"], strict=True)
    ]
    step_s = times.pattern_step_s or 3600
    edges_s = np.unique(
        np.r_[0, np.arange(-times.pattern_start_s % step_s, times.duration_s, step_s), times.duration_s]
    )
    drawn_lps = [
        np.bincount(part[:junctions], network.demand_lps(time_s), len(nodes))[unfed] for time_s in edges_s[:-1]
    ]
    drawn_m3 = np.cumsum(np.array(drawn_lps) * np.diff(edges_s)[:, None] / 1000, axis=0)
    lacking_m3 = drawn_m3 - np.bincount(of_tanks, held_m3, len(nodes))[unfed]
    if not (lacking_m3 > 0).any():
        return None
    step, which = np.argwhere(lacking_m3 > 0)[0]
    tanks = network.tanks.index[of_tanks == unfed[which]]
    message = (
        f"Nothing is planned for {year}. No reservoir feeds {some(tanks)}, and by {clock(edges_s[step + 1])} more is "
        f"drawn there than the wells give and the tanks hold: {lacking_m3[:, which].max():,.0f} m3 is missing. "
        "Add a source, or raise the inflows, with `changes`."
    )
    return Notice("warning", "plan-no-water", message, tuple(tanks))
