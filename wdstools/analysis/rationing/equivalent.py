"""The rationed model as an ordinary network that EPANET can run, and the cross-check on it.

For a single turn this is the model of Abdelazeem and Meyer (2023): a tank 1 m high behind a pipe with a check valve.
In a repeating cycle people also draw from the tanks. EPANET would then find a tank full or empty almost every second,
and shorten its step each time. So each tank has room to spare above and below, and rules work its float valve and tap.
"""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from wdstools.analysis.rationing.cycles import Cycle
from wdstools.analysis.rationing.model import RationedModel, short_pipe
from wdstools.analysis.rationing.turns import new_ids
from wdstools.errors import Notice, RunError
from wdstools.hydraulics import epanet, headloss, newton
from wdstools.hydraulics.newton.arrays import CLOSED
from wdstools.hydraulics.newton.households import TANK_DEPTH_M
from wdstools.messages import msg
from wdstools.network.columns import with_rows
from wdstools.network.model import Network
from wdstools.network.parts import Action, Condition, Rule
from wdstools.network.topology import Reach, link_ids, operated_links

ZONE_TOLERANCE = 0.01  # of what a zone wants
JUNCTION_TOLERANCE = 0.05  # of what a junction wants: the rules act only once in a step
_STEPS_S = (120, 60, 30, 20, 10)
_STEPS_TO_FILL = 100  # a tank then passes its float valve by about a hundredth
_TAP_PRESSURE_M = 0.1  # the lowest that EPANET takes as a required pressure
_TAP_DEPTH_M = 5.0  # below the tank, so that an open tap always has that pressure
_MIN_DIAMETER_MM = 10.0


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
    _add_leaks(network)
    if model.is_single_turn:
        outlets = _add_tanks(network, houses, spare_m=0.0)
        _add_service_pipes(network, model, houses, outlets)
    else:
        outlets = _add_tanks_in_use(network, model, houses)
        step_s = step_s or _step_s(network, houses)
        network.times = replace(network.times, hydraulic_step_s=step_s, report_step_s=step_s, rule_step_s=step_s)
    pressures = {"minimum_pressure_m": 0.0, "required_pressure_m": _TAP_PRESSURE_M, "pressure_exponent": 0.5}
    network.options = replace(network.options, quality="NONE", emitter_backflow=True, unbalanced_trials=10)
    if not model.is_single_turn:
        network.options = replace(network.options, demand_model="PDA", **pressures)
    return Equivalent(network, pd.Series(outlets, houses.index))


def cross_check(model: RationedModel, cycle: Cycle, equivalent: Equivalent) -> CrossCheck:
    """Run the equivalent network in EPANET, and compare the water that each zone and junction receives."""
    network, notices = equivalent.network, []
    if lacking := epanet.lacking(network):
        message = msg(
            "The cross-check ran on newton, because EPANET 2.2 does not have {features}.", features=", ".join(lacking)
        )
        notices.append(Notice("note", "engine", message))
    try:
        results = (newton if lacking else epanet).solve(network)
    except RunError:
        message = msg("EPANET could not solve the equivalent network, so these figures are not cross-checked.")
        return CrossCheck(pd.DataFrame(), [Notice("warning", "cross-check", message)])
    if model.is_single_turn:
        found_m3 = _tank_volumes_m3(network, results.step_head.iloc[-1], equivalent.outlets)
    else:
        lps = results.demand[equivalent.outlets].to_numpy()[:-1]
        found_m3 = lps.sum(axis=0) * network.times.report_step_s / 1000
    table = compared(model, cycle, pd.Series(found_m3, equivalent.outlets.index))
    if not table["agrees"].all():
        message = msg(
            "The equivalent network differs by up to {zone_pct:.1f}% of what a zone wants, and {junction_pct:.1f}% of "
            "what a junction wants. Treat the figures as that uncertain.",
            zone_pct=table["difference_pct"].abs().max(),
            junction_pct=table["worst_junction_pct"].max(),
        )
        notices.append(Notice("warning", "cross-check", message))
    if not results.converged:
        message = msg("The cross-check did not converge at every step, so its own figures are in doubt.")
        notices.append(Notice("note", "cross-check", message))
    return CrossCheck(table, notices)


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


def _add(network: Network, kind: str, stem: str, count: int, **columns: object) -> list[str]:
    ids = new_ids(network, stem, count)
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
    stored, count = houses[has_tank], int(has_tank.sum())
    height_m = houses["floor_m"] - _TAP_DEPTH_M * has_tank
    taps = np.array(_add(network, "junctions", "Tap", len(houses), elevation_m=height_m, **_place(houses)), object)
    inlets = _add(network, "junctions", "Inlet", count, elevation_m=stored["floor_m"], **_place(stored))
    ends = taps.copy()
    ends[has_tank] = inlets
    _add_service_pipes(network, model, houses, ends.tolist())
    tanks = _add_tanks(network, stored, spare_m=TANK_DEPTH_M)
    pipe = {**short_pipe(network), "diameter_mm": _diameter_mm(stored["fill_lps"])}
    filled = (stored["volume_m3"] / stored["storage_m3"]).round(6)
    floats = _add(network, "pipes", "Float", count, from_node=inlets, to_node=tanks, **pipe)
    draws = _add(network, "pipes", "Draw", count, from_node=tanks, to_node=taps[has_tank], **pipe)
    network.pipes.loc[np.r_[np.array(floats, object)[filled >= 1], np.array(draws, object)[filled <= 0]], "status"] = (
        "closed"
    )
    for tank, inlet, outlet in zip(tanks, floats, draws, strict=True):
        network.rules += _switch(tank, inlet, 2 * TANK_DEPTH_M, ">=", "<=")
        network.rules += _switch(tank, outlet, TANK_DEPTH_M, "<=", ">=")
    demands = model.use.merge(houses[["junction", "share"]].assign(tap=taps), on="junction")
    demands = demands.assign(junction=demands["tap"], demand_lps=demands["demand_lps"] * demands["share"])
    network.demands = with_rows("demands", network.demands, demands[model.use.columns])
    return taps.tolist()


def _switch(tank: str, link: str, level_m: float, closes: str, opens: str) -> list[Rule]:
    """Rules that close and open a link at a level. Each asks for its status, so that EPANET has few to act on."""
    return [
        Rule(
            f"{link}-{new}",
            (
                Condition("and", "node", tank, "level", relation, level_m),
                Condition("and", "link", link, "status", "=", old),
            ),
            (Action(link, new),),
        )
        for relation, old, new in ((closes, "open", "closed"), (opens, "closed", "open"))
    ]
