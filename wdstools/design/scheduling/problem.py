"""A scheduling problem: the network over its run, the prices, the pumps, and every limit that a schedule must keep."""

from dataclasses import dataclass, replace
from math import gcd

import numpy as np
import pandas as pd

from wdstools.analysis.pumping.energy import Tariff
from wdstools.criteria.findings import driving_kinds
from wdstools.criteria.limits import EMPTY_SHARE, RESERVE_SHARE
from wdstools.criteria.week import has_daily_operation, with_repeating_timers
from wdstools.design.scheduling.kernels import Record
from wdstools.design.scheduling.pumps import ScheduledPump, scheduled_pumps, without_controls
from wdstools.design.scheduling.simulator import Simulator
from wdstools.design.scheduling.tariff import DAY_H, Prices, prices_of, tariff_periods, with_tariff
from wdstools.errors import InputError, Notice, require_among
from wdstools.hydraulics.engines import require_solvable
from wdstools.hydraulics.pumps import pump_curves
from wdstools.messages import msg
from wdstools.network.model import Network
from wdstools.network.units import DAY_S, HOUR_S
from wdstools.scenario.case import Case
from wdstools.scenario.schema.schedule import PumpLimits, Schedule

DEFAULT_STARTS = 4  # a day
_MAX_DAYS = 7
_ACCURACY, _TRIALS = 1e-3, 200  # EPANET's defaults: with a coarser solution it cannot confirm a schedule
_MIN_FLOW_SHARE = 0.2  # of the design flow: below it a pump heats and vibrates
_RANGE_WIDENING = 1.05  # of the flows at which a pump works today, where these are outside its default range
_MIN_ROOM_M = 0.05  # a tank that begins this near its top must be allowed to fill, or it could not end as high
_KINDS = ("unserved", "pressure", "high-pressure", "velocity", "gradient")


@dataclass(frozen=True, eq=False)
class Problem:
    """`network` has the existing controls, and its duration is the time that is scheduled and priced.

    `period` gives the tariff period of each hour of the cycle, which is a day if all days are alike. A schedule is
    also checked until `check_s`, when that is later. `pump_limits` has max_starts, min_flow_lps and max_flow_lps.
    A tank that never fills today may have no float valve, so it is among those that `must_not_fill`.
    On those further days a pressure may miss by `later_leeway_m`.
    `existing` is the run of the existing controls on the newton engine.
    """

    case: Case
    network: Network
    tariff: Tariff | None
    prices: Prices
    period: np.ndarray
    check_s: int
    kinds: list[str]
    pumps: list[ScheduledPump]
    pump_limits: pd.DataFrame
    reserve_m: pd.Series
    must_not_fill: pd.Index
    existing: Record
    has_daily_demand: bool
    notices: list[Notice]
    later_leeway_m: float = 0.0

    @property
    def tanks(self) -> pd.DataFrame:
        """The tanks whose level can move."""
        return self.network.tanks[self.network.tanks["diameter_m"] > 0]


def scheduling_problem(case: Case, network: Network, settings: Schedule, tariff: Tariff | None) -> Problem:
    """The problem of a network, which is that of `case` or one that projects have made from it."""
    _check(network, settings)
    network, notices = _with_whole_hours(network)
    options = network.options
    options = replace(options, accuracy=min(options.accuracy, _ACCURACY), trials=max(options.trials, _TRIALS))
    network = replace(network, options=options)
    if settings.demand_charge_per_kw is not None:
        network = replace(network, energy=replace(network.energy, demand_charge_per_kw=settings.demand_charge_per_kw))
    prices, duration_s = prices_of(network, tariff), network.times.duration_s
    if tariff is not None:
        network = with_tariff(network, tariff)
    if not prices.is_given:
        message = msg("There is no price for energy, so the schedule uses the fewest kWh. Give a tariff to save money.")
        notices.append(Notice("note", "energy-no-price", message))
    pumps = scheduled_pumps(network, settings)
    hourly_price = prices.hourly()
    has_daily_demand = has_daily_operation(without_controls(with_repeating_timers(network, _MAX_DAYS), pumps))
    # One price all week sets no daily rhythm, so where the days differ the tanks are refilled once, at the end.
    is_daily = prices.repeats_daily() and (has_daily_demand or np.ptp(hourly_price) > 0)
    check_s = max(duration_s, case.design_days * DAY_S) if is_daily and has_daily_demand else duration_s
    ranges_lps = _curve_ranges_lps(network)
    repeating = with_repeating_timers(network, -(-check_s // DAY_S))
    existing = Simulator(repeating, [], prices, ranges_lps).run(None, check_s, tanks_may_empty=True)
    limits = _pump_limits(network, settings, ranges_lps, existing)
    if (limits["min_flow_lps"] >= limits["max_flow_lps"]).any():
        pump = (limits["min_flow_lps"] - limits["max_flow_lps"]).idxmax()
        raise InputError(
            f"The operating range of pump {pump} is empty. Give both its min_flow_lps and its max_flow_lps."
        )
    tanks = network.tanks[network.tanks["diameter_m"] > 0]
    share = RESERVE_SHARE if settings.reserve_pct is None else max(settings.reserve_pct / 100, EMPTY_SHARE)
    reserve_m = tanks["min_level_m"] + share * (tanks["max_level_m"] - tanks["min_level_m"])
    has_room = tanks["max_level_m"] - tanks["initial_level_m"] > _MIN_ROOM_M
    return Problem(
        case=case,
        network=repeating if check_s > duration_s else network,
        tariff=tariff,
        prices=prices,
        period=tariff_periods(hourly_price[:DAY_H] if is_daily else hourly_price),
        check_s=check_s,
        kinds=[kind for kind in driving_kinds(case.drive) if kind in _KINDS],
        pumps=pumps,
        pump_limits=limits,
        reserve_m=np.minimum(reserve_m, tanks["initial_level_m"]),
        must_not_fill=tanks.index[(existing.hours_full[0] == 0) & ~tanks.index.isin(settings.may_fill) & has_room],
        existing=existing,
        has_daily_demand=has_daily_demand,
        notices=notices,
    )


def _check(network: Network, settings: Schedule) -> None:
    require_solvable(network)
    if network.pumps.empty:
        raise InputError("The network has no pumps, so there is nothing to schedule.")
    require_among([*settings.fixed, *settings.pumps], network.pumps.index, "pumps")
    require_among(filter(None, (own.tank for own in settings.pumps.values())), network.tanks.index, "tanks")
    require_among(settings.may_fill, network.tanks.index, "tanks")
    if set(network.pumps.index) <= set(settings.fixed):
        raise InputError("Every pump is fixed, so there is nothing to schedule. Free at least one.")
    for pump, own in settings.pumps.items():
        if own.tank and not network.tanks.at[own.tank, "diameter_m"] > 0:
            raise InputError(f"Tank {own.tank} has no diameter, so its level cannot control pump {pump}. Name another.")


def _with_whole_hours(network: Network) -> tuple[Network, list[Notice]]:
    """The network with a run of a day to a week, and a solution at every whole hour."""
    times = network.times
    duration_s = int(np.clip(times.duration_s // HOUR_S * HOUR_S, DAY_S, _MAX_DAYS * DAY_S))
    report_step_s = int(times.report_step_s or times.pattern_step_s or HOUR_S)
    step_s = min(times.hydraulic_step_s or HOUR_S, times.pattern_step_s or HOUR_S, report_step_s)
    step_s = step_s if HOUR_S % step_s == 0 else gcd(step_s, HOUR_S)
    notices = []
    if duration_s != times.duration_s:
        message = msg(
            "The schedule covers {hours:g} hours, not the model's {model_h:g}.",
            hours=duration_s / HOUR_S,
            model_h=times.duration_s / HOUR_S,
        )
        notices.append(Notice("note", "schedule-duration", message))
    times = replace(times, duration_s=duration_s, report_step_s=step_s, report_start_s=0, statistic="NONE")
    return replace(network, times=replace(times, hydraulic_step_s=step_s)), notices


def _curve_ranges_lps(network: Network) -> pd.DataFrame:
    """A pump of constant power has no curve, and so no range."""
    rows = [(_MIN_FLOW_SHARE * one.design_lps * (one.shape != "power"), one.max_lps) for one in pump_curves(network)]
    return pd.DataFrame(rows, network.pumps.index, ["min_flow_lps", "max_flow_lps"], dtype=float)


def _pump_limits(network: Network, settings: Schedule, ranges_lps: pd.DataFrame, existing: Record) -> pd.DataFrame:
    """What the settings give; by default, limits that the existing operation keeps."""
    lowest_lps, highest_lps = 1000 * existing.flow_range[0].T
    limits = pd.DataFrame(
        {
            "max_starts": settings.max_starts or np.maximum(existing.starts[0].max(axis=1), DEFAULT_STARTS),
            "min_flow_lps": ranges_lps["min_flow_lps"].clip(
                upper=np.where(lowest_lps > 0, lowest_lps / _RANGE_WIDENING, np.inf)
            ),
            "max_flow_lps": ranges_lps["max_flow_lps"].clip(lower=highest_lps * _RANGE_WIDENING),
        },
        dtype=float,
    )
    for pump in network.pumps.index:
        for column, value in settings.pumps.get(pump, PumpLimits()):
            if column in limits and value is not None:
                limits.loc[pump, column] = value
    limits.loc[settings.fixed, "max_starts"] = np.inf
    return limits
