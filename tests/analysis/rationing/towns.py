"""Small synthetic towns whose rationed supply can be worked out by hand."""

import numpy as np
import yaml

from wdstools import load_scenario
from wdstools.analysis.rationing.model import rationed_model

LPCD = 180  # the code's use and losses, from which the people of a bare network are estimated


def street(head_m=60, demand_lps=1, headloss="H-W", more=""):
    """One junction at level 0, on a main that loses no head."""
    return f"""[JUNCTIONS]
A 0 {demand_lps}
[RESERVOIRS]
R {head_m}
[PIPES]
Main R A 1 1000 {130 if headloss == "H-W" else 0.1}
{more}
[OPTIONS]
Units LPS
Headloss {headloss}
"""


HILL = """[JUNCTIONS]
Fork 0 0
Low 0 6
High 15 14
[RESERVOIRS]
R 30
[PIPES]
Main R Fork 2000 200 120
ToLow Fork Low 50 150 120
ToHigh Fork High 50 150 120
[OPTIONS]
Units LPS
"""


def grid(seed):
    """A town of 16 junctions on rough ground, with leaks and a daily curve. East1 and East2 feed its east half."""
    random = np.random.default_rng(seed)
    names = {(row, column): f"J{row}{column}" for row in range(4) for column in range(4)}
    lines = [
        "[JUNCTIONS]",
        *(f"{name} {random.uniform(0, 15)} {random.uniform(0.5, 3)} day" for name in names.values()),
    ]
    lines += ["[RESERVOIRS]", f"R {random.uniform(25, 40)}", "[PIPES]", "Main R J00 800 200 120"]
    for (row, column), name in names.items():
        for other in filter(None, (names.get((row + 1, column)), names.get((row, column + 1)))):
            crosses = column == 1 and other.endswith("2")
            if not crosses or row in (1, 2):
                pipe = f"East{row}" if crosses else name + other
                lines.append(f"{pipe} {name} {other} {random.uniform(100, 400)} {random.choice([80, 100, 150])} 120")
    lines += ["[EMITTERS]", *(f"{name} {random.uniform(0, 0.08)}" for name in names.values())]
    lines += ["[PATTERNS]", "day 0.4 1.5 1.2 0.9", "[TIMES]", "Pattern Timestep 6:00", "[OPTIONS]", "Units LPS"]
    return "\n".join(lines)


def scenario_file(folder, network, rationing=None, **keys):
    (folder / "town.inp").write_text(network)
    keys = {"network": "town.inp", "rationing": rationing or {}, **keys}
    (folder / "town.yaml").write_text(yaml.safe_dump(keys, sort_keys=False))
    return folder / "town.yaml"


def model_of(file):
    return rationed_model(load_scenario(file))
