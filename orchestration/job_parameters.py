"""The few facts about a workspace that shape its Dagster definitions, and its partitions."""

import json
from dataclasses import asdict, dataclass
from datetime import UTC, date, datetime
from pathlib import Path

import dagster as dg

from assets.base.settings.model import Settings
from assets.base.workspace import Workspace
from assets.catalog import workspace_at
from orchestration.partitions import first_date

# Tonight is tomorrow in UTC for half the world, and the UTC day has not finished either.
_DAYS_AHEAD = 2


@dataclass(frozen=True)
class JobParameters:
    """They travel with a run, so that a worker can rebuild the job without the workspace."""

    root: str
    regions: tuple[str, ...]
    first_date: str
    days_ahead: int
    celery: bool

    @classmethod
    def of(
        cls, workspace: Workspace, settings: Settings, last: date | None = None
    ) -> "JobParameters":
        today = datetime.now(UTC).date()
        return cls(
            root=str(workspace.root),
            regions=tuple(region.name for region in settings.regions),
            first_date=first_date(workspace).isoformat(),
            days_ahead=max(_DAYS_AHEAD, ((last or today) - today).days + 1),
            celery=settings.operations.executor == "celery",
        )

    @classmethod
    def from_json(cls, text: str) -> "JobParameters":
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
