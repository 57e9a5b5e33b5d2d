"""The annealing loop. Overload and overtime are allowed, at prices that follow their frequency."""

from typing import NamedTuple

import numpy as np

from solver.kernels.jit import entry, inlined, kernel
from solver.kernels.problem import Array
from solver.search import reshape
from solver.search.data import SearchData
from solver.search.fleet import change_truck, refit_touched
from solver.search.recharges import move_recharge
from solver.search.recreate import recreate
from solver.search.routes import copy_order, copy_touched, refresh, release
from solver.search.ruin import retry_left_out, ruin
from solver.search.state import (
    LOOSE,
    NO_ROUTE,
    Pool,
    Record,
    Routing,
    Work,
    below,
    scrambled,
    uniform,
)

# What `run` is asked to do, where it is not given a number of iterations.
START = 0


class _Totals(NamedTuple):
    """Sums over some routes. Their prizes are taken off `running_usd`."""

    running_usd: float
    capex_usd: float
    overload_kwh: float
    overtime_h: float
    waiting_h: float
    required: int
    overloaded: int
    overrun: int


@entry
def run(
    data: SearchData,
    trial: Routing,
    current: Routing,
    best: Routing,
    work: Work,
    pool: Pool,
    iterations: int,
) -> None:
    """Anneals for some iterations, keeping `trial` equal to `current` between them.

    START instead completes the routes newly written to `best` and makes them `current`.
    """
    _anneal(data, trial, current, best, work, pool, iterations)


@kernel
def _anneal(
    data: SearchData,
    trial: Routing,
    current: Routing,
    best: Routing,
    work: Work,
    pool: Pool,
    iterations: int,
) -> None:
    scalars, rules = work.scalars[0], data.rules
    now = _totals(data, current.routes, work, False)
    cost_usd, overloaded, overrun = now.running_usd + now.capex_usd, now.overloaded, now.overrun
    owed = _trucks_owed(data, current.counts)
    while scalars.slots and current.routes[scalars.slots - 1].length == 0:
        scalars.slots -= 1
    scalars.missing = data.rules.required - now.required
    for _ in range(max(1, iterations)):
        allowance_usd = -scalars.temperature_usd * np.log(1 - uniform(scalars))
        if iterations == START:
            _load(data, trial, best, work)
        else:
            _perturb(data, trial, work)
        is_whole = _mend(
            data, trial, current, work, allowance_usd, iterations != START and not owed
        )
        is_accepted = False
        if is_whole:
            new = _totals(data, trial.routes, work, True)
            old = _totals(data, current.routes, work, True)
            new_owed = _trucks_owed(data, trial.counts)
            missing = scalars.missing + old.required - new.required
            rise_usd = _rise_usd(scalars, old, new)
            rise_usd += rules.skip_usd * (missing - scalars.missing + 3 * (new_owed - owed))
            true_usd = cost_usd + (
                new.running_usd + new.capex_usd - old.running_usd - old.capex_usd
            )
            new_overloaded = overloaded + new.overloaded - old.overloaded
            new_overrun = overrun + new.overrun - old.overrun
            if new_overloaded + new_overrun + new_owed == 0:
                _keep_if_best(trial, best, scalars, missing, true_usd)
            is_accepted = iterations == START or rise_usd < allowance_usd
            if is_accepted:
                if abs(rise_usd) > 1e-9 and true_usd < scalars.best_usd + scalars.pool_margin_usd:
                    _pool_touched(trial, work, pool)
                cost_usd, scalars.missing, owed = true_usd, missing, new_owed
                overloaded, overrun = new_overloaded, new_overrun
        if is_accepted:
            copy_touched(data, trial, current, work)
        else:
            copy_touched(data, current, trial, work)
        scalars.temperature_usd *= scalars.cooling
        scalars.overload_usd_per_kwh = _steered(
            scalars,
            scalars.overload_usd_per_kwh,
            scalars.least_usd_per_kwh,
            overloaded,
            scalars.t[4],
        )
        scalars.overtime_usd_per_h = _steered(
            scalars, scalars.overtime_usd_per_h, scalars.least_usd_per_h, overrun, scalars.t[5]
        )


@inlined
def _load(data: SearchData, routing: Routing, start: Routing, work: Work) -> None:
    for slot in range(len(start.routes)):
        route = start.routes[slot]
        if route.length:
            copy_order(start.visits[slot], routing.visits[slot], route.length)
            refresh(data, routing, work, slot, route.base, route.length)
            route.length = 0
    for node in range(1, data.rules.clients + 1):
        if routing.route_of[node] == NO_ROUTE:
            release(routing, work, node)


@inlined
def _perturb(data: SearchData, routing: Routing, work: Work) -> None:
    """Ruins the routes around a random client, at times after forcing another move on them."""
    scalars = work.scalars[0]
    seed, move, mean_removed = (
        1 + below(scalars, data.rules.clients),
        uniform(scalars),
        scalars.t[0],
    )
    if routing.route_of[seed] == NO_ROUTE and move < 0.5:
        reshape.force_in(data, routing, work, seed)
    retry_left_out(data, routing, work, seed)
    is_forced = routing.route_of[seed] >= 0 and move < scalars.t[6]
    if is_forced:
        kind, mean_removed = uniform(scalars), 1 + 5 * uniform(scalars)
        if data.rules.may_recharge and uniform(scalars) < 0.2:
            move_recharge(data, routing, work, seed)
        elif kind < 0.6:
            reshape.exchange_tails(data, routing, work, seed)
        elif kind < 0.76:
            reshape.reverse_stretch(data, routing, work, seed)
        elif kind < 0.9:
            change_truck(data, routing, work, seed)
        elif kind < 0.96:
            reshape.split(data, routing, work, seed)
        else:
            reshape.dissolve(data, routing, work, seed)
        if not 0.6 <= kind < 0.9 and (len(data.trucks) > 1 or data.rules.may_recharge):
            refit_touched(data, routing, work)
    if not is_forced or uniform(scalars) < 0.8:
        ruin(data, routing, work, seed, mean_removed)
    if move > 0.97:
        reshape.open_route(data, routing, work)
    elif move > 0.97 - scalars.t[7] and len(data.trucks) > 1:
        refit_touched(data, routing, work)


@inlined
def _mend(
    data: SearchData,
    trial: Routing,
    current: Routing,
    work: Work,
    allowance_usd: float,
    may_give_up: bool,
) -> bool:
    """Recreates and refits. False if it gave up, since the rise would pass `allowance_usd`."""
    scalars, has_choice = work.scalars[0], len(data.trucks) > 1 or data.rules.may_recharge
    if may_give_up and scalars.missing == 0 and (not has_choice or uniform(scalars) < scalars.t[1]):
        new = _totals(data, trial.routes, work, True)
        allowance_usd -= _rise_usd(scalars, _totals(data, current.routes, work, True), new)
        allowance_usd += (
            data.rules.waiting_usd_per_h * new.waiting_h + scalars.t[8] * scalars.leg_usd
        )
    else:
        allowance_usd = np.inf
    is_whole = recreate(data, trial, work, allowance_usd)
    if is_whole and has_choice:
        refit_touched(data, trial, work)
    for index in range(scalars.loose):
        if trial.route_of[work.loose[index]] == LOOSE:
            trial.route_of[work.loose[index]] = NO_ROUTE
    scalars.loose = 0
    return is_whole


@inlined
def _totals(data: SearchData, routes: Array, work: Work, only_touched: bool) -> _Totals:
    running_usd = capex_usd = overload_kwh = overtime_h = waiting_h = 0.0
    required = overloaded = overrun = 0
    for index in range(work.scalars[0].touched if only_touched else len(routes)):
        route = routes[work.touched[index] if only_touched else index]
        if route.length:
            running_usd += route.running_usd - route.prize_usd
            capex_usd += data.trucks[route.base].capex_usd
            overload_kwh += route.overload_kwh
            overtime_h += route.overtime_h
            waiting_h += route.waiting_h
            required += route.required
            overloaded += route.overload_kwh > 0
            overrun += route.overtime_h > 0
    return _Totals(
        running_usd, capex_usd, overload_kwh, overtime_h, waiting_h, required, overloaded, overrun
    )


@inlined
def _rise_usd(scalars: Record, old: _Totals, new: _Totals) -> float:
    rise_usd: float = new.running_usd - old.running_usd
    rise_usd += scalars.capex_share * (new.capex_usd - old.capex_usd)
    rise_usd += scalars.overload_usd_per_kwh * (new.overload_kwh - old.overload_kwh)
    rise_usd += scalars.overtime_usd_per_h * (new.overtime_h - old.overtime_h)
    return rise_usd


@inlined
def _trucks_owed(data: SearchData, counts: Array) -> int:
    """How many trucks are lacking from the minimum counts."""
    owed = 0
    for kind in range(data.rules.kinds if data.rules.has_minimums else 0):
        owed += max(0, data.trucks[kind].min_count - counts[kind])
    return owed


@inlined
def _keep_if_best(trial: Routing, best: Routing, scalars: Record, missing: int, usd: float) -> None:
    is_cheaper = missing == scalars.best_missing and usd < scalars.best_usd - 1e-7
    if is_cheaper or missing < scalars.best_missing:
        scalars.best_missing, scalars.best_usd = missing, usd
        for slot in range(len(trial.routes)):
            best.routes[slot] = trial.routes[slot]
            copy_order(trial.visits[slot], best.visits[slot], trial.routes[slot].length)


@inlined
def _steered(scalars: Record, usd: float, least_usd: float, broken: int, share: float) -> float:
    """A penalty's price after one more iteration, with `broken` routes that pay it."""
    change = share if broken else share - 1
    steered_usd: float = usd * (1 + scalars.penalty_step * change)
    return max(least_usd, min(steered_usd, 1e30))


@inlined
def _pool_touched(routing: Routing, work: Work, pool: Pool) -> None:
    """Remembers the best order of each type and set of stops. A clash evicts the older route."""
    for index in range(work.scalars[0].touched):
        route, visits = routing.routes[work.touched[index]], routing.visits[work.touched[index]]
        if not 0 < route.length <= pool.visits.shape[1] or route.overload_kwh or route.overtime_h:
            continue
        key = scrambled(np.uint64(route.base + 2**32))
        for place in range(route.length):
            key += scrambled(np.uint64(visits[place]))
        home = key % np.uint64(len(pool.routes))
        pooled = pool.routes[home]
        if pooled.key != key or route.running_usd < pooled.running_usd:
            pooled.key, pooled.base = key, route.base
            pooled.length, pooled.running_usd = route.length, route.running_usd
            copy_order(visits, pool.visits[home], route.length)
