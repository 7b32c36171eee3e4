"""The master plan: its saving over the greedy plan, and the time and memory of the whole job.

Arguments choose among `saving`, `time` and `scale`; by default all run.
"""

import os
import sys
import tempfile
import time
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import yaml

import wdstools
from benchmarks.common import ROOT, median_seconds, network_path, print_table, python
from wdstools.analysis.assessment import assess
from wdstools.planning import master_plan

EXAMPLE = ROOT / "scenarios" / "2037.yaml"
GROWN = ("en-Net3", "hub-ky3", "wntr-ky4")
SIZES = {"hub-ky8": 1.5, "hub-NJ1": 1.15}  # demand in 2037; the wells of hub-NJ1 cannot give 50 % more
PIPES = ("replace", "twin", "reline")
PEAK = """import atexit, resource, sys
atexit.register(lambda: print(resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1024))
"""
RUN = """from wdstools.cli.main import main
main(["run", sys.argv[1], "--out", sys.argv[2]])"""
ONE_DAY = """import wntr
model = wntr.network.WaterNetworkModel(sys.argv[1])
model.options.time.duration = 24 * 3600
wntr.sim.EpanetSimulator(model).run_sim(file_prefix=sys.argv[2])"""


def grown(name: str, folder: Path, plan: bool = True, fire: bool = True, growth: float = 1.5) -> Path:
    """A scenario of a public network over 24 h, with more demand by 2037 and the code's fire."""
    keys = {"network": str(network_path(name)), "year": 2037, "duration_h": 24}
    keys["demand_factor"] = {2022: 1, 2037: growth}
    if not fire:
        keys |= {"fire": False, "outage": False}
    if plan:
        keys["plan"] = {"horizons": [2022, 2037], "catalogue": str(ROOT / "scenarios" / "prices.csv")}
    file = folder / f"{name}.yaml"
    file.write_text(yaml.safe_dump(keys))
    return file


def planned(file: Path, method: str) -> tuple[float, float, int]:
    """The cost of a plan's pipes and of all of it, and the breaches that it leaves."""
    scenario = wdstools.load_scenario(file, {"plan": {"method": method}})
    plan, left = master_plan(scenario, os.cpu_count() or 1), 0
    for year in scenario.horizons:
        after = assess(scenario, year, plan.network(year), plan.build(scenario.case(year).fire_network, year))
        left += len(after.findings.driving)
    works = plan.elements
    return works.loc[works["kind"].isin(PIPES), "cost"].sum(), works["cost"].sum(), left


def savings(folder: Path) -> Iterator[list[str]]:
    for name, file in {"the example": EXAMPLE, **{name: grown(name, folder) for name in GROWN}}.items():
        greedy, search = planned(file, "greedy"), planned(file, "search")
        shares = [f"{1 - search[part] / greedy[part]:.1%}" for part in (0, 1)]
        yield [name, f"{greedy[0]:,.0f}", f"{search[0]:,.0f}", *shares, f"{greedy[2]}, {search[2]}"]


def process(code: str, *arguments: object) -> tuple[float, float]:
    """Seconds and peak MB of some code in a process of its own."""
    start = time.perf_counter()
    megabytes = float(python("-c", PEAK + code, *arguments).splitlines()[-1])
    return time.perf_counter() - start, megabytes


def whole_run(file: Path, folder: Path) -> tuple[float, float]:
    """Those of `wds run`."""
    return process(RUN, file, folder / "out")


def times(folder: Path) -> Iterator[list[str]]:
    whole_run(EXAMPLE, folder)  # compiles
    for name, file, target, repeats in (
        ("the example", EXAMPLE, 10, 3),
        ("wntr-ky4", grown("wntr-ky4", folder), 60, 1),
    ):
        jobs = partial(whole_run, file, folder), partial(python, "-c", "import wntr")
        ours, peer = median_seconds(*jobs, repeats=repeats)
        yield [name, f"{ours:.1f}", f"{peer:.2f}", f"{ours / peer:.1f}", f"at most {target}"]


def scale(folder: Path) -> Iterator[list[str]]:
    for with_plan in (False, True):
        for name, growth in SIZES.items():
            seconds, megabytes = whole_run(grown(name, folder, with_plan, not with_plan, growth), folder)
            peer_s, peer_mb = process(ONE_DAY, network_path(name), folder / "peer")
            yield [
                name,
                f"{len(wdstools.read_inp(network_path(name)).nodes()):,}",
                "the plan" if with_plan else "fire and outages",
                f"{seconds:.0f} ({seconds / peer_s:.1f}x)",
                f"{megabytes:,.0f} ({megabytes / peer_mb:.1f}x)",
            ]


TABLES = {
    "saving": (savings, ["network", "greedy pipes", "search pipes", "saving on pipes", "on the plan", "breaches left"]),
    "time": (times, ["wds run", "s", "import wntr, s", "ratio", "target"]),
    "scale": (scale, ["network", "nodes", "with", "s (against one day in WNTR)", "peak MB"]),
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for rows, header in (TABLES[name] for name in sys.argv[1:] or TABLES):
            print_table(header, rows(Path(scratch)))
