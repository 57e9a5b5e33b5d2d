"""Every bound of one small random instance, beside its optimum by brute force."""

from solver.kernels.problem import build_problem
from solver.linear.backend import Backend
from solver.linear.program import MipLimits
from solver.milp.slots import prove_by_slots
from solver.model.incumbent import Incumbent
from solver.model.minimums import required_tours
from solver.model.relaxation import relaxed
from solver.proof.exhaustive import prove_exhaustively
from solver.proof.quick import quick_bound_usd
from solver.proof.tree import Tree
from solver.proof.trips import trip_bound_usd
from solver.running.clock import Clock
from tests.support.instances import case, rule_mix
from tests.support.proof import POOL, poor_plan
from tests.support.timetables import timetabled_case


def any_case(seed):
    """One in three has the rules that the proofs relax. Any 192 seeds in a row give every mix."""
    if seed % 3 == 0:
        return timetabled_case(seed)
    rules = rule_mix(seed) + ("ready",) * (seed % 3 == 1)
    return case(seed, 4 if "recharge" in rules else 5, rules)


def bounds_usd(seed):
    """The optimum, and the bound that each proof gives on its own."""
    instance, _, optimum_usd = any_case(seed)
    simpler = relaxed(instance)
    problem = build_problem(simpler)
    highs = Backend("highs")
    full = Incumbent(instance, required_tours(instance))
    prove_exhaustively(problem, full.of_relaxation(simpler), highs, Clock(), POOL)
    # A bound is cut off at the best plan known, so a good start would hide a false one.
    tours = poor_plan(instance)

    def proven_usd(prove):
        fresh = Incumbent(instance, tours)
        prove(fresh.of_relaxation(simpler))
        return fresh.known.bound_usd

    start = Incumbent(simpler, tours)
    return optimum_usd, {
        "closed form": quick_bound_usd(simpler, problem, start.known.skips),
        "trips": trip_bound_usd(problem, start, Clock(), POOL, 60),
        "enumeration": full.known.bound_usd,
        "branch and price": proven_usd(
            lambda known: Tree(problem, known, highs, Clock(), POOL, 40).grow()
        ),
        "MILP": proven_usd(
            lambda known: prove_by_slots(problem, known, highs, MipLimits(Clock(), nodes=20))
        ),
    }
