"""The first date for which a workspace has partitions."""

from datetime import UTC, date, datetime, timedelta
from pathlib import Path

from assets.base.warehouse.connection import lock
from assets.base.workspace import Workspace
from nightcharge_common.files import replacing

_DEFAULT_HISTORY = timedelta(days=30)


def extend_partitions(workspace: Workspace, earliest: date) -> None:
    """Makes the partitions start no later than `earliest`, from the next load on."""
    with lock(workspace, "first_date"), replacing(_marker(workspace)) as draft:
        draft.write_text(min(earliest, first_date(workspace)).isoformat(), encoding="utf-8")


def _marker(workspace: Workspace) -> Path:
    # Not in the warehouse: loading the definitions must neither wait for it nor need it.
    return workspace.root / ".nightcharge" / "first_date"


def first_date(workspace: Workspace) -> date:
    try:
        return date.fromisoformat(_marker(workspace).read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        return datetime.now(UTC).date() - _DEFAULT_HISTORY
