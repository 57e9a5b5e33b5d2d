"""Where Great Expectations runs.

It takes longer to import than the steps before the first check take to run. So a command starts
it in a second process at once. Anywhere else it runs in the process that asks.
"""

import sys
from collections.abc import Callable
from concurrent.futures import BrokenExecutor, Executor
from contextlib import suppress
from importlib import import_module
from typing import Any, TypeVar

from assets.processes import process_pool

Result = TypeVar("Result")

_helpers: list[Executor] = []


def start_early() -> None:
    if not _helpers and "great_expectations" not in sys.modules:
        _helpers.append(process_pool(1))
        _helpers[0].submit(_load)


def examine(work: Callable[..., Result], *arguments: Any) -> Result:
    for helper in _helpers:
        with suppress(BrokenExecutor):
            return helper.submit(work, *arguments).result()
    return work(*arguments)


def _load() -> None:
    import_module("assets.quality.validate").expectations_context()
