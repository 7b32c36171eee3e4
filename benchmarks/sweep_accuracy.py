"""The fire and outage tables against a plain search with EPANET 2.3, with a cause for every disagreement.

Fire: residual pressure within 0.1 m, and available flow within 1 % or 0.5 L/s. Outages: the demand not met within
1 % or 0.5 L/s, and the same number of junctions that lose their pressure. The target is 99 % of the cases.
EPANET is slow, so large networks are judged on a seeded sample. Name networks on the command line to try others.
"""

import sys
from collections import Counter
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.common import network_path, print_table
from benchmarks.epanet_sweeps import Epanet, EpanetFires, EpanetOutages, sample
from wdstools import fire_flow, read_inp
from wdstools.analysis.outage import outages

NETWORKS = (
    *("en-Net3", "hub-BWSN_Network_1", "hub-CTOWN", "hub-ky6", "wntr-ky4", "hub-ky8", "hub-MICROPOLIS_v1"),
    *("owa-wolf-3", "hub-EXN", "wntr-Net6", "hub-BWSN_Network_2"),
)
MIN_PRESSURE_M = 20
_CASES_TIMES_JUNCTIONS = 600_000
_LEAST_CASES = 100
_NO_PRESSURE_M = -1e5


def same_flow(ours_lps: float, theirs_lps: float) -> bool:
    """Within 1 % or 0.5 L/s."""
    return abs(ours_lps - theirs_lps) <= max(0.5, 0.01 * theirs_lps)


def same_fire(ours: Any, theirs: tuple[float, float]) -> bool:
    """Whether a row of our fire table is EPANET's."""
    return abs(ours.residual_pressure_m - theirs[0]) <= 0.1 and same_flow(ours.available_lps, theirs[1])


def same_outage(ours: Any, theirs: tuple[float, float]) -> bool:
    """Whether a row of our outage table is EPANET's."""
    lost = ours.cut_off_junctions + ours.short_junctions
    return same_flow(ours.unmet_lps, theirs[0]) and lost - ours.low_before <= theirs[1] <= lost


def verdict(peer: Epanet, ours: Any, solve: Callable[[], Any], same: Callable[[Any, Any], bool]) -> str:
    """Nothing for a case that agrees, or else why it does not. EPANET starts afresh where its warm start differs."""
    for peer.afresh in (False, True):
        peer.converged, theirs = True, solve()
        if same(ours, theirs):
            return ""
    if not ours.converged:
        return "marked as not converged"
    if same is same_fire and np.isnan(ours.residual_pressure_m) and theirs[0] < _NO_PRESSURE_M:
        return "no water can come: EPANET gives under -100,000 m, we give no pressure"
    return "UNEXPLAINED" if peer.converged else "EPANET does not converge"


def fire_verdicts(name: str) -> pd.Series:
    """By junction."""
    network = read_inp(network_path(name))
    table = fire_flow(network, junctions=sample(network.junctions.index, _count(len(network.junctions))))
    with EpanetFires(network_path(name), exact=True) as peer:
        found = [verdict(peer, row, lambda row=row: peer.row(row.Index), same_fire) for row in table.itertuples()]
    return pd.Series(found, table.index)


def outage_verdicts(name: str) -> pd.Series:
    """By element: a sample of the pipes, and every pump, valve, reservoir and tank."""
    network = read_inp(network_path(name))
    table = outages(network, min_pressure_m=MIN_PRESSURE_M, threads=2)
    pipes = sample(network.pipes.index, _count(len(network.junctions)))
    table = table[(table["kind"] != "inflow") & ((table["kind"] != "pipe") | table["id"].isin(pipes))]
    with EpanetOutages(network_path(name), MIN_PRESSURE_M, exact=True) as peer:
        rows = table.assign(low_before=peer.low_before).itertuples()  # we count these too when they are cut off
        found = [verdict(peer, row, lambda row=row: peer.row(row.kind, row.id), same_outage) for row in rows]
    return pd.Series(found, table["id"])


def _count(junctions: int) -> int:
    return max(_CASES_TIMES_JUNCTIONS // junctions, _LEAST_CASES)


def _rows(names: list[str], verdicts: Callable[[str], pd.Series]) -> Iterator[list[object]]:
    for name in names:
        found = verdicts(name)
        share, causes = (found == "").mean(), Counter(found[found != ""])
        rest = "; ".join(f"{count} {cause}" for cause, count in causes.items())
        yield [name, len(found), f"{share:.2%}", "met" if share >= 0.99 else "missed", rest or "none"]


def main() -> None:
    """Print both tables."""
    names = sys.argv[1:] or list(NETWORKS)
    print_table(["fire", "junctions", "agree", "target 99 %", "the rest"], _rows(names, fire_verdicts))
    print_table(["outages", "closures", "agree", "target 99 %", "the rest"], _rows(names, outage_verdicts))


if __name__ == "__main__":
    main()
