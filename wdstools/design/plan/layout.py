"""Works for the flags that larger pipes do not cure: dead ends and slow pipes. They run only where those drive."""

from collections.abc import Iterator
from math import pi

import numpy as np
import pandas as pd

from wdstools.design.plan.proof import Proof, Works
from wdstools.design.plan.works import NewPipe, PipeWork, new_link_id, works_of
from wdstools.network.ground import metres_per_unit
from wdstools.network.topology import components, dead_ends, link_ends, may_open


def loop_closures(proof: Proof) -> Iterator[NewPipe]:
    """From each dead end, the smallest pipe allowed, in a straight line to the nearest junction of its pressure zone.

    No closure is longer than the code's longest branch.
    """
    if "dead-end" not in proof.kinds:
        return
    case, catalogue = proof.cases[proof.brief.last], proof.brief.catalogue
    network, junctions = case.network, case.network.junctions.index
    place_m = network.junctions[["x", "y"]].to_numpy() * metres_per_unit(network)
    start, end = (ends[: len(network.pipes)][may_open(network)[: len(network.pipes)]] for ends in link_ends(network))
    zone = components(len(network.nodes()), start, end)[: len(junctions)]
    large_enough = catalogue[catalogue["diameter_mm"] >= np.nan_to_num(case.pipes["min_diameter_mm"].max())]
    size = (large_enough if len(large_enough) else catalogue[::-1]).iloc[0]
    closed = set()
    for tip in junctions.get_indexer(dead_ends(network)):
        distance_m = np.nan_to_num(np.hypot(*(place_m - place_m[tip]).T), nan=np.inf)
        neighbours = np.r_[tip, end[start == tip], start[end == tip]]
        distance_m[(zone != zone[tip]) | np.isin(np.arange(len(junctions)), neighbours)] = np.inf
        nearest = int(distance_m.argmin())
        if tip not in closed and distance_m[nearest] <= proof.scenario.code.layout.max_branch_m:
            closed |= {tip, nearest}
            length_m, pipe = (
                max(round(float(distance_m[nearest]), 1), 1.0),
                new_link_id(network, junctions[tip], "-loop"),
            )
            made = size[["diameter_mm", "internal_mm", "roughness", "material"]]
            yield NewPipe(
                "new-pipe", junctions[tip], length_m * size["cost_per_m"], pipe, junctions[nearest], length_m, *made
            )


def with_slow_pipes_narrowed(proof: Proof, works: Works, options: pd.DataFrame) -> Works:
    """Replace each pipe that is too slow in the last horizon by the largest that is not, if nothing breaks."""
    if "low-velocity" not in proof.kinds:
        return works
    brief, years = proof.brief, proof.brief.horizons[::-1]
    for year in years:
        proof.tolerate(works, year)
    day, taken = proof.day(works, brief.last), {work.element for work in works if isinstance(work, PipeWork)}
    top_lps = pd.Series(day.flow_lps.max(axis=0), day.network.pipes.index)
    replacements = options[options["action"] == "replace"].set_index("pipe")
    last_trial = proof.trials + proof.most_trials
    for slow in day.violations(["low-velocity"]):
        sizes = replacements[replacements.index == slow.element]
        velocity_mps = top_lps[slow.element] / 1000 / (pi / 4 * (sizes["internal_mm"] / 1000) ** 2)
        if slow.element in taken or not (velocity_mps >= slow.limit).any() or proof.trials > last_trial:
            continue
        tried = works | set(works_of(sizes[velocity_mps >= slow.limit].tail(1)))
        still_slow = any(b.element == slow.element for b in proof.day(tried, brief.last).violations(["low-velocity"]))
        if not still_slow and proof.failure(tried, years) is None:
            works = tried
    return works
