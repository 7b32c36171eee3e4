"""A town's demand at each peak, and the flow for which each class of pipe is designed."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from wdstools.analysis.validation import require_not_negative, require_positive
from wdstools.demand.use import Use
from wdstools.network.units import DAY_S
from wdstools.standards.code import Code, named


def town_demand(
    code: Code,
    population: float,
    settlement: str | None = None,
    *,
    per_capita_lpcd: float | None = None,
    losses_lpcd: float | None = None,
    industry_ha: float = 0.0,
    public: Mapping[str, float] | None = None,
    fire_lps: float | None = None,
) -> dict[str, float]:
    """Use, peaks and design flows. What is not given comes from the code; `public` counts beds, pupils or seats.

    Args:
        code: A design code, from `load_code`.
        population: The number of people.
        settlement: Such as `markaz` or `village`.
        per_capita_lpcd: The use, L a person a day.
        losses_lpcd: The losses, L a person a day.
        industry_ha: The industrial land, ha.
        public: A count by kind of public building.
        fire_lps: The fire flow, L/s.

    Returns:
        Figures by name. Flows are in L/s.

    Examples:
        >>> print(round(calc.town_demand(calc.load_code(), 88000, "markaz")["max_day_lps"], 1))
        305.6
    """
    require_positive(population=population, per_capita_lpcd=per_capita_lpcd)
    require_not_negative(losses_lpcd=losses_lpcd, industry_ha=industry_ha, fire_lps=fire_lps, **(public or {}))
    kind = code.use.settlement(settlement)
    public_lpd = sum(
        count * named(code.use.public_lpd, name, "public building") for name, count in (public or {}).items()
    )
    losses = kind.losses_lpcd if losses_lpcd is None else losses_lpcd
    use = Use(
        population,
        per_capita_lpcd or kind.per_capita_lpcd,
        losses,
        public_lpd / DAY_S,
        industry_ha * kind.industry_lps_ha,
    )
    fire = code.fire.flow_lps(population) if fire_lps is None else fire_lps
    max_day_lps, max_hour_lps = use.flow_lps(code.peak.day), use.flow_lps(code.peak.hour)
    return {
        "per_capita_lpcd": use.per_capita_lpcd,
        "losses_lpcd": use.losses_lpcd,
        "average_lps": use.flow_lps(),
        "max_month_lps": use.flow_lps(code.peak.month),
        "max_day_lps": max_day_lps,
        "max_hour_lps": max_hour_lps,
        "fire_lps": fire,
        **design_flows(max_day_lps, max_hour_lps, fire),
        "tree_or_ring_lps": use.flow_lps(code.peak.for_population(population, kind.rural)),
    }


def design_flows(max_day_lps: Any, max_hour_lps: Any, fire_lps: Any) -> dict[str, Any]:
    """Of a grid's mains, secondary mains and branches, from numbers or Series."""
    return {
        "mains_lps": max_day_lps + fire_lps,
        "secondary_mains_lps": np.maximum(max_day_lps + fire_lps, max_hour_lps),
        "branches_lps": fire_lps,
    }
