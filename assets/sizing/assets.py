"""The sizing asset. It spans a period, so it takes one as configuration and has no partitions."""

from collections.abc import Iterator
from datetime import date, datetime, timedelta
from typing import Any

import dagster as dg

from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.settings.sizing import Sizing
from assets.base.steps import tags
from assets.base.steps.context import NightContext, NightResource
from assets.base.steps.faults import RETRIES, sorting_faults
from assets.base.steps.metadata import table_spec
from assets.base.steps.progress import announcer
from assets.base.steps.tables import materializations
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query
from assets.logs.tables import RAW_LOGS
from assets.sizing.tables import SIZING_TABLES
from nightcharge_common.errors import InputError


class SizingConfig(dg.Config):
    region: str | None = None
    """By default the run's, or else the first."""
    first_date: str | None = None
    """By default, the period is `planning.history_days` long."""
    last_date: str | None = None
    """By default the run's, or else the last day of the logs."""
    coverage: float | None = None
    time_limit_s: float | None = None


@dg.multi_asset(
    specs=[
        table_spec(table, "sizing", [RAW_LOGS.name], None, freshness=None)
        for table in SIZING_TABLES
    ],
    retry_policy=RETRIES,
)
def size(
    context: dg.AssetExecutionContext, config: SizingConfig, night_context: NightResource
) -> Iterator[dg.MaterializeResult[Any]]:
    # Here, so that loading the definitions does not load the solver's compiler.
    from assets.sizing.build import size_fleet, store_sizing

    with sorting_faults():
        settings, period = configured(config, night_context)
        frames = size_fleet(
            night_context.workspace, settings, period, context.run.run_id, announcer(context)
        )
        store_sizing(night_context.workspace, settings, period, frames)
    yield from materializations(frames, SIZING_TABLES)


def configured(config: SizingConfig, context: NightContext) -> tuple[Settings, Night]:
    """The settings and the period that a run asks for."""
    given = config.model_dump(include={"coverage", "time_limit_s"}, exclude_none=True)
    sizing = Sizing.model_validate(context.settings.sizing.model_dump(exclude_unset=True) | given)
    return context.settings.model_copy(update={"sizing": sizing}), _period(config, context)


def _period(config: SizingConfig, context: NightContext) -> Night:
    night = tags.tagged_night(context.run_tags)
    region = config.region or (night.region if night else context.settings.regions[0].name)
    if config.last_date:
        last = date.fromisoformat(config.last_date)
    else:
        last = night.plan_date if night else _last_logged(context, region)
    first = last - timedelta(days=context.settings.planning.history_days - 1)
    if config.first_date:
        first = date.fromisoformat(config.first_date)
    return Night(region, last, context.scenario, first)


def _last_logged(context: NightContext, region: str) -> date:
    with open_warehouse(context.workspace) as connection:
        last_at: datetime | None = query(connection, "SELECT max(last_at) FROM log_files").item()
    if last_at is None:
        raise InputError("no logs are loaded, so there is nothing to size for")
    return last_at.astimezone(context.settings.region(region).zone).date()
