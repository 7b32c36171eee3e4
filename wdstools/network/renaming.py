"""New IDs for elements, patterns and curves, carried through everything that refers to them."""

from collections.abc import Mapping
from dataclasses import replace

import pandas as pd

from wdstools.network.columns import LINK_TABLES, NODE_TABLES
from wdstools.network.model import Network
from wdstools.network.parts import Rule

Names = Mapping[str, str]
ID_BYTES = 31  # the longest ID that EPANET takes
SAFE_ID_BYTES = 30  # EPANET now and then refuses a curve or a pattern whose ID has all 31
ORIGINAL_ID = "id"  # the column that holds an element's own ID while it goes under another
_SAME: Names = {}


def renamed(
    network: Network, nodes: Names = _SAME, links: Names = _SAME, patterns: Names = _SAME, curves: Names = _SAME
) -> Network:
    """The network with the IDs in each mapping replaced. Parts that do not change are shared with the original."""
    ends = {"from_node": nodes, "to_node": nodes}
    options, energy = network.options, network.energy
    return replace(
        network,
        junctions=_table(network.junctions, nodes),
        reservoirs=_table(network.reservoirs, nodes, pattern=patterns),
        tanks=_table(network.tanks, nodes, volume_curve=curves),
        pipes=_table(network.pipes, links, **ends),
        pumps=_table(
            network.pumps,
            links,
            **ends,
            head_curve=curves,
            efficiency_curve=curves,
            speed_pattern=patterns,
            price_pattern=patterns,
        ),
        valves=_table(network.valves, links, **ends, curve=curves),
        demands=_table(network.demands, _SAME, junction=nodes, pattern=patterns),
        controls=_table(network.controls, _SAME, link=links, node=nodes),
        sources=_table(network.sources, _SAME, node=nodes, pattern=patterns),
        vertices=_table(network.vertices, _SAME, link=links),
        labels=_table(network.labels, _SAME, anchor=nodes),
        patterns={patterns.get(name, name): factors for name, factors in network.patterns.items()},
        pattern_comments={patterns.get(name, name): text for name, text in network.pattern_comments.items()},
        curves={curves.get(name, name): curve for name, curve in network.curves.items()},
        rules=[_rule(rule, nodes, links) for rule in network.rules],
        options=replace(
            options,
            pattern=patterns.get(options.pattern, options.pattern),
            trace_node=nodes.get(options.trace_node, options.trace_node),
        ),
        energy=replace(energy, price_pattern=patterns.get(energy.price_pattern, energy.price_pattern)),
    )


def _table(table: pd.DataFrame, ids: Names, **columns: Names) -> pd.DataFrame:
    table = table.copy()
    if len(table):
        for column, names in columns.items():
            if names:
                table[column] = [names.get(name, name) for name in table[column].tolist()]
        if ids:
            table.index = pd.Index([ids.get(name, name) for name in table.index.tolist()], dtype=str, name="id")
    return table


def _rule(rule: Rule, nodes: Names, links: Names) -> Rule:
    names = {"node": nodes, "link": links, "system": _SAME}
    return replace(
        rule,
        conditions=tuple(replace(c, element=names[c.subject].get(c.element, c.element)) for c in rule.conditions),
        then=tuple(replace(action, link=links.get(action.link, action.link)) for action in rule.then),
        otherwise=tuple(replace(action, link=links.get(action.link, action.link)) for action in rule.otherwise),
    )


def with_original_ids(network: Network) -> Network:
    """Give elements back the IDs that stand in their column `id`, unless that would make two alike."""
    tables, names = {}, []
    for family in (NODE_TABLES, LINK_TABLES):
        originals, ids = {}, []
        for name in family:
            table = getattr(network, name)
            if ORIGINAL_ID in table:
                originals.update(table[ORIGINAL_ID].dropna().to_dict())
                tables[name] = table.drop(columns=ORIGINAL_ID)
        if originals:
            ids = [originals.get(element, element) for name in family for element in getattr(network, name).index]
        names.append(originals if len(set(ids)) == len(ids) else {})
    return renamed(replace(network, **tables), *names) if tables else network


def unused_id(wanted: str, taken: set[str], suffix: str = "") -> str:
    """`wanted` and its suffix, shortened to fit EPANET and numbered if that ID is taken."""
    ending, number = suffix, 1
    while (name := wanted.encode()[: SAFE_ID_BYTES - len(ending)].decode(errors="ignore") + ending) in taken:
        number += 1
        ending = f"{suffix}{number}"
    return name
