"""`Results` from an engine's arrays, whose columns are in the network's order and whose units are m and L/s."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from wdstools.hydraulics.results import Results
from wdstools.network.model import Network
from wdstools.network.topology import link_ends, link_ids, node_ids


class Reported(NamedTuple):
    """A row for each report step. `setting` has the pumps and valves only."""

    times_s: list[int]
    head: np.ndarray
    demand: np.ndarray
    flow: np.ndarray
    status: np.ndarray
    setting: np.ndarray


class Stepped(NamedTuple):
    """A row for each hydraulic step, and a column for each watched node or link."""

    times_s: list[int]
    head: np.ndarray
    flow: np.ndarray


def watched_links(network: Network) -> np.ndarray:
    """The numbers of the links that are recorded at every step: pumps, and those at a tank or reservoir."""
    at_source = np.maximum(*link_ends(network)) >= len(network.junctions)
    return np.union1d(np.flatnonzero(at_source), len(network.pipes) + np.arange(len(network.pumps)))


def watched_nodes(network: Network) -> np.ndarray:
    """The numbers of the nodes at the ends of those links."""
    return np.unique(np.array(link_ends(network))[:, watched_links(network)])


def gathered(network: Network, engine: str, reported: Reported, stepped: Stepped) -> Results:
    """The arrays as tables."""
    nodes, links = node_ids(network), link_ids(network)
    report_s, step_s = pd.Index(reported.times_s, name="time_s"), pd.Index(stepped.times_s, name="time_s")
    pressure = reported.head - network.nodes()["elevation_m"].to_numpy()
    pressure[:, len(network.junctions) : len(nodes) - len(network.tanks)] = 0.0
    return Results(
        head=pd.DataFrame(reported.head, report_s, nodes, copy=False),
        pressure=pd.DataFrame(pressure, report_s, nodes, copy=False),
        demand=pd.DataFrame(reported.demand, report_s, nodes, copy=False),
        flow=pd.DataFrame(reported.flow, report_s, links, copy=False),
        status=pd.DataFrame(reported.status, report_s, links, copy=False),
        setting=pd.DataFrame(reported.setting, report_s, links[len(network.pipes) :]),
        step_flow=pd.DataFrame(stepped.flow, step_s, links[watched_links(network)]),
        step_head=pd.DataFrame(stepped.head, step_s, nodes[watched_nodes(network)]),
        engine=engine,
    )
