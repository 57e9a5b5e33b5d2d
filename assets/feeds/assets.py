"""Pulling the feeds. A feed that fails is a warning, so the night's plan goes ahead."""

from collections.abc import Iterator, Mapping
from datetime import UTC, datetime, timedelta
from typing import Any

import dagster as dg

from assets.base.night import DAILY
from assets.base.settings.load import load_settings
from assets.base.steps import tags
from assets.base.steps.checks import warning_result
from assets.base.steps.context import NightResource
from assets.base.steps.faults import sorting_faults
from assets.base.steps.metadata import rows_metadata, table_spec
from assets.base.steps.progress import announcer
from assets.base.tables import Column, Table
from assets.feeds.pull import Which, pull

FEED_PAGES = "feed_pages"

# The pages are files. This is what the UI shows of them; the warehouse does not hold it.
_SHOWN = Table(
    FEED_PAGES,
    "The replies of the telematics feeds, saved under inbox/. One row per feed that was pulled.",
    (
        Column("feed", "VARCHAR", "Its name in [[logs.feeds]]."),
        Column("pages", "INTEGER", "Pages that held something new."),
        Column("error", "VARCHAR", "Why the pull stopped, if it failed."),
    ),
)
_PULLED = dg.AssetCheckSpec(
    "feeds_are_pulled", asset=FEED_PAGES, description="Every feed could be pulled."
)


# A night that is older than this is being replayed, and needs nothing that has just arrived.
_CURRENT = timedelta(days=2)


class PullConfig(dg.Config):
    catch_up: bool = False
    """Whether to go on for longer than a plan would wait."""


@dg.multi_asset(specs=[table_spec(_SHOWN, "logs", [], None, kind="json")], check_specs=[_PULLED])
def pull_feeds(
    context: dg.AssetExecutionContext, config: PullConfig, night_context: NightResource
) -> Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]:
    with sorting_faults():
        # The logs are shared by every scenario, so a what-if has no say in the feeds.
        settings = load_settings(night_context.workspace)
        which = _which(night_context.run_tags)
        reports = pull(
            night_context.workspace, settings, which=which, is_awaited=not config.catch_up
        )
    for report in reports:
        for line in report.lines():
            announcer(context)(line)
    shown = ({"feed": r.feed, "pages": r.pages, "error": r.cause} for r in reports)
    errors = [report.error for report in reports if report.error]
    yield dg.MaterializeResult(metadata=rows_metadata(_SHOWN.frame(shown)))
    yield warning_result(_PULLED, "\n".join(errors)).with_metadata({"refused": errors})


def _which(run_tags: Mapping[str, str]) -> Which:
    night = tags.tagged_night(run_tags)
    if night and night.scenario == DAILY:
        age = datetime.now(UTC).date() - night.plan_date
        if age <= _CURRENT:
            return Which.ALL
    # Whoever types a command may just have mended the credential.
    return Which.DUE_OR_FAILED if tags.RUN_LOCK in run_tags else Which.DUE
