"""The daemon's sign of life, in a file that can be read without loading Dagster."""

from collections.abc import Sequence
from datetime import UTC, datetime
from pathlib import Path

from filelock import Timeout
from pydantic import AwareDatetime, BaseModel

from assets.base.warehouse.connection import lock
from assets.base.workspace import Workspace
from nightcharge_common.files import replacing


class Pulse(BaseModel):
    at: AwareDatetime
    is_served: bool
    """Whether the daemon is that of `nightcharge serve`, and not the user's own."""
    stopped: list[str] = []
    """Regions whose schedule someone has switched off."""


def pulse_file(workspace: Workspace) -> Path:
    return workspace.root / ".nightcharge" / "pulse.json"


def record_pulse(workspace: Workspace, stopped: Sequence[str] = ()) -> None:
    pulse = Pulse(at=datetime.now(UTC), is_served=is_served(workspace), stopped=list(stopped))
    with replacing(pulse_file(workspace)) as draft:
        draft.write_text(pulse.model_dump_json(), encoding="utf-8")


def last_pulse(workspace: Workspace) -> Pulse | None:
    try:
        return Pulse.model_validate_json(pulse_file(workspace).read_bytes())
    except (OSError, ValueError):
        return None


def is_served(workspace: Workspace) -> bool:
    """`serve` holds a lock for as long as it lives. A user who may not try it assumes that."""
    try:
        with lock(workspace, "serve").acquire(timeout=0):
            return False
    except (Timeout, OSError):
        return True
