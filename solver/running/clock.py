"""When to stop: at a deadline, or when told to."""

import math
import threading
import time
from dataclasses import dataclass, field


@dataclass(frozen=True)
class Clock:
    """A deadline, and a signal to stop early that its shares have in common."""

    deadline: float = math.inf
    """On the scale of `time.monotonic`. Infinite where the work is counted instead."""
    stop: threading.Event = field(default_factory=threading.Event)

    @classmethod
    def after(cls, seconds: float) -> "Clock":
        """A clock that is up that many seconds from now."""
        return cls(time.monotonic() + seconds)

    @property
    def is_timed(self) -> bool:
        """False where work is counted, and only the stop signal ends it."""
        return self.deadline < math.inf

    @property
    def left_s(self) -> float:
        return 0.0 if self.stop.is_set() else max(0.0, self.deadline - time.monotonic())

    def is_up(self) -> bool:
        return self.left_s == 0

    def less(self, seconds: float) -> "Clock":
        """A clock that is up so much sooner."""
        return Clock(self.deadline - seconds, self.stop)

    def share(self, fraction: float) -> "Clock":
        """A clock for that part of the time left."""
        return Clock(time.monotonic() + fraction * self.left_s, self.stop)
