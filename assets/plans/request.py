"""The solve step: an instance and solver settings in, a plan out. It needs no workspace."""

from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

from assets.base.settings.running import Solving
from assets.plans.priority import losing_least_work
from solver import Instance, Plan, solve

SolveRequest = dict[str, Any]


def solve_request(
    instance: Instance, solving: Solving, work_saved_kwh: Mapping[str, float] | None = None
) -> SolveRequest:
    """`work_saved_kwh` ranks the required clients, in case not all can be served."""
    request = {"instance": instance.to_dict(), "solver": solving.model_dump()}
    return request | {"work_saved_kwh": dict(work_saved_kwh)} if work_saved_kwh else request


def requested_instance(request: SolveRequest) -> Instance:
    """The instance inside a request."""
    return Instance.from_dict(request["instance"], request["instance"]["name"])


def solve_requested(request: SolveRequest, announce: Callable[[str], None]) -> Plan:
    """Solves with the settings that came in the request."""
    solving = Solving.model_validate(request["solver"])
    solver = partial(
        solve,
        method=solving.method,
        backend=solving.backend,
        time_limit_s=None if solving.max_iterations else solving.time_limit_s,
        max_iterations=solving.max_iterations,
        seed=solving.seed,
        threads=solving.threads,
        announce=announce,
    )
    return losing_least_work(requested_instance(request), request.get("work_saved_kwh", {}), solver)
