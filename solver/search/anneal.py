"""The annealing loop. Overload is allowed, at a price that follows how often it occurs."""

import numpy as np

from solver.kernels.jit import entry, inlined, kernel
from solver.kernels.problem import Problem
from solver.search import reshape
from solver.search.recreate import recreate
from solver.search.routes import copy_route, overload_kwh, refresh, release
from solver.search.ruin import ruin
from solver.search.state import NO_ROUTE, Routing, Work, below, scrambled, uniform

MEAN_REMOVED = 8.0
MOST_RETRIED = 12
# The price of overload settles where this share of iterations is free of it.
FEASIBLE_SHARE = 0.3


@entry
def anneal(
    problem: Problem, trial: Routing, current: Routing, best: Routing, work: Work, iterations: int
) -> None:
    """With no iterations, this completes a newly loaded `trial` and makes it `current`."""
    scalars = work.scalars[0]
    if iterations == 0:
        _complete(problem, trial, work)
    cost_usd, excess_kwh, _ = _appraise(problem, current, work)
    for _ in range(max(1, iterations)):
        if iterations:
            scalars.touched = scalars.loose = 0
            _perturb(problem, trial, work)
        trial_usd, trial_kwh, true_usd = _appraise(problem, trial, work)
        if trial_kwh == 0 and true_usd < scalars.best_usd - 1e-9:
            scalars.best_usd = true_usd
            for slot in range(len(trial.routes)):
                copy_route(trial, best, slot)
        rise_usd = trial_usd - cost_usd + scalars.overload_usd_per_kwh * (trial_kwh - excess_kwh)
        if iterations == 0 or rise_usd < -scalars.temperature_usd * np.log(uniform(work)):
            cost_usd, excess_kwh = trial_usd, trial_kwh
            if true_usd < scalars.best_usd + scalars.pool_margin_usd:
                _pool_touched(problem, trial, work)
            _copy_touched(trial, current, work)
        else:
            _copy_touched(current, trial, work)
        scalars.temperature_usd *= scalars.cooling
        _steer_overload_price(problem, work, excess_kwh > 0)


@inlined
def _complete(problem: Problem, routing: Routing, work: Work) -> None:
    for slot in range(len(routing.routes)):
        if routing.routes[slot].length:
            refresh(problem, routing, work, slot)
    work.scalars[0].loose = 0
    for node in range(1, len(routing.nodes)):
        if routing.nodes[node].route == NO_ROUTE:
            release(routing, work, node)
    recreate(problem, routing, work)


@kernel
def _perturb(problem: Problem, routing: Routing, work: Work) -> None:
    size = len(routing.nodes) - 1
    seed, move, mean_removed = 1 + below(work, size), uniform(work), MEAN_REMOVED
    _retry_skipped(routing, work, seed)
    if routing.nodes[seed].route != NO_ROUTE and move < 0.25:
        mean_removed = 1 + 5 * uniform(work)
        if move < 0.15:
            reshape.exchange_tails(problem, routing, work, seed)
        elif move < 0.19:
            reshape.reverse_stretch(problem, routing, work, seed)
        elif move < 0.225:
            reshape.change_truck(problem, routing, work, seed)
        elif move < 0.24:
            reshape.split(problem, routing, work, seed)
        else:
            reshape.dissolve(problem, routing, work, seed)
    if move >= 0.25 or uniform(work) < 0.8:
        ruin(problem, routing, work, seed, mean_removed)
    if move > 0.97:
        reshape.open_route(problem, routing, work)
    elif move > 0.7:
        _retype_touched(problem, routing, work)
    recreate(problem, routing, work)
    _retype_touched(problem, routing, work)


@inlined
def _retry_skipped(routing: Routing, work: Work, start: int) -> None:
    size, served = len(routing.nodes) - 1, 0
    for slot in range(len(routing.routes)):
        served += routing.routes[slot].length
    for step in range(size if served < size else 0):
        node = 1 + (start + step) % size
        if routing.nodes[node].route == NO_ROUTE and work.scalars[0].loose < MOST_RETRIED:
            release(routing, work, node)


@kernel
def _retype_touched(problem: Problem, routing: Routing, work: Work) -> None:
    for index in range(work.scalars[0].touched):
        reshape.retype_if_cheaper(problem, routing, work, work.touched[index])


@kernel
def _appraise(problem: Problem, routing: Routing, work: Work) -> tuple[float, float, float]:
    """The cost that annealing sees without overload, the overload, and the true cost."""
    running_usd = capex_usd = excess_kwh = 0.0
    skipped = len(routing.nodes) - 1
    for slot in range(len(routing.routes)):
        route = routing.routes[slot]
        if route.length:
            running_usd += route.running_usd
            capex_usd += problem.trucks[route.kind].capex_usd
            excess_kwh += overload_kwh(problem, route.kind, route.load_kwh)
            skipped -= route.length
    running_usd += skipped * problem.rules.skip_usd
    for kind in range(len(problem.trucks)):
        if routing.counts[kind] < problem.trucks[kind].min_count:
            running_usd = np.inf
    return (
        running_usd + work.scalars[0].capex_share * capex_usd,
        excess_kwh,
        running_usd + capex_usd,
    )


@kernel
def _copy_touched(source: Routing, target: Routing, work: Work) -> None:
    for index in range(work.scalars[0].touched):
        slot = work.touched[index]
        for place in range(target.routes[slot].length):
            target.nodes[target.visits[slot, place]].route = NO_ROUTE
    for index in range(work.scalars[0].touched):
        copy_route(source, target, work.touched[index])
    for kind in range(len(source.counts)):
        target.counts[kind] = source.counts[kind]


@inlined
def _steer_overload_price(problem: Problem, work: Work, is_overloaded: bool) -> None:
    scalars = work.scalars[0]
    change = FEASIBLE_SHARE if is_overloaded else FEASIBLE_SHARE - 1
    price = scalars.overload_usd_per_kwh * (1 + scalars.overload_step * change)
    price = min(price, 1e7 * problem.rules.skip_usd)
    scalars.overload_usd_per_kwh = max(price, scalars.least_overload_usd_per_kwh)


@kernel
def _pool_touched(problem: Problem, routing: Routing, work: Work) -> None:
    """Remembers the best order of each set of clients. A clash evicts the older route."""
    for index in range(work.scalars[0].touched):
        slot = work.touched[index]
        route = routing.routes[slot]
        fits = 0 < route.length <= work.pooled_visits.shape[1]
        if not fits or overload_kwh(problem, route.kind, route.load_kwh) > 0:
            continue
        key = scrambled(np.uint64(route.kind + 2**32))
        for place in range(route.length):
            key += scrambled(np.uint64(routing.visits[slot, place]))
        home = key % np.uint64(len(work.pooled))
        pooled = work.pooled[home]
        if pooled.key != key or route.running_usd < pooled.running_usd:
            pooled.key, pooled.kind = key, route.kind
            pooled.length, pooled.running_usd = route.length, route.running_usd
            for place in range(route.length):
                work.pooled_visits[home, place] = routing.visits[slot, place]
