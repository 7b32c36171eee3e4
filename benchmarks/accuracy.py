"""Newton's heads beside EPANET 2.3's, on every public network and case: `python -m benchmarks.accuracy`.

Nodes count where EPANET has an open path to a source. The counts are against EPANET as it is. To prove the cause of an
exception, EPANET is run again with its tanks stopped at empty and full from outside.
"""

from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import numpy as np
from epanet import toolkit as en

from benchmarks.common import ROOT, SHARED, network_path, print_table
from benchmarks.epanet_period import Peer, Period
from tests.epanet import link_ids, node_ids, opened
from wdstools import Network, read_inp, simulate
from wdstools.network import topology

START_M, DAY_M = 0.01, 0.1
_ACCURACIES, _TRIALS = (1e-6, 1e-5, 1e-4), 200
_IDLE_LPS = 1e-3
_ABSURD_M = 1e4


class Difference(NamedTuple):
    """The largest differences in head."""

    start_m: float
    day_m: float
    share: float  # of the head itself, among the heads that are absurd
    sane_m: float  # among the others


class Mended:
    """Solves a step of EPANET so that no tank gives water that it does not have, or takes more than it holds."""

    def __init__(self, peer: Peer, tanks: list[int]) -> None:
        self.peer, self.tanks, self.faults = peer, tanks, set[str]()

    def __call__(self) -> int:
        time_s = en.runH(self.peer.project)
        while sum(map(self._top_off, self.tanks)):
            en.runH(self.peer.project)
        return time_s

    def _top_off(self, tank: int) -> bool:
        """Put a tank at its limit if it gets there in under half a second, which no step of EPANET's can do."""
        peer = self.peer
        codes = en.DEMAND, en.TANKVOLUME, en.MINVOLUME, en.MAXVOLUME, en.MINLEVEL, en.MAXLEVEL
        inflow, volume, least, most, low, high = (en.getnodevalue(peer.project, tank, code) for code in codes)
        left = most - volume if inflow > 0 else volume - least
        half_second = abs(inflow) * peer.lps / 1000 / peer.metres**3 / 2
        if not 1e-9 * most < left < min(half_second, 0.01 * (most - least)):
            return False
        self.faults.add("EPANET runs a tank past " + ("full" if inflow > 0 else "empty"))
        en.setnodevalue(peer.project, tank, en.TANKLEVEL, high if inflow > 0 else low)
        return True


def _positions(peer: Peer, network: Network) -> tuple[np.ndarray, np.ndarray]:
    """EPANET's number for each node and link. Junctions are matched by order, as the toolkit garbles some IDs."""
    names, junctions = node_ids(peer.project), len(network.junctions)
    sources = [name.encode("ascii", "ignore") for name in names[junctions:]]
    ours = topology.node_ids(network)[junctions:]
    nodes = np.r_[np.arange(junctions), [junctions + sources.index(name.encode("ascii", "ignore")) for name in ours]]
    links = {name: number for number, name in enumerate(link_ids(peer.project))}
    return nodes.astype(int), np.array([links[name] for name in topology.link_ids(network)])


def reference(path: Path, network: Network, accuracy: float, mend: bool = False) -> tuple[Period, set[str]]:
    """EPANET's heads and statuses in the network's order, and the faults that were mended."""
    with opened(path) as project:
        for option, value in ((en.ACCURACY, accuracy), (en.TRIALS, _TRIALS), (en.UNBALANCED, 0)):
            en.setoption(project, option, value)
        peer = Peer(project)
        nodes, links = _positions(peer, network)
        mended = Mended(peer, (nodes[len(nodes) - len(network.tanks) :] + 1).tolist())
        period = peer.run(network.times.duration_s, mended if mend else None)
    return period._replace(head=period.head[:, nodes], status=period.status[:, links]), mended.faults


def difference(network: Network, head_m: np.ndarray, period: Period) -> Difference:
    """A node that is cut off here, and in EPANET is not, counts unless it stands still and draws nothing."""
    reach = topology.Reach(network)
    counts = ~np.array([reach.cut_off(row > 0) for row in period.status])
    counts[:, : len(network.junctions)] &= ~np.isnan(head_m[:, : len(network.junctions)]) | (
        np.abs(period.demand[:, : len(network.junctions)]) > _IDLE_LPS
    )
    gap_m = np.where(counts, np.nan_to_num(np.abs(head_m - period.head), nan=np.inf), 0.0)
    is_absurd = np.abs(period.head) > _ABSURD_M
    share = (gap_m[is_absurd] / np.abs(period.head[is_absurd])).max(initial=0)
    return Difference(gap_m[0].max(), gap_m.max(), share, gap_m[~is_absurd].max())


def compare(path: Path) -> tuple[bool, Difference, str]:
    """Whether a file has a duration, how far the solvers differ on it, and why if that is too far."""
    network = read_inp(path)
    network.times.duration_s = min(network.times.duration_s, 86400)
    network.options = replace(network.options, accuracy=_ACCURACIES[0], trials=_TRIALS)
    tried = {}
    for accuracy in _ACCURACIES:  # the tightest at which EPANET itself converges, or most nearly
        tried[accuracy] = reference(path, network, accuracy)[0]
        if not tried[accuracy].unconverged_steps:
            break
    accuracy = min(tried, key=lambda accuracy: tried[accuracy].unconverged_steps)
    results = simulate(network, "newton")
    found, cause = difference(network, results.head.to_numpy(), tried[accuracy]), ""
    if not results.converged:
        cause = "NEWTON DID NOT CONVERGE"
    elif found.start_m > START_M or found.day_m > DAY_M:
        mended, faults = reference(path, network, accuracy, mend=True)
        after = difference(network, results.head.to_numpy(), mended)
        if found.sane_m <= START_M and found.share < 1e-4:
            cause = f"heads reach {tried[accuracy].head.min():.0e} m and differ by {found.share:.0e} of that"
        elif after.start_m <= START_M and after.day_m <= DAY_M:
            cause = f"{'; '.join(sorted(faults))}; with that mended, {after.day_m:.4f} m"
        else:
            cause = f"UNEXPLAINED: {after.day_m:.3g} m when mended"
    return network.times.duration_s > 0, found, cause


def compare_all(folder: Path) -> Iterator[tuple[str, tuple[bool, Difference, str]]]:
    """Every file of a folder that EPANET 2.3 solves."""
    for path in sorted(folder.glob("*.inp")):
        try:
            with opened(path) as project:
                en.openH(project)
        except Exception:
            continue
        yield path.stem, compare(path)


def main() -> None:
    network_path("wntr-Net6")
    sets = {"public networks": dict(compare_all(SHARED / "networks")), "cases": dict(compare_all(ROOT / "tests/cases"))}
    sets["all"] = sets["public networks"] | sets["cases"]
    rows = []
    for name, files in sets.items():
        days = [found.day_m for has_duration, found, _ in files.values() if has_duration]
        at_start = sum(found.start_m <= START_M for _, found, _ in files.values())
        through = sum(day_m <= DAY_M for day_m in days)
        rows.append((name, f"{at_start} of {len(files)}", f"{through} of {len(days)} ({through / len(days):.1%})"))
    print_table(
        ["files", f"within {START_M} m at time 0 (target: all)", f"within {DAY_M} m through 24 h (target: 95 %)"], rows
    )
    print_table(
        ["exception", "at time 0, m", "through 24 h, m", "cause"],
        [(name, f"{d.start_m:.2g}", f"{d.day_m:.2g}", cause) for name, (_, d, cause) in sets["all"].items() if cause],
    )


if __name__ == "__main__":
    main()
