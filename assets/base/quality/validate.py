"""Running a suite through Great Expectations, which is imported late because that takes seconds."""

import html
import os
from dataclasses import dataclass
from datetime import UTC, datetime
from importlib import import_module
from typing import Any

import polars as pl

from assets.base.night import Night
from assets.base.quality.suite import Rule, Suite


@dataclass(frozen=True)
class Validation:
    """A suite's result, with a sentence for each rule that failed."""

    suite: str
    expectations: int
    failures: tuple[str, ...]
    result: dict[str, Any]
    """Great Expectations' own record, from which Data Docs are drawn."""


def expectations_context(**config: Any) -> Any:
    """A context that keeps nothing on disk and reports nothing home."""
    os.environ["GX_ANALYTICS_ENABLED"] = "false"
    import great_expectations as gx
    from great_expectations.data_context.types import base

    project = base.DataContextConfig(
        analytics_enabled=False,
        progress_bars=base.ProgressBarsConfig(globally=False),
        store_backend_defaults=base.InMemoryStoreBackendDefaults(init_temp_docs_sites=False),
        **config,
    )
    return gx.get_context(project_config=project, mode="ephemeral")


def validate(suite: Suite, night: Night) -> Validation:
    source = expectations_context().data_sources.add_pandas("warehouse")
    import great_expectations as gx

    table = source.add_dataframe_asset(suite.name).add_batch_definition_whole_dataframe("night")
    batch = table.get_batch({"dataframe": _prepared(suite).to_pandas()})
    expected = [_expectation(rule) for rule in suite.rules]
    result = batch.validate(gx.ExpectationSuite(suite.name, expected), result_format="BASIC")
    result.meta["expectation_suite_name"] = suite.name
    result.meta["run_id"] = {"run_name": str(night), "run_time": datetime.now(UTC).isoformat()}
    failures = tuple(_explain(outcome) for outcome in result.results if not outcome.success)
    return Validation(suite.name, len(expected), failures, result.to_json_dict())


def _prepared(suite: Suite) -> pl.DataFrame:
    """Expectations skip nulls and NaN, so those become values that fail.

    Data Docs print values without escaping them, so text is escaped here.
    """
    return suite.rows.select(
        pl.col(rule.column).map_elements(html.escape, return_dtype=pl.String)
        if rule.unique
        else pl.col(rule.column).cast(pl.Float64).fill_nan(None).fill_null(float("inf"))
        for rule in suite.rules
    )


def _expectation(rule: Rule) -> Any:
    expectations = import_module("great_expectations.expectations")

    if rule.unique:
        return expectations.ExpectColumnValuesToBeUnique(
            column=rule.column, description=rule.meaning
        )
    return expectations.ExpectColumnValuesToBeBetween(
        column=rule.column, min_value=rule.low, max_value=rule.high, description=rule.meaning
    )


def _explain(outcome: Any) -> str:
    rule = outcome.expectation_config
    found = outcome.result
    if "unexpected_count" not in found:
        return f"{rule.description} This could not be checked: {outcome.exception_info}"
    example = found["partial_unexpected_list"][0]
    shown = "missing" if example == float("inf") else example
    return (
        f"{rule.description} Not so in {found['unexpected_count']} of {found['element_count']} "
        f"rows; in one, {rule.kwargs['column']} is {shown}."
    )
