"""Asset checks. A Great Expectations suite blocks what follows; a warning only speaks up."""

from collections.abc import Callable

import dagster as dg

from assets.base.quality import side_process
from assets.base.quality.data_docs import build_data_docs, record_validation
from assets.base.quality.validate import Validation, validate
from assets.base.stage import BlockingCheck, NightRun, Outputs, WarningCheck


def warning_result(spec: dg.AssetCheckSpec, warning: str | None) -> dg.AssetCheckResult:
    """Passes if there is no warning."""
    return dg.AssetCheckResult(
        asset_key=spec.asset_key,
        check_name=spec.name,
        passed=not warning,
        severity=dg.AssetCheckSeverity.WARN,
        description=warning or None,
    )


def check_spec(
    check: BlockingCheck | WarningCheck, asset: str, nights: dg.PartitionsDefinition
) -> dg.AssetCheckSpec:
    return dg.AssetCheckSpec(
        check.name,
        asset=asset,
        description=check.description,
        blocking=isinstance(check, BlockingCheck),
        partitions_def=nights,
    )


def start_check(
    check: BlockingCheck | WarningCheck, spec: dg.AssetCheckSpec, run: NightRun, made: Outputs
) -> Callable[[], dg.AssetCheckResult]:
    """Returns a function that waits for the result, so that a step can do other work meanwhile."""
    if isinstance(check, WarningCheck):
        return lambda: warning_result(spec, check.find(made[check.table], run.settings))
    validation = side_process.start(validate, check.suite(run, made), run.night)
    return lambda: _suite_result(run, spec, validation())


def _suite_result(
    run: NightRun, spec: dg.AssetCheckSpec, validation: Validation
) -> dg.AssetCheckResult:
    """Also leaves a record for the Data Docs."""
    workspace = run.workspace
    record_validation(workspace, run.night, validation)
    if validation.failures:
        # The run stops here, before the step that would draw them.
        side_process.start(build_data_docs, workspace)()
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
