"""The rationed model as an ordinary network that EPANET can run, and the cross-check on it.

For a single turn this is the model of Abdelazeem and Meyer (2023): a tank 1 m high behind a pipe with a check valve.
In a repeating cycle people also draw from the tanks. EPANET would then find a tank full or empty almost every second,
and shorten its step each time. So each tank has room to spare above and below, and rules work its float valve and tap.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from itertools import count
from typing import Any

import numpy as np
import pandas as pd

from wdstools.analysis.rationing.cycles import Cycle
from wdstools.analysis.rationing.model import RationedModel, short_pipe
from wdstools.analysis.rationing.turns import new_ids
from wdstools.errors import Notice, RunError
from wdstools.hydraulics import epanet, headloss, newton
from wdstools.hydraulics.newton.arrays import CLOSED
from wdstools.hydraulics.newton.households import TANK_DEPTH_M
from wdstools.hydraulics.results import Results
from wdstools.messages import joined, msg
from wdstools.network.columns import with_rows
from wdstools.network.model import Network
from wdstools.network.parts import Action, Condition, Rule
from wdstools.network.topology import Reach, components, link_ids, node_ids, operated_links

ZONE_TOLERANCE = 0.01  # of what a zone wants
JUNCTION_TOLERANCE = 0.05  # of what a junction wants: the rules act only once in a step
_STEPS_S = (120, 60, 30, 20, 10)
_STEPS_TO_FILL = 200  # a tank then rises by about one stage of its float valve in a step
_TAP_PRESSURE_M = 0.1  # the lowest that EPANET takes as a required pressure
_TAP_DEPTH_M = 5.0  # below the tank, so that an open tap always has that pressure
_MIN_DIAMETER_MM = 10.0
# By default EPANET checks statuses in the first wild trials and then only once it has converged. Behind an FCV that
# can close every check valve for good.
_SOLVER: dict[str, Any] = {"trials": 500, "max_check": 400, "check_frequency": 16, "unbalanced_trials": 10}
# A float valve closes by stages. One that snaps shut sends surges to the high tanks, which then get too much.
_FLOAT_FLOWS = np.array([1.0, 0.35, 0.12, 0.04, 0.002])  # as shares of the flow when it is open
_FLOAT_DEPTHS = np.array([0.991, 0.997, 1.002, 1.006])  # at which it passes to the next, as shares of the full depth
_OPEN_K = 1.0
_DRAIN_LPS = 4e-4  # for each household tank: several times what EPANET lets through its closed links
_MAX_DRAIN = 0.001  # of a district's use


@dataclass(frozen=True, eq=False)
class Equivalent:
    """`outlets`, by household: the tank that it fills in a single turn, or else its tap. One with no pipe has none."""

    network: Network
    outlets: pd.Series


@dataclass(frozen=True, eq=False)
class CrossCheck:
    """`table`, by zone: received_m3, check_m3, difference_pct and worst_junction_pct (of what is wanted), agrees."""

    table: pd.DataFrame
    notices: list[Notice]


def equivalent_network(model: RationedModel, cycle: Cycle, step_s: int | None = None) -> Equivalent:
    """One cycle of a model, which starts with the water that is in store when the cycle repeats."""
    network = _at_start(model.operated(cycle.rota), cycle)
    islands = network.junctions.index[Reach(network).unlinked()[: len(network.junctions)]]
    houses = model.households.assign(volume_m3=cycle.start.households)
    houses = houses[~houses["junction"].isin(islands)].join(network.junctions[["x", "y"]], on="junction")
    network.junctions.loc[islands, "emitter_lps"] = 0.0
    district = _districts(network)
    _add_leaks(network)
    if model.is_single_turn:
        outlets = _add_tanks(network, houses, spare_m=0.0)
        _add_service_pipes(network, model, houses, outlets)
    else:
        step_s = step_s or _step_s(network, houses)
        network.times = replace(network.times, hydraulic_step_s=step_s, report_step_s=step_s, rule_step_s=step_s)
        outlets = _add_tanks_in_use(network, model, houses)
        _add_drains(network, houses, district)
    pressures: dict[str, Any] = {
        "minimum_pressure_m": 0.0,
        "required_pressure_m": _TAP_PRESSURE_M,
        "pressure_exponent": 0.5,
    }
    network.options = replace(network.options, quality="NONE", emitter_backflow=True, **_SOLVER)
    if not model.is_single_turn:
        network.options = replace(network.options, demand_model="PDA", **pressures)
    return Equivalent(network, pd.Series(outlets, houses.index))


def cross_check(model: RationedModel, cycle: Cycle, equivalent: Equivalent) -> CrossCheck:
    """Run the equivalent network in EPANET, and compare the water that each zone and junction receives."""
    notices, found = [], None
    if lacking := epanet.lacking(equivalent.network):
        why = msg("EPANET 2.2 does not have {features}.", features=", ".join(lacking))
    else:
        why = msg("EPANET 2.2 did not converge on the equivalent network.")
        found = _solved(model, cycle, equivalent, epanet.solve)
    if found is None or not (found[1] or found[0]["agrees"].all()):
        message = joined([why, msg("The cross-check ran on newton, with the tanks and check valves as elements.")])
        notices.append(Notice("note", "engine", message))
        found = _solved(model, cycle, equivalent, newton.solve)
    if found is None:
        message = msg("The equivalent network could not be solved, so these figures are not cross-checked.")
        return CrossCheck(pd.DataFrame(), [Notice("warning", "cross-check", message)])
    table, converged = found
    if not table["agrees"].all():
        message = msg(
            "The equivalent network differs by up to {zone_pct:.1f}% of what a zone wants, and {junction_pct:.1f}% of "
            "what a junction wants. Treat the figures as that uncertain.",
            zone_pct=table["difference_pct"].abs().max(),
            junction_pct=table["worst_junction_pct"].max(),
        )
        notices.append(Notice("warning", "cross-check", message))
    if not converged and not table["agrees"].all():
        message = msg("The cross-check did not converge at every step, so its own figures are in doubt.")
        notices.append(Notice("note", "cross-check", message))
    return CrossCheck(table, notices)


def _solved(
    model: RationedModel, cycle: Cycle, equivalent: Equivalent, solve: Callable[[Network], Results]
) -> tuple[pd.DataFrame, bool] | None:
    """The comparison with an engine, and whether that converged."""
    network = equivalent.network
    try:
        results = solve(network)
    except RunError:
        return None
    if model.is_single_turn:
        found_m3 = _tank_volumes_m3(network, results.step_head.iloc[-1], equivalent.outlets)
    else:
        lps = results.demand[equivalent.outlets].to_numpy()[:-1]
        found_m3 = lps.sum(axis=0) * network.times.report_step_s / 1000
    return compared(model, cycle, pd.Series(found_m3, equivalent.outlets.index)), results.converged


def compared(model: RationedModel, cycle: Cycle, check_m3: pd.Series) -> pd.DataFrame:
    """The table of a `CrossCheck`, from what another engine gives each household."""
    houses = model.households[["zone", "junction"]].assign(
        wanted_m3=cycle.wanted_m3, received_m3=cycle.received_m3, check_m3=check_m3
    )
    junctions = houses.groupby(["zone", "junction"], sort=False).sum()
    zones = junctions.groupby("zone", sort=False).sum()
    by_zone, by_junction = ((t["check_m3"] - t["received_m3"]) / t["wanted_m3"] for t in (zones, junctions))
    worst = by_junction.abs().groupby("zone").max().reindex(zones.index)
    agrees = (by_zone.abs() <= ZONE_TOLERANCE) & (worst <= JUNCTION_TOLERANCE)
    table = zones[["received_m3", "check_m3"]]
    return table.assign(difference_pct=100 * by_zone, worst_junction_pct=100 * worst, agrees=agrees)


def _tank_volumes_m3(network: Network, head_m: pd.Series, ids: pd.Series) -> np.ndarray:
    tanks = network.tanks.loc[ids]
    return ((head_m[ids] - tanks["elevation_m"]) * np.pi / 4 * tanks["diameter_m"] ** 2).to_numpy()


def _at_start(network: Network, cycle: Cycle) -> Network:
    """A copy with the tanks' levels, and the operated pipes and pumps, as they are when the cycle starts."""
    network, state = network.copy(), cycle.start.state
    tanks = network.tanks
    levels_m = state.head[len(state.head) - len(tanks) :] - tanks["elevation_m"]
    tanks["initial_level_m"] = levels_m.clip(tanks["min_level_m"], tanks["max_level_m"])
    status = pd.Series(np.where(state.status == CLOSED, "closed", "open"), link_ids(network))
    for table in (network.pipes, network.pumps):
        operated = table.index[table.index.isin(operated_links(network)) & (table["status"] != "cv")]
        table.loc[operated, "status"] = status[operated]
    return network


def _step_s(network: Network, houses: pd.DataFrame) -> int:
    stored = houses[houses["storage_m3"] > 0]
    longest_s = np.min(1000 * stored["storage_m3"].to_numpy() / stored["fill_lps"].to_numpy(), initial=np.inf)
    own_s = network.times.hydraulic_step_s
    fitting = [step for step in _STEPS_S if own_s % step == 0] or [own_s]
    return next((step for step in fitting if step <= longest_s / _STEPS_TO_FILL), fitting[-1])


def _add(network: Network, kind: str, stem: str, number: int, **columns: object) -> list[str]:
    ids = new_ids(network, stem, number)
    rows = {name: value.to_numpy() if isinstance(value, pd.Series) else value for name, value in columns.items()}
    setattr(network, kind, with_rows(kind, getattr(network, kind), rows, ids))
    return ids


def _place(houses: pd.DataFrame) -> dict[str, object]:
    return {"x": houses["x"], "y": houses["y"], "comment": houses["junction"]}


def _diameter_mm(flow_lps: pd.Series) -> pd.Series:
    """That of 1 m/s."""
    return np.sqrt(4000 * flow_lps / np.pi).clip(lower=_MIN_DIAMETER_MM)


def _add_leaks(network: Network) -> None:
    """Put each emitter behind a check valve. EPANET 2.2 would let it feed a dry district."""
    leaks = network.junctions[network.junctions["emitter_lps"] > 0].rename_axis("junction").reset_index()
    network.junctions["emitter_lps"] = 0.0
    own = {"elevation_m": leaks["elevation_m"], "emitter_lps": leaks["emitter_lps"]}
    ids = _add(network, "junctions", "Leak", len(leaks), **own, **_place(leaks))
    size_mm = _diameter_mm(leaks["emitter_lps"] * 100**network.options.emitter_exponent)  # enough for 100 m
    ends = {"from_node": leaks["junction"], "to_node": ids}
    _add(network, "pipes", "ToLeak", len(ids), **ends, **short_pipe(network), diameter_mm=size_mm, status="cv")


def _districts(network: Network) -> pd.Series:
    """By node, a number for each part of the network that no control, valve, pump or tank can divide."""
    pipes, ids, junctions = network.pipes, node_ids(network), network.junctions.index
    is_inner = pipes["from_node"].isin(junctions) & pipes["to_node"].isin(junctions)
    pipes = pipes[is_inner & (pipes["status"] == "open") & ~pipes.index.isin(operated_links(network))]
    return pd.Series(components(len(ids), *(ids.get_indexer(pipes[end]) for end in ("from_node", "to_node"))), ids)


def _add_drains(network: Network, houses: pd.DataFrame, district: pd.Series) -> None:
    """A trickle out of each district, to a point below its lowest tank.

    Without it the head of a closed-off district is not determined, so EPANET opens and closes its check valves without
    end, and the tanks empty into each other.
    """
    groups = houses.groupby(houses["junction"].map(district))
    lowest = houses.loc[groups["floor_m"].idxmin()]
    use_lps = 1000 * groups["wanted_m3"].sum() / network.times.duration_s
    ids = _add(
        network, "junctions", "Drain", len(lowest), elevation_m=lowest["floor_m"] - _TAP_DEPTH_M, **_place(lowest)
    )
    pipe = short_pipe(network) | {"diameter_mm": _MIN_DIAMETER_MM}
    _add(network, "pipes", "ToDrain", len(ids), from_node=lowest["junction"], to_node=ids, **pipe)
    steady = next(
        name for name in (f"Drain{n}" for n in count(1)) if name.lower() not in map(str.lower, network.patterns)
    )
    network.patterns[steady] = (1.0,)
    flows_lps = np.minimum(_DRAIN_LPS * groups.size(), _MAX_DRAIN * use_lps).to_numpy()
    network.demands = with_rows(
        "demands", network.demands, {"junction": ids, "demand_lps": flows_lps, "pattern": steady}
    )


def _add_service_pipes(network: Network, model: RationedModel, houses: pd.DataFrame, ends: list[str]) -> None:
    """Pipes that lose the fill pressure at the fill flow: by friction under Hazen-Williams, and else in fittings."""
    pipe: dict[str, object] = {**short_pipe(network), "diameter_mm": (size_mm := _diameter_mm(houses["fill_lps"]))}
    flow, size_m, loss_m = (
        houses["fill_lps"].to_numpy() / 1000,
        size_mm.to_numpy() / 1000,
        model.settings.fill_pressure_m,
    )
    if network.options.headloss == "H-W":
        roughness = short_pipe(network)["roughness"]
        pipe["length_m"] = loss_m / headloss.friction_loss_m(network.options, flow, 1.0, size_m, roughness)
    else:
        pipe["minor_loss"] = loss_m / headloss.minor(flow, size_m, 1.0)
    _add(network, "pipes", "Service", len(ends), from_node=houses["junction"], to_node=ends, status="cv", **pipe)


def _add_tanks(network: Network, houses: pd.DataFrame, spare_m: float) -> list[str]:
    area_m2 = houses["storage_m3"] / TANK_DEPTH_M
    shape = {
        "elevation_m": houses["floor_m"] - spare_m,
        "initial_level_m": spare_m + houses["volume_m3"] / area_m2,
        "max_level_m": TANK_DEPTH_M + 2 * spare_m,
        "diameter_m": np.sqrt(4 * area_m2 / np.pi),
    }
    return _add(network, "tanks", "House", len(houses), **shape, **_place(houses))


def _add_tanks_in_use(network: Network, model: RationedModel, houses: pd.DataFrame) -> list[str]:
    """Service pipe, float valve, tank and tap, or with no storage the pipe and the tap alone. Returns the taps."""
    has_tank = (houses["storage_m3"] > 0).to_numpy()
    stored, number = houses[has_tank], int(has_tank.sum())
    height_m = houses["floor_m"] - _TAP_DEPTH_M * has_tank
    taps = np.array(_add(network, "junctions", "Tap", len(houses), elevation_m=height_m, **_place(houses)), object)
    inlets = _add(network, "junctions", "Inlet", number, elevation_m=stored["floor_m"], **_place(stored))
    ends = taps.copy()
    ends[has_tank] = inlets
    _add_service_pipes(network, model, houses, ends.tolist())
    tanks = _add_tanks(network, stored, spare_m=TANK_DEPTH_M)
    pipe = {**short_pipe(network), "diameter_mm": _diameter_mm(stored["fill_lps"])}
    filled, size_mm = (stored["volume_m3"] / stored["storage_m3"]).round(6).to_numpy(), pipe["diameter_mm"]
    service_k = model.settings.fill_pressure_m / headloss.minor(stored["fill_lps"] / 1000, size_mm / 1000, 1.0)
    losses = (np.outer(service_k, _FLOAT_FLOWS**-2 - 1) + _OPEN_K).round()
    first = losses[np.arange(number), np.searchsorted(_FLOAT_DEPTHS, filled)]
    valve = {"type": "TCV", "diameter_mm": size_mm, "setting": first}
    floats = _add(network, "valves", "Float", number, from_node=inlets, to_node=tanks, **valve)
    status = np.where(filled > 0, "open", "closed")
    draws = _add(network, "pipes", "Draw", number, from_node=tanks, to_node=taps[has_tank], status=status, **pipe)
    for tank, inlet, outlet, own in zip(tanks, floats, draws, losses.tolist(), strict=True):
        network.rules += [*_float_rules(tank, inlet, own), *_tap_rules(tank, outlet)]
    demands = model.use.merge(houses[["junction", "share"]].assign(tap=taps), on="junction")
    demands = demands.assign(junction=demands["tap"], demand_lps=demands["demand_lps"] * demands["share"])
    network.demands = with_rows("demands", network.demands, demands[model.use.columns])
    return taps.tolist()


def _float_rules(tank: str, valve: str, losses: list[float]) -> Iterator[Rule]:
    """A loss for each band of levels. Each rule also asks how its link stands, so that EPANET has few to act on."""
    edges_m = [None, *(TANK_DEPTH_M * (1 + _FLOAT_DEPTHS)).round(6).tolist(), None]
    for band, loss in enumerate(losses):
        within = zip((">=", "<"), edges_m[band : band + 2], strict=True)
        levels = [Condition("and", "node", tank, "level", relation, edge) for relation, edge in within if edge]
        differs = Condition("and", "link", valve, "setting", "<>", loss)
        yield Rule(f"{valve}-{band}", (*levels, differs), (Action(valve, setting=loss),))


def _tap_rules(tank: str, pipe: str) -> Iterator[Rule]:
    for relation, old, new in (("<=", "open", "closed"), (">=", "closed", "open")):
        level = Condition("and", "node", tank, "level", relation, TANK_DEPTH_M)
        stands = Condition("and", "link", pipe, "status", "=", old)
        yield Rule(f"{pipe}-{new}", (level, stands), (Action(pipe, new),))
