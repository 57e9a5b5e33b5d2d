"""The run tags that say what a run is for. They can be typed into Dagster's launchpad too."""

from collections.abc import Mapping
from datetime import date

import dagster as dg

from assets.base.night import DAILY, Night

SCENARIO = "nightcharge/scenario"
PERIOD_START = "nightcharge/period_start"
THREADS = "nightcharge/threads"
AFRESH = "nightcharge/afresh"
"""If `true`, the run may replace a replan."""
RUN_LOCK = "nightcharge/lifeline"
"""Names the lock of a command-line run of the first release. Now the run's id does."""
BACKFILL = "dagster/backfill"
_PARTITION = "dagster/partition"


def partition_key(region: str, plan_date: date) -> dg.MultiPartitionKey:
    return dg.MultiPartitionKey({"date": plan_date.isoformat(), "region": region})


def night_tags(night: Night) -> dict[str, str]:
    """The tags that give a run its night. `tagged_night` reads them back."""
    tags = {
        _PARTITION: str(partition_key(night.region, night.plan_date)),
        f"{_PARTITION}/date": night.plan_date.isoformat(),
        f"{_PARTITION}/region": night.region,
        SCENARIO: night.scenario,
    }
    return tags | {PERIOD_START: night.period_start.isoformat()} if night.period_start else tags


def tagged_night(tags: Mapping[str, str]) -> Night | None:
    """None for a run that has no partition."""
    # A backfill started from the UI names its one partition as a range.
    key = tags.get(_PARTITION) or tags.get("dagster/asset_partition_range_start")
    if key is None:
        return None
    day, region = key.split("|")
    period_start = date.fromisoformat(tags[PERIOD_START]) if PERIOD_START in tags else None
    return Night(region, date.fromisoformat(day), tags.get(SCENARIO, DAILY), period_start)
