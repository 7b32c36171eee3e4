"""The diameter of a transmission main: by the fall under gravity, and by Kelvin's least yearly cost when pumped."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from wdstools.analysis.pumping.station import power_kw
from wdstools.analysis.validation import require_finite, require_not_negative, require_positive
from wdstools.errors import InputError
from wdstools.handcalc.handbook import handbook
from wdstools.handcalc.pipe import Friction, solve_pipe, velocity_mps


@dataclass(frozen=True)
class GravityMain:
    """The exact diameter, the next size up with what it can carry, and the two sizes that use the fall exactly."""

    fall_m: float
    exact_diameter_mm: float
    diameter_mm: float
    velocity_mps: float
    loss_m: float
    capacity_lps: float
    larger_length_m: float
    smaller_diameter_mm: float  # NaN where there is no smaller size
    smaller_length_m: float


def gravity_main(
    friction: Friction,
    length_m: float,
    flow_lps: float,
    upper_level_m: float,
    lower_level_m: float,
    minor_loss: float = 0.0,
    sizes_mm: Sequence[float] = (),
) -> GravityMain:
    """The main whose loss equals the fall between two water levels.

    Args:
        friction: The head-loss law and the roughness.
        length_m: The length, m.
        flow_lps: The flow, L/s.
        upper_level_m: The water level at the start, m.
        lower_level_m: The water level at the end, m.
        minor_loss: The sum of the fittings' loss coefficients.
        sizes_mm: The diameters that can be bought, mm.

    Returns:
        The exact diameter, the next size up, and its capacity.

    Examples:
        >>> main = calc.gravity_main(calc.Friction(130), 5000, 100, 100, 80, sizes_mm=[300, 350, 400])
        >>> print(round(main.exact_diameter_mm, 1), main.diameter_mm)
        330.7 350.0
    """
    require_finite(upper_level_m=upper_level_m, lower_level_m=lower_level_m)
    require_positive(**{f"size {number}": size for number, size in enumerate(sizes_mm, 1)})
    fall_m = upper_level_m - lower_level_m
    if fall_m <= 0:
        raise InputError(
            f"Water does not run from {upper_level_m:g} m to {lower_level_m:g} m by gravity. It needs a pump."
        )
    exact_mm = solve_pipe(friction, length_m, flow_lps=flow_lps, loss_m=fall_m, minor_loss=minor_loss).diameter_mm
    size_mm = next_size_mm(exact_mm, sizes_mm)
    smaller_mm = max((size for size in sizes_mm or handbook()["usual_diameters_mm"] if size < size_mm), default=np.nan)
    chosen = solve_pipe(friction, length_m, flow_lps=flow_lps, diameter_mm=size_mm, minor_loss=minor_loss)
    full = solve_pipe(friction, length_m, loss_m=fall_m, diameter_mm=size_mm, minor_loss=minor_loss)
    smaller_m = 0.0
    if not np.isnan(smaller_mm):
        smaller = solve_pipe(friction, length_m, flow_lps=flow_lps, diameter_mm=smaller_mm, minor_loss=minor_loss)
        smaller_m = length_m * (fall_m - chosen.loss_m) / (smaller.loss_m - chosen.loss_m)
    in_one_size = (fall_m, exact_mm, size_mm, chosen.velocity_mps, chosen.loss_m, full.flow_lps)
    return GravityMain(*in_one_size, length_m - smaller_m, smaller_mm, smaller_m)


def next_size_mm(diameter_mm: float, sizes_mm: Sequence[float] = ()) -> float:
    """The smallest size that is at least this large."""
    sizes = sizes_mm or handbook()["usual_diameters_mm"]
    if max(sizes) < diameter_mm:
        raise InputError(f"{diameter_mm:,.0f} mm is needed, but the largest size is {max(sizes):g} mm. Lay two mains.")
    return float(min(size for size in sizes if size >= diameter_mm))


def grade_over_ground(
    ground_m: Mapping[float, float], length_m: float, upper_level_m: float, lower_level_m: float
) -> pd.DataFrame:
    """Pressure at points given as chainage: level, with the main running free, when its grade line is lowest."""
    chainage_m, level_m = np.array(sorted(ground_m.items()), dtype=float).T
    if chainage_m[0] < 0 or chainage_m[-1] > length_m:
        raise InputError(f"A ground level lies off the main. Give chainages from 0 to {length_m:g} m.")
    head_m = np.interp(chainage_m, [0, length_m], [upper_level_m, lower_level_m])
    columns = {"elevation_m": level_m, "head_m": head_m, "pressure_m": head_m - level_m}
    return pd.DataFrame(columns, index=pd.Index(chainage_m, name="chainage_m"))


@dataclass(frozen=True)
class EconomicDiameter:
    """`equal_cost_diameter_mm` is where the rising and the falling cost cross, NaN if they do not."""

    diameter_mm: float
    velocity_mps: float
    annual_cost: float
    equal_cost_diameter_mm: float
    sizes: pd.DataFrame


def economic_diameter(
    catalogue: pd.DataFrame,
    friction: Friction,
    length_m: float,
    flow_lps: float,
    *,
    price_per_kwh: float,
    efficiency: float,
    interest_pct: float,
    life_years: float = 50.0,
    pumping_h: float = 24.0,
) -> EconomicDiameter:
    """Kelvin's rule: the size with the least sum of depreciation, interest and the energy lost to friction.

    The catalogue has `diameter_mm` and `cost_per_m`, and may have `internal_mm` and `roughness`.

    Args:
        catalogue: The sizes and their prices.
        friction: The head-loss law and the roughness.
        length_m: The length, m.
        flow_lps: The flow, L/s.
        price_per_kwh: The price of energy.
        efficiency: Of pump and motor together, from 0 to 1.
        interest_pct: The rate of interest, % a year.
        life_years: The life of the pipe, in years.
        pumping_h: Hours of pumping a day.

    Returns:
        The best size, and the yearly cost of each.

    Examples:
        >>> import pandas as pd
        >>> sizes = pd.DataFrame({"diameter_mm": [200, 300, 400], "cost_per_m": [1450, 2800, 5600]})
        >>> terms = {"price_per_kwh": 1.5, "efficiency": 0.6, "interest_pct": 8}
        >>> print(calc.economic_diameter(sizes, calc.Friction(130), 5000, 100, **terms).diameter_mm)
        300.0
    """
    require_positive(length_m=length_m, flow_lps=flow_lps, life_years=life_years, pumping_h=pumping_h)
    require_positive(price_per_kwh=price_per_kwh)
    require_not_negative(interest_pct=interest_pct)
    if pumping_h > 24:
        raise InputError(f"pumping_h is {pumping_h:g}, but a day has 24 hours.")
    offered = catalogue[catalogue["diameter_mm"] > 0].sort_values("diameter_mm")
    rows = []
    for size in offered.to_dict("records"):
        bore_mm, roughness = size.get("internal_mm", size["diameter_mm"]), size.get("roughness", np.nan)
        own = friction if np.isnan(roughness) else Friction(roughness, friction.law, friction.temperature_c)
        loss_m = own.loss_m(flow_lps, length_m, bore_mm)
        capital = size["cost_per_m"] * length_m * (1 / life_years + interest_pct / 100)
        energy = power_kw(flow_lps, loss_m, efficiency) * pumping_h * 365 * price_per_kwh
        rows.append((size["diameter_mm"], velocity_mps(flow_lps, bore_mm), loss_m, capital, energy, capital + energy))
    columns = ["diameter_mm", "velocity_mps", "loss_m", "capital_cost", "energy_cost", "annual_cost"]
    sizes = pd.DataFrame(rows, columns=columns)
    best = sizes.iloc[int(sizes["annual_cost"].argmin())]
    return EconomicDiameter(best["diameter_mm"], best["velocity_mps"], best["annual_cost"], _crossing(sizes), sizes)


def _crossing(sizes: pd.DataFrame) -> float:
    priced = sizes[sizes["capital_cost"] > 0]
    balance = np.log(priced["capital_cost"] / priced["energy_cost"]).cummax()
    if priced.empty:
        return np.nan
    return float(np.exp(np.interp(0, balance, np.log(priced["diameter_mm"]), left=np.nan, right=np.nan)))
