"""How long a search may go on: a number of evaluations, which repeats exactly, or a number of seconds."""

import threading
import time
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Effort:
    """A budget. It ends with whichever of its limits comes first, or when `stop` is set."""

    evaluations: float
    seconds: float
    started: float = field(default_factory=time.monotonic)
    stop: threading.Event = field(default_factory=threading.Event)

    def used(self, evaluations: int) -> float:
        """The share that is gone after so many evaluations; 1 or more when it is time to finish."""
        if self.stop.is_set():
            return 1.0
        return max(evaluations / self.evaluations, (time.monotonic() - self.started) / self.seconds)
