"""The result tables of one plan, and the checks that they must pass to be accepted."""

from collections.abc import Iterator
from typing import Any

import dagster as dg

from assets.base.steps.checks import suite_result, suite_spec, warning_result
from assets.base.steps.context import NightResource
from assets.base.steps.faults import RETRIES, sorting_faults
from assets.base.steps.metadata import source_assets, table_spec
from assets.base.steps.tables import materializations
from assets.clients.tables import CANDIDATES, DOUBTS, SET_ASIDE
from assets.plans.assets import DOCUMENTS
from assets.plans.documents import INSTANCE, PLAN
from assets.plans.request import SolveRequest
from assets.results.build import SOURCES, build_results
from assets.results.route_tables import COSTS, FLEET
from assets.results.suites import costs_suite, machines_suite
from assets.results.tables import CLIENTS, PLAN_TABLES
from assets.results.warnings import WARNING_CHECKS
from solver import Plan


def steps(nights: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    return [_tables_step(nights), _checks_step(nights)]


def _tables_step(nights: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    reads = {table: source_assets(table) | {PLAN.name} for table in PLAN_TABLES}
    reads[FLEET].add(INSTANCE.name)

    @dg.multi_asset(
        specs=[table_spec(table, "results", sorted(reads[table]), nights) for table in PLAN_TABLES],
        ins=DOCUMENTS,
        retry_policy=RETRIES,
    )
    def tabulate(
        context: dg.AssetExecutionContext, night_context: NightResource, request: Any, plan: Any
    ) -> Iterator[dg.MaterializeResult[Any]]:
        with sorting_faults():
            frames = build_results(
                night_context.workspace,
                night_context.settings,
                night_context.night,
                night_context.read(*SOURCES),
                SolveRequest.from_dict(request).instance,
                Plan.from_dict(plan),
                context.run.run_id,
            )
            night_context.write(frames)
        yield from materializations(frames, PLAN_TABLES)

    return tabulate


def _checks_step(nights: dg.PartitionsDefinition) -> dg.AssetsDefinition:
    counted = suite_spec(
        "machines_are_counted", CLIENTS, "Each is charged in full, or excluded.", nights
    )
    agreed = suite_spec(
        "costs_reconcile",
        COSTS,
        "Costs agree with the other tables to the cent.",
        nights,
        reads=[INSTANCE.name, PLAN.name],
    )
    warnings = {
        check: dg.AssetCheckSpec(
            check.name, asset=check.table.name, description=check.description, partitions_def=nights
        )
        for check in WARNING_CHECKS
    }

    @dg.multi_asset_check(
        specs=[counted, agreed, *warnings.values()], ins=DOCUMENTS, retry_policy=RETRIES
    )
    def check_results(
        night_context: NightResource, request: Any, plan: Any
    ) -> Iterator[dg.AssetCheckResult]:
        with sorting_faults():
            tables = night_context.read(CANDIDATES, SET_ASIDE, DOUBTS, *PLAN_TABLES)
        prices = request["instance"]["costs"]
        total_usd = plan["total_usd"]
        yield suite_result(night_context, counted, lambda: machines_suite(tables))
        yield suite_result(night_context, agreed, lambda: costs_suite(tables, prices, total_usd))
        for check, spec in warnings.items():
            yield warning_result(spec, check.find(tables[check.table], night_context.settings))

    return check_results
