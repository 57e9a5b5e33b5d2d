from contextlib import ExitStack

import pytest

from tests.support.telematics import SECRET, USER, served


@pytest.fixture
def serve(monkeypatch):
    """Starts stand-ins, and sets the credentials of the feeds `yard` and `pit`."""
    for name in ("YARD", "PIT"):
        monkeypatch.setenv(f"NIGHTCHARGE_FEED_{name}_USER", USER)
        monkeypatch.setenv(f"NIGHTCHARGE_FEED_{name}_SECRET", SECRET)
    monkeypatch.setattr("assets.feeds.service._FIRST_PAUSE_S", 0.01)
    with ExitStack() as stack:
        yield lambda service: stack.enter_context(served(service))
