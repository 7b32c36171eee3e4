"""What a cycle of rationed supply means for people: by junction, by zone and through time, with its warnings."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from wdstools.analysis.rationing.cycles import Cycle
from wdstools.analysis.rationing.model import RationedModel
from wdstools.analysis.rationing.turns import TOWN
from wdstools.errors import Notice, some
from wdstools.hydraulics.newton import households as layers
from wdstools.messages import msg
from wdstools.network.topology import link_ends
from wdstools.network.units import HOUR_S

BASIC_LPCD = 50.0  # the least that covers drinking, cooking and hygiene
WORST_SHARE = 0.1
CONTINUOUS = 0.99  # of the people's hours, and of the water wanted
_MAX_BALANCE_ERROR = 0.001
_LARGE_FILLING = 0.1  # of a zone's supply
_OUT_OF_TURN = 0.05  # of a zone's supply


@dataclass(frozen=True, eq=False)
class RationedSupply:
    """Volumes are those of one cycle of `cycle_h`. Hours and litres are means for a day.

    junctions, by each one with demand: wanted_m3, received_m3, received_pct, zone, people, received_lpcd, supply_h
        (with water from the network), longest_dry_h (without it), empty_tank_h, people_under_50_lpcd.
    zones, by name: the same, with uniformity and continuous. People whom no pipe reaches count with no water.
    town: the same figures for all zones together, with worst_tenth_pct and worst_tenth_lpcd.
    timeline: time_h (from the start of the cycle), zone, inflow_lps, use_lps, stored_pct, people_supplied_pct.
    balance: m3 by item. `error` is what enters less what leaves.
    """

    junctions: pd.DataFrame
    zones: pd.DataFrame
    town: pd.Series
    timeline: pd.DataFrame
    balance: pd.Series
    cycle_h: float
    is_single_turn: bool
    converged: bool
    notices: list[Notice]


def rationed_supply(model: RationedModel, cycle: Cycle) -> RationedSupply:
    """The tables of a cycle."""
    houses = _household_table(model, cycle)
    junctions = _grouped(houses, "junction")
    junctions = junctions.reindex(model.zone_of.index.intersection(junctions.index, sort=False)).rename_axis("junction")
    junctions.insert(3, "zone", model.zone_of)
    everyone = pd.concat([houses, _unserved_table(model)], ignore_index=True)
    zones, whole = _grouped(everyone, "zone"), _grouped(everyone.assign(zone=TOWN), "zone")
    zones["uniformity"] = junctions.groupby("zone")["received_pct"].agg(uniformity)
    zones["continuous"] = (zones["supply_h"] >= 24 * CONTINUOUS) & (zones["received_pct"] >= 100 * CONTINUOUS)
    share, people = cycle.received_m3 / cycle.wanted_m3, weights(model)
    town = whole.iloc[0].rename(None)
    town["uniformity"] = uniformity(junctions["received_pct"])
    town["worst_tenth_pct"] = 100 * worst_tenth(share, people)
    town["worst_tenth_lpcd"] = worst_tenth(share, people, houses["received_lpcd"].to_numpy())
    timeline, balance = _timeline(model, cycle), _balance(model, cycle)
    notices = [
        *model.notices,
        *_solver_notices(model, cycle, balance),
        *_filling_notices(model, cycle, zones),
        *_out_of_turn_notices(model, cycle, timeline),
    ]
    converged = not cycle.totals.counts[layers.UNCONVERGED]
    cycle_h = model.network.times.duration_s / HOUR_S
    return RationedSupply(junctions, zones, town, timeline, balance, cycle_h, model.is_single_turn, converged, notices)


def uniformity(shares: pd.Series) -> float:
    """1 - mean absolute deviation / mean. It is 1 where all get the same share, and NaN where nobody gets any."""
    mean = shares.mean()
    return float(1 - (shares - mean).abs().mean() / mean) if mean > 0 else np.nan


def weights(model: RationedModel) -> np.ndarray:
    """The people of each household tank, or where a model has none at all, its demand."""
    return model.households["people" if model.households["people"].any() else "wanted_m3"].to_numpy()


def worst_tenth(share: np.ndarray, people: np.ndarray, values: np.ndarray | None = None) -> float:
    """The mean share, or other value, of the tenth of the people who get the lowest share of what they want.

    >>> worst_tenth(np.array([1.0, 0.25, 0.75]), np.array([80.0, 5.0, 15.0]))
    0.5
    """
    order = np.argsort(share, kind="stable")
    counted = np.diff(np.minimum(np.cumsum(np.r_[0.0, people[order]]), WORST_SHARE * people.sum()))
    return float(counted @ (share if values is None else values)[order] / counted.sum())


def _household_table(model: RationedModel, cycle: Cycle) -> pd.DataFrame:
    table, totals, to_daily_h = model.households, cycle.totals, 1 / HOUR_S / model.days
    return table[["junction", "zone", "people"]].assign(
        wanted_m3=cycle.wanted_m3,
        received_m3=cycle.received_m3,
        received_lpcd=table["wanted_lpcd"] * cycle.received_m3 / cycle.wanted_m3,
        supply_h=totals.supplied_s * to_daily_h,
        longest_dry_h=totals.longest_dry_s / HOUR_S,
        empty_tank_h=np.nan if model.is_single_turn else totals.empty_s * to_daily_h,
    )


def _unserved_table(model: RationedModel) -> pd.DataFrame:
    table = model.unserved.rename_axis("zone").reset_index()
    nothing = dict.fromkeys(("received_m3", "received_lpcd", "supply_h"), 0.0)
    return table.assign(**nothing, longest_dry_h=24 * model.days, empty_tank_h=np.nan if model.is_single_turn else 24.0)


def _grouped(houses: pd.DataFrame, key: str) -> pd.DataFrame:
    """Means are over people, or over demand where a group has no people."""
    groups = houses.groupby(key, sort=False)
    weight = houses["people"].where(groups["people"].transform("sum") > 0, houses["wanted_m3"])

    def total(values: pd.Series) -> pd.Series:
        return values.groupby(houses[key], sort=False).sum(min_count=1)

    table = groups[["wanted_m3", "received_m3"]].sum()
    table["received_pct"] = 100 * table["received_m3"] / table["wanted_m3"]
    table["people"] = groups["people"].sum()
    table["received_lpcd"] = total(houses["received_lpcd"] * houses["people"]) / table["people"]
    table["supply_h"] = total(houses["supply_h"] * weight) / total(weight)
    table["longest_dry_h"] = groups["longest_dry_h"].max()
    table["empty_tank_h"] = total(houses["empty_tank_h"] * weight) / total(weight)
    table["people_under_50_lpcd"] = total(houses["people"] * (houses["received_lpcd"] < BASIC_LPCD))
    return table


def _timeline(model: RationedModel, cycle: Cycle) -> pd.DataFrame:
    times, sums = model.network.times, cycle.totals.timeline
    zones = model.households.groupby("zone", sort=False)[["people", "storage_m3"]].sum().replace(0, np.nan)
    starts_s = np.arange(sums.shape[1]) * times.report_step_s
    mean = sums / np.diff(np.r_[starts_s, times.duration_s])[:, None]
    columns = {
        "inflow_lps": 1000 * mean[layers.INFLOW],
        "use_lps": 1000 * mean[layers.USED] * (np.nan if model.is_single_turn else 1),
        "stored_pct": 100 * mean[layers.STORED] / zones["storage_m3"].to_numpy(),
        "people_supplied_pct": 100 * mean[layers.PEOPLE_SUPPLIED] / zones["people"].to_numpy(),
    }
    rows = pd.MultiIndex.from_product([starts_s / HOUR_S, zones.index], names=["time_h", "zone"])
    return pd.DataFrame({name: values.ravel() for name, values in columns.items()}, rows).reset_index()


def _balance(model: RationedModel, cycle: Cycle) -> pd.Series:
    """Sources are summed from the flows in their links, and what is stored from the tanks' levels."""
    network, totals = model.network, cycle.totals
    junctions, tanks = len(network.junctions), network.tanks
    is_real = tanks["diameter_m"].to_numpy() > 0
    into_tanks = totals.outflow[len(totals.outflow) - len(tanks) :][is_real]
    gain = (cycle.end.tanks - cycle.start.tanks) / cycle.averaged
    kept = 0.0 if model.is_single_turn else (cycle.end.households - cycle.start.households).sum() / cycle.averaged
    entering = {
        "sources": totals.injected.sum() - totals.outflow[junctions:].sum() + into_tanks.sum(),
        "network_tanks": -gain.sum(),
    }
    leaving = {
        "received": cycle.received_m3.sum(),
        "household_tanks": kept,
        "leakage": totals.outflow[:junctions].sum(),
        "overflow": (into_tanks - gain)[tanks["overflow"].to_numpy(bool)[is_real]].sum(),
    }
    error = sum(entering.values()) - sum(leaving.values())
    return pd.Series(entering | leaving | {"error": error}, name="volume_m3").rename_axis("item")


def _solver_notices(model: RationedModel, cycle: Cycle, balance: pd.Series) -> list[Notice]:
    totals, ids, notices = cycle.totals, model.network.junctions.index, []

    def warn(code: str, message: str, elements: pd.Index = ids[:0]) -> None:
        notices.append(Notice("warning", code, message, tuple(elements)))

    if failed := totals.counts[layers.UNCONVERGED]:
        message = msg(
            "The solver did not converge in {failed:,.0f} of {steps:,.0f} time steps, so these figures are in doubt.",
            failed=np.ceil(failed),
            steps=totals.counts[layers.STEPS],
        )
        warn("not-converged", message)
    if not cycle.repeats:
        message = msg(
            "The water in the tanks still changes after {days:,.0f} days. These are the figures of the last cycle.",
            days=cycle.cycles * model.days,
        )
        warn("cycle-not-repeated", message)
    if abs(balance["error"]) > _MAX_BALANCE_ERROR * cycle.wanted_m3.sum():
        message = msg(
            "The volumes do not balance: {error_m3:,.1f} m³ are not accounted for.", error_m3=balance["error"]
        )
        warn("volume-balance", message)
    if len(forced := ids[totals.forced_s > 0]):
        message = msg(
            "The fixed inflow at {ids} has nowhere to go at times, so these figures are wrong. "
            "Model it as a reservoir with a pump or a capacity.",
            ids=some(forced),
        )
        warn("inflow-trapped", message, forced)
    if len(high := ids[(totals.siphon_s > 0) & ids.isin(model.households["junction"])]):
        message = msg(
            "Water passes {ids} at a negative pressure. Air would enter there, so less may arrive further on.",
            ids=some(high),
        )
        warn("siphon", message, high)
    return notices


def _filling_notices(model: RationedModel, cycle: Cycle, zones: pd.DataFrame) -> list[Notice]:
    """Half of each pipe is counted at each of its ends, as often as that end is filled from empty."""
    network, pipes = model.network, model.network.pipes
    half_m3 = (np.pi / 8 * (pipes["diameter_mm"] / 1000) ** 2 * pipes["length_m"]).to_numpy()
    ends = np.concatenate([side[: len(pipes)] for side in link_ends(network)])
    count = len(network.junctions)
    filled_m3 = pd.Series(np.bincount(ends, np.tile(half_m3, 2), count)[:count], network.junctions.index)
    by_zone = (filled_m3 * cycle.totals.refills).groupby(model.zone_of).sum()
    message = msg("The filling and draining of empty pipes is not simulated: water arrives as soon as a turn starts.")
    notices = [Notice("note", "pipe-filling", message)]
    for zone, received_m3 in zones["received_m3"].items():
        if by_zone.get(zone, 0.0) > _LARGE_FILLING * received_m3 > 0:
            message = msg(
                "Filling the empty pipes of {zone} takes up to {volume_m3:,.0f} m³, which is {share:.0%} of what it "
                "receives. Its far and high junctions will get water later, and less of it, than is shown.",
                zone=zone,
                volume_m3=by_zone[zone],
                share=by_zone[zone] / received_m3,
            )
            notices.append(Notice("warning", "pipe-filling", message, (str(zone),)))
    return notices


def _out_of_turn_notices(model: RationedModel, cycle: Cycle, timeline: pd.DataFrame) -> list[Notice]:
    times, notices = model.network.times, []
    for zone, rows in timeline[timeline["zone"].isin(list(cycle.rota))].groupby("zone"):
        opening = cycle.rota[str(zone)]
        starts_s = times.start_clock_s + (rows["time_h"].to_numpy() * HOUR_S).round().astype(int)
        first, last = (opening[(starts_s + later_s) // 60 % len(opening)] for later_s in (0, times.report_step_s - 1))
        outside, total = rows["inflow_lps"][first + last == 0].sum(), rows["inflow_lps"].sum()
        if outside > _OUT_OF_TURN * total:
            message = msg(
                "{zone} gets {share:.0%} of its water outside its turn, from a tank or through a link that stays open.",
                zone=zone,
                share=outside / total,
            )
            notices.append(Notice("warning", "out-of-turn", message, (str(zone),)))
    return notices
