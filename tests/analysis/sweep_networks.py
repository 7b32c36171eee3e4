"""Small synthetic networks whose answers follow from one formula."""

from wdstools.network.columns import make_table
from wdstools.network.model import Network


def loss_m(flow_lps, length_m=1000, diameter_mm=150, c=120):
    """Hazen-Williams as the handbooks print it."""
    return 10.667 * length_m * (flow_lps / 1000 / c) ** 1.852 / (diameter_mm / 1000) ** 4.871


def flow_lps(head_m, **pipe):
    return (head_m / loss_m(1, **pipe)) ** (1 / 1.852)


def made_of(junctions, pipes, reservoirs=None):
    """Junctions as {ID: (elevation, demand)}, and pipes as {ID: (from, to)}, each 1 km of 150 mm with C 120."""
    heads, (elevation_m, demand_lps) = reservoirs or {"R": 50.0}, zip(*junctions.values(), strict=True)
    start, end = zip(*pipes.values(), strict=True)
    sizes = {"from_node": start, "to_node": end, "length_m": 1000, "diameter_mm": 150, "roughness": 120}
    return Network(
        junctions=make_table("junctions", {"elevation_m": elevation_m}, list(junctions)),
        reservoirs=make_table("reservoirs", {"head_m": list(heads.values())}, list(heads)),
        pipes=make_table("pipes", sizes, list(pipes)),
        demands=make_table("demands", {"junction": list(junctions), "demand_lps": demand_lps}),
    )


def hill(elevation_m=25.0, demand_lps=1e-6):
    """A main from the source to A, and on to a house on a hill."""
    return made_of({"A": (0, 5), "hill": (elevation_m, demand_lps)}, {"main": ("R", "A"), "lane": ("A", "hill")})
