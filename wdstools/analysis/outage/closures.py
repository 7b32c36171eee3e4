"""What is taken out of service in each case: one element, or all that lies between isolation valves."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from wdstools.errors import InputError, some, suggest
from wdstools.files import PathLike
from wdstools.formats.tables import Column, notices_of, place, read_table
from wdstools.network.model import Network
from wdstools.network.topology import components, link_ends, link_ids, node_ids

BETWEEN_LINKS = "; "  # an .inp allows no semicolon in an ID

_KINDS = ("pipe", "pump", "valve", "reservoir", "tank")
_COLUMNS = (
    Column("link", "text", aliases=("pipe", "pipe id", "link id", "referenced pipe")),
    Column("node", "text", aliases=("junction", "node id", "junction id", "end", "at"), required=False, default=""),
)


class Closures(NamedTuple):
    """The cases of an outage sweep. Case i closes links[first[i]:first[i + 1]], and stops the inflow at inflow[i]."""

    table: pd.DataFrame  # kind, id, and what else describes a case
    first: np.ndarray
    links: np.ndarray
    inflow: np.ndarray  # a junction's number, or -1


def each_element(network: Network, inflows: np.ndarray) -> Closures:
    """Every link, then every reservoir and tank, then the junctions numbered `inflows`, where water is put in."""
    nodes, links, (start, end) = node_ids(network), link_ids(network), link_ends(network)
    count, junctions = len(links), len(network.junctions)
    ends, own = np.r_[start, end], np.tile(np.arange(count), 2)
    case = np.r_[np.arange(count), count + ends[ends >= junctions] - junctions]
    sizes = [len(getattr(network, f"{kind}s")) for kind in _KINDS]
    kinds = np.repeat(np.array([*_KINDS, "inflow"], object), [*sizes, len(inflows)])
    table = pd.DataFrame({"kind": kinds, "id": links.append([nodes[junctions:], nodes[inflows]])}, dtype=str)
    inflow = np.r_[np.full(len(table) - len(inflows), -1), inflows]
    return _grouped(table, case, np.r_[np.arange(count), own[ends >= junctions]], inflow)


def each_segment(network: Network, isolation_valves: pd.DataFrame) -> Closures:
    """Every segment, with the links that end at its nodes: the valves that bound it leave those with no flow."""
    of_node, of_link = segments(network, isolation_valves)
    start, end = link_ends(network)
    count, names = int(max(of_node.max(), of_link.max())), pd.Series(link_ids(network))
    case = np.r_[of_link, of_node.to_numpy()[start], of_node.to_numpy()[end]] - 1
    length_m = np.bincount(of_link.iloc[: len(network.pipes)], network.pipes["length_m"], count + 1)[1:]
    members = names.groupby(of_link.to_numpy()).agg(BETWEEN_LINKS.join).reindex(range(1, count + 1), fill_value="")
    table = pd.DataFrame({"kind": "segment", "id": [f"S{number}" for number in members.index], "length_m": length_m})
    table["links"] = members.array
    return _grouped(table, case[case >= 0], np.tile(np.arange(len(start)), 3)[case >= 0], np.full(count, -1))


def segments(network: Network, isolation_valves: pd.DataFrame) -> tuple[pd.Series, pd.Series]:
    """The segment of each node and of each link, numbered from 1. A part with no pipe, pump or source has 0.

    A valve is a row with a `link` and the `node` at whose end it stands; with no node, both ends can be shut.
    """
    nodes, links, (start, end) = node_ids(network), link_ids(network), link_ends(network)
    is_free = ~_valved_ends(network, isolation_valves)
    own = np.tile(np.arange(len(links)), 2)  # links are numbered before nodes here
    part = components(len(links) + len(nodes), own[is_free], len(links) + np.r_[start, end][is_free])
    worth = np.unique(
        np.r_[part[: len(network.pipes) + len(network.pumps)], part[len(links) + len(network.junctions) :]]
    )
    number = np.where(np.isin(part, worth), np.searchsorted(worth, part) + 1, 0)
    return pd.Series(number[len(links) :], nodes, name="segment"), pd.Series(
        number[: len(links)], links, name="segment"
    )


def read_isolation_valves(path: PathLike, sheet: str | None = None) -> pd.DataFrame:
    """A table of isolation valves, with the columns `link` and `node`."""
    table = read_table(path, _COLUMNS, sheet)
    valves = table.assign(where=[place(table, line) for line in table.index])
    valves.attrs = {"notices": notices_of(table)}
    return valves


def _valved_ends(network: Network, valves: pd.DataFrame) -> np.ndarray:
    """A mask of the starts of the links, followed by one of their ends."""
    if "link" not in valves or valves.empty:
        raise InputError("The table of isolation valves needs a column `link`, and at least one valve.")
    nodes, links, (start, end) = node_ids(network), link_ids(network), link_ends(network)
    names = valves["link"].astype(str).tolist()
    at = valves["node"].fillna("").astype(str).to_numpy() if "node" in valves else np.full(len(names), "")
    link, node = links.get_indexer(names), nodes.get_indexer(at)
    at_start, at_end = ((at == "") | (node == ends[link]) for ends in (start, end))
    problems = []
    for row in np.flatnonzero((link < 0) | ~(at_start | at_end))[:20].tolist():
        where = valves["where"].iloc[row] if "where" in valves else f"isolation valve {row + 1}"
        if link[row] < 0:
            problems.append(f"{where}: the network has no link {names[row]}.{suggest(names[row], links)}")
        else:
            both = some(nodes[[start[link[row]], end[link[row]]]])
            problems.append(f"{where}: link {names[row]} does not end at {at[row]}. Name one of its ends: {both}.")
    if problems:
        raise InputError("\n".join(problems))
    return np.isin(np.arange(2 * len(links)), np.r_[link[at_start], len(links) + link[at_end]])


def _grouped(table: pd.DataFrame, case: np.ndarray, link: np.ndarray, inflow: np.ndarray) -> Closures:
    order = np.argsort(case, kind="stable")
    return Closures(table, np.searchsorted(case[order], np.arange(len(table) + 1)), link[order], inflow)
