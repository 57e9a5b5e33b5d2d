"""Asset checks. A Great Expectations suite blocks what follows; a warning only speaks up."""

import dagster as dg

from assets.base.quality import side_process
from assets.base.quality.data_docs import build_data_docs, record_validation
from assets.base.quality.suite import Suite
from assets.base.quality.validate import validate
from assets.base.stage import BlockingCheck, NightRun, Outputs, WarningCheck
from assets.base.steps.faults import sorting_faults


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


def check_result(
    check: BlockingCheck | WarningCheck, spec: dg.AssetCheckSpec, run: NightRun, made: Outputs
) -> dg.AssetCheckResult:
    if isinstance(check, BlockingCheck):
        return suite_result(run, spec, check.suite(run, made))
    return warning_result(spec, check.find(made[check.table], run.settings))


def suite_result(run: NightRun, spec: dg.AssetCheckSpec, suite: Suite) -> dg.AssetCheckResult:
    """Runs the suite, and leaves its record for the Data Docs."""
    workspace = run.workspace
    night = run.night
    with sorting_faults():
        validation = side_process.call(validate, suite, night)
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
