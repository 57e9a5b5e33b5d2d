"""Progress from inside a step: to Dagster's log, and to the command that started the run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import dagster as dg

Listener = Callable[[str], None]

_listeners: list[Listener] = []


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    """Within this, steps that run in this process also announce to `listener`."""
    _listeners.extend([listener] if listener else [])
    try:
        yield
    finally:
        if listener:
            _listeners.remove(listener)


def announcer(context: dg.AssetExecutionContext) -> Listener:
    """A function that tells the run's log and its listeners of progress."""

    def announce(message: str) -> None:
        context.log.info(message)
        for listener in _listeners:
            listener(message)

    return announce
