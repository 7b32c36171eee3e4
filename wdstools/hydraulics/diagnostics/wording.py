"""Times in the words of a notice."""

from collections.abc import Sequence

import numpy as np

from wdstools.errors import clock


def when(times_s: Sequence[float] | np.ndarray) -> str:
    """The times at which something holds: "at 6:00", or "at 3 steps from 6:00 to 18:00"."""
    if len(times_s) == 1:
        return f"at {clock(times_s[0])}"
    return f"at {len(times_s):,} steps from {clock(times_s[0])} to {clock(times_s[-1])}"
