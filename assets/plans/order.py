"""The solve step: an instance and solver settings in, a plan out. It needs no workspace."""

from collections.abc import Callable
from typing import Any

from assets.settings.running import Solving
from solver import Instance, Plan, solve

Order = dict[str, Any]


def write_order(instance: Instance, solving: Solving) -> Order:
    return {"instance": instance.to_dict(), "solver": solving.model_dump()}


def ordered_instance(order: Order) -> Instance:
    return Instance.from_dict(order["instance"], order["instance"]["name"])


def solve_order(order: Order, announce: Callable[[str], None]) -> Plan:
    solving = Solving.model_validate(order["solver"])
    return solve(
        ordered_instance(order),
        method=solving.method,
        backend=solving.backend,
        time_limit_s=None if solving.max_iterations else solving.time_limit_s,
        max_iterations=solving.max_iterations,
        seed=solving.seed,
        threads=solving.threads,
        announce=announce,
    )
