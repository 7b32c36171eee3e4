"""A network made ready for rationed supply: household tanks, leaks, limited sources, and valves for the turns."""

from dataclasses import dataclass, replace
from math import gcd, lcm
from typing import Any

import numpy as np
import pandas as pd

from wdstools.analysis.rationing.turns import (
    TOWN,
    Rota,
    TurnLinks,
    given_turns,
    link_openings,
    new_ids,
    openings,
    turn_links,
    with_turn_controls,
    with_turn_valves,
    zones_behind,
)
from wdstools.analysis.storage.supply import source_figure
from wdstools.demand.patterns import without_multiplier
from wdstools.errors import InputError, Notice, require_among, some
from wdstools.hydraulics.constants import HAZEN_WILLIAMS_POWER
from wdstools.hydraulics.engines import require_solvable
from wdstools.messages import msg
from wdstools.network.columns import with_rows
from wdstools.network.model import Network
from wdstools.network.topology import Reach
from wdstools.network.units import DAY_S, HOUR_S
from wdstools.scenario.case import UNZONED, Case
from wdstools.scenario.scenario import Scenario
from wdstools.scenario.schema.rationing import MAX_CYCLE_DAYS, Rationing

_STEPS_IN_ONE_TURN = 240  # tanks that fill within a turn need short steps: this gives a minute in a turn of 4 h
_MAX_TURN_H = 24 * MAX_CYCLE_DAYS
_MIN_TRIALS = 200  # a turn starts far from the last solution
_TYPICAL_LPCD = 200.0  # sizes the tanks of a zone that has demand but no people
_CLEAR_WELL_DEPTH_M = 0.5  # shallow, so that the source keeps nearly its own head while its storage is drawn down
_CLEAR_WELL_FREEBOARD_M = 0.1  # the head with which the source fills it


@dataclass(frozen=True, eq=False)
class RationedModel:
    """`network` has no consumers' demands, and its duration is one cycle.

    use: the consumers' rows of `demands`, drawn from the household tanks. It is empty for a single turn.
    households, numbered: junction, zone, has_pump, share (of the junction), people, wanted_m3 (in a cycle),
        wanted_lpcd, storage_m3, floor_m (the head at which water starts to enter), fill_lps.
    unserved, by zone: the people whom no junction reaches, and their wanted_m3.
    controlled: for each link of a turn, the link of `network` that is opened and closed.
    """

    original: Network
    network: Network
    settings: Rationing
    use: pd.DataFrame
    households: pd.DataFrame
    zone_of: pd.Series
    unserved: pd.DataFrame
    turns: dict[str, TurnLinks]
    controlled: dict[str, str]
    rota: Rota
    is_single_turn: bool
    notices: list[Notice]

    @property
    def days(self) -> float:
        """The length of the cycle. A single turn is a whole day's supply."""
        return max(self.network.times.duration_s / DAY_S, 1.0)

    @property
    def exponent(self) -> float:
        """Of the flow into a household tank: that of a service pipe under the model's own friction law."""
        return 1 / HAZEN_WILLIAMS_POWER if self.network.options.headloss == "H-W" else 0.5

    def operated(self, rota: Rota) -> Network:
        """`network` with the controls of a rota."""
        by_link = link_openings(self.turns, rota)
        return with_turn_controls(self.network, {self.controlled[link]: by_link[link] for link in by_link})


def rationed_model(
    scenario: Scenario, year: int | None = None, network: Network | None = None, supply_h: float | None = None
) -> RationedModel:
    """The model of a repeating cycle, or with `supply_h` that of one turn into empty tanks.

    `network` is by default the scenario's own in that year. It may be the same town with projects.
    """
    case, settings = scenario.case(year), scenario.settings.rationing or Rationing()
    network = case.network if network is None else network
    supply = pd.DataFrame({name: source_figure(scenario, network, name) for name in ("capacity_lps", "storage_m3")})
    supply = supply.dropna(subset="capacity_lps").fillna(0.0)
    if supply_h is not None and not 1 / 60 <= supply_h <= _MAX_TURN_H:
        raise InputError(
            f"The supply is {supply_h:g} h. Give the length of one turn, from a minute to {_MAX_TURN_H} h."
        )
    require_solvable(replace(network, times=replace(network.times, duration_s=0)))
    zone_of = case.junctions["zone"].reindex(network.junctions.index).fillna(UNZONED)
    is_zoned = zone_of != UNZONED
    turns = given_turns(settings) if supply_h is None else {}
    links = _links_of_turns(case, network, zone_of, settings) if supply_h is None else {}
    if not is_zoned.any():
        zone_of = zones_behind(network, links).fillna(UNZONED)
    notices = _assumed(case, settings, supply.index.difference(network.reservoirs.index), supply_h is not None)
    if supply_h is None:
        days = _cycle_days(network, lcm(*(turn.every_days for turn in turns.values())), notices)
        duration_s, step_s = days * DAY_S, 60 * settings.step_min
    else:
        days, duration_s = 1, round(supply_h * HOUR_S)
        step_s = min(60 * settings.step_min, max(duration_s // _STEPS_IN_ONE_TURN, 1))
    prepared, use = _without_consumers(_with_times(network, duration_s, step_s), is_zoned, settings, notices)
    households = _households(case, prepared, use, zone_of, settings, supply_h is not None)
    prepared, controlled = with_turn_valves(prepared, links)
    return RationedModel(
        original=network,
        network=_with_limited_sources(prepared, supply),
        settings=settings,
        use=use if supply_h is None else use.iloc[:0],
        households=households,
        zone_of=zone_of,
        unserved=_unserved(case, households, max(duration_s / DAY_S, 1.0)),
        turns=links,
        controlled=controlled,
        rota={name: openings(turn, days) for name, turn in turns.items()},
        is_single_turn=supply_h is not None,
        notices=notices,
    )


def pattern_factors(network: Network, use: pd.DataFrame, duration_s: int) -> tuple[np.ndarray, np.ndarray]:
    """The number of each demand's pattern, and the factors by pattern period of the run and by that number."""
    step_s, start_s = network.times.pattern_step_s, network.times.pattern_start_s
    periods = np.arange(start_s // step_s, (start_s + duration_s) // step_s + 1)
    codes, names = pd.factorize(use["pattern"])
    factors = np.ones((len(periods), len(names)))
    for column, name in enumerate(names):
        own = network.patterns.get(name or network.options.pattern) or (1.0,)
        factors[:, column] = np.take(own, periods, mode="wrap")
    return codes, factors.clip(min=0)


def short_pipe(network: Network) -> dict[str, float]:
    """The length and roughness of a pipe that loses next to no head."""
    return {"length_m": 0.1, "roughness": {"H-W": 130.0, "D-W": 0.001, "C-M": 0.01}[network.options.headloss]}


def _assumed(case: Case, settings: Rationing, unlimited: pd.Index, is_single_turn: bool) -> list[Notice]:
    """What the reader might expect to be in the figures, and is not."""
    notices = []
    if UNZONED in case.zones.index and case.zones.at[UNZONED, "average_lps"] > 0:
        message = msg(
            "Outside the zones, people are estimated from the demand at {lpcd:,.0f} L a day. Leakage there is only "
            "that of the model's own emitters.",
            lpcd=case.zones.loc[UNZONED, ["per_capita_lpcd", "losses_lpcd"]].sum(),
        )
        notices.append(Notice("note", "people-estimated", message))
    if is_single_turn and given_turns(settings):
        message = msg("All zones are supplied together for one turn, so the scenario's turns are not used.")
        notices.append(Notice("note", "turns-unused", message))
    if not is_single_turn and not given_turns(settings):
        message = msg("No turns are given, so the supply is limited only by the network and its sources.")
        notices.append(Notice("note", "no-turns", message))
    if len(unlimited):
        message = msg(
            "The capacity of {ids} is not applied, because only a reservoir can be limited.", ids=some(unlimited)
        )
        notices.append(Notice("warning", "capacity-unused", message, tuple(unlimited)))
    return notices


def _links_of_turns(case: Case, network: Network, zone_of: pd.Series, settings: Rationing) -> dict[str, TurnLinks]:
    found, key = {}, "rationing.zones"
    try:
        is_free = case.zones.drop(UNZONED, errors="ignore").empty  # then the valves of a turn make its zone
        named = [name for name, turn in settings.zones.items() if not (is_free and name and turn.names_links)]
        require_among(named, case.zones.index, "zones")
        for name, turn in given_turns(settings).items():
            key = "rationing" if name == TOWN else f"rationing.zones.{name}"
            found[name] = turn_links(network, zone_of, name, turn)
    except InputError as error:
        raise InputError(f"{key}: {error}") from None
    return found


def _cycle_days(network: Network, turn_days: int, notices: list[Notice]) -> int:
    """The whole days after which the turns and the patterns all repeat."""
    if turn_days > MAX_CYCLE_DAYS:
        raise InputError(
            f"rationing: the turns repeat together only after {turn_days} days. "
            f"Choose values of `every_days` that all divide one number up to {MAX_CYCLE_DAYS}."
        )
    named = {name or network.options.pattern for name in network.demands["pattern"].unique()}
    named |= {*network.reservoirs["pattern"], *network.pumps["speed_pattern"]}
    lengths = {
        name: len(factors) for name, factors in network.patterns.items() if name in named and np.ptp(factors or 1)
    }
    step_s = network.times.pattern_step_s or HOUR_S
    days = lcm(turn_days * DAY_S, *(length * step_s for length in lengths.values())) // DAY_S
    if days <= MAX_CYCLE_DAYS:
        return days
    cut = [name for name, length in lengths.items() if turn_days * DAY_S % (length * step_s)]
    message = msg(
        "The patterns {ids} do not repeat with the turns, so they start again every {hours} h.",
        ids=some(cut),
        hours=24 * turn_days,
    )
    notices.append(Notice("note", "patterns-cut", message))
    return turn_days


def _with_times(network: Network, duration_s: int, step_s: int) -> Network:
    times, options = network.times, network.options
    pattern_step_s = times.pattern_step_s or HOUR_S
    step_s = min(step_s, times.hydraulic_step_s or HOUR_S)
    step_s = next(step for step in range(step_s, 0, -1) if gcd(pattern_step_s, HOUR_S) % step == 0)
    steps: dict[str, Any] = {"hydraulic_step_s": step_s, "report_step_s": step_s, "pattern_step_s": pattern_step_s}
    rule_step_s = min(times.rule_step_s or (times.hydraulic_step_s or HOUR_S) // 10, step_s)
    return replace(
        network,
        times=replace(times, duration_s=duration_s, rule_step_s=rule_step_s, report_start_s=0, **steps),
        options=replace(
            options,
            demand_model="DDA",
            emitter_backflow=False,
            trials=max(options.trials, _MIN_TRIALS),
            accuracy=min(options.accuracy, 0.001),
        ),
    )


def _without_consumers(
    network: Network, is_zoned: pd.Series, settings: Rationing, notices: list[Notice]
) -> tuple[Network, pd.DataFrame]:
    """The network with its inflows, and with its zones' losses as emitters; and the consumers' demands."""
    network = without_multiplier(network)
    demands, junctions, exponent = network.demands, network.junctions, settings.leakage_exponent
    is_drawn = demands["demand_lps"] > 0
    is_loss = is_drawn & (demands["category"] == "losses") & demands["junction"].isin(is_zoned.index[is_zoned])
    if junctions["emitter_lps"].any():
        exponent = network.options.emitter_exponent
        if is_loss.any() and exponent != settings.leakage_exponent:
            message = msg("Leakage follows the exponent of the model's own emitters, {exponent:g}.", exponent=exponent)
            notices.append(Notice("note", "leakage-exponent", message))
    losses_lps = _volumes_m3(network, demands[is_loss], DAY_S) * 1000 / DAY_S
    emitter_lps = junctions["emitter_lps"] + losses_lps / settings.leakage_pressure_m**exponent
    islands = junctions.index[Reach(network).unlinked()[: len(junctions)]]
    prepared = replace(
        network,
        junctions=junctions.assign(emitter_lps=emitter_lps),
        demands=demands[(demands["demand_lps"] < 0) & ~demands["junction"].isin(islands)].reset_index(drop=True),
        options=replace(network.options, emitter_exponent=exponent),
    )
    if len(reversing := _reversing(prepared, demands)):
        raise InputError(
            f"The demand at {some(reversing)} changes between drawing water and giving it, so it cannot be given to "
            "household tanks. Split it into one demand and one inflow, with no negative factor in either pattern."
        )
    return prepared, demands[is_drawn & ~is_loss].reset_index(drop=True)


def _reversing(network: Network, demands: pd.DataFrame) -> list[str]:
    negative = [name for name, factors in network.patterns.items() if min(factors, default=0) < 0]
    follows = demands["pattern"].replace("", network.options.pattern).isin(negative)
    return list(demands["junction"][follows & (demands["demand_lps"] != 0)].unique())


def _volumes_m3(network: Network, rows: pd.DataFrame, duration_s: int) -> pd.Series:
    """What some demands draw at each junction from the start of the run."""
    codes, factors = pattern_factors(network, rows, duration_s)
    step_s = network.times.pattern_step_s
    edges_s = np.arange(len(factors) + 1) * step_s - network.times.pattern_start_s % step_s
    volumes = rows["demand_lps"] / 1000 * (np.diff(edges_s.clip(0, duration_s)) @ factors)[codes]
    return volumes.groupby(rows["junction"]).sum().reindex(network.junctions.index, fill_value=0.0)


def _households(
    case: Case, network: Network, use: pd.DataFrame, zone_of: pd.Series, settings: Rationing, is_single_turn: bool
) -> pd.DataFrame:
    """Up to two tanks at each junction: one for the houses with suction pumps, and one for the others."""
    duration_s = network.times.duration_s
    is_zoned = case.junctions["zone"].reindex(zone_of.index).fillna(UNZONED) != UNZONED
    days = max(duration_s / DAY_S, 1.0)

    def volumes_m3(rows: pd.DataFrame) -> pd.Series:
        """In a single turn, a zone wants a whole day's use, and a demand of the model's own is the flow wanted."""
        return _volumes_m3(network, rows, round(days * DAY_S)).where(is_zoned, _volumes_m3(network, rows, duration_s))

    wanted_m3 = volumes_m3(use)
    if not wanted_m3.any():
        raise InputError("No junction has a demand, so there is nothing to ration. Give the model demands or zones.")
    domestic_m3 = volumes_m3(use[use["category"] == "domestic"]).where(is_zoned, wanted_m3)
    people = case.junctions["people"].reindex(zone_of.index, fill_value=0.0)
    if UNZONED in case.zones.index:
        lpcd = case.zones.loc[UNZONED, ["per_capita_lpcd", "losses_lpcd"]].sum()
        people = people.where(is_zoned, 1000 * wanted_m3 / days / lpcd)
    zone_lpcd = 1000 / days * domestic_m3.groupby(zone_of).sum() / people.groupby(zone_of).sum()
    wanted_lpcd = zone_of.map(zone_lpcd.where(np.isfinite(zone_lpcd) & (zone_lpcd > 0), _TYPICAL_LPCD))

    def by_zone(key: str) -> pd.Series:
        own = {name: getattr(turn, key) for name, turn in settings.zones.items()}
        return zone_of.map(own).astype(float).fillna(getattr(settings, key))

    if is_single_turn:
        storage_m3, fill_lps = wanted_m3, 1000 * wanted_m3 / duration_s
    else:
        storage_m3 = wanted_m3 / days * by_zone("storage_l_per_person") / wanted_lpcd
        fill_lps = 1000 * wanted_m3 / days / (settings.fill_h * HOUR_S)
    whole = pd.DataFrame({"people": people, "wanted_m3": wanted_m3, "storage_m3": storage_m3, "fill_lps": fill_lps})
    ground_m, pumped = network.junctions["elevation_m"], by_zone("suction_pumps_pct") / 100
    kinds = (False, 1 - pumped, ground_m + by_zone("tank_height_m")), (True, pumped, ground_m - settings.suction_m)
    table = pd.concat(
        whole.mul(share, axis=0).assign(
            zone=zone_of, has_pump=pump, share=share, floor_m=floor, wanted_lpcd=wanted_lpcd
        )
        for pump, share, floor in kinds
    )
    return table[table["wanted_m3"] > 0].rename_axis("junction").reset_index()


def _unserved(case: Case, households: pd.DataFrame, days: float) -> pd.DataFrame:
    zones, groups = case.zones.drop(UNZONED, errors="ignore"), households.groupby("zone")
    people = zones["population"] - groups["people"].sum().reindex(zones.index, fill_value=0.0)
    lpcd = groups["wanted_lpcd"].first().reindex(zones.index).fillna(zones["per_capita_lpcd"])
    return pd.DataFrame({"people": people, "wanted_m3": people * lpcd * days / 1000})[people >= 0.5].astype(float)


def _with_limited_sources(network: Network, supply: pd.DataFrame) -> Network:
    """Let each reservoir with a capacity give its water through an FCV, into a clear well if it has storage."""
    for name, source in supply[supply.index.isin(network.reservoirs.index)].iterrows():
        network, reservoir = network.copy(), network.reservoirs.loc[name]
        inlet, outlet, well = new_ids(network, "Source", 3)
        for table in (network.pipes, network.pumps, network.valves):
            table[["from_node", "to_node"]] = table[["from_node", "to_node"]].replace(name, outlet)
        head_m = reservoir["head_m"] * min(network.patterns.get(reservoir["pattern"]) or (1.0,))
        place = {"x": reservoir["x"], "y": reservoir["y"], "comment": name}
        network.junctions = with_rows("junctions", network.junctions, place | {"elevation_m": head_m}, [inlet, outlet])
        diameter_mm = max(40 * source.capacity_lps**0.5, 100.0)  # under 1 m/s at that capacity
        valve = {"from_node": inlet, "to_node": outlet, "type": "FCV", "setting": source.capacity_lps}
        network.valves = with_rows("valves", network.valves, valve | {"diameter_mm": diameter_mm}, [outlet])
        pipe = short_pipe(network) | {"diameter_mm": diameter_mm, "length_m": 1.0}
        network.pipes = with_rows("pipes", network.pipes, pipe | {"from_node": name, "to_node": inlet}, [inlet])
        if source.storage_m3:
            floor_m = head_m - _CLEAR_WELL_FREEBOARD_M - _CLEAR_WELL_DEPTH_M
            diameter_m = (4 * source.storage_m3 / _CLEAR_WELL_DEPTH_M / np.pi) ** 0.5
            tank = place | {"elevation_m": floor_m, "max_level_m": _CLEAR_WELL_DEPTH_M, "diameter_m": diameter_m}
            network.tanks = with_rows("tanks", network.tanks, tank, [well])
            network.pipes = with_rows("pipes", network.pipes, pipe | {"from_node": well, "to_node": outlet}, [well])
    return network
