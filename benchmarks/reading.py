"""Reading an .inp against WNTR's reader, and starting `wds` against importing WNTR."""

import warnings
from functools import partial

import wntr

from benchmarks.common import median_seconds, network_path, print_table, python
from wdstools import read_inp

TARGETS = {"wntr-ky4": "", "wntr-Net6": "", "hub-BWSN_Network_2": "at least 3x"}


def reading(name: str, target: str) -> list[object]:
    path = str(network_path(name))
    nodes = len(read_inp(path).nodes())
    ours, theirs = median_seconds(partial(read_inp, path), partial(wntr.network.WaterNetworkModel, path), repeats=5)
    return [name, f"{nodes:,}", f"{ours:.3f}", f"{theirs:.3f}", f"{theirs / ours:.1f}x", target]


def starting() -> list[object]:
    ours, theirs = median_seconds(
        partial(python, "-m", "wdstools", "--help"), partial(python, "-c", "import wntr"), repeats=5
    )
    return [f"{ours:.3f}", f"{theirs:.3f}", f"{ours / theirs:.2f}", "under 0.25"]


def main() -> None:
    warnings.simplefilter("ignore")  # WNTR's, about curves that nothing uses
    header = ["network", "nodes", "read_inp (s)", "WNTR (s)", "times as fast", "target"]
    print_table(header, (reading(name, target) for name, target in TARGETS.items()))
    print_table(["wds --help (s)", "import wntr (s)", "share", "target"], [starting()])


if __name__ == "__main__":
    main()
