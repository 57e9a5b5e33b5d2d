"""One schedule a region, at its local `plan_at`."""

import hashlib
import re
from datetime import timedelta

import dagster as dg

from assets.base.settings.planning import Planning
from assets.base.settings.regions import Region
from assets.base.steps.tags import partition_key
from orchestration import jobs


def nightly_schedule(region: Region, planning: Planning) -> dg.ScheduleDefinition:
    # A calendar day can be planned only once it is over.
    lag = timedelta(days=0 if planning.overnight else 1)

    @dg.schedule(
        name=f"nightly_{_identifier(region.name)}",
        description=f"Plans {region.name} at {planning.plan_at:%H:%M}, {region.timezone}.",
        job_name=jobs.PLAN_NIGHT,
        cron_schedule=f"{planning.plan_at.minute} {planning.plan_at.hour} * * *",
        execution_timezone=region.timezone,
        default_status=dg.DefaultScheduleStatus.RUNNING,
    )
    def nightly(context: dg.ScheduleEvaluationContext) -> dg.RunRequest:
        day = context.scheduled_execution_time.astimezone(region.zone).date() - lag
        return dg.RunRequest(
            run_key=day.isoformat(),
            partition_key=partition_key(region.name, day),
        )

    return nightly


def _identifier(name: str) -> str:
    """Dagster's names are ASCII words. The digest keeps apart names that differ only otherwise."""
    plain = re.sub(r"[^A-Za-z0-9_]", "_", name)
    return plain if plain == name else f"{plain}_{hashlib.sha256(name.encode()).hexdigest()[:6]}"
