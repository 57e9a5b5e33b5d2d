"""Pulling the feeds. A feed that fails is a warning, so the night's plan goes ahead."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from assets.base.settings.load import load_settings
from assets.base.steps.checks import warning_result
from assets.base.steps.context import NightResource
from assets.base.steps.faults import sorting_faults
from assets.base.steps.metadata import table_spec
from assets.base.tables import Column, Table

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


@dg.multi_asset(specs=[table_spec(_SHOWN, "logs", [], None, kind="json")], check_specs=[_PULLED])
def pull_feeds(
    night_context: NightResource,
) -> Iterator[dg.MaterializeResult[Any] | dg.AssetCheckResult]:
    with sorting_faults():
        feeds = load_settings(night_context.workspace).logs.feeds
    failures = [f"feed {feed.name}: {feed.kind} cannot be pulled yet." for feed in feeds]
    yield dg.MaterializeResult()
    yield warning_result(_PULLED, "\n".join(failures)).with_metadata({"refused": failures})
