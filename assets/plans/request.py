"""The solve step: an instance and solver settings in, a plan out. It needs no workspace."""

from collections.abc import Callable
from typing import Any

from assets.base.settings.running import Solving
from solver import Instance, Plan, solve

SolveRequest = dict[str, Any]


def solve_request(instance: Instance, solving: Solving) -> SolveRequest:
    return {"instance": instance.to_dict(), "solver": solving.model_dump()}


def requested_instance(request: SolveRequest) -> Instance:
    return Instance.from_dict(request["instance"], request["instance"]["name"])


def solve_requested(request: SolveRequest, announce: Callable[[str], None]) -> Plan:
    solving = Solving.model_validate(request["solver"])
    return solve(
        requested_instance(request),
        method=solving.method,
        backend=solving.backend,
        time_limit_s=None if solving.max_iterations else solving.time_limit_s,
        max_iterations=solving.max_iterations,
        seed=solving.seed,
        threads=solving.threads,
        announce=announce,
    )
