"""Which faults a step is tried again for, and how the rest reach the run's record."""

from collections.abc import Iterator
from contextlib import contextmanager

import dagster as dg
import duckdb

from assets.base.errors import ServiceError
from assets.base.warehouse.connection import WarehouseBusyError
from nightcharge_common.errors import InputError

RETRIES = dg.RetryPolicy(max_retries=2, delay=5, backoff=dg.Backoff.EXPONENTIAL)
BAD_INPUT = "bad_input"
"""The key in a failure's metadata that marks the fault as the user's to mend."""


@contextmanager
def sorting_faults() -> Iterator[None]:
    """Lets `RETRIES` act only on faults that may pass."""
    try:
        yield
    except (dg.Failure, WarehouseBusyError, ConnectionError, TimeoutError):
        raise
    except dg.DagsterExecutionInterruptedError:
        raise dg.Failure("the run was interrupted", allow_retries=False) from None
    except InputError as error:
        raise dg.Failure(str(error), {BAD_INPUT: True}, allow_retries=False) from None
    except ServiceError as error:
        raise dg.Failure(str(error), allow_retries=error.passing) from None
    except Exception as error:
        plain = isinstance(error, OSError | duckdb.IOException)
        message = str(error) if plain else f"{type(error).__name__}: {error}"
        raise dg.Failure(message, allow_retries=False) from error
