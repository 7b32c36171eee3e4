"""Pump schedules against the published optima of Anytown Modified, and their savings on three public networks.

    python -m benchmarks.schedule [anytown] [savings]

`anytown`, the default, takes about a minute, and `savings` five. Each is the whole command `wds schedule` with its
default effort. Every figure is from EPANET 2.3, on the file that the command writes.
"""

import json
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import pandas as pd

from benchmarks.common import SHARED, median_seconds, network_path, print_table, python
from benchmarks.epanet_pumping import Audit, audit

ANYTOWN = SHARED / "reference" / "pump-schedule" / "any-town.inp"
OPTIMA = {1: 3900.25, 2: 3606.83, 3: 3575.54}  # by starts a day, from a complete search of hourly timetables
PRESSURES_M = {"55": 42, "90": 51, "170": 30}
CENTS = 100  # the file's prices are in cents
NETWORKS = ("en-Net3", "hub-CTOWN", "hub-Richmond_standard")
MIN_PRESSURE_M = 20
CLOSE_M = 0.01  # EPANET 2.2, which confirms a schedule, and 2.3 agree no better


def scheduled(file: Path, out: Path, *options: object) -> tuple[Audit, str, float]:
    """The audit of the command's schedule, its form of control, and the seconds that it took."""
    started = time.perf_counter()
    python("-m", "wdstools", "schedule", file, *options, "--out", out)
    seconds = time.perf_counter() - started
    return audit(out / "scheduled.inp"), json.loads((out / "summary.json").read_text())["control"], seconds


def anytown(folder: Path) -> Iterator[list[object]]:
    """A row to each limit on starts."""
    special = [{"junctions": [name], "min_pressure_m": limit_m} for name, limit_m in PRESSURES_M.items()]
    criteria = {"min_pressure_m": 0, "transmission_pressure_m": 0, "special": special, "drive": ["pressure"]}
    file = folder / "anytown.yaml"
    file.write_text(json.dumps({"network": str(ANYTOWN), "criteria": criteria, "schedule": {"reserve_pct": 0}}))
    scheduled(file, folder / "out", "--evaluations", 500)  # compiles the solver
    (import_s,) = median_seconds(lambda: python("-c", "import wntr"))
    for starts, optimum in OPTIMA.items():
        found, control, seconds = scheduled(file, folder / "out", "--max-starts", starts)
        level_m = found.level_m
        holds = (
            found.starts.max() <= starts
            and (found.pressure_m[list(PRESSURES_M)].min() >= pd.Series(PRESSURES_M)).all()
            and (level_m.iloc[-1] >= level_m.iloc[0]).all()
            and 66.53 < level_m.min().min() <= level_m.max().max() < 71.53
        )
        cost = found.cost / CENTS
        gap = f"{100 * (cost / optimum - 1):+.2f} %"
        yield [
            starts,
            f"{optimum:,.2f}",
            f"{cost:,.2f}",
            gap,
            control,
            "yes" if holds else "NO",
            f"{seconds / import_s:.1f}x",
        ]


def savings(folder: Path) -> Iterator[list[object]]:
    """A row to each network, at its own prices or else by the kWh."""
    for name in NETWORKS:
        before = audit(network_path(name))
        after, control, seconds = scheduled(network_path(name), folder / name, "--min-pressure-m", MIN_PRESSURE_M)
        fall_m = (before.pressure_m.min().clip(upper=MIN_PRESSURE_M) - after.pressure_m.min()).clip(lower=0)
        lower = [(one.level_m.iloc[-1] < one.level_m.iloc[0] - CLOSE_M).sum() for one in (before, after)]
        yield [
            name,
            control,
            _change(before.cost, after.cost) if before.cost else "no price",
            _change(before.energy_kwh, after.energy_kwh),
            "{} to {}".format(*lower),
            f"{fall_m.max():.2f}",
            f"{seconds:.0f}",
        ]


def _change(before: float, after: float) -> str:
    return f"{before:,.1f} to {after:,.1f} ({100 * (after / before - 1):+.1f} %)"


if __name__ == "__main__":
    parts = sys.argv[1:] or ["anytown"]
    if set(parts) - {"anytown", "savings"} or not ANYTOWN.exists():
        sys.exit(f"{__doc__}\nIt needs {ANYTOWN}, from michaelsouza/epanet-bb on GitHub.")
    with tempfile.TemporaryDirectory() as scratch:
        if "anytown" in parts:
            header = ["starts", "published", "ours", "gap (0.5 %)", "control", "holds", "time, `import wntr` (10x)"]
            print_table(header, anytown(Path(scratch)))
        if "savings" in parts:
            header = [
                "network",
                "control",
                "cost a day",
                "kWh a day",
                "tanks that end lower",
                "low pressures fall, m",
                "s",
            ]
            print_table(header, savings(Path(scratch)))
