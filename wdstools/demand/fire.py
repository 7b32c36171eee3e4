"""Fires as demands that no pattern and no demand multiplier can change."""

from collections.abc import Mapping
from dataclasses import replace
from math import gcd, inf

import numpy as np

from wdstools.demand.patterns import reporting_every, with_pattern, with_pattern_breaks, without_multiplier
from wdstools.errors import InputError, suggest
from wdstools.network.columns import with_rows
from wdstools.network.model import Network
from wdstools.network.units import DAY_S

CATEGORY = "fire"


def with_fires(
    network: Network, fires_lps: Mapping[str, float], start_h: float | None = None, duration_h: float | None = None
) -> Network:
    """A copy in which these junctions draw these flows: throughout, or from `start_h` into the run for `duration_h`."""
    fires = dict(fires_lps)
    for junction, lps in fires.items():
        if junction not in network.junctions.index:
            hint = suggest(str(junction), network.junctions.index)
            raise InputError(f"a fire is at {junction}, which is not a junction.{hint}")
        if not 0 <= lps < inf:
            raise InputError(f"the fire at {junction} draws {lps:g} L/s. Give a flow of 0 or more.")
    timed, pattern = _with_timing(without_multiplier(network.copy()), start_h or 0.0, duration_h)
    rows = {"junction": list(fires), "demand_lps": list(fires.values()), "pattern": pattern, "category": CATEGORY}
    return replace(timed, demands=with_rows("demands", timed.demands, rows))


def _with_timing(network: Network, start_h: float, duration_h: float | None) -> tuple[Network, str]:
    if not 0 <= start_h < inf or not (duration_h is None or 1 / 60 <= duration_h < inf):
        raise InputError("a fire must start at hour 0 or later, and last a minute or more.")
    if not start_h and duration_h is None:
        return with_pattern(network, "wds-fire", [1.0])
    start_s, length_s = round(start_h * 60) * 60, round((duration_h or 0) * 60) * 60
    lead_s = network.times.pattern_start_s
    fitted = with_pattern_breaks(network, [start_s + lead_s, length_s])
    last_s = max(network.times.duration_s, start_s + length_s) + DAY_S  # a pattern repeats, and a fire must not
    times_s = np.arange(-lead_s, last_s, fitted.times.pattern_step_s)
    burning = (times_s >= start_s) & (times_s < (start_s + length_s if length_s else inf))
    return with_pattern(reporting_every(fitted, gcd(start_s, length_s) or DAY_S), "wds-fire", burning)
