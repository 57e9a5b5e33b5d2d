"""Letting Ctrl-C and SIGTERM stop a command, and not only the run that is under way."""

import signal
import socket
import threading
from collections.abc import Iterator
from contextlib import contextmanager, suppress

_STOPPING = {signal.SIGINT, signal.SIGTERM}


@contextmanager
def stopping_on_signal() -> Iterator[None]:
    """Raises `KeyboardInterrupt` on leaving, if either signal came meanwhile.

    Dagster handles both itself during a run, and then returns as from any other failure. Python
    writes each signal's number to the wake-up socket, whoever handles it.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    reader, writer = socket.socketpair()
    with reader, writer:
        reader.setblocking(False)
        writer.setblocking(False)
        earlier = signal.set_wakeup_fd(writer.fileno(), warn_on_full_buffer=False)
        try:
            yield
        finally:
            signal.set_wakeup_fd(earlier)
        with suppress(BlockingIOError):
            if _STOPPING & set(reader.recv(65536)):
                raise KeyboardInterrupt
