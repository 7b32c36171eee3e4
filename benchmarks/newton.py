"""The speed of the Newton engine beside EPANET 2.3: `python -m benchmarks.newton`.

Both start from a model in memory and end with heads, pressures, demands, flows, statuses and settings at every report
step. Ours is `simulate`, with its checks and diagnostics, and orders its matrix afresh each time, as EPANET does.
"""

import os
import tempfile
from pathlib import Path

import numpy as np

from benchmarks.common import median_seconds, network_path, print_table, python
from benchmarks.epanet_period import Peer
from tests.epanet import opened
from tests.hydraulics.random_networks import street_grid
from wdstools import read_inp, simulate, write_inp
from wdstools.hydraulics.newton import ordering

_DAY_S = 86400
_COMPILE = """
import sys, time, wdstools
network = wdstools.read_inp(sys.argv[1])
start = time.perf_counter()
wdstools.simulate(network, "newton", 0)
print(time.perf_counter() - start)
"""


def day_seconds(path: Path) -> tuple[int, float, float]:
    """The number of nodes, and the time of 24 h here and in EPANET."""
    network = read_inp(path)

    def ours() -> None:
        ordering._analyse.cache_clear()
        simulate(network.copy(), "newton", 24)

    ours()
    with opened(path) as project:
        peer = Peer(project)
        here, there = median_seconds(ours, lambda: peer.run(_DAY_S), repeats=7)
    return len(network.nodes()), here, there


def main() -> None:
    days = {name: day_seconds(network_path(name)) for name in ("wntr-Net6", "hub-BWSN_Network_2", "hub-NJ1")}
    print_table(
        ["24 h of", "nodes", "newton, s", "EPANET 2.3, s", "ratio", "target"],
        [
            (name, f"{nodes:,}", f"{here:.3f}", f"{there:.3f}", f"{here / there:.2f}", "-" if "NJ1" in name else "<= 1")
            for name, (nodes, here, there) in days.items()
        ],
    )
    with tempfile.TemporaryDirectory() as folder:
        grids = []
        for side in (39, 67, 95, 123):
            write_inp(street_grid(side), path := Path(folder, f"grid{side}.inp"))
            grids.append(day_seconds(path))
        print_table(
            ["24 h of a synthetic street grid, nodes", "newton, s", "us a node", "EPANET 2.3, s", "ratio"],
            [(f"{n:,}", f"{a:.3f}", f"{1e6 * a / n:.1f}", f"{b:.3f}", f"{a / b:.2f}") for n, a, b in grids],
        )
        growth = np.polyfit(*np.log([(nodes, here) for nodes, here, _ in grids]).T, 1)[0]
        os.environ["NUMBA_CACHE_DIR"] = folder
        first, second = (float(python("-c", _COMPILE, network_path("en-Net3"))) for _ in range(2))
    print_table(
        ["measure", "result", "target"],
        [
            ("time grows as nodes to the power", f"{growth:.2f}", "about 1"),
            ("first solution, with compilation, s", f"{first:.1f}", "< 40"),
            ("first solution of a later process, s", f"{second:.1f}", "-"),
        ],
    )


if __name__ == "__main__":
    main()
