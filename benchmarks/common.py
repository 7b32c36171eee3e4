"""What the benchmarks share: the public networks, paired timing and Markdown output."""

import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
SHARED = ROOT.parent / "shared"


def network_path(name: str) -> Path:
    """A public network beside the checkout."""
    path = SHARED / "networks" / f"{name}.inp"
    if not path.exists():
        sys.exit(f"This benchmark needs {path}; docs/benchmarks.md says where the public networks come from.")
    return path


def median_seconds(*jobs: Callable[[], object], repeats: int = 3) -> list[float]:
    """The median wall time of each job. The jobs take turns, so a drift in the machine's speed touches them alike."""
    taken: list[list[float]] = [[] for _ in jobs]
    for _ in range(repeats):
        for job, seconds in zip(jobs, taken, strict=True):
            start = time.perf_counter()
            job()
            seconds.append(time.perf_counter() - start)
    return [statistics.median(seconds) for seconds in taken]


def python(*arguments: object) -> str:
    """Run Python in a process of its own and return what it printed."""
    command = [sys.executable, *map(str, arguments)]
    return subprocess.run(command, check=True, capture_output=True, text=True, cwd=ROOT).stdout


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Print a Markdown table, each row as soon as it is ready."""
    print(f"| {' | '.join(header)} |\n|{' --- |' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
    print()
