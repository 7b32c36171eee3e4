"""Everything the commands print goes through here, so that users' text is never read as markup."""

import io
import os
import sys
import time
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import TYPE_CHECKING, Any

from wdstools import progress
from wdstools.errors import Notice

if TYPE_CHECKING:
    import pandas as pd

_SECONDS_BETWEEN_LOG_LINES = 5


def set_encoding() -> None:
    """Write UTF-8 to pipes and files, unless PYTHONIOENCODING is set: a Windows code page lacks most letters."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            is_chosen = stream.isatty() or os.environ.get("PYTHONIOENCODING")
            stream.reconfigure(encoding=None if is_chosen else "utf-8", errors="backslashreplace")


def say(text: str = "") -> None:
    """Print a line of the answer."""
    print(text)


def show_notices(notices: Iterable[Notice]) -> None:
    """Print each notice once, on standard error."""
    for notice in dict.fromkeys(notices):
        print(f"{notice.level}: {notice}", file=sys.stderr)


def show_table(table: "pd.DataFrame", most: int = 20, index: bool = True) -> None:
    """Print the first rows of a table."""
    if len(table):
        say(table.head(most).to_string(index=index, na_rep="-", float_format=lambda value: f"{value:,.2f}"))
    if len(table) > most:
        say(f"... and {len(table) - most:,} more rows")


def show_pairs(pairs: Sequence[tuple[str, Any]]) -> None:
    """Print labels and their values in two columns."""
    width = max((len(label) for label, _ in pairs), default=0)
    for label, value in pairs:
        say(f"{label:<{width}}  {value}")


@contextmanager
def showing_progress() -> Iterator[None]:
    """Show progress on standard error: a live bar in a terminal, or plain lines in a log."""
    if not sys.stderr.isatty():
        with progress.listening(_log_lines()):
            yield
        return

    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    columns = TextColumn("{task.description}", markup=False), BarColumn(), TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), transient=True, redirect_stdout=False) as display:
        bar = display.add_task("", total=1, visible=False)

        def draw(task: str, done: float | None) -> None:
            display.update(bar, description=task, completed=min(done or 0, 0.999), visible=True)

        with progress.listening(draw):
            yield


def _log_lines() -> progress.Listener:
    last_task, last_time = "", time.monotonic()

    def log(task: str, done: float | None) -> None:
        nonlocal last_task, last_time
        is_new_step = done is None and task != last_task
        if is_new_step or time.monotonic() - last_time > _SECONDS_BETWEEN_LOG_LINES:
            print(f"{task} ..." if done is None else f"{task} ... {done:.0%}", file=sys.stderr, flush=True)
            last_task, last_time = task, time.monotonic()

    return log
