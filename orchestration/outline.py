"""The few facts about a workspace that shape its Dagster definitions, and its partitions."""

import json
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime, timedelta
from pathlib import Path

import dagster as dg

from assets.base.settings.model import Settings
from assets.base.warehouse.connection import lock
from assets.base.workspace import Workspace
from assets.catalog import workspace_at
from nightcharge_common.files import replacing

# Tonight is tomorrow in UTC for half the world, and the UTC day has not finished either.
_DAYS_AHEAD = 2
_DEFAULT_HISTORY = timedelta(days=30)


@dataclass(frozen=True)
class Outline:
    """It travels with a run, so that a worker can rebuild the job without the workspace."""

    root: str
    regions: tuple[str, ...]
    first_date: str
    days_ahead: int
    celery: bool

    @classmethod
    def of(cls, workspace: Workspace, settings: Settings, last: date | None = None) -> "Outline":
        today = datetime.now(UTC).date()
        return cls(
            root=str(workspace.root),
            regions=tuple(region.name for region in settings.regions),
            first_date=_first_date(workspace).isoformat(),
            days_ahead=max(_DAYS_AHEAD, ((last or today) - today).days + 1),
            celery=settings.operations.executor == "celery",
        )

    @classmethod
    def from_json(cls, text: str) -> "Outline":
        fields = json.loads(text)
        return cls(**fields | {"regions": tuple(fields["regions"])})

    def to_json(self) -> str:
        return json.dumps(asdict(self))

    @property
    def workspace(self) -> Workspace:
        return workspace_at(Path(self.root))

    def partitions(self) -> dg.MultiPartitionsDefinition:
        dates = dg.DailyPartitionsDefinition(self.first_date, end_offset=self.days_ahead)
        regions = dg.StaticPartitionsDefinition(list(self.regions))
        return dg.MultiPartitionsDefinition({"date": dates, "region": regions})


def extend_partitions(workspace: Workspace, earliest: date) -> None:
    """Makes the partitions start no later than `earliest`, from the next load on."""
    with lock(workspace, "first_date"), replacing(_marker(workspace)) as draft:
        draft.write_text(min(earliest, _first_date(workspace)).isoformat(), encoding="utf-8")


def _marker(workspace: Workspace) -> Path:
    # Not in the warehouse: loading the definitions must neither wait for it nor need it.
    return workspace.root / ".nightcharge" / "first_date"


def _first_date(workspace: Workspace) -> date:
    try:
        return date.fromisoformat(_marker(workspace).read_text(encoding="utf-8"))
    except (FileNotFoundError, ValueError):
        return datetime.now(UTC).date() - _DEFAULT_HISTORY
