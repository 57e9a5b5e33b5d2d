"""Which faults are tried again, and how the rest are reported."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

import dagster as dg
import duckdb

from assets.roads.errors import RoadServiceError
from assets.warehouse.connection import WarehouseBusyError
from solver.errors import InputError

RETRIES = dg.RetryPolicy(max_retries=2, delay=5, backoff=dg.Backoff.EXPONENTIAL)
_BAD_INPUT = "bad_input"


@dataclass(frozen=True)
class Fault:
    message: str
    bad_input: bool = False


@contextmanager
def sorting_faults() -> Iterator[None]:
    """Lets `RETRIES` act only on faults that may pass."""
    try:
        yield
    except (dg.Failure, WarehouseBusyError, ConnectionError, TimeoutError):
        raise
    except InputError as error:
        raise dg.Failure(str(error), {_BAD_INPUT: True}, allow_retries=False) from None
    except RoadServiceError as error:
        raise dg.Failure(str(error), allow_retries=error.passing) from None
    except Exception as error:
        plain = isinstance(error, OSError | duckdb.IOException)
        message = str(error) if plain else f"{type(error).__name__}: {error}"
        raise dg.Failure(message, allow_retries=False) from error


def fault_of(instance: dg.DagsterInstance, run_id: str) -> Fault:
    """The first cause of a failed run."""
    for entry in instance.all_logs(run_id, of_type=dg.DagsterEventType.ASSET_CHECK_EVALUATION):
        check = entry.get_dagster_event().asset_check_evaluation_data
        if not check.passed and check.severity == dg.AssetCheckSeverity.ERROR:
            return Fault(
                f"the check {check.check_name} failed, so nothing of this night was published. "
                f"{check.description}"
            )
    kinds = {dg.DagsterEventType.STEP_FAILURE, dg.DagsterEventType.RUN_FAILURE}
    for entry in instance.all_logs(run_id, of_type=kinds):
        event = entry.get_dagster_event()
        if not event.is_step_failure:
            error = event.job_failure_data.error
            return Fault(_root_cause(error) if error else event.message or "the run failed")
        failure = event.step_failure_data
        if (told := failure.user_failure_data) and told.description:
            return Fault(told.description, _BAD_INPUT in told.metadata)
        return Fault(_root_cause(failure.error))
    return Fault("the run was interrupted")


def _root_cause(error: object) -> str:
    while cause := getattr(error, "cause", None):
        error = cause
    return str(getattr(error, "message", error)).strip()
