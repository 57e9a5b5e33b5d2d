import time
from contextlib import ExitStack

import pytest

from tests.support.telematics import SECRET, USER, served


class Clock:
    """Stands for the module `time`. It moves only when it is slept on."""

    time = staticmethod(time.time)

    def __init__(self):
        self.now_s = 0.0

    def monotonic(self):
        return self.now_s

    def sleep(self, seconds):
        self.now_s += seconds


@pytest.fixture
def clock(monkeypatch):
    clock = Clock()
    for module in ("service", "pull"):
        monkeypatch.setattr(f"assets.feeds.{module}.time", clock)
    return clock


@pytest.fixture
def serve(monkeypatch, clock):
    """Starts stand-ins, and sets the credentials of the feeds `yard` and `pit`."""
    for name in ("YARD", "PIT"):
        monkeypatch.setenv(f"NIGHTCHARGE_FEED_{name}_USER", USER)
        monkeypatch.setenv(f"NIGHTCHARGE_FEED_{name}_SECRET", SECRET)
    with ExitStack() as stack:
        yield lambda service: stack.enter_context(served(service))
