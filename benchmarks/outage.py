"""The whole outage table against EPANET 2.3 in memory, and the memory that it takes at 15,000 nodes.

EPANET is timed on a seeded sample of plain pipes, and scaled up. Reading the file is timed for neither.
"""

from collections.abc import Iterator

from benchmarks.common import network_path, print_table
from benchmarks.epanet_sweeps import EpanetOutages, sample
from benchmarks.fire import NETWORKS, RUN, print_memory, timed
from wdstools import read_inp
from wdstools.analysis.outage import outages

MIN_PRESSURE_M = 20
_SAMPLE = 600


def _rows() -> Iterator[list[object]]:
    for name in NETWORKS:
        network = read_inp(network_path(name))
        count = len(network.links()) + len(network.reservoirs) + len(network.tanks)
        chosen = sample(network.pipes.index[network.pipes["status"] != "cv"], _SAMPLE, RUN)
        with EpanetOutages(network_path(name), MIN_PRESSURE_M) as peer:
            theirs, ours = timed(
                len(network.junctions),
                lambda chosen=chosen: peer.table(chosen),
                lambda network=network: outages(network, min_pressure_m=MIN_PRESSURE_M),
            )
        theirs *= count / len(chosen)
        yield [name, count, f"{theirs:.1f}", f"{ours:.2f}", f"{theirs / ours:.1f}x"]


def main() -> None:
    """Print the tables."""
    outages(read_inp(network_path("en-Net3")), min_pressure_m=MIN_PRESSURE_M)  # compiles, or loads what was compiled
    print_memory(f"outages(network, min_pressure_m={MIN_PRESSURE_M}, threads=2)")
    print_table(["network", "closures", f"EPANET, s (from {_SAMPLE})", "one core, s", "ratio (target 15x)"], _rows())


if __name__ == "__main__":
    main()
