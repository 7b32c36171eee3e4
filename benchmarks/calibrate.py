"""`wds calibrate` on Exning's field data, and on seeded synthetic surveys. Every model is checked in EPANET 2.3.

A synthetic survey gives each pipe size an unknown roughness and shuts one main. Then 25 loggers read the heads every
hour for a day, with 5 cm of noise. Name networks on the command line to try those, or `all` for the manual's.
"""

import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd

from benchmarks.common import SHARED, median_seconds, network_path, print_table, python
from tests import epanet
from tests.calibration.surveys import hidden_faults, write_heads
from wdstools import calibrate, read_inp, write_inp

NETWORKS = ("en-Net3", "hub-ky3", "hub-CTOWN", "hub-EXN", "wntr-ky4")
_SEEDS, _HOURS, _FIT_UNTIL_H = 2, 24, 24


def _exning(folder: Path) -> list[object]:
    source = SHARED / "reference" / "exning"
    if not source.exists():
        sys.exit(f"This benchmark needs {source}.")
    options = "--head", source / "heads.dat", "--groups", source / "pipe-groups.csv", "--fit-until-h", _FIT_UNTIL_H
    seconds, importing = median_seconds(
        lambda: python("-m", "wdstools", "calibrate", source / "exning.inp", *options, "--out", folder),
        lambda: python("-c", "import wntr"),
        repeats=1,
    )
    readings = pd.read_csv(source / "heads.dat", sep=r"\s+", comment=";", names=["id", "hour", "head"])
    later = readings[readings["hour"] >= _FIT_UNTIL_H].pivot(index="hour", columns="id", values="head")
    errors = [
        ((epanet.solve(path).heads.loc[later.index * 3600, later.columns].to_numpy() - later) ** 2).mean(axis=None)
        for path in (source / "exning.inp", folder / "calibrated.inp")
    ]
    groups = pd.read_csv(source / "pipe-groups.csv", index_col="link")
    inside = (
        read_inp(folder / "calibrated.inp").pipes["roughness"][groups.index].between(groups["c_min"], groups["c_max"])
    )
    return [*(f"{error:.3f}" for error in errors), "yes" if inside.all() else "NO", f"{seconds / importing:.1f}x"]


def _trial(name: str, seed: int, folder: Path) -> list[object]:
    network = read_inp(network_path(name))
    truth, shut = hidden_faults(network, seed)
    heads = write_heads(truth, folder / "heads.csv", seed, _HOURS)
    start = time.process_time()
    found = calibrate(network, head=folder / "heads.csv")
    seconds, errors = time.process_time() - start, []
    for model in (network, found.network):
        write_inp(model, folder / "model.inp")
        errors.append(
            np.sqrt(((epanet.solve(folder / "model.inp", _HOURS).heads[heads.columns] - heads) ** 2).mean(axis=None))
        )
    suspects = found.suspects["element"].tolist()
    rank = suspects.index(shut) + 1 if shut in suspects else "none"
    return [name, seed, *(f"{error:.3f}" for error in errors), f"{errors[0] / errors[1]:.0f}x", rank, f"{seconds:.0f}"]


def main() -> None:
    """Print the tables."""
    names = NETWORKS if sys.argv[1:] == ["all"] else sys.argv[1:] or NETWORKS[:1]
    with tempfile.TemporaryDirectory() as folder:
        header = ["network", "seed", "error before, m", "after, m", "fall (at least 10x)", "rank of the main (10)", "s"]
        print_table(header, (_trial(name, seed, Path(folder)) for name in names for seed in range(_SEEDS)))
        if sys.argv[1:] in ([], ["all"]):
            header = ["Exning: before, m2", "after (at most 0.287)", "within bounds", "time over `import wntr` (15x)"]
            print_table(header, [_exning(Path(folder))])


if __name__ == "__main__":
    main()
