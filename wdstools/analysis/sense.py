"""Refusals of figures that make no sense, each naming the figure and the cause."""

from collections.abc import Iterable

from wdstools.errors import InputError, suggest

_ABSURD = 1e12


def require_finite(**figures: float | None) -> None:
    """Refuse NaN and the absurd. Here and below, None stands for a figure that was not given, and passes."""
    for name, value in figures.items():
        if value is not None and not abs(value) < _ABSURD:
            raise InputError(f"{name} is {value:g}. Give an ordinary number.")


def require_positive(**figures: float | None) -> None:
    """Refuse zero and less."""
    require_finite(**figures)
    for name, value in figures.items():
        if value is not None and value <= 0:
            raise InputError(f"{name} is {value:g}, but it must be more than 0.")


def require_not_negative(**figures: float | None) -> None:
    """Refuse less than zero."""
    require_finite(**figures)
    for name, value in figures.items():
        if value is not None and value < 0:
            raise InputError(f"{name} is {value:g}, but it cannot be negative.")


def require_fraction(**figures: float | None) -> None:
    """Refuse what is not above 0 and at most 1, such as an efficiency typed in per cent."""
    require_positive(**figures)
    for name, value in figures.items():
        if value is not None and value > 1:
            raise InputError(f"{name} is {value:g}, but it is a fraction of 1. For {value:g} %, give {value / 100:g}.")


def require_known(names: Iterable[str], known: Iterable[str], what: str) -> None:
    """Refuse names that are not among the known. `what` completes "X is not ...": "a node of the network"."""
    choices = set(known)
    problems = [f"{name} is not {what}.{suggest(name, choices)}" for name in names if name not in choices]
    if problems:
        raise InputError("\n".join(problems))
