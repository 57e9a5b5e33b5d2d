"""Asset checks. A Great Expectations suite blocks what follows; a warning only speaks up."""

from collections.abc import Callable, Iterator, Sequence

import dagster as dg

from assets.base.quality import side_process
from assets.base.quality.data_docs import build_data_docs, record_validation
from assets.base.quality.suite import Suite
from assets.base.quality.validate import validate
from assets.base.steps.context import NightContext, NightResource
from assets.base.steps.faults import RETRIES, sorting_faults
from assets.base.tables import Table


def warning_result(spec: dg.AssetCheckSpec, warning: str | None) -> dg.AssetCheckResult:
    """Passes if there is no warning."""
    return dg.AssetCheckResult(
        asset_key=spec.asset_key,
        check_name=spec.name,
        passed=not warning,
        severity=dg.AssetCheckSeverity.WARN,
        description=warning or None,
    )


def suite_spec(
    name: str,
    table: Table,
    description: str,
    nights: dg.PartitionsDefinition,
    reads: Sequence[str] = (),
) -> dg.AssetCheckSpec:
    """A blocking check on a table. `reads` are the other assets that it needs."""
    return dg.AssetCheckSpec(
        name,
        asset=table.name,
        description=description,
        blocking=True,
        partitions_def=nights,
        additional_deps=reads,
    )


def suite_step(
    suite: Callable[[NightContext], Suite], spec: dg.AssetCheckSpec
) -> dg.AssetsDefinition:
    """A step that runs one suite, and is named after the function that makes it."""

    @dg.multi_asset_check(name=suite.__name__, specs=[spec], retry_policy=RETRIES)
    def step(night_context: NightResource) -> Iterator[dg.AssetCheckResult]:
        yield suite_result(night_context, spec, lambda: suite(night_context))

    return step


def suite_result(
    night_context: NightContext, spec: dg.AssetCheckSpec, suite: Callable[[], Suite]
) -> dg.AssetCheckResult:
    """Runs the suite, and leaves its record for the Data Docs."""
    workspace = night_context.workspace
    night = night_context.night
    with sorting_faults():
        validation = side_process.call(validate, suite(), night)
        record_validation(workspace, night, validation)
        if validation.failures:
            # The run stops here, before the step that would draw them.
            side_process.call(build_data_docs, workspace)
    return dg.AssetCheckResult(
        asset_key=spec.asset_key,
        check_name=spec.name,
        passed=not validation.failures,
        description=" ".join(validation.failures) or None,
        metadata={
            "expectations": validation.expectations,
            "failed": len(validation.failures),
            "data_docs": dg.MetadataValue.path(workspace.data_docs_index),
        },
    )
