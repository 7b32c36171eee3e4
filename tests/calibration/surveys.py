"""Synthetic surveys: a network with faults that the model lacks, and readings of it from EPANET 2.3."""

import numpy as np

from tests import epanet
from wdstools import simulate, write_inp
from wdstools.network.topology import cut_off_junctions, link_ids, may_open


def solved(network, folder, hours):
    write_inp(network, folder / "truth.inp")
    return epanet.solve(folder / "truth.inp", hours)


def logged(network, seed, count=25):
    return np.random.default_rng(seed).choice(network.junctions.index, count, replace=False)


def hidden_faults(network, seed):
    """A copy with another roughness for each pipe size and with one main shut; and that main.

    The main is among the pipes with the most flow, and shutting it cuts nobody off and shows at a logger.
    """
    random, truth = np.random.default_rng(seed), network.copy()
    sizes, size = np.unique(truth.pipes["diameter_mm"].round(), return_inverse=True)
    factors = random.uniform(0.65, 1.0, len(sizes)) ** {"H-W": 1, "C-M": -1, "D-W": -6}[network.options.headloss]
    truth.pipes["roughness"] *= factors[size]
    before = simulate(truth, "newton", 24)
    flow = before.flow[truth.pipes.index[truth.pipes["status"] == "open"]].abs().mean()
    lowest_m = min(before.pressure.min(axis=None), 0) - 20
    for main in random.permutation(flow.nlargest(max(len(flow) // 10, 40)).index):
        if len(cut_off_junctions(truth, may_open(truth) & (link_ids(truth) != main))) == len(cut_off_junctions(truth)):
            shut = truth.copy()
            shut.pipes.loc[main, "status"] = "closed"
            after = simulate(shut, "newton", 24)
            is_seen = (after.head - before.head)[logged(network, seed)].abs().mean().max() > 0.3
            is_served = after.head.count().equals(before.head.count()) and after.pressure.min(axis=None) > lowest_m
            if after.converged and is_seen and is_served:
                return shut, main
    raise AssertionError("no main can be shut")


def write_heads(truth, path, seed, hours=24, loggers=25, noise_m=0.05):
    """Write hourly heads at some junctions, a column to each. Returns the true heads of all junctions."""
    random, heads = np.random.default_rng(seed), solved(truth, path.parent, hours).heads[truth.junctions.index]
    read = heads.loc[heads.index % 3600 == 0, logged(truth, seed, loggers)]
    read = (read + random.normal(0, noise_m, read.shape)).round(4).add_suffix(" (m)")
    read.set_axis(read.index / 3600).to_csv(path, index_label="Time (h)")
    return heads
