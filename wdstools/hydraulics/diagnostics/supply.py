"""Runs that do not converge, and junctions that are cut off or short of pressure."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from wdstools.errors import Notice, clock, some
from wdstools.hydraulics.diagnostics.steps import IMPOSSIBLE_PRESSURE_M, Occurrences, Steps, when
from wdstools.hydraulics.outflows import Demands
from wdstools.messages import joined, msg
from wdstools.network.model import Network
from wdstools.network.villages import unserved_villages

_NEGLIGIBLE_LPS = 0.01
_NEGLIGIBLE_M = 0.01
_SLIGHT_SUCTION_M = 1.0  # usual where a pipe leaves a source at its water level
_VACUUM_M = 10.0
_NEGLIGIBLE_SHORTFALL = 0.01


def not_converged(times_s: Sequence[int], trials: int) -> list[Notice]:
    """The notice for steps at which a solver ran out of trials, if there are any."""
    if not times_s:
        return []
    message = msg(
        "The solution did not converge within {trials} trials {when}, so the results may be wrong from then on. "
        "Look for valves, pumps or controls that work against each other, or raise Trials.",
        trials=trials,
        when=when(times_s),
    )
    return [Notice("warning", "not-converged", message)]


def demands_lps(network: Network, times_s: pd.Index, junctions: np.ndarray) -> np.ndarray:
    """What the junctions with these numbers ask for, with a row for each time."""
    return Demands(network).at(times_s)[:, junctions]


class Supply:
    """Notes, step by step, the junctions that lack water or pressure. `draws` marks those with a demand."""

    def __init__(self, network: Network, draws: np.ndarray) -> None:
        self._options, self._draws, ids = network.options, draws, network.junctions.index
        has_outflow = draws | (network.junctions["emitter_lps"].to_numpy() > 0)
        self._lowest_m = -np.where(has_outflow, _NEGLIGIBLE_M, _SLIGHT_SUCTION_M)
        self._cut, self._unserved, self._forced = Occurrences(ids), Occurrences(ids), Occurrences(ids)
        self._negative, self._short, self._impossible = Occurrences(ids), Occurrences(ids), Occurrences(ids)
        self._has_pipes = ~ids.isin(unserved_villages(network))  # nobody need be told that the others are cut off
        self._is_always_cut = np.ones(len(ids), bool)
        self._cut_counts: dict[int, int] = {}  # by time
        self.unserved_at_s = np.full(len(ids), np.nan)

    def check(self, steps: Steps, pressure_m: np.ndarray, is_impossible: np.ndarray) -> None:
        """The two arrays are by step and junction. The pressure is blank where it is cut off or impossible."""
        times_s, asked, count = steps.times_s, steps.asked, len(self._draws)
        is_cut, drawn = steps.is_cut[:, :count] & self._has_pipes, steps.demand[:, :count]
        self._is_always_cut &= is_cut.all(axis=0)
        if (is_blank := steps.is_cut[:, :count] | is_impossible).any():
            self._cut_counts.update(zip(times_s.tolist(), is_cut.sum(axis=1).tolist(), strict=True))
            self._cut.add(times_s, is_cut, asked)
            self._unserved.add(times_s, is_cut & (asked != 0), asked)
            self._forced.add(times_s, is_cut & (drawn != 0), drawn)
            self._impossible.add(times_s, is_impossible, asked)
            lacks = is_blank & (asked != 0)
            first = np.flatnonzero(lacks.any(axis=0) & np.isnan(self.unserved_at_s))
            self.unserved_at_s[first] = times_s[lacks[:, first].argmax(axis=0)]
        self._negative.add(times_s, pressure_m < self._lowest_m, pressure_m)
        if self._options.demand_model == "PDA":
            is_low, short = pressure_m < self._options.required_pressure_m, asked - drawn
            self._short.add(times_s, is_low & (asked > 0) & (short > _NEGLIGIBLE_SHORTFALL * asked), short)

    def notices(self) -> list[Notice]:
        """What was noted."""
        kinds = [(self._cut, self._cut_off), (self._impossible, self._impossible_head)]
        kinds += [(self._negative, self._negative_pressure), (self._short, self._demand_not_met)]
        return [notice() for found, notice in kinds if found]

    def _cut_off(self) -> Notice:
        order, ids = self._cut.worst_first(), self._cut.ids
        always, passing = order[self._is_always_cut[order]], order[~self._is_always_cut[order]]
        spans: list[str] = [msg("{ids} throughout", ids=some(ids[always]))] if len(always) else []
        if len(passing):
            passing_s = [time_s for time_s, count in self._cut_counts.items() if count > len(always)]
            spans.append(joined([some(ids[passing]), when(passing_s)], " "))
        parts = [msg("Junctions are cut off from every source and have no pressure: {ids}.", ids=joined(spans, "; "))]
        if self._unserved:
            parts.append(msg("Up to {lps:,.4g} L/s of demand is not served.", lps=self._unserved.largest_total))
        if self._forced.largest_total > _NEGLIGIBLE_LPS:
            counted = msg(
                "As in EPANET, up to {lps:,.4g} L/s of it is still counted in the flows and heads elsewhere; the "
                "demand model PDA, or removing that demand, avoids this.",
                lps=self._forced.largest_total,
            )
            parts.append(counted)
        if self._unserved or len(always):
            parts.append(msg("Look for closed or missing links and empty tanks."))
            return Notice("warning", "cut-off", joined(parts, " "), self._cut.names())
        parts.append(msg("They have no demand at those times."))
        return Notice("note", "cut-off", joined(parts, " "), self._cut.names())

    def _impossible_head(self) -> Notice:
        message = msg(
            "The equations ask for a pressure beyond {limit:,.0f} m, above or below zero, at {ids} {when}, so none is "
            "given there. The network cannot carry that flow. Check pipe sizes, units and valve settings.",
            limit=IMPOSSIBLE_PRESSURE_M,
            ids=some(self._impossible.names()),
            when=self._impossible.when(),
        )
        return Notice("warning", "impossible-head", message, self._impossible.names())

    def _negative_pressure(self) -> Notice:
        """A warning where water is drawn, or if the suction is more than a pipe can hold."""
        found, order = self._negative, self._negative.worst_first()
        message = msg(
            "Pressure is negative {when} at {ids}; the lowest is {lowest:,.2f} m at {junction} at {time}.",
            when=found.when(),
            ids=some(found.names()),
            lowest=-found.worst.max(),
            junction=found.ids[order[0]],
            time=clock(found.worst_at_s[order[0]]),
        )
        if not self._draws[order].any() and found.worst.max() < _VACUUM_M:
            return Notice("note", "negative-pressure", message + " " + msg("No water is drawn there."), found.names())
        advice = msg("The network cannot really deliver water there. Check elevations, demands, pumps and pipe sizes.")
        return Notice("warning", "negative-pressure", message + " " + advice, found.names())

    def _demand_not_met(self) -> Notice:
        message = msg(
            "For lack of pressure, up to {lps:,.4g} L/s of demand is not delivered {when} at {ids}.",
            lps=self._short.largest_total,
            when=self._short.when(),
            ids=some(self._short.names()),
        )
        return Notice("warning", "demand-not-met", message, self._short.names())
