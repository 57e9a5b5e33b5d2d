"""Which of a night's tables are assets, and what each depends on. It all follows from `STAGES`."""

from dataclasses import replace

import dagster as dg

from assets.base.stage import BlockingCheck, Stage, WarningCheck
from assets.base.steps.checks import check_spec
from assets.base.steps.metadata import table_spec
from assets.base.tables import Table
from assets.batteries.tables import BATTERIES
from assets.clients.tables import SET_ASIDE
from assets.deliveries.tables import DELIVERIES_CSV
from assets.forecast.tables import JOBS_CSV
from assets.logs.tables import RAW_LOGS
from assets.pipeline import STAGES
from assets.results.route_tables import STOPS
from assets.sites.tables import SITES_CSV
from assets.weather.tables import WEATHER_CSV
from assets.yard.tables import TARIFFS

INPUT_FILES = {
    DELIVERIES_CSV: "batteries",
    WEATHER_CSV: "forecast",
    JOBS_CSV: "forecast",
    SITES_CSV: "sites",
    TARIFFS: "yard",
}
"""Users' files that columns name as their sources, each with its group."""

# Stands for `accepted_plan`, as the next night's ledger reads it. Dagster refuses a circle between
# two assets, even with an offset. It lets the ledger depend on its own earlier partition, but then
# splits a backfill into runs that draw up later ledgers before the earlier nights are planned.
PLANNED_CHARGES = Table(
    "planned_charges",
    "The stops of a night's accepted plan. The next night's ledger counts them as delivered.",
    tuple(
        replace(column, sources=())
        for column in STOPS.columns
        if column.name in ("client_id", "start_at", "end_at", "energy_kwh")
    ),
)


def shown_tables(stage: Stage) -> list[Table]:
    """Those that are assets. The rest is bookkeeping, shown as part of the stage's first table."""
    first, *others = stage.writes
    return [first, *(table for table in others if table.published or table is SET_ASIDE)]


def asset_names(stages: tuple[Stage, ...] = STAGES) -> dict[str, str]:
    """The asset that each table is shown as, by their names."""
    names = {table.name: table.name for table in (RAW_LOGS, *INPUT_FILES)}
    for stage in stages:
        names |= {table.name: stage.writes[0].name for table in stage.writes}
        names |= {table.name: table.name for table in shown_tables(stage)}
    return names


def stage_specs(stage: Stage, nights: dg.PartitionsDefinition) -> list[dg.AssetSpec]:
    """The stage's first table depends on all that it reads.

    To keep the graph legible, each of the others depends only on its columns' sources, and on the
    latest asset that the stage reads.
    """
    earlier = asset_names(STAGES[: STAGES.index(stage)])
    wanted = {table.name for table in stage.reads}
    reads = [asset for name, asset in earlier.items() if name in wanted] or [RAW_LOGS.name]
    files = {file.name for file in INPUT_FILES} & set().union(*map(_sources, stage.writes))
    specs = []
    for table in shown_tables(stage):
        names = {earlier[name] for name in _sources(table) & earlier.keys()}
        names.update([*reads, *files] if table is stage.writes[0] else reads[-1:])
        deps: list[str | dg.AssetDep] = [
            *sorted(names),
            *([_night_before()] if table is BATTERIES else []),
        ]
        kind = "duckdb" if table.nightly else "json"
        specs.append(
            table_spec(table, stage.group, deps, nights, kind=kind, shown_as=asset_names())
        )
    return specs


def check_specs(
    stage: Stage, nights: dg.PartitionsDefinition
) -> dict[BlockingCheck | WarningCheck, dg.AssetCheckSpec]:
    """The checks of the stage's step. A step can report only on its own assets."""
    warnings = (
        check for other in STAGES for check in other.warnings if check.table in stage.writes
    )
    shown = shown_tables(stage)
    checks: list[BlockingCheck | WarningCheck] = [*stage.checks, *warnings]
    return {
        check: check_spec(check, (check.table if check.table in shown else shown[0]).name, nights)
        for check in checks
    }


def external_specs(nights: dg.PartitionsDefinition) -> list[dg.AssetSpec]:
    """The assets that have no step of their own."""
    files = [
        table_spec(file, group, [], None, None, "csv" if file.name.endswith("_csv") else "json")
        for file, group in INPUT_FILES.items()
    ]
    return [*files, table_spec(PLANNED_CHARGES, "batteries", [], nights)]


def _sources(table: Table) -> set[str]:
    return {source.split(".")[0] for column in table.columns for source in column.sources}


def _night_before() -> dg.AssetDep:
    day_before = dg.TimeWindowPartitionMapping(
        start_offset=-1, end_offset=-1, allow_nonexistent_upstream_partitions=True
    )
    dimensions = {
        "date": dg.DimensionPartitionMapping("date", day_before),
        "region": dg.DimensionPartitionMapping("region", dg.IdentityPartitionMapping()),
    }
    return dg.AssetDep(PLANNED_CHARGES.name, partition_mapping=dg.MultiPartitionMapping(dimensions))
