"""The whole fire table against EPANET 2.3 in memory, and the memory that it takes at 15,000 nodes.

EPANET is timed on a seeded sample of junctions, and scaled up. Reading the file is timed for neither.
"""

from collections.abc import Callable, Iterator

from benchmarks.common import median_seconds, network_path, print_table, python
from benchmarks.epanet_sweeps import EpanetFires, sample
from wdstools import fire_flow, read_inp

NETWORKS = ("wntr-ky4", "wntr-Net6", "hub-BWSN_Network_2")
RUN = 5  # neighbours in a row, in EPANET's sample
_SAMPLE = 200
_ONCE_FROM_JUNCTIONS = 10_000
_PEAK = """
import resource, sys, wdstools
from wdstools.analysis.outage import outages
network = wdstools.read_inp(sys.argv[1])
table = {}
print(len(table), resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
"""


def timed(junctions: int, *jobs: Callable[[], object]) -> list[float]:
    """The median of three turns; or one turn, where the network is so large that a turn is long enough."""
    return median_seconds(*jobs, repeats=3 if junctions < _ONCE_FROM_JUNCTIONS else 1)


def print_memory(call: str) -> None:
    """The peak memory of a process that makes a table for hub-NJ1."""
    rows, megabytes = python("-c", _PEAK.format(call), network_path("hub-NJ1")).split()
    row = ["hub-NJ1, two cores", rows, f"{float(megabytes):,.0f}", "under 1,000"]
    print_table(["network", "rows", "peak memory, MB", "target"], [row])


def _rows() -> Iterator[list[object]]:
    for name in NETWORKS:
        network = read_inp(network_path(name))
        count, chosen = len(network.junctions), sample(network.junctions.index, _SAMPLE, RUN)
        with EpanetFires(network_path(name)) as peer:
            jobs = [lambda network=network, threads=threads: fire_flow(network, threads=threads) for threads in (1, 2)]
            theirs, one, two = timed(count, lambda chosen=chosen: peer.table(chosen), *jobs)
        theirs *= count / len(chosen)
        yield [name, count, f"{theirs:.1f}", f"{one:.2f}", f"{theirs / one:.1f}x", f"{two:.2f}", f"{theirs / two:.1f}x"]


def main() -> None:
    """Print the tables."""
    fire_flow(read_inp(network_path("en-Net3")))  # compiles, or loads what was compiled
    print_memory("wdstools.fire_flow(network, threads=2)")
    header = ["network", "junctions", f"EPANET, s (from {_SAMPLE})", "one core, s", "ratio (target 35x)"]
    print_table([*header, "two cores, s", "ratio"], _rows())


if __name__ == "__main__":
    main()
