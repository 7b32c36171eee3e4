"""How long a search may go on: a number of evaluations, which repeats exactly, or a number of seconds."""

import threading
import time
from dataclasses import dataclass, field
from math import inf


@dataclass(frozen=True)
class Budget:
    """It ends with whichever of its limits comes first, or when `stop` is set. Seconds count from its creation."""

    evaluations: float = inf
    seconds: float = inf
    started: float = field(default_factory=time.monotonic)
    stop: threading.Event = field(default_factory=threading.Event)

    def used(self, evaluations: float) -> float:
        """The share that is gone after so many evaluations; 1 or more when it is time to finish."""
        if self.stop.is_set():
            return 1.0
        return max(evaluations / self.evaluations, (time.monotonic() - self.started) / self.seconds)
