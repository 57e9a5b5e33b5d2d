"""`solve`: an instance in, a checked plan out."""

import time
from collections.abc import Callable
from dataclasses import replace

from solver.checker import price_tours
from solver.instance import Instance
from solver.plan import Plan
from solver.progress import Progress


def solve(
    instance: Instance,
    *,
    method: str = "auto",
    backend: str = "auto",
    time_limit_s: float | None = 10.0,
    seed: int = 0,
    max_iterations: int | None = None,
    threads: int | None = None,
    initial: Plan | None = None,
    progress: Callable[[Progress], None] | None = None,
    announce: Callable[[str], None] | None = None,
) -> Plan:
    """Find the cheapest plan that the budget allows."""
    if not instance.clients:
        return replace(price_tours(instance, []), method=method).with_bound(0.0)
    from solver.search import search, warm_up

    warm_up(announce)
    started = time.monotonic()
    found = search(
        instance,
        time_limit_s=time_limit_s,
        max_iterations=max_iterations,
        seed=seed,
        threads=threads,
    )
    plan = price_tours(instance, found.tours)
    return replace(plan, method="search", solve_s=time.monotonic() - started)
