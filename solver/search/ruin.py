"""Taking strings of clients out of neighbouring routes (Christiaens and Vanden Berghe 2020)."""

from solver.kernels.jit import kernel
from solver.kernels.problem import Problem
from solver.search.routes import refresh, release, set_length
from solver.search.state import NO_ROUTE, Routing, Work, below, uniform

LONGEST_STRING = 10.0
SPLIT_CHANCE = 0.5


@kernel
def ruin(problem: Problem, routing: Routing, work: Work, seed: int, mean_removed: float) -> None:
    """Removes about `mean_removed` clients near `seed`, one string a route."""
    trucks_out = 0
    for kind in range(len(routing.counts)):
        trucks_out += routing.counts[kind]
    longest = min(LONGEST_STRING, mean_removed, (len(routing.nodes) - 1) / max(1, trucks_out))
    strings = int(1 + uniform(work) * (4 * mean_removed / (1 + longest) - 1))
    cut_slots, done = work.orders[0], 0
    for rank in range(work.neighbours.shape[1]):
        node = work.neighbours[seed, rank]
        slot = routing.nodes[node].route
        is_fresh = slot != NO_ROUTE
        for index in range(done):
            is_fresh &= cut_slots[index] != slot
        if is_fresh:
            _remove_string(problem, routing, work, node, longest)
            cut_slots[done] = slot
            done += 1
            if done >= min(strings, trucks_out):
                return


@kernel
def _remove_string(
    problem: Problem, routing: Routing, work: Work, node: int, longest: float
) -> None:
    """The string covers `node`, and may keep a stretch in its middle."""
    slot, place = routing.nodes[node].route, routing.nodes[node].place
    length, visits = routing.routes[slot].length, routing.visits[slot]
    removed = min(length, int(1 + uniform(work) * min(length, longest)))
    kept = 0
    if 1 < removed < length and uniform(work) < SPLIT_CHANCE:
        kept = 1 + below(work, length - removed)
    span = removed + kept
    earliest = max(0, place - span + 1)
    first = earliest + below(work, min(place, length - span) - earliest + 1)
    keep_from = first + 1 + below(work, removed - 1)
    filled = first
    for index in range(first, length):
        if index >= first + span or keep_from <= index < keep_from + kept:
            visits[filled] = visits[index]
            filled += 1
        else:
            release(routing, work, visits[index])
    set_length(routing, slot, filled)
    refresh(problem, routing, work, slot)
