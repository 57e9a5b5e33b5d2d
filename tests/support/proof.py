"""Branch and price on its own, with no search before it."""

from concurrent.futures import ThreadPoolExecutor

from solver.clock import Clock
from solver.linear.backend import Backend
from solver.pairings import depot_reach, feasible_pairings
from solver.problem import build_problem
from solver.proof.board import Board
from solver.proof.columns import Workshop
from solver.proof.mixes import Mixes
from solver.proof.networks import Networks
from solver.proof.tree import Tree
from solver.warm import warm_up


def grown(instance, start, rounds, backend="highs"):
    warm_up()
    problem, reach, board = build_problem(instance), depot_reach(instance), Board(instance, start)
    networks = Networks(problem, reach, feasible_pairings(instance, reach))
    mixes = Mixes(problem, board.standing.skips)
    with ThreadPoolExecutor(1) as pool:
        shop = Workshop(networks, board, Backend(backend), mixes, Clock(), pool, rounds)
        Tree(shop).grow()
    return shop
