"""Solving the program: how many slots it needs, and serving everyone before saving money."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from solver.kernels.problem import Array, Problem
from solver.linear.backend import Backend
from solver.linear.program import MipLimits
from solver.milp.arcs import ArcTable, arc_table
from solver.milp.routing import Routing
from solver.milp.timing import add_timing
from solver.model.incumbent import BestKnown, Incumbent
from solver.model.pairings import base_reaches, feasible_by_base

# With more binaries than this, writing the program takes seconds and its bound is of no use.
MOST_VARIABLES = 60_000


def prove_by_slots(
    problem: Problem, incumbent: Incumbent, backend: Backend, limits: MipLimits
) -> bool:
    """Gives `incumbent` the program's plan and bound. False if it would be too large."""
    usable = feasible_by_base(incumbent.instance)
    reaches = base_reaches(incumbent.instance)
    arcs = usable.sum(axis=1) ** 2 * (1 + len(problem.stations))
    if arcs.max() > MOST_VARIABLES:
        return False
    tables = [arc_table(problem, base, reaches[base], usable[base]) for base in range(len(usable))]
    counts = _slot_counts(problem, tables, usable, incumbent.known)
    if counts @ arcs > MOST_VARIABLES:
        return False
    # Serving more comes first, so with clients unserved it is solved for that, then for cost.
    for counts_clients in (True, False) if incumbent.known.skips else (False,):
        routing = Routing(problem, tables, counts, incumbent.known.skips)
        add_timing(routing)
        program = routing.builder.program()
        if counts_clients:
            program.cost[:] = 0.0
            program.cost[routing.unserved] = 1.0
        start = routing.values_of(incumbent.known.tours)
        answer = backend.open(program).optimise(replace(limits, start=start))
        if answer.values is not None:
            incumbent.offer(routing.tours_of(answer.values))
        if not counts_clients and answer.bound < np.inf:
            incumbent.prove(answer.bound)
    return True


def _slot_counts(
    problem: Problem, tables: Sequence[ArcTable], usable: Array, known: BestKnown
) -> Array:
    """For each base, the most trucks that a plan as good as `known` can use."""
    trucks = problem.trucks[problem.bases["kind"]]
    sites = problem.sites
    counts = np.minimum(trucks["max_count"], usable.sum(axis=1))
    if not known.skips:
        # No better plan spends more on capital than is left once each client is reached or skipped.
        reached_usd = np.min([table.usd.min(axis=(0, 2)) for table in tables], axis=0)
        least_usd = np.minimum(reached_usd, sites["skip_usd"])[1:].sum()
        spare_usd = known.objective_usd - least_usd + 1e-3
        counts = np.minimum(counts, spare_usd // np.maximum(trucks["capex_usd"], 1e-9))
    counts = np.minimum(counts, problem.rules.max_vehicles)
    return np.asarray(np.maximum(counts, problem.bases["is_under_way"]), int)
