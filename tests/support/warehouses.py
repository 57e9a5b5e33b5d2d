"""Creating a warehouse takes most of a small test's time, so an empty one is made once."""

from functools import cache
from pathlib import Path
from tempfile import TemporaryDirectory

from assets.base.warehouse.connection import open_warehouse
from assets.catalog import workspace_at


@cache
def _empty_warehouse():
    with TemporaryDirectory() as root:
        workspace = workspace_at(Path(root))
        with open_warehouse(workspace):
            pass
        return workspace.warehouse_file.read_bytes()


def with_empty_warehouse(workspace):
    workspace.warehouse_file.write_bytes(_empty_warehouse())
    return workspace
