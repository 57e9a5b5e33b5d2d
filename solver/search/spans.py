"""Timing summaries of stretches of a route, which join in constant time (Vidal et al. 2013).

A span is (duration, rewind, earliest start, latest start). Where a stop would start too late, the
clock is rewound; the total rewind is a lower bound on lateness, and is zero if none is needed.
"""

from solver.kernels.jit import inlined
from solver.kernels.problem import Array, Problem

Span = tuple[float, float, float, float]


@inlined
def stop_span(problem: Problem, kind: int, node: int) -> Span:
    site, service_h = problem.sites[node], problem.service_h[kind, node]
    return service_h, 0.0, site.opens_h, max(site.opens_h, site.closes_h - service_h)


@inlined
def sure_late_h(problem: Problem, kind: int, node: int) -> float:
    """Lateness that no timing avoids, since the window is shorter than the charge."""
    site = problem.sites[node]
    late_h: float = max(0.0, site.opens_h + problem.service_h[kind, node] - site.closes_h)
    return late_h


@inlined
def departure_span(problem: Problem) -> Span:
    rules = problem.rules
    return 0.0, 0.0, rules.opens_h, rules.closes_h if rules.flexible else rules.opens_h


@inlined
def return_span(problem: Problem) -> Span:
    return 0.0, 0.0, problem.rules.opens_h, problem.rules.closes_h


@inlined
def joined(first: Span, leg_h: float, second: Span) -> Span:
    offset_h = first[0] - first[1] + leg_h
    waiting_h = max(0.0, second[2] - offset_h - first[3])
    rewind_h = max(0.0, first[2] + offset_h - second[3])
    return (
        first[0] + leg_h + waiting_h + second[0],
        first[1] + rewind_h + second[1],
        max(second[2] - offset_h, first[2]) - waiting_h,
        min(second[3] - offset_h, first[3]) + rewind_h,
    )


@inlined
def stored_span(cells: Array) -> Span:
    return cells[0], cells[1], cells[2], cells[3]


@inlined
def store_span(cells: Array, span: Span) -> None:
    cells[0], cells[1], cells[2], cells[3] = span
