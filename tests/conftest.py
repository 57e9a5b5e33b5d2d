import os
from pathlib import Path

import pytest
from hypothesis import settings

settings.register_profile("seeded", derandomize=True, deadline=None, database=None)
settings.load_profile("seeded")

SHARED = Path(os.environ.get("NIGHTCHARGE_SHARED", Path(__file__).parents[2] / "shared"))


def pytest_runtest_setup(item):
    if item.get_closest_marker("shared") and not (SHARED / "data").is_dir():
        pytest.skip("third-party data is absent; set NIGHTCHARGE_SHARED to its folder")


@pytest.fixture(scope="session")
def shared():
    """The folder of third-party data, for tests marked `shared`."""
    return SHARED
