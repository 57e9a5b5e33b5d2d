"""`solve`: an instance in, a checked plan out."""

import math
import os
import time
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor, wait
from dataclasses import replace

from nightcharge_common.errors import InputError
from solver.model.checker import check_plan, price_tours, tours_of
from solver.model.incumbent import Incumbent
from solver.model.instance import Instance
from solver.model.minimums import required_tours, shortfall, with_minimums_of
from solver.model.plan import Plan, relative_gap
from solver.running.clock import Clock
from solver.running.progress import Progress

METHODS = ("auto", "milp", "search")
BACKENDS = ("auto", "gurobi", "highs")
INTERRUPTED_NOTE = "The solve was interrupted; this is the best plan found by then."

# More often shows progress sooner, but takes the interpreter from the solve.
_PROGRESS_EVERY_S = 0.25
# Kept back from the time limit, for checking and pricing the plan.
_CLOSING_SHARE = 0.01
_CLOSING_S_PER_CLIENT = 5e-5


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
    """The cheapest plan that the budget allows, among those that serve the most required clients.

    With `max_iterations` and no time limit, a seed always gives the same plan, on any number of
    threads. The time limit does not count compiling, of which `announce` is told. The result is
    never worse than `initial`. Ctrl-C returns the best plan so far.
    """
    _validate(method, backend, time_limit_s, seed, max_iterations, threads)
    if not instance.clients:
        plan = replace(price_tours(instance, []), method=method)
        return plan.with_bound(plan.objective_usd)
    # Numba, SciPy and the back ends take a second to import, which checking a plan need not pay.
    from solver.linear.backend import Backend
    from solver.stages import Stages
    from solver.warm import warm_up

    warm_up(announce)
    started = time.monotonic()
    limit_s = (time_limit_s or math.inf) * (1 - _CLOSING_SHARE) - _CLOSING_S_PER_CLIENT * len(
        instance.clients
    )
    clock = Clock(started + limit_s)
    required = required_tours(instance)
    attainable = with_minimums_of(instance, required)
    incumbent = Incumbent(attainable, required)
    if initial is not None and not shortfall(
        attainable, tours := tours_of(instance, check_plan(instance, initial))
    ):
        incumbent.offer(tours)
    linear = Backend("highs" if method == "search" else backend)
    stages = Stages(attainable, incumbent, linear, clock, seed, threads or cores(), max_iterations)
    with ThreadPoolExecutor(1, "solve") as pool:
        was_interrupted = _watch(
            pool.submit(stages.run, method), incumbent, clock, started, progress
        )
    plan = price_tours(instance, sorted(incumbent.known.tours)).with_bound(
        incumbent.known.bound_usd
    )
    notes = (
        *plan.notes,
        *stages.notes,
        *linear.notes,
        *([INTERRUPTED_NOTE] if was_interrupted else []),
    )
    return replace(
        plan, method=method, backend=linear.used, notes=notes, solve_s=time.monotonic() - started
    )


def _watch(
    work: "Future[None]",
    incumbent: Incumbent,
    clock: Clock,
    started: float,
    progress: Callable[[Progress], None] | None,
) -> bool:
    """The work has a thread of its own, so that this one stays free to take Ctrl-C."""
    try:
        while True:
            is_done = bool(wait([work], _PROGRESS_EVERY_S).done)
            if progress and (known := incumbent.known).tours:
                figures = known.objective_usd, known.bound_usd
                progress(Progress(*figures, relative_gap(*figures), time.monotonic() - started))
            if is_done:
                work.result()
                return False
    except KeyboardInterrupt:
        clock.stop.set()
        work.result()
        return True
    finally:
        clock.stop.set()


def _validate(
    method: str,
    backend: str,
    time_limit_s: float | None,
    seed: int,
    max_iterations: int | None,
    threads: int | None,
) -> None:
    for name, value, choices in (("method", method, METHODS), ("backend", backend, BACKENDS)):
        if value not in choices:
            raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")
    if time_limit_s is None and max_iterations is None:
        raise InputError("give a time limit or a number of iterations")
    for name, number in (
        ("the time limit", time_limit_s),
        ("max_iterations", max_iterations),
        ("threads", threads),
    ):
        if number is not None and not 0 < number < math.inf:
            raise InputError(f"{name} must be a number above 0, not {number}")
    if seed < 0:
        raise InputError(f"the seed must be at least 0, not {seed}")


def cores() -> int:
    """How many cores this process may use."""
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
