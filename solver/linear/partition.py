"""Set partitioning: the cheapest plan made of given routes."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from scipy import sparse

from solver.kernels.problem import Array, Problem, client_count
from solver.linear.program import MipLimits, Program, Session
from solver.model.tours import Tour


def visit_matrix(tours: Sequence[Tour], size: int) -> Any:
    """How often each tour (column) visits each client (row)."""
    starts = np.cumsum([0, *(len(nodes) for _, nodes in tours)])
    rows = np.fromiter(chain.from_iterable(nodes for _, nodes in tours), np.int64, starts[-1]) - 1
    is_client = (rows >= 0) & (rows < size)
    starts = np.append(0, is_client.cumsum())[starts]
    rows = rows[is_client]
    matrix = sparse.csc_array((np.ones(len(rows)), rows, starts), shape=(size, len(tours)))
    matrix.sum_duplicates()
    return matrix


def partition(
    problem: Problem,
    routes: dict[Tour, float],
    incumbent: Sequence[Tour],
    open_session: Callable[[Program], Session],
    limits: MipLimits,
    most_routes: int | None = None,
) -> tuple[list[Tour] | None, float]:
    """The best plan found that serves as many required clients as `incumbent`, and a bound.

    `routes` has each route's cost, and holds the incumbent's. Each optional client left out adds
    its `skip_usd`, and a truck under way may always drive home. The bound covers only plans made
    of `routes`, and only without `most_routes`, which keeps the most promising.
    """
    under_way = np.flatnonzero(problem.bases["is_under_way"]).tolist()
    routes = {(base, ()): float(problem.bases["idle_usd"][base]) for base in under_way} | routes
    used = {base for base, _ in incumbent}
    incumbent = [*incumbent, *((base, ()) for base in under_way if base not in used)]
    tours = list(routes)
    chosen = set(incumbent)
    sites = problem.sites[1:]
    is_incumbent = np.array([tour in chosen for tour in tours], bool)
    is_left_out = visit_matrix(incumbent, len(sites)).sum(axis=1) == 0
    skips = int((is_left_out & ~sites["is_optional"]).sum())
    skipped_usd = sites["skip_usd"][is_left_out & sites["is_optional"]].sum()
    program = partition_program(problem, tours, np.array(list(routes.values())), skips)
    relaxed = open_session(replace(program, integer=np.zeros_like(program.integer))).relax(
        limits.clock
    )
    if relaxed.duals is None:
        return None, relaxed.bound
    # A route whose reduced cost exceeds the gap is in no better plan.
    reduced_usd = (program.cost - relaxed.duals @ program.matrix)[: len(tours)]
    cutoff_usd = sum(routes[tour] for tour in incumbent) + skipped_usd - relaxed.bound + 1e-6
    if most_routes is not None and len(tours) > most_routes:
        cutoff_usd = min(cutoff_usd, np.partition(reduced_usd, most_routes)[most_routes])
    kept = np.flatnonzero((reduced_usd <= cutoff_usd) | is_incumbent)
    tours = [tours[index] for index in kept]
    program = partition_program(problem, tours, program.cost[kept], skips)
    start = np.full(len(program.cost), np.nan)
    start[: len(tours)] = is_incumbent[kept]
    answer = open_session(program).optimise(replace(limits, start=start))
    bound_usd = max(relaxed.bound, answer.bound)
    if answer.values is None:
        return None, bound_usd
    return [tour for tour, x in zip(tours, answer.values, strict=False) if x > 0.5], bound_usd


def partition_program(
    problem: Problem, tours: Sequence[Tour], cost_usd: Array, skips: int
) -> Program:
    """Columns: routes, clients left out, and trucks out by type, which are good to branch on."""
    size = client_count(problem)
    trucks = problem.trucks
    kinds = len(trucks)
    tour_kinds = problem.bases["kind"][[base for base, _ in tours]]
    of_kind = np.equal.outer(np.arange(kinds), tour_kinds).astype(float)
    is_optional = problem.sites["is_optional"][1:]
    skip_usd = np.where(is_optional, problem.sites["skip_usd"][1:], 0.0)
    capacity_kwh = trucks["capacity_kwh"][None, :]
    energy_kwh = problem.sites["energy_kwh"][None, 1:]
    rows: list[tuple[list[Any], str, Any]] = [
        ([visit_matrix(tours, size), sparse.eye_array(size), None], "=", np.ones(size)),
        ([None, 1.0 - is_optional[None, :], None], "<", [skips]),
        ([of_kind, None, -np.eye(kinds)], "=", np.zeros(kinds)),
        ([None, None, np.eye(kinds)], ">", trucks["min_count"]),
        ([None, None, np.ones((1, kinds))], "<", [problem.rules.max_vehicles]),
    ]
    if not len(problem.stations):
        # Implied, but the solver derives strong cuts from it.
        rows.append(([None, energy_kwh, capacity_kwh], ">", [energy_kwh.sum() - 1e-3]))
    blocks = [[None if b is None else sparse.coo_array(b) for b in row] for row, _, _ in rows]
    return Program(
        cost=np.concatenate([cost_usd, skip_usd, np.zeros(kinds)]),
        upper=np.concatenate([np.ones(len(tours)), is_optional | (skips > 0), trucks["max_count"]]),
        integer=np.ones(len(tours) + size + kinds, bool),
        matrix=sparse.block_array(blocks, format="csc"),
        senses=np.concatenate([np.full(len(sides), sense) for _, sense, sides in rows]),
        sides=np.concatenate([sides for _, _, sides in rows]).astype(float),
    )
