"""From the turns of a scenario to the controls that carry them out.

A rota gives each turn an opening for every minute of the cycle, counted from midnight of the first day: the percent of
the valves' area that is open, and 0 outside the turn.
"""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from itertools import count

import numpy as np
import pandas as pd

from wdstools.errors import InputError, require_among
from wdstools.network.columns import make_table, with_rows
from wdstools.network.model import Network
from wdstools.network.topology import components, link_column, link_ends, link_ids, operated_links
from wdstools.scenario.schema.rationing import Rationing, Turn, period_minutes

TOWN = ""  # the name of the whole town's turn
DAY_MIN = 1440
_PUMP_VALVE_MM = 500.0  # a valve after a pump is only open or closed, so its size does not matter

Rota = Mapping[str, np.ndarray]


@dataclass(frozen=True)
class TurnLinks:
    """The links of one turn. Only `valves` are throttled."""

    valves: tuple[str, ...]
    others: tuple[str, ...]
    is_shared: bool  # links that a zone names are also open in the turn of any other zone that names them

    @property
    def links(self) -> tuple[str, ...]:
        """All of them."""
        return self.valves + self.others


def given_turns(rationing: Rationing) -> dict[str, Turn]:
    """The whole town's turn, and the zones'."""
    turns: dict[str, Turn] = {TOWN: rationing, **rationing.zones}
    return {name: turn for name, turn in turns.items() if turn.is_given}


def openings(turn: Turn, days: int) -> np.ndarray:
    """A turn by the minute, over a cycle of so many days."""
    opening = np.zeros(turn.every_days * DAY_MIN)
    for start, length in map(period_minutes, turn.hours or ["0-24"]):
        for day in turn.days:
            opening[((day - 1) * DAY_MIN + start + np.arange(length)) % len(opening)] = turn.open_pct
    return np.resize(opening, days * DAY_MIN)


def turn_links(network: Network, zone_of: pd.Series, name: str, turn: Turn) -> TurnLinks:
    """The links that a turn names, or by default a zone's boundary and the whole town's sources."""
    links, sources = network.links(), network.reservoirs.index.append(network.tanks.index)
    require_among(turn.valves, links.index[links["kind"] != "pump"], "valves and pipes")
    require_among(turn.pumps, network.pumps.index, "pumps")
    require_among(turn.sources, sources, "reservoirs and tanks")

    def crossing(nodes: Collection[str]) -> pd.DataFrame:
        return links[links["from_node"].isin(nodes) != links["to_node"].isin(nodes)]

    in_use = links.index[(links["status"] != "closed") | links.index.isin(_automatic(network))]
    if turn.names_links:
        others = [*turn.pumps, *crossing(turn.sources).index.intersection(in_use)]
        return TurnLinks(tuple(dict.fromkeys(turn.valves)), tuple(dict.fromkeys(others)), name != TOWN)
    town_sources = network.reservoirs.index if len(network.reservoirs) else sources
    boundary = crossing(town_sources if name == TOWN else zone_of.index[zone_of == name])
    boundary = boundary[boundary.index.isin(in_use)]
    if name == TOWN and boundary.empty:
        raise InputError("no open link leaves a source. Name the `valves` or `pumps` that turn the water on.")
    is_pump = boundary["kind"] == "pump"
    return TurnLinks(tuple(boundary.index[~is_pump]), tuple(boundary.index[is_pump]), False)


def zones_behind(network: Network, turns: Mapping[str, TurnLinks]) -> pd.Series:
    """By junction, the turn whose links cut it off from every reservoir; of several, the one that cuts off fewest."""
    ids, (start, end), count = link_ids(network), link_ends(network), len(network.junctions)
    size = count + len(network.reservoirs) + len(network.tanks)
    sources = np.arange(count, count + (len(network.reservoirs) or len(network.tanks)))
    named = {link for turn in turns.values() for link in turn.links}
    in_use = (link_column(network, "status") != "closed") | ids.isin(named | _automatic(network))

    def is_fed(closed: Collection[str]) -> np.ndarray:
        is_open = in_use & ~ids.isin(closed)
        part = components(size, start[is_open], end[is_open])
        return np.isin(part[:count], part[sources])

    behind = {name: is_fed(()) & ~is_fed(turn.links) for name, turn in turns.items() if name != TOWN}
    zone_of = pd.Series(None, network.junctions.index, dtype="str")
    for name in sorted(behind, key=lambda name: -behind[name].sum()):
        zone_of[behind[name]] = name
    return zone_of


def with_turn_valves(network: Network, turns: Mapping[str, TurnLinks]) -> tuple[Network, dict[str, str]]:
    """The network with a valve after each turned link, and for each such link the one that its controls act on.

    A check valve, a PRV or a pump that follows a tank thus works as before during its turn. A pump that nothing else
    operates needs no valve. A closed link that a turn names is opened.
    """
    named = dict.fromkeys(link for turn in turns.values() for link in turn.links)
    network, automatic = network.copy(), _automatic(network)
    for table in (network.pipes, network.pumps, network.valves):
        is_named = table.index.isin(named.keys() - automatic)
        table.loc[is_named & (table["status"] == "closed"), "status"] = "open"
    direct = {link for link in named if link in network.pumps.index and link not in automatic}
    links = network.links().loc[[link for link in named if link not in direct]]
    ids = new_ids(network, "Turn", len(links))
    ends = network.nodes().loc[links["to_node"], ["elevation_m", "x", "y"]]
    network.junctions = with_rows("junctions", network.junctions, ends.set_axis(ids), ids)
    diameter_mm = pd.concat([network.pipes["diameter_mm"], network.valves["diameter_mm"]]).reindex(links.index)
    valves = {"from_node": ids, "to_node": links["to_node"].tolist(), "type": "TCV", "status": "open"}
    valves |= {"diameter_mm": diameter_mm.fillna(_PUMP_VALVE_MM).tolist(), "comment": links.index.tolist()}
    valve_of = dict(zip(links.index, ids, strict=True))
    for table in (network.pipes, network.pumps, network.valves):
        turned = table.index.intersection(links.index)
        table.loc[turned, "to_node"] = [valve_of[link] for link in turned]
    network.valves = with_rows("valves", network.valves, valves, ids)
    return network, valve_of | {link: link for link in direct}


def link_openings(turns: Mapping[str, TurnLinks], rota: Rota) -> dict[str, np.ndarray]:
    """Each link's opening by the minute."""
    shared: dict[str, np.ndarray] = {}
    limits: list[tuple[str, np.ndarray]] = []
    for name, turn in turns.items():
        for link in turn.links:
            opening = rota[name] if link in turn.valves else 100.0 * (rota[name] > 0)
            if turn.is_shared:
                shared[link] = np.maximum(shared.get(link, opening), opening)
            else:
                limits.append((link, opening))
    for link, opening in limits:
        shared[link] = np.minimum(shared.get(link, opening), opening)
    return shared


def changes(opening: np.ndarray) -> np.ndarray:
    """The minutes at which an opening changes."""
    return np.flatnonzero(opening != np.roll(opening, 1))


def operations_a_day(turns: Mapping[str, TurnLinks], rota: Rota) -> int:
    """How often valves and pumps are operated on the busiest day."""
    minutes = [changes(opening) for opening in link_openings(turns, rota).values()]
    return int(np.bincount(np.concatenate([np.zeros(0, int), *minutes]) // DAY_MIN, minlength=1).max())


def with_turn_controls(network: Network, by_link: Mapping[str, np.ndarray]) -> Network:
    """The network with controls that give links these openings. A daily turn keeps to the clock in any run."""
    start_min, rows = network.times.start_clock_s // 60 % DAY_MIN, []
    for link, opening in by_link.items():
        times = [("time", 0, opening[start_min])]
        if (opening.reshape(-1, DAY_MIN) == opening[:DAY_MIN]).all():
            times += [("clocktime", minute, opening[minute]) for minute in changes(opening[:DAY_MIN])]
        else:
            times += [("time", (minute - start_min) % len(opening), opening[minute]) for minute in changes(opening)]
        speed = network.pumps["speed"].get(link)
        for when, minute, open_pct in times:
            setting = (speed or 1.0) if speed is not None else loss_coefficient(open_pct) if open_pct else 0.0
            status = "closed" if not open_pct else "" if setting else "open"
            rows.append((link, status, np.nan if status else setting, when, 60.0 * minute))
    controls = make_table("controls", pd.DataFrame(rows, columns=["link", "status", "setting", "when", "time_s"]))
    return replace(network, controls=pd.concat([network.controls, controls], ignore_index=True))


def loss_coefficient(open_pct: float) -> float:
    """K of a partly open valve: the jet contracts as Weisbach found, and then expands suddenly (Borda-Carnot).

    >>> round(loss_coefficient(50), 1)
    3.8
    """
    area = open_pct / 100
    return (1 / (area * (0.63 + 0.37 * area**3)) - 1) ** 2


def new_ids(network: Network, stem: str, number: int) -> list[str]:
    """So many IDs, such as Turn1, that no node or link has in any letter case."""
    tables = (network.junctions, network.reservoirs, network.tanks)
    taken = {name.lower() for ids in (link_ids(network), *(table.index for table in tables)) for name in ids.tolist()}
    free = (name for place in count(1) if (name := f"{stem}{place}").lower() not in taken)
    return [next(free) for _ in range(number)]


def _automatic(network: Network) -> set[str]:
    return operated_links(network) | set(network.pumps.index[network.pumps["speed_pattern"] != ""])
