"""The one table of believable figures. One outside its range gets a warning, and is still used.

The ranges are far wider than any design code allows: they catch a wrong unit or a lost digit, not a poor design.
"""

import re
from math import inf
from typing import Any, NamedTuple


class Range(NamedTuple):
    """The lowest and highest believable figure."""

    low: float
    high: float
    unit: str = ""

    def excludes(self, values: Any) -> Any:
        """Whether a figure, or each of an array of them, is outside the range. NaN is not."""
        return (values < self.low) | (values > self.high)

    def __str__(self) -> str:
        return f"{self.low:,.10g} to {self.high:,.10g} {self.unit}".strip()


# A name with underscores is that of a key or a column, and holds wherever it is used.
RANGES = {
    # People
    "population": Range(1, 30e6),
    "census": Range(1, 30e6),
    "saturation": Range(1, 30e6),
    "growth_pct": Range(-3, 8, "% a year"),
    "census step": Range(-3, 12, "% a year"),
    "forecast against last count": Range(0.5, 5),
    "people of all zones": Range(150, 50e6),
    "zones against the model": Range(0.02, 50),  # their average demand, as a multiple of that which it replaces
    "area_ha": Range(0.1, 200_000, "ha"),
    "density_per_ha": Range(1, 2000, "people/ha"),
    # Use
    "per_capita_lpcd": Range(20, 1000, "L/person/day"),
    "losses_lpcd": Range(1, 500, "L/person/day"),
    "use_growth_pct": Range(-3, 5, "% a year"),
    "industry_ha": Range(0.01, 10_000, "ha"),
    "industry_lps": Range(0.001, 5000, "L/s"),
    "public_lps": Range(0.001, 5000, "L/s"),
    "demand_lps": Range(0, 999, "L/s"),
    "demand_factor": Range(0.1, 10),
    "peak factor": Range(1, 6),
    "mean of a day's curve": Range(0, 4),
    "fire_lps": Range(2, 800, "L/s"),
    # Supply, limits and money
    "capacity_lps": Range(0.5, 50_000, "L/s"),
    "storage_m3": Range(5, 2e6, "m3"),
    "max_pressure_m": Range(20, 300, "m"),
    "residual_m": Range(3, 60, "m"),
    "max_velocity_mps": Range(0.3, 10, "m/s"),
    "max_gradient_m_km": Range(0.2, 100, "m/km"),
    "min_diameter_mm": Range(20, 1000, "mm"),
    "discount_rate": Range(0.005, 0.35),
    "price_per_kwh": Range(0, 999),
    "catalogue size": Range(20, 4000, "mm"),
    "price against size": Range(0.3, 4),  # the power of the diameter that the price follows, over a whole catalogue
    "price against the next size": Range(0.7, 4),  # beyond what the square of the diameter explains
    "price against a metre of pipe": Range(0.02, 50),  # as a multiple of the usual ratio
    # The network
    "diameter_mm": Range(10, 7000, "mm"),
    "usual diameter": Range(40, 1500, "mm"),
    "H-W": Range(4, 200),
    "D-W": Range(0, 30, "mm"),
    "C-M": Range(0.004, 0.1),
    "length_m": Range(0, 200_000, "m"),
    "all lengths against the map": Range(0.7, 1.5),
    "one length against the map": Range(0.2, 8),
    "elevation_m": Range(-450, 5500, "m"),
    "head_m": Range(-450, 5500, "m"),
    "step from all neighbours": Range(0, 150, "m"),
    "step from 0 to all neighbours": Range(0, 30, "m"),
    "tank diameter": Range(0, 1000, "m"),
    "tank level": Range(0, 150, "m"),
    "PRV setting": Range(0, 300, "m"),
    "velocity that a demand needs": Range(0, 10, "m/s"),
}
_LARGE = Range(0, inf)


def is_money(name: str) -> bool:
    """Whether a key or column holds money."""
    return bool(re.search("price|cost|budget", name, re.IGNORECASE))


def range_of(name: str) -> Range | None:
    """The range of a key or column, such as `length_m` or `Prices.station`. Money and volumes have no upper bound."""
    return RANGES.get(name.rpartition(".")[2]) or (_LARGE if is_money(name) or name.endswith(("_m3", "_m3d")) else None)
