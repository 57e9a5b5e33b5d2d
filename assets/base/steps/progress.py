"""Progress from inside a step: to Dagster's log, and to the command that started the run."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager

import dagster as dg

Listener = Callable[[str], None]

_listeners: list[Listener] = []


@contextmanager
def listening(listener: Listener | None) -> Iterator[None]:
    _listeners.extend([listener] if listener else [])
    try:
        yield
    finally:
        if listener:
            _listeners.remove(listener)


def announcer(context: dg.AssetExecutionContext) -> Listener:
    def announce(message: str) -> None:
        context.log.info(message)
        for listener in _listeners:
            listener(message)

    return announce
