"""Synthetic surveys: a network with faults that the model lacks, and readings of it from EPANET 2.3."""

import numpy as np

from tests import epanet
from wdstools import write_inp
from wdstools.network.topology import cut_off_junctions, link_ids, may_open


def solved(network, folder, hours):
    write_inp(network, folder / "truth.inp")
    return epanet.solve(folder / "truth.inp", hours)


def hidden_faults(network, seed):
    """A copy with another roughness for each pipe size and with one main shut; and that main.

    The main is among the pipes with the most flow, and shutting it leaves every consumer some pressure.
    """
    from wdstools import simulate

    random, truth = np.random.default_rng(seed), network.copy()
    sizes, size = np.unique(truth.pipes["diameter_mm"].round(), return_inverse=True)
    factors = random.uniform(0.65, 1.0, len(sizes)) ** {"H-W": 1, "C-M": -1, "D-W": -6}[network.options.headloss]
    truth.pipes["roughness"] *= factors[size]
    before = simulate(truth, "newton", 24)
    flow = before.flow[truth.pipes.index[truth.pipes["status"] == "open"]].abs().mean()
    for main in random.permutation(flow.nlargest(max(len(flow) // 10, 40)).index):
        if len(cut_off_junctions(truth, may_open(truth) & (link_ids(truth) != main))) == len(cut_off_junctions(truth)):
            shut = truth.copy()
            shut.pipes.loc[main, "status"] = "closed"
            after = simulate(shut, "newton", 24)
            is_felt = (after.head - before.head).abs().mean(axis=None) > 0.1 and after.head.count().equals(
                before.head.count()
            )
            if (
                after.converged
                and is_felt
                and after.pressure.min(axis=None) > min(before.pressure.min(axis=None), 0) - 20
            ):
                return shut, main
    raise AssertionError("no main can be shut")


def write_heads(truth, path, seed, hours=24, loggers=25, noise_m=0.05):
    """Write hourly heads at some junctions, a column to each. Returns the true heads of all junctions."""
    random, heads = np.random.default_rng(seed), solved(truth, path.parent, hours).heads[truth.junctions.index]
    read = heads.loc[heads.index % 3600 == 0, random.choice(heads.columns, loggers, replace=False)]
    read = (read + random.normal(0, noise_m, read.shape)).round(4).add_suffix(" (m)")
    read.set_axis(read.index / 3600).to_csv(path, index_label="Time (h)")
    return heads
