"""D-Town, the Battle of the Water Networks II, as an ordinary scenario for the planner of `wds run`.

    python -m benchmarks.dtown DIR

It writes the scenario to DIR/scenario, its report to DIR/report, and the design to DIR/design.inp and DIR/design.json.
The prices and formulas are those of the battle's rules (Salomons et al., 2012). The design is checked in EPANET 2.3.
"""

import json
import shutil
import sys
import time
from pathlib import Path

import numpy as np
import pandas as pd
import yaml
from epanet import toolkit as en

import wdstools
from benchmarks.common import SHARED, print_table, python
from benchmarks.epanet_pumping import audit
from tests.epanet import opened

NETWORK, JUDGE = SHARED / "reference" / "d-town" / "d-town.inp", SHARED / "checks" / "judge_dtown.py"
TARGET, LIMIT_S = 344_751, 1200
YEAR = 2012
WEEKS, PEAK_DAY_FACTOR, CO2_KG_KWH, OLD_AGE_H = 52, 1.3, 1.04, 48

# Every price is in dollars a year.
PIPES = pd.DataFrame(
    {
        "diameter_mm": [102, 152, 203, 254, 305, 356, 406, 457, 508, 610, 711, 762],
        "cost_per_m": [8.31, 10.10, 12.10, 12.96, 15.22, 16.62, 19.41, 22.20, 24.66, 35.69, 40.08, 42.60],
        "co2_kg_m": [5.90, 9.71, 13.94, 18.43, 23.16, 28.09, 33.09, 38.35, 43.76, 54.99, 66.57, 72.58],
    }
)
TANKS = {500: 14020, 1000: 30640, 2000: 61210, 3750: 87460, 5000: 122420, 10000: 174930}
GENERATORS = {50: 9450, 100: 10560, 200: 11630, 300: 15000, 400: 16780, 800: 25740, 1300: 40670, 2500: 62290}
PUMPS = {  # the rated kW, the price, the shut-off head, and two more points of the curve
    "8": (45.24, 4133, 70, (60, 50), (100, 30)),
    "9": (31.67, 3563, 90, (30, 70), (50, 30)),
    "10": (49.76, 4339, 120, (30, 110), (70, 30)),
    "11": (22.62, 3225, 90, (30, 50), (40, 10)),
    "8a": (22.62, 3225, 70, (30, 50), (50, 30)),
    "10a": (24.88, 3307, 120, (15, 110), (35, 30)),
    "11a": (11.31, 2850, 90, (15, 50), (20, 10)),
    "8b": (54.28, 4554, 84, (60, 60), (100, 36)),
    "9b": (38.00, 3820, 108, (30, 84), (50, 36)),
    "10b": (59.71, 4823, 144, (30, 132), (70, 36)),
}
DISTRICT = [str(pipe) for pipe in range(1, 15)]
NIGHT, DAY, PEAK = 0.0672, 0.1094, 0.2768
WEEKDAY = np.repeat([NIGHT, DAY, PEAK, DAY, NIGHT], [7, 3, 7, 4, 3]).tolist()
TARIFF = 5 * WEEKDAY + np.repeat([NIGHT, DAY, NIGHT, DAY, NIGHT], [7, 13, 21, 4, 3]).tolist()


def write_scenario(folder: Path) -> Path:
    """The problem, in the keys and tables that any user has."""
    folder.mkdir(parents=True, exist_ok=True)
    PIPES[["diameter_mm", "cost_per_m"]].assign(roughness=120).to_csv(folder / "pipes.csv", index=False)
    pd.Series(TANKS, name="cost").rename_axis("volume_m3").to_csv(folder / "tanks.csv")
    pd.Series(GENERATORS, name="cost").rename_axis("power_kw").to_csv(folder / "generators.csv")
    points = [
        (model, flow_lps, head_m, 75, kw, cost)
        for model, (kw, cost, shut_off_m, *curve) in PUMPS.items()
        for flow_lps, head_m in [(0, shut_off_m), *curve]
    ]
    columns = ["model", "flow_lps", "head_m", "efficiency_pct", "power_kw", "cost"]
    pd.DataFrame(points, columns=columns).to_csv(folder / "pumps.csv", index=False)
    rated = [
        {"set": "pumps", "where": f"head_curve == '{model}'", "values": {"rated_kw": PUMPS[model][0]}}
        for model in ("8", "9", "10", "11")
    ]
    scenario = {
        "name": "D-Town",
        "network": str(NETWORK),
        "year": YEAR,
        "duration_h": 168,
        "code_overrides": {"pumps": {"standby_share": 0}},
        "changes": [
            {"set": "tanks", "initial_level_m": "max_level_m / 2"},
            {"add": "patterns", "id": "tariff", "factors": TARIFF},
            {"add": "curves", "id": "old", "kind": "efficiency", "points": [[0, 65], [200, 65]]},
            {"set": "pumps", "price_pattern": "tariff", "efficiency_curve": "old"},
            *rated,
            {"close": "pipes", "id": "2"},  # the second way into the district, whose valve the file has shut
            {"set": "options", "accuracy": 0.001},
            {"set": "pipes", "values": {"ground": "street"}},
            {"set": "pipes", "ids": DISTRICT, "roughness": 120, "values": {"ground": "open"}},
        ],
        "criteria": {"min_pressure_m": 25, "transmission_pressure_m": 0, "min_diameter_mm": 102, "drive": ["pressure"]},
        "fire": False,
        "outage": False,
        "power_cut": 2,
        "schedule": {"max_starts": 12},  # the rules set no limit
        "plan": {
            "design_days": 7,
            "refill_tanks": True,
            "allow": ["twin", "pump", "control", "storage", "generator"],
            "proposed": [pipe for pipe in DISTRICT if pipe != "2"],
            "slow_pumps": False,
            "save_energy": True,
            "yearly_prices": True,
            "energy_factor": round(WEEKS * 7 / 365 / PEAK_DAY_FACTOR, 5),
            "currency": "USD",
            "catalogue": "pipes.csv",
            "pump_catalogue": "pumps.csv",
            "tank_catalogue": "tanks.csv",
            "generator_catalogue": "generators.csv",
            "prices": {
                "control": 0,
                "pipe_factors": {"ground": {"street": 1.2}},
                "pump_per_kw": 100,
            },
        },
    }
    (folder / "d-town.yaml").write_text(yaml.safe_dump(scenario, sort_keys=False, default_flow_style=None), "utf-8")
    return folder / "d-town.yaml"


def water_age_h(path: Path) -> float:
    """The mean age of the water drawn at each whole hour, in which an age under `OLD_AGE_H` counts as 0."""
    aged = drawn = 0.0
    with opened(path) as project:
        junctions = range(1, en.getcount(project, en.NODECOUNT) - en.getcount(project, en.TANKCOUNT) + 1)
        en.setqualtype(project, en.AGE, "", "", "")
        en.openH(project)
        en.openQ(project)
        en.initH(project, en.NOSAVE)
        en.initQ(project, en.NOSAVE)
        step_s = 1
        while step_s > 0:
            en.runH(project)
            if en.runQ(project) % 3600 == 0:
                demand, age_h = (
                    np.array([en.getnodevalue(project, node, what) for node in junctions])
                    for what in (en.DEMAND, en.QUALITY)
                )
                aged, drawn = aged + demand @ (age_h * (age_h >= OLD_AGE_H)), drawn + demand.sum()
            step_s = en.nextH(project)
            en.nextQ(project)
        en.closeQ(project)
        en.closeH(project)
    return aged / drawn


def emissions_kg(path: Path) -> tuple[float, float]:
    """The CO2 of a year: from making the new pipes, and from pumping."""
    pipes, old = wdstools.read_inp(path).pipes, wdstools.read_inp(NETWORK).pipes.index.difference(DISTRICT)
    laid = pipes[~pipes.index.isin(old) & (pipes["status"] != "closed")]
    making_kg = np.interp(laid["diameter_mm"], PIPES["diameter_mm"], PIPES["co2_kg_m"]) @ laid["length_m"]
    return making_kg, audit(path).energy_kwh * 7 * WEEKS / PEAK_DAY_FACTOR * CO2_KG_KWH


def write_design(projects: pd.DataFrame, folder: Path) -> dict[str, list[str]]:
    """The planned network, and the pumps that are on a generator or are bought anew."""
    shutil.copyfile(folder / "report" / f"planned-{YEAR}.inp", folder / "design.inp")
    bought = projects.loc[projects["kind"] == "pump", "element"]
    design = {
        "on_generator": sorted(projects.loc[projects["kind"] == "generator", "existing"]),
        "renewed": sorted(bought[bought.isin(wdstools.read_inp(NETWORK).pumps.index)]),
    }
    (folder / "design.json").write_text(json.dumps(design, indent=2) + "\n", encoding="utf-8")
    return design


def main(folder: Path) -> None:
    """Plan, and print the judge's verdict beside the rules' other two measures."""
    if not NETWORK.exists():
        sys.exit(f"This benchmark needs {NETWORK}, from KIOS-Research/EPANET-Benchmarks on GitHub.")
    started = time.perf_counter()
    done = wdstools.run(write_scenario(folder / "scenario"), folder / "report")
    seconds = time.perf_counter() - started
    design, path = write_design(done.tables["projects"], folder), folder / "design.inp"
    print(python(JUDGE, path, "--on-generator", *design["on_generator"], "--renewed", *design["renewed"]))
    making_kg, pumping_kg = emissions_kg(path)
    print_table(
        ["cost to beat, $ a year", "seconds (limit)", "water age, h", "CO2 a year, t", "of which pumping, t"],
        [
            [
                f"{TARGET:,}",
                f"{seconds:.0f} ({LIMIT_S})",
                f"{water_age_h(path):.3f}",
                f"{(making_kg + pumping_kg) / 1000:,.0f}",
                f"{pumping_kg / 1000:,.0f}",
            ]
        ],
    )


if __name__ == "__main__":
    if len(sys.argv) != 2:
        sys.exit(__doc__)
    main(Path(sys.argv[1]).resolve())
