"""Refusals of figures that make no sense, each naming the figure and the cause."""

from collections.abc import Iterable
from math import inf
from numbers import Real

from wdstools.errors import InputError, suggest

_ABSURD = 1e12


def require_figure(what: str, value: float, positive: bool = False) -> None:
    """Refuse anything but a finite number that is not negative or, if `positive`, is above 0."""
    if not isinstance(value, Real) or not 0 <= float(value) < inf or (positive and not value):
        shown = f"{value:g}" if isinstance(value, float) else value
        raise InputError(f"{what} is {shown}. Give a number {'above 0' if positive else 'of 0 or more'}.")


def require_finite(**figures: float | None) -> None:
    """Refuse NaN and the absurd. Here and below, None stands for a figure that was not given, and passes."""
    for name, value in figures.items():
        if value is not None and not abs(value) < _ABSURD:
            raise InputError(f"{name} is {value:g}. Give an ordinary number.")


def require_positive(**figures: float | None) -> None:
    """Refuse zero and less."""
    require_finite(**figures)
    for name, value in figures.items():
        if value is not None:
            require_figure(name, value, positive=True)


def require_not_negative(**figures: float | None) -> None:
    """Refuse less than zero."""
    require_finite(**figures)
    for name, value in figures.items():
        if value is not None:
            require_figure(name, value)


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
