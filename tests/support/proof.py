"""Branch and price on its own, with no search before it."""

from concurrent.futures import ThreadPoolExecutor

from solver.kernels.problem import build_problem
from solver.linear.backend import Backend
from solver.model.incumbent import Incumbent
from solver.model.pairings import depot_reach, feasible_pairings
from solver.proof.columns import TreeContext
from solver.proof.mixes import Mixes
from solver.proof.networks import Networks
from solver.proof.tree import Tree
from solver.running.clock import Clock
from solver.warm import warm_up


def grown(instance, start, rounds, backend="highs"):
    warm_up()
    problem, reach, incumbent = (
        build_problem(instance),
        depot_reach(instance),
        Incumbent(instance, start),
    )
    networks = Networks(problem, reach, feasible_pairings(instance, reach))
    mixes = Mixes(problem, incumbent.known.skips)
    with ThreadPoolExecutor(1) as pool:
        context = TreeContext(networks, incumbent, Backend(backend), mixes, Clock(), pool, rounds)
        Tree(context).grow()
    return context
