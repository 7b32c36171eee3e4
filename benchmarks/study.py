"""200 evaluation cases on wntr-ky4: against a plain WNTR loop, on two jobs against one, and memory from 20 to 200.

Each figure is of a whole process, from its start, and the study also writes its workbook and map. The loop is timed on
the first 40 cases; its time for a case is multiplied up to 200, and its start-up is counted once.
"""

import json
import os
import sys
import tempfile
import time
from pathlib import Path

from benchmarks.common import network_path, print_table, python

CASES, FEW, LOOPED, ROUNDS = 200, 20, 40, 5
TARGETS = {
    "seconds on one core: the plain loop against the study": "at least 3",
    "seconds: one job on one core against two jobs on two": "at least 1.7",
    "the same, when the one job has a second core free": "at least 1.7",
    f"the same, for the {CASES - FEW} cases after the first {FEW}": "none",
    f"peak MB: {CASES} cases against {FEW}": "flat",
}
MAX_VELOCITY_MPS = 1.5
SAME_WITHIN = {"min_pressure_m": 0.01, "max_pressure_m": 0.01, "max_velocity_mps": 0.002}


def write_study(folder: Path, count: int) -> Path:
    """Uncertain use and roughness over 24 h. Fire, storage and supply are off, since the loop does not judge them."""
    criteria = {"min_pressure_m": 35, "max_velocity_mps": MAX_VELOCITY_MPS, "drive": ["pressure", "velocity"]}
    study = {
        "towns": {"ky4": str(network_path("wntr-ky4"))},
        "overrides": {"duration_h": 24, "fire": False, "criteria": criteria},
        "cases": "none",
        "samples": {
            "count": count,
            "use_factor": {"low": 0.8, "high": 1.5},
            "roughness_factor": {"low": 0.7, "high": 1},
        },
    }
    file = folder / f"study-{count}.yaml"
    file.write_text(json.dumps(study), encoding="utf-8")
    return file


def ours(file: str, out: str, jobs: str) -> dict[str, float]:
    """Run the study, and give the peak memory of this process and of its largest worker."""
    import resource

    import wdstools

    assert not wdstools.run(file, out, jobs=int(jobs)).failed
    per_mb = 2**20 if sys.platform == "darwin" else 2**10
    return {
        "mb": sum(resource.getrusage(who).ru_maxrss for who in (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
        / per_mb
    }


def plain_loop(study: str, out: str) -> dict[str, float]:
    """The model is read once and changed in place. The draws and the required pressures are taken from the study."""
    import numpy as np
    import pandas as pd
    import wntr

    cases = pd.read_csv(Path(study, "tables", "cases.csv")).head(LOOPED)
    required = pd.read_csv(Path(study, cases["case"][0], "tables", "junctions.csv"), index_col="id")[
        "required_pressure_m"
    ]
    model = wntr.network.WaterNetworkModel(str(network_path("wntr-ky4")))
    model.options.time.duration = 24 * 3600
    roughness = {pipe: pipe.roughness for _, pipe in model.pipes()}
    multiplier, start = model.options.hydraulic.demand_multiplier, time.perf_counter()
    for case in cases.itertuples():
        folder = Path(out, case.case, "tables")
        folder.mkdir(parents=True)
        model.options.hydraulic.demand_multiplier = multiplier * case.use_factor
        for pipe, own in roughness.items():
            pipe.roughness = own * case.roughness_factor
        results = wntr.sim.EpanetSimulator(model).run_sim(file_prefix=str(Path(out, "run")))
        pressure = results.node["pressure"][model.junction_name_list]
        junctions = pd.DataFrame({"min_pressure_m": pressure.min(), "max_pressure_m": pressure.max()})
        junctions["required_pressure_m"] = required
        junctions["breaches"] = np.where(
            junctions["min_pressure_m"] < junctions["required_pressure_m"] - 0.005, "pressure", ""
        )
        pipes = results.link["velocity"][model.pipe_name_list].max().to_frame("max_velocity_mps")
        pipes["breaches"] = np.where(pipes["max_velocity_mps"] > MAX_VELOCITY_MPS + 0.0005, "velocity", "")
        junctions.round(4).to_csv(folder / "junctions.csv", index_label="id")
        pipes.round(4).to_csv(folder / "pipes.csv", index_label="id")
    return {"loop_s": time.perf_counter() - start}


def measured(*arguments: object, one_core: bool = False) -> dict[str, float]:
    """What a job gives in a process of its own, with its wall time."""
    start = time.perf_counter()
    found = json.loads(python("-m", "benchmarks.study", "one" if one_core else "all", *arguments))
    return found | {"s": time.perf_counter() - start}


def agreement(study: Path, loop: Path) -> tuple[dict[str, float], int, int]:
    """The largest difference in each column, the verdicts that differ, and the verdicts compared."""
    import pandas as pd

    gaps, differing, compared = dict.fromkeys(SAME_WITHIN, 0.0), 0, 0
    for file in loop.glob("*/tables/*.csv"):
        theirs, mine = (pd.read_csv(folder / file.relative_to(loop), index_col="id") for folder in (loop, study))
        assert theirs.index.equals(mine.index)
        assert theirs.columns.equals(mine.columns)
        gaps |= {name: max(gaps[name], (theirs[name] - mine[name]).abs().max()) for name in gaps if name in mine}
        differing += (theirs["breaches"].fillna("") != mine["breaches"].fillna("")).sum()
        compared += len(mine)
    return gaps, differing, compared


def one_round(folder: Path) -> dict[str, tuple[float, float]]:
    """Each pair of figures. The two runs of a pair follow each other, since the machine's speed drifts."""
    many, few = write_study(folder, CASES), write_study(folder, FEW)
    small, small_two = (measured("ours", few, folder / f"few-{jobs}", jobs) for jobs in (1, 2))
    one, two = (measured("ours", many, folder / f"jobs-{jobs}", jobs) for jobs in (1, 2))
    core = measured("ours", many, folder / "core", 1, one_core=True)
    loop = measured("plain_loop", folder / "core", folder / "loop", one_core=True)
    files = [file.relative_to(folder / "jobs-1") for file in (folder / "jobs-1").rglob("*.csv")]
    assert all((folder / "jobs-1" / name).read_bytes() == (folder / "jobs-2" / name).read_bytes() for name in files)
    loop_s = loop["s"] + loop["loop_s"] * (CASES / LOOPED - 1)
    further = one["s"] - small["s"], two["s"] - small_two["s"]
    pairs = (loop_s, core["s"]), (core["s"], two["s"]), (one["s"], two["s"]), further, (one["mb"], small["mb"])
    return dict(zip(TARGETS, pairs, strict=True))


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        folder = Path(scratch)
        measured("ours", write_study(folder, 2), folder / "warm", 1)  # compiles, if this computer has not yet
        folders = [Path(tempfile.mkdtemp(dir=folder)) for _ in range(ROUNDS)]
        rounds = [*map(one_round, folders)]
        gaps, differing, compared = agreement(folders[0] / "core", folders[0] / "loop")
    rows = []
    for what, target in TARGETS.items():
        pairs = sorted((found[what] for found in rounds), key=lambda pair: pair[0] / pair[1])
        (first, second), ratios = pairs[ROUNDS // 2], [f"{a / b:.2f}" for a, b in pairs]
        rows.append((what, f"{first:,.1f}, {second:,.1f}", ratios[ROUNDS // 2], f"{ratios[0]} to {ratios[-1]}", target))
    print_table([f"{CASES} cases on wntr-ky4", "figures", f"median of {ROUNDS}", "range", "target"], rows)
    found = [(name, f"{gap:.4f}", SAME_WITHIN[name]) for name, gap in gaps.items()]
    found.append(("verdicts that differ", f"{differing} of {compared:,}", "only at a limit"))
    print_table(["the loop's tables against ours", "largest difference", "allowed"], found)


if __name__ == "__main__":
    if len(sys.argv) == 1:
        main()
    else:
        if sys.argv[1] == "one" and hasattr(os, "sched_setaffinity"):
            os.sched_setaffinity(0, {min(os.sched_getaffinity(0))})
        print(json.dumps({"ours": ours, "plain_loop": plain_loop}[sys.argv[2]](*sys.argv[3:])))
