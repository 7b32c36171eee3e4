"""The storage that a design code asks for."""

from dataclasses import dataclass

from wdstools.analysis.storage.mass_curve import M3H_PER_LPS
from wdstools.analysis.validation import require_known, require_not_negative
from wdstools.standards import Code


@dataclass(frozen=True)
class GroundStorage:
    """The largest of the first three, and the fire reserve on top."""

    peak_day_excess_m3: float
    emergency_m3: float
    chlorine_contact_m3: float
    fire_reserve_m3: float
    ground_volume_m3: float


@dataclass(frozen=True)
class ElevatedStorage:
    """What evens out the day, what is held for fire, and their sum."""

    elevated_working_m3: float
    elevated_fire_m3: float
    elevated_volume_m3: float


def fire_reserve_m3(code: Code, population: float) -> float:
    """One fire's water for every so many people, and never less than one fire's."""
    require_not_negative(population=population)
    rules = code.storage
    return rules.fire_m3h * rules.fire_h * max(population / rules.fire_per_people, 1.0) if population else 0.0


def ground_storage(
    code: Code, population: float, max_month_lps: float, max_day_lps: float, emergency_h: float | None = None
) -> GroundStorage:
    """The works produce the peak month's flow, so the hours of emergency and of chlorine contact are hours of that.

    Args:
        code: A design code, from `load_code`.
        population: The number of people.
        max_month_lps: The demand of the peak month, L/s.
        max_day_lps: The demand of the peak day, L/s.
        emergency_h: Hours of supply to store. By default the code's.

    Returns:
        The volume and its parts, m³.

    Examples:
        >>> print(round(calc.ground_storage(calc.load_code(), 50000, 140, 180).ground_volume_m3))
        4056
    """
    require_not_negative(max_month_lps=max_month_lps, max_day_lps=max_day_lps, emergency_h=emergency_h)
    produced_m3h = max_month_lps * M3H_PER_LPS
    excess_m3 = max(max_day_lps - max_month_lps, 0.0) * M3H_PER_LPS * 24
    emergency_m3 = produced_m3h * (code.storage.emergency_h if emergency_h is None else emergency_h)
    contact_m3 = produced_m3h * code.storage.chlorine_contact_h
    fire_m3 = fire_reserve_m3(code, population)
    return GroundStorage(
        excess_m3, emergency_m3, contact_m3, fire_m3, max(excess_m3, emergency_m3, contact_m3) + fire_m3
    )


def elevated_storage(
    code: Code,
    population: float,
    average_lps: float,
    *,
    hours: float | None = None,
    balancing_m3: float | None = None,
    fire_share_of: str = "fire-reserve",
) -> ElevatedStorage:
    """A mass curve's `balancing_m3`, or else hours of the average day: by default the code's for a town of this size.

    The code's share for fire can be read as one of the `fire-reserve` or of the `volume`.

    Args:
        code: A design code, from `load_code`.
        population: The number of people.
        average_lps: The average demand, L/s.
        hours: Hours of the average day to store.
        balancing_m3: The balancing volume of a mass curve, m³.
        fire_share_of: `fire-reserve` or `volume`.

    Returns:
        The volume and its parts, m³.

    Examples:
        >>> print(round(calc.elevated_storage(calc.load_code(), 50000, 100).elevated_volume_m3))
        3000
    """
    require_not_negative(population=population, average_lps=average_lps, hours=hours, balancing_m3=balancing_m3)
    require_known([fire_share_of], ("fire-reserve", "volume"), "fire-reserve or volume")
    held_h = code.storage.elevated_hours(population) if hours is None else hours
    working_m3 = average_lps * M3H_PER_LPS * held_h if balancing_m3 is None else balancing_m3
    whole_m3 = working_m3 if fire_share_of == "volume" else fire_reserve_m3(code, population)
    fire_m3 = code.storage.elevated_fire_share * whole_m3
    return ElevatedStorage(working_m3, fire_m3, working_m3 + fire_m3)
