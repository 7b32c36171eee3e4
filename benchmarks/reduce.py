"""`reduce_network` against WNTR's `skeletonize` at 12 inches. Both reduced models are run for 24 h in EPANET 2.3.

Name networks on the command line, or `all` for the four of the manual.
"""

import contextlib
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
import wntr

from benchmarks.common import network_path, print_table
from tests import epanet
from wdstools import Network, read_inp, reduce_network, write_inp
from wdstools.network.topology import Reach, link_ids, node_ids

NETWORKS = ("hub-ky3", "wntr-ky4", "hub-ky8", "wntr-Net6")
_THRESHOLD_M, _STILL_LPS = 12 * 0.0254, 0.01


def _determined_heads(network: Network, path: Path) -> pd.DataFrame:
    """Without those between pumps that stand still, which no equation fixes."""
    run, links, reach = epanet.solve(path, 24), link_ids(network), Reach(network)
    is_open = run.is_open[links] & ~((run.flows[links].abs() < _STILL_LPS) & links.isin(network.pumps.index))
    return run.heads[node_ids(network)].mask(np.array([reach.cut_off(row) for row in is_open.to_numpy()]))


def _error_m(full: pd.DataFrame, path: Path) -> float:
    heads = epanet.solve(path, 24).heads
    return float((heads - full[heads.columns]).abs().max(axis=None))


def _row(name: str, folder: Path) -> list[object]:
    path = network_path(name)
    network = read_inp(path)
    full = _determined_heads(network, path)
    start = time.process_time()
    reduced = reduce_network(network).network
    seconds = time.process_time() - start
    write_inp(reduced, folder / "ours.inp")
    with contextlib.chdir(folder):  # WNTR leaves its files where it runs
        theirs = wntr.morph.skeletonize(wntr.network.WaterNetworkModel(str(path)), _THRESHOLD_M)
        wntr.network.write_inpfile(theirs, "theirs.inp")
    ours_m, theirs_m = (_error_m(full, folder / f"{whose}.inp") for whose in ("ours", "theirs"))
    kept, share = len(reduced.junctions), f"{len(reduced.junctions) / theirs.num_junctions:.2f}"
    row = [name, len(network.junctions), theirs.num_junctions, f"{theirs_m:.2f}", kept, share]
    return [*row, f"{ours_m:.3f}", f"{seconds:.0f}"]


def main() -> None:
    """Print the table."""
    names = NETWORKS if sys.argv[1:] == ["all"] else sys.argv[1:] or NETWORKS[:2]
    header = ["network", "junctions", "WNTR keeps", "its error, m", "we keep", "share (at most 0.5)"]
    with tempfile.TemporaryDirectory() as folder:
        print_table([*header, "error, m (at most 0.1)", "s"], (_row(name, Path(folder)) for name in names))


if __name__ == "__main__":
    main()
