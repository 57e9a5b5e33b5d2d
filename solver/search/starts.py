"""Starts for new episodes, made from earlier solutions."""

from collections import Counter
from collections.abc import Sequence
from random import Random

import numpy as np

from solver.kernels.problem import Array, Problem
from solver.model.tours import Tour
from solver.search.episodes import Annealer, Mix, Solution

_MIXES_SAMPLED = 40


def crossed(annealer: Annealer, first: Solution, second: Solution, random: Random) -> list[Tour]:
    """`first`'s routes around a random client, and what they leave of `second`'s routes."""
    centre = random.randint(1, len(annealer.neighbours) - 1)
    nearest = sorted(first.tours, key=lambda tour: annealer.apart_usd[centre, tour[1]].mean())
    given = nearest[: random.randint(1, max(1, len(nearest) // 2))]
    taken = {node for _, nodes in given for node in nodes}
    by_overlap = sorted(second.tours, key=lambda t: len(taken.intersection(t[1])) / len(t[1]))
    rest = [
        (kind, left)
        for kind, nodes in by_overlap[: max(0, len(by_overlap) - len(given))]
        if (left := tuple(node for node in nodes if node not in taken))
    ]
    return within_fleet(annealer.problem, given + rest)


def with_chains(annealer: Annealer, start: Sequence[Tour]) -> list[Tour]:
    """`start`, and routes for the other clients, from neighbour to neighbour on the largest trucks.

    Plain insertion would fill each truck with clients from all over the map.
    """
    problem, tours = annealer.problem, list(start)
    is_taken = np.zeros(len(problem.sites), bool)
    is_taken[[0, *(node for _, nodes in start for node in nodes)]] = True
    spare = problem.trucks["max_count"] - Solution(0.0, tuple(start)).mix(len(problem.trucks))
    for first in np.argsort(-annealer.apart_usd[0], kind="stable").tolist():
        if is_taken[first] or not spare.any() or len(tours) == problem.rules.max_vehicles:
            continue
        kind = int(np.where(spare > 0, problem.trucks["capacity_kwh"], -1).argmax())
        if nodes := _chain(annealer, kind, first, is_taken):
            tours.append((kind, nodes))
            spare[kind] -= 1
    return tours


def _chain(annealer: Annealer, kind: int, first: int, is_taken: Array) -> tuple[int, ...]:
    """Grows at either end. It marks its clients as taken."""
    energy_kwh, nodes = annealer.problem.sites["energy_kwh"], tuple[int, ...]()
    room_kwh, near = annealer.problem.trucks["capacity_kwh"][kind], np.array([first])
    while len(near := near[~is_taken[near] & (energy_kwh[near] <= room_kwh)]):
        options = [(order, n) for n in near[:2].tolist() for order in ((*nodes, n), (n, *nodes))]
        cost_usd, order, node = min((annealer.cost_usd((kind, o)), o, n) for o, n in options)
        if cost_usd == np.inf:
            break
        nodes, is_taken[node], room_kwh = order, True, room_kwh - energy_kwh[node]
        near = annealer.neighbours[node]
        if is_taken[near].all():
            near = np.where(is_taken, np.inf, annealer.apart_usd[node]).argmin(keepdims=True)
    return nodes


def within_fleet(problem: Problem, tours: Sequence[Tour]) -> list[Tour]:
    """The first of `tours` for which there are trucks."""
    spare, kept = problem.trucks["max_count"].copy(), []
    for tour in tours:
        spare[tour[0]] -= 1
        kept += [tour] if spare[tour[0]] >= 0 else []
    return kept[: problem.rules.max_vehicles]


def nearby_mix(
    problem: Problem, solution: Solution, tries: Counter[Mix], random: Random
) -> Mix | None:
    """A fleet a few trucks away that holds the same energy: cheap ones first, each in its turn."""
    trucks, mix = problem.trucks, solution.mix(len(problem.trucks))
    needed_kwh = sum(_load_kwh(problem, tour) for tour in solution.tours)
    step_usd = 0.1 * float(np.dot(mix, trucks["capex_usd"])) / max(1, sum(mix))
    scores = {}
    for _ in range(_MIXES_SAMPLED):
        counts = np.array(mix)
        for kind, _ in random.sample(solution.tours, min(sum(mix), random.randint(0, 3))):
            counts[kind] -= 1
        for _ in range(6):
            if counts @ trucks["capacity_kwh"] < needed_kwh or random.random() < 0.2:
                counts[random.randrange(len(counts))] += 1
        other = tuple(counts.tolist())
        is_allowed = ((trucks["min_count"] <= counts) & (counts <= trucks["max_count"])).all()
        is_enough = counts @ trucks["capacity_kwh"] >= needed_kwh
        if other != mix and is_allowed and is_enough and sum(other) <= problem.rules.max_vehicles:
            handicap = tries[other] + random.expovariate(1)
            scores[other] = counts @ trucks["capex_usd"] + step_usd * handicap
    return min(scores, key=lambda other: scores[other], default=None)


def refitted(problem: Problem, tours: Sequence[Tour], mix: Mix) -> list[Tour]:
    """`tours` on the trucks of `mix`. The heaviest keep theirs, or get the largest left."""
    spare, kept, displaced = list(mix), [], []
    for kind, nodes in sorted(tours, key=lambda tour: -_load_kwh(problem, tour)):
        if spare[kind]:
            spare[kind] -= 1
            kept.append((kind, nodes))
        else:
            displaced.append(nodes)
    largest_first = np.argsort(-problem.trucks["capacity_kwh"], kind="stable").tolist()
    left = [kind for kind in largest_first for _ in range(spare[kind])]
    return kept + list(zip(left, displaced, strict=False))


def _load_kwh(problem: Problem, tour: Tour) -> float:
    return float(problem.sites["energy_kwh"][list(tour[1])].sum())
