"""One schedule a region, at its local `plan_at`."""

import hashlib
import re
from datetime import UTC, date, datetime, timedelta

import dagster as dg

from assets.base.night import Horizon
from assets.base.settings.planning import Planning
from assets.base.settings.regions import Region
from assets.base.steps.tags import partition_key
from orchestration import jobs

_HALF_DAY = timedelta(hours=12)


def nightly_schedule(region: Region, planning: Planning) -> dg.ScheduleDefinition:
    @dg.schedule(
        name=f"nightly_{_identifier(region.name)}",
        description=f"Plans {region.name} at {planning.plan_at:%H:%M}, {region.timezone}.",
        job_name=jobs.PLAN_NIGHT,
        cron_schedule=f"{planning.plan_at.minute} {planning.plan_at.hour} * * *",
        execution_timezone=region.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def nightly(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        day = due_date(region, planning, context.scheduled_execution_time)
        return dg.RunRequest(
            run_key=day.isoformat(),
            partition_key=partition_key(region.name, day),
        )

    return nightly


def due_date(region: Region, planning: Planning, fired_at: datetime) -> date:
    """The date to plan when the schedule fires at that instant."""
    day = fired_at.astimezone(UTC).astimezone(region.zone).date()
    # Where the clocks skip the day's last hour, its schedule fires after midnight.
    if Horizon.starting(day, planning.plan_at, region.zone).start_at - fired_at > _HALF_DAY:
        day -= timedelta(days=1)
    # A calendar day can be planned only once it is over.
    return day if planning.overnight else day - timedelta(days=1)


def _identifier(name: str) -> str:
    """Dagster's names are ASCII words. The digest keeps apart names that differ only otherwise."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", name)
    return plain if plain == name else f"{plain}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"
