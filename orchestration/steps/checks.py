"""Asset checks. Great Expectations suites block what follows; warnings only speak up."""

from collections.abc import Callable, Iterator
from typing import Any

import dagster as dg
import polars as pl

from assets.clients.tables import CANDIDATES, DOUBTS, SET_ASIDE
from assets.pairings.places import places
from assets.pairings.tables import UNREACHABLE
from assets.quality import suites
from assets.quality.data_docs import build_data_docs, record_validation
from assets.quality.examiner import examine
from assets.quality.validate import validate
from assets.quality.warnings import CAUTIONS, cautions
from assets.results.route_tables import COSTS
from assets.results.tables import CLIENTS, PLAN_TABLES
from assets.roads.tables import MATRIX
from assets.tables import Table
from orchestration.faults import RETRIES, sorting_faults
from orchestration.resources import Desk


def warning_result(spec: dg.AssetCheckSpec, warning: str | None) -> dg.AssetCheckResult:
    return dg.AssetCheckResult(
        asset_key=spec.asset_key,
        check_name=spec.name,
        passed=not warning,
        severity=dg.AssetCheckSeverity.WARN,
        description=warning or None,
    )


def check_steps(nights: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    def suite_spec(name: str, table: Table, description: str, *reads: str) -> dg.AssetCheckSpec:
        return dg.AssetCheckSpec(
            name,
            asset=table.name,
            description=description,
            blocking=True,
            partitions_def=nights,
            additional_deps=reads,
        )

    valid = suite_spec("clients_are_valid", CANDIDATES, "Sites, demands and windows make sense.")
    whole = suite_spec("matrix_is_whole", MATRIX, "Every pair of places has one sound cell.")
    counted = suite_spec("machines_are_counted", CLIENTS, "Each is charged in full, or excluded.")
    agreed = suite_spec(
        "costs_reconcile",
        COSTS,
        "Costs agree with the other tables to the cent.",
        "instance",
        "plan",
    )
    warnings = {
        caution: dg.AssetCheckSpec(
            caution.name,
            asset=caution.table.name,
            description=caution.description,
            partitions_def=nights,
        )
        for caution in CAUTIONS
    }

    @dg.multi_asset_check(specs=[valid], retry_policy=RETRIES)
    def check_clients(desk: dg.ResourceParam[Desk]) -> Iterator[dg.AssetCheckResult]:
        horizon = desk.settings.horizon(desk.night)
        yield _run(
            desk, valid, lambda: suites.clients_suite(desk.read(CANDIDATES, SET_ASIDE), horizon)
        )

    @dg.multi_asset_check(specs=[whole], retry_policy=RETRIES)
    def check_matrix(desk: dg.ResourceParam[Desk]) -> Iterator[dg.AssetCheckResult]:
        yield _run(desk, whole, lambda: _matrix_suite(desk))

    @dg.multi_asset_check(
        specs=[counted, agreed, *warnings.values()],
        ins={"order": dg.AssetIn("instance"), "plan": dg.AssetIn("plan")},
        retry_policy=RETRIES,
    )
    def check_results(
        desk: dg.ResourceParam[Desk], order: Any, plan: Any
    ) -> Iterator[dg.AssetCheckResult]:
        with sorting_faults():
            tables = desk.read(CANDIDATES, SET_ASIDE, DOUBTS, *PLAN_TABLES)
        prices = order["instance"]["costs"]
        yield _run(desk, counted, lambda: suites.machines_suite(tables))
        yield _run(desk, agreed, lambda: suites.costs_suite(tables, prices, plan["total_usd"]))
        for caution, warning in cautions(tables, desk.settings).items():
            yield warning_result(warnings[caution], warning)

    return [check_clients, check_matrix, check_results]


def _matrix_suite(desk: Desk) -> suites.Suite:
    candidates, matrix, unreachable = desk.read(CANDIDATES, MATRIX, UNREACHABLE).values()
    sites = places(desk.settings.region(desk.night.region), candidates)
    reached = sites.join(unreachable.select(id=pl.col("equipment_id")), on="id", how="anti")
    return suites.matrix_suite(matrix, reached)


def _run(
    desk: Desk, spec: dg.AssetCheckSpec, suite: Callable[[], suites.Suite]
) -> dg.AssetCheckResult:
    with sorting_faults():
        validation = examine(validate, suite(), desk.night)
        record_validation(desk.workspace, desk.night, validation)
        if validation.failures:
            # The run stops here, before the step that would draw them.
            examine(build_data_docs, desk.workspace)
    return dg.AssetCheckResult(
        asset_key=spec.asset_key,
        check_name=spec.name,
        passed=not validation.failures,
        description=" ".join(validation.failures) or None,
        metadata={
            "expectations": validation.expectations,
            "failed": len(validation.failures),
            "data_docs": dg.MetadataValue.path(desk.workspace.data_docs_index),
        },
    )
