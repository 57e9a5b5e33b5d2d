"""Building plans out of pooled routes, by set partitioning.

The relaxation's dual prices tell later episodes which routes are worth pooling, so annealing acts
as the pricing step of a column generation.
"""

from dataclasses import dataclass, replace

import numpy as np

from solver.kernels.problem import Array, with_counts
from solver.linear.highs import HighsSession
from solver.linear.partition import partition, partition_program
from solver.linear.program import Answer, MipLimits, Program
from solver.model.tours import Tour
from solver.running.clock import Clock
from solver.search.episodes import Annealer, Duals, Solution
from solver.search.starts import within_fleet

# Routes kept between relaxations. More give a dive more to choose from, and slow each solve.
_KEPT_PER_CLIENT = 8
_LEAST_KEPT = 3000
# Branching seldom improves on the first plans that the solver finds, so it is cut short.
_MOST_NODES = 200
# A dive fixes this share of the open routes at a time. Less packs better, and solves more programs.
_FIXED_SHARE = 0.2
_MOST_DIVE_STEPS = 16

Pooled = dict[int, tuple[float, Tour]]
"""Routes with their costs, by a hash of base and stops."""


@dataclass(frozen=True)
class Relaxation:
    duals: Duals
    useless: list[int]
    """The keys of the pooled routes with the highest reduced costs."""
    start: list[Tour]
    """Routes that fit together and serve most clients."""


def relaxed(annealer: Annealer, pooled: Pooled, best: Solution, clock: Clock) -> Relaxation | None:
    """Solves the relaxation over the pool, and rounds it. None if time ran out."""
    problem = annealer.problem
    size = annealer.size
    bases = annealer.problem.bases
    routes = [*pooled.values(), *zip(best.tours_usd, best.tours, strict=True)]
    under_way = np.flatnonzero(bases["is_under_way"]).tolist()
    routes += [(bases["idle_usd"][base], (base, ())) for base in under_way]
    tours = [tour for _, tour in routes]
    costs_usd = np.array([usd for usd, _ in routes])
    program = partition_program(problem, tours, costs_usd, best.missing)
    # A route's own upper bound would take a share of the dual prices.
    upper = np.concatenate([np.full(len(tours), np.inf), program.upper[len(tours) :]])
    program = replace(program, upper=upper, integer=np.zeros_like(program.integer))
    answer = HighsSession(program).relax(clock)
    if answer.duals is None:
        return None
    reduced_usd = (program.cost - answer.duals @ program.matrix)[: len(tours)]
    ranks = np.argsort(reduced_usd, kind="stable")
    keys = list(pooled)
    dropped = ranks[max(_LEAST_KEPT, _KEPT_PER_CLIENT * size) :]
    is_open = np.ones(len(program.cost), bool)
    is_open[dropped] = False
    fixed = _dive(annealer, program, answer, is_open, len(tours), clock)
    return Relaxation(
        Duals(answer.duals[:size], answer.duals[size + 1 + bases["kind"]]),
        [keys[index] for index in dropped if index < len(keys)],
        within_fleet(annealer, [tours[index] for index in fixed]),
    )


def _dive(
    annealer: Annealer, program: Program, answer: Answer, is_open: Array, routes: int, clock: Clock
) -> list[int]:
    """Fixes the columns nearest to 1, drops those that they rule out, and solves again."""
    assert answer.duals is not None and answer.values is not None
    size = annealer.size
    values = answer.values
    matrix = program.matrix.tocsc()
    visits = matrix[:size]
    left_out = slice(routes, routes + size)
    # Any client may now be left over, at a little more than it is worth. Annealing puts it back.
    cost = program.cost.copy()
    upper = program.upper.copy()
    sides = program.sides.copy()
    spare_usd = 1.1 * np.maximum(answer.duals[:size], 0) + annealer.leg_usd
    cost[left_out] = np.where(annealer.problem.sites["is_optional"][1:], cost[left_out], spare_usd)
    upper[left_out] = 1
    sides[size] = size
    is_taken = np.zeros(size)
    fixed = list[int]()
    for _ in range(_MOST_DIVE_STEPS):
        before = len(fixed)
        quota = _FIXED_SHARE * (values[:routes].sum() - len(fixed))
        for column in np.argsort(-values[:routes], kind="stable")[: (values[:routes] > 1e-6).sum()]:
            rows = visits.indices[visits.indptr[column] : visits.indptr[column + 1]]
            is_due = len(fixed) - before < quota or values[column] > 0.99
            if is_due and len(rows) and not is_taken[rows].any():
                is_taken[rows] = 1
                fixed.append(int(column))
        is_open &= is_taken @ visits == 0
        is_open[fixed] = True
        kept = np.flatnonzero(is_open)
        smaller = Program(
            cost[kept], upper[kept], program.integer[kept], matrix[:, kept], program.senses, sides
        )
        if len(fixed) == before or (found := HighsSession(smaller).relax(clock).values) is None:
            break
        values = np.zeros(len(cost))
        values[kept] = found
    return fixed


def partitioned(
    annealer: Annealer, pooled: Pooled, best: Solution, keeps_mix: bool, most: int, clock: Clock
) -> Solution | None:
    """The best plan found among the `most` most promising routes.

    With `best`'s mix of trucks held, the relaxation is tighter and so picks out better routes.
    """
    problem = annealer.problem
    routes = {tour: usd for usd, tour in pooled.values()}
    routes.update(zip(best.tours, best.tours_usd, strict=True))
    if keeps_mix:
        is_under_way = problem.bases["is_under_way"][: len(problem.trucks)]
        mix = np.maximum(annealer.mix(best.tours), is_under_way)
        problem = with_counts(problem, mix, mix, mix.sum())
        routes = {tour: usd for tour, usd in routes.items() if mix[annealer.kind_of[tour[0]]]}
    limits = MipLimits(clock, nodes=_MOST_NODES)
    tours, _ = partition(problem, routes, best.tours, HighsSession, limits, most)
    return annealer.completed(tours or best.tours)
