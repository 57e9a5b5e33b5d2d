"""The proof on its own, with no search before it."""

import math
from concurrent.futures import ThreadPoolExecutor
from functools import cache

from solver.kernels.problem import build_problem
from solver.linear.backend import Backend
from solver.model.incumbent import Incumbent
from solver.model.minimums import required_tours
from solver.model.relaxation import relaxed
from solver.proof.exhaustive import prove_exhaustively
from solver.proof.tree import Tree
from solver.running.clock import Clock
from tests.support.instances import with_free_prices

POOL = ThreadPoolExecutor(1)


def enumerated(instance):
    """What is known once every route has been tried."""
    incumbent = Incumbent(instance, required_tours(instance))
    simpler = relaxed(instance)
    seen = incumbent.of_relaxation(simpler)
    assert prove_exhaustively(build_problem(simpler), seen, Backend("highs"), Clock(), POOL)
    return incumbent.known


@cache
def poor_plan(instance):
    """Tours that serve as many required clients as can be, with no thought of cost."""
    return enumerated(with_free_prices(instance)).tours


def grown(instance, start, rounds=math.inf, backend="highs"):
    """What is known after that many rounds of branch and price."""
    incumbent = Incumbent(instance, start)
    Tree(build_problem(instance), incumbent, Backend(backend), Clock(), POOL, rounds).grow()
    return incumbent.known
