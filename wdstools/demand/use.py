"""A zone's demand, built up from its parts."""

from dataclasses import dataclass

from wdstools.network.units import DAY_S


@dataclass(frozen=True)
class Use:
    """Annual averages. Homes, public buildings and `peaked_point_lps` follow the peaks; the rest is drawn evenly."""

    population: float
    per_capita_lpcd: float
    losses_lpcd: float
    public_lps: float = 0.0
    industry_lps: float = 0.0
    even_point_lps: float = 0.0
    peaked_point_lps: float = 0.0

    @property
    def domestic_lps(self) -> float:
        return self.population * self.per_capita_lpcd / DAY_S

    @property
    def losses_lps(self) -> float:
        return self.population * self.losses_lpcd / DAY_S

    def flow_lps(self, peak_factor: float = 1.0) -> float:
        """The zone's whole demand at a peak factor."""
        peaked = self.domestic_lps + self.public_lps + self.peaked_point_lps
        return peak_factor * peaked + self.losses_lps + self.industry_lps + self.even_point_lps
