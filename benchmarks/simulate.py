"""A day of `simulate`, with its checks and diagnostics, against WNTR's EpanetSimulator. Neither reads a file."""

import tempfile
import warnings
from contextlib import chdir

import wntr

from benchmarks.common import median_seconds, network_path, print_table
from wdstools import read_inp, simulate

TARGETS = {"en-Net3": "", "hub-CTOWN": "", "wntr-ky4": "", "wntr-Net6": "at least 1x"}
HOURS = 24


def one_day(name: str, target: str) -> list[object]:
    network, model = read_inp(network_path(name)), wntr.network.WaterNetworkModel(str(network_path(name)))
    model.options.time.duration, model.options.time.report_start = HOURS * 3600, 0
    model.options.quality.parameter = "NONE"  # `simulate` runs no water quality, so neither does its peer
    heads = {}

    def ours() -> None:
        heads["ours"] = simulate(network, "wntr", HOURS).head

    def theirs() -> None:
        heads["theirs"] = wntr.sim.EpanetSimulator(model).run_sim().node["head"]

    ours_s, theirs_s = median_seconds(ours, theirs, repeats=5)
    gap_m = (heads["ours"] - heads["theirs"]).abs().max(axis=None)
    return [name, f"{ours_s:.3f}", f"{theirs_s:.3f}", f"{theirs_s / ours_s:.1f}x", target, f"{gap_m:.4f}"]


def main() -> None:
    warnings.simplefilter("ignore")  # WNTR's, about curves that nothing uses
    header = [
        "network",
        "simulate (s)",
        "EpanetSimulator (s)",
        "times as fast",
        "target",
        "largest head difference (m)",
    ]
    with tempfile.TemporaryDirectory() as folder, chdir(folder):  # EpanetSimulator leaves its files where it runs
        print_table(header, (one_day(name, target) for name, target in TARGETS.items()))


if __name__ == "__main__":
    main()
