"""As in a run, the warehouse stays open between turns. Opening it costs more than most turns do."""

import pytest

from assets.base.warehouse.connection import keeping_warehouse

# These fork, or look at the file itself.
ON_THE_FILE = ("base", "feeds", "publication")


@pytest.fixture(autouse=True)
def kept_warehouse(request):
    names = [name for name in ("workspace", "planted") if name in request.fixturenames]
    if not names or request.path.parent.name in ON_THE_FILE:
        yield
        return
    with keeping_warehouse(request.getfixturevalue(names[0])):
        yield
