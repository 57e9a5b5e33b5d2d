"""How much searching is left, counted in iterations whether the limit is a count or a clock."""

import math
import time
from collections.abc import Callable
from concurrent.futures import FIRST_COMPLETED, Future, ThreadPoolExecutor, wait
from typing import TypeVar

from solver.running.clock import Clock

Result = TypeVar("Result")

# A counted search runs this many episodes at once on any machine, so that it is reproducible.
_COUNTED_LANES = 4
# Iterations a second, until some have been timed. A high guess overruns a short time limit.
_FIRST_GUESS_PER_S = 30_000


class Budget:
    """Hands out iterations to `lanes` episodes at a time. If `counted`, speed plays no part."""

    def __init__(self, clock: Clock, iterations: float, threads: int, *, counted: bool) -> None:
        self.clock = clock
        self.threads = threads
        self.counted = counted
        self.lanes = _COUNTED_LANES if counted else threads
        self.issued = 0
        self._most = iterations
        self._started = time.monotonic()
        self._span_s = clock.left_s
        self._timed_iterations = _FIRST_GUESS_PER_S * 0.01
        self._timed_s = 0.01

    @property
    def progress(self) -> float:
        """From 0 to 1."""
        if self.clock.is_up():
            return 1.0
        by_clock = 0.0 if self.counted else (time.monotonic() - self._started) / self._span_s
        return min(1.0, max(by_clock, self.issued / self._most))

    @property
    def total_iterations(self) -> float:
        return (
            self._most if self.counted else min(self._most, self._in(self._span_s) * self.threads)
        )

    def take(self, wanted: float) -> int:
        """Iterations for one episode: as many as are wanted and can finish."""
        left = min(
            self._most - self.issued, math.inf if self.counted else self._in(self.clock.left_s)
        )
        granted = max(1, int(min(wanted, left)))
        self.issued += granted
        return granted

    def record(self, iterations: int, elapsed_s: float) -> None:
        """Notes how long an episode took, to size later ones."""
        self._timed_iterations += iterations
        self._timed_s += elapsed_s

    def run(
        self, propose: Callable[[], Callable[[], Result] | None], absorb: Callable[[Result], None]
    ) -> None:
        """Keeps every lane busy with proposed tasks. `propose` may wait by returning None."""
        running: list[Future[Result]] = []
        with ThreadPoolExecutor(self.threads, "search") as pool:
            while True:
                while len(running) < self.lanes and self.progress < 1 and (task := propose()):
                    running.append(pool.submit(task))
                if not running:
                    return
                done = running[0]
                if not self.counted:
                    done = wait(running, return_when=FIRST_COMPLETED).done.pop()
                running.remove(done)
                absorb(done.result())

    def _in(self, seconds: float) -> float:
        return seconds * self._timed_iterations / self._timed_s
