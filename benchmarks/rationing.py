"""Rationed supply: the published networks, and a week of hub-BIWS against EPANET 2.3 on the exported model.

Our time is that of all cycles until they repeat, with the tables. Reading the file is timed for neither.

    --cycle  also a repeating week. EPANET runs only its first hours, which gives a bound on the ratio.
    --rota   only the gain of the fairer rota
"""

import sys
import tempfile
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any

import pandas as pd

from benchmarks.common import ROOT, SHARED, network_path, print_table
from benchmarks.epanet_rationing import received_m3
from tests.epanet import opened
from wdstools import Network, load_scenario, ration, read_inp, write_inp
from wdstools.analysis.rationing.cycles import Simulator
from wdstools.analysis.rationing.equivalent import compared, equivalent_network
from wdstools.analysis.rationing.model import rationed_model
from wdstools.analysis.rationing.results import rationed_supply, uniformity
from wdstools.analysis.rationing.rota import RotaSpace, fairer_rota

REFERENCE = SHARED / "reference" / "rationing"
_SAMPLE_H = 8
_DOWNHILL_MAINS = [["22"], ["26"], ["42"]]  # of network 1: the three that lead down from its high ground
_TRUNK_MM = 200


def published(folder: Path) -> Iterator[list[object]]:
    """Each plain network as it is, and with the source level of the published model where that differs."""
    for number in (1, 2):
        plain, model = (REFERENCE / f"Network{number}_4hr_{kind}.inp" for kind in ("PDA", "CV-Tank"))
        networks = {path: read_inp(path) for path in (plain, model)}
        for heads_m in dict.fromkeys(tuple(networks[path].reservoirs["head_m"]) for path in (model, plain)):
            for path, network in networks.items():
                write_inp(replace(network, reservoirs=network.reservoirs.assign(head_m=heads_m)), folder / path.name)
            supply = ration(folder / plain.name, supply_h=4, check=False).supply
            wanted_m3 = supply.junctions["wanted_m3"]
            theirs = received_m3(folder / model.name, "TankforNode" + wanted_m3.index).set_axis(wanted_m3.index)
            shares = supply.town["received_pct"] / 100, theirs.sum() / wanted_m3.sum()
            figures = *shares, supply.town["uniformity"], uniformity(theirs / wanted_m3)
            yield [number, f"{heads_m[0]:g} m", *(f"{figure:.3f}" for figure in figures)]


def week(folder: Path, name: str, supply_h: float | None, rationing: dict[str, Any]) -> list[object]:
    """One row of the speed table."""
    scenario, file = load_scenario(network_path("hub-BIWS"), {"rationing": rationing}), folder / "equivalent.inp"
    scenario.case()
    start = time.process_time()
    model = rationed_model(scenario, supply_h=supply_h)
    cycle = Simulator(model).run(model.rota)
    supply = rationed_supply(model, cycle)
    ours_s = time.process_time() - start
    equivalent, is_whole = equivalent_network(model, cycle), model.is_single_turn
    network, hours = equivalent.network, supply.cycle_h if is_whole else _SAMPLE_H
    write_inp(replace(network, times=replace(network.times, duration_s=round(3600 * hours))), file)
    start = time.process_time()
    with opened(file):
        reading_s = time.process_time() - start
    start = time.process_time()
    theirs = received_m3(file, equivalent.outlets).set_axis(equivalent.outlets.index)
    theirs_s = time.process_time() - start - reading_s
    gap = f"{compared(model, cycle, theirs)['difference_pct'].abs().max():.2f} %" if is_whole else "-"
    doubts = ", ".join(dict.fromkeys(notice.code for notice in supply.notices if notice.level == "warning"))
    times = (
        f"{ours_s:.1f} s",
        f"{theirs_s:.1f} s for {hours:g} h",
        f"{'' if is_whole else 'under '}{ours_s / theirs_s:.2f}",
    )
    return [name, cycle.cycles, *times, gap, doubts or "-"]


def _district_inlets(network: Network) -> list[list[str]]:
    """Three districts, from west to east. Their valves are where pipes leave the trunks."""
    pipes, ends = network.pipes, network.pipes[["from_node", "to_node"]]
    on_trunk = ends.isin(set(ends[pipes["diameter_mm"] >= _TRUNK_MM].to_numpy().ravel()))
    inlets = ends.mask(on_trunk)[on_trunk.sum(axis=1) == 1].bfill(axis=1)["from_node"]
    district = pd.qcut(network.junctions["x"], 3, labels=False)
    return [list(rows.index) for _, rows in inlets.groupby(inlets.map(district))]


def rotas() -> Iterator[list[object]]:
    """The published networks get their day's water within 4 h, so their demands are spread over the day."""
    scenarios = {}
    for number in (1, 2):
        path = REFERENCE / f"Network{number}_4hr_PDA.inp"
        valves = _DOWNHILL_MAINS if number == 1 else _district_inlets(read_inp(path))
        zones = {f"district {place}": {"valves": pipes} for place, pipes in enumerate(valves, 1)}
        rationing = {"hours": "6-10", "zones": zones, "rota": {"step_min": 30, "evaluations": 400}}
        scenarios[f"network {number}"] = load_scenario(path, {"demand_factor": 1 / 6, "rationing": rationing})
    scenarios["the example"] = load_scenario(ROOT / "scenarios" / "rationed.yaml")
    for name, scenario in scenarios.items():
        found = fairer_rota(RotaSpace(rationed_model(scenario)))
        rows = found.comparison.iloc[1:]
        shares = (f"{row.worst_tenth_pct:.1f} ({row.received_pct:.1f})" for row in rows.itertuples())
        yield [name, *shares, f"{rows['operations'].iloc[-1]} of {found.max_operations}"]


def main() -> None:
    """Print the tables."""
    if not REFERENCE.exists():
        sys.exit(f"This benchmark needs {REFERENCE}; docs/rationing.md says where those networks come from.")
    if "--rota" in sys.argv:
        print_table(
            ["worst tenth (everybody), %", "all valves open", "equal turns", "fairer rota", "operations"], rotas()
        )
        return
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        header = ["network", "source level", "share of volume", "published model", "uniformity", "published model"]
        print_table(header, published(folder))
        runs: list[tuple[str, float | None, dict[str, Any]]] = [("one turn of 168 h", 168, {})]
        runs += [("8 h a day", None, {"hours": "6-14"})] if "--cycle" in sys.argv else []
        header = ["hub-BIWS", "weeks run", "ours", "EPANET 2.3", "ratio", "difference in water", "warnings"]
        print_table(header, (week(folder, *run) for run in runs))


if __name__ == "__main__":
    main()
