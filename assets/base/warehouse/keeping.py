"""Keeping a file open from one turn to the next, for as long as nobody else wants it."""

import threading
import time
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager, ExitStack, contextmanager

from assets.base.warehouse.queries import Connection

IDLE_S = 0.5
_WATCH_EVERY_S = 0.02


class Keeper:
    """Closes its connection once that is idle or wanted, and opens another for the next turn."""

    def __init__(
        self,
        opening: Callable[[], AbstractContextManager[Connection]],
        is_wanted: Callable[[], bool],
    ) -> None:
        self._opening = opening
        self._is_wanted = is_wanted
        self._busy = threading.Lock()
        self._kept: tuple[Connection, ExitStack] | None = None
        self._used_s = 0.0

    @contextmanager
    def turn(self) -> Iterator[Connection]:
        """A turn that raises leaves nothing open."""
        with self._busy, ExitStack() as closing:
            if self._kept and not self._is_wanted():
                connection, kept = self._kept
                self._kept = None
                closing.enter_context(kept)
            else:
                self._close()
                connection = closing.enter_context(self._opening())
            yield connection
            self._used_s = time.monotonic()
            self._kept = connection, closing.pop_all()

    @contextmanager
    def watching(self) -> Iterator[None]:
        stop = threading.Event()
        threading.Thread(target=self._watch, args=(stop,), daemon=True).start()
        try:
            yield
        finally:
            stop.set()
            with self._busy:
                self._close()

    def _watch(self, stop: threading.Event) -> None:
        while not stop.wait(_WATCH_EVERY_S):
            with self._busy:
                if self._kept and (time.monotonic() - self._used_s > IDLE_S or self._is_wanted()):
                    self._close()

    def _close(self) -> None:
        if self._kept:
            _, closing = self._kept
            self._kept = None
            closing.close()
