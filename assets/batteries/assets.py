"""The ledger's assets."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from assets.activity.tables import ACTIVITY
from assets.base.night import Night
from assets.base.steps import tags
from assets.base.steps.context import NightResource
from assets.base.steps.faults import RETRIES, sorting_faults
from assets.base.steps.metadata import table_spec
from assets.base.steps.tables import materializations
from assets.batteries.build import build_ledger, keeps_ledger
from assets.batteries.tables import BATTERIES, CHARGE_HISTORY, TABLES
from assets.logs.tables import RAW_LOGS

_BACKFILL_TAG = "dagster/backfill"
# A night gives up waiting after an hour, and is then marked stale when the earlier one is accepted.
_WAIT_S = 5
_MOST_WAITS = 720


def steps(nights: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    shown = [BATTERIES, CHARGE_HISTORY]
    specs = [table_spec(t, "batteries", [RAW_LOGS.name, ACTIVITY.name], nights) for t in shown]

    @dg.multi_asset(specs=specs, retry_policy=RETRIES)
    def keep_ledger(
        context: dg.AssetExecutionContext, night_context: NightResource
    ) -> Iterator[dg.MaterializeResult[Any]]:
        with sorting_faults():
            settings = night_context.settings
            night = night_context.night
        if (
            keeps_ledger(settings, night)
            and context.retry_number < _MOST_WAITS
            and awaits_earlier_night(context.instance, context.run, night)
        ):
            # Unlike sleeping, this frees a worker that the earlier night may need.
            raise dg.RetryRequested(max_retries=_MOST_WAITS, seconds_to_wait=_WAIT_S)
        with sorting_faults():
            activity = night_context.read(ACTIVITY)[ACTIVITY]
            ledger = build_ledger(night_context.workspace, settings, night, activity)
            frames = dict(zip(TABLES, ledger, strict=True))
            night_context.write(frames)
        yield from materializations(frames, shown)

    return [keep_ledger]


def awaits_earlier_night(instance: dg.DagsterInstance, run: dg.DagsterRun, night: Night) -> bool:
    """Whether an earlier night of the same backfill from the UI is under way.

    Dagster starts a backfill's runs in date order, several at once. One that is still queued is
    not waited for, since it may need this run's place.
    """
    if _BACKFILL_TAG not in run.tags:
        return False
    under_way = dg.RunsFilter(
        statuses=[dg.DagsterRunStatus.STARTING, dg.DagsterRunStatus.STARTED],
        tags={_BACKFILL_TAG: run.tags[_BACKFILL_TAG]},
    )
    others = (tags.tagged_night(other.tags) for other in instance.get_runs(under_way))
    return any(other and other.plan_date < night.plan_date for other in others)
