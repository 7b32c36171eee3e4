"""What goes wrong: errors that stop the work, and notices that travel with its results."""

from collections.abc import Collection, Iterable
from dataclasses import dataclass
from difflib import get_close_matches
from typing import Literal

from wdstools.messages import joined, msg


class WdsError(Exception):
    """Any error of ours. Its text is written for a planner."""


class InputError(WdsError, ValueError):
    """Bad input. The text gives the place, the cause and the remedy, one problem to a line."""


class RunError(WdsError, RuntimeError):
    """Sound input on which the work could not be finished."""


@dataclass(frozen=True)
class Notice:
    """Something the reader of a result must know.

    An `error` makes the input unusable, a `warning` puts numbers in doubt, and a `note` says what was assumed.
    `code` names the kind for programs, such as `cut-off`; `where` is a place such as `town.inp:212`.
    """

    level: Literal["error", "warning", "note"]
    code: str
    message: str
    elements: tuple[str, ...] = ()
    where: str = ""

    def __str__(self) -> str:
        return f"{self.where}: {self.message}" if self.where else self.message


def raise_errors(notices: Iterable[Notice]) -> None:
    """Raise one `InputError` that lists every error among the notices, if there is any."""
    errors = [str(notice) for notice in notices if notice.level == "error"]
    if errors:
        raise InputError("\n".join(errors))


def require_among(ids: Iterable[str], known: Collection[str], kind: str) -> None:
    """Refuse IDs that the network does not have. `kind` is a plural, such as pipes."""
    if unknown := [str(name) for name in dict.fromkeys(ids) if name not in known]:
        hint = suggest(unknown[0], known) or " Check the IDs against the model."
        raise InputError(f"{some(unknown)} {'is' if len(unknown) == 1 else 'are'} not among the {kind}.{hint}")


def suggest(word: str, known: Iterable[str]) -> str:
    """The sentence " Did you mean X?" for the nearest known word, or nothing."""
    by_lower = {name.lower(): name for name in known}
    nearest = get_close_matches(word.lower(), by_lower, n=1)
    return f" Did you mean {by_lower[nearest[0]]}?" if nearest else ""


def some(ids: Iterable[str], most: int = 6) -> str:
    """A list of IDs short enough for a sentence: "J1, J2, J3 and 40 more"."""
    names = list(ids)
    shown = joined(names[:most], ", ")
    return shown if len(names) <= most else msg("{ids} and {count:,} more", ids=shown, count=len(names) - most)


def clock(seconds: float) -> str:
    """Time since the start of a run as h:mm."""
    hours, minutes = divmod(round(seconds / 60), 60)
    return f"{hours}:{minutes:02d}"
