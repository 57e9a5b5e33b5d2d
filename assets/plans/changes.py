"""Choosing the rest of the night, with no more change than its saving justifies."""

import math
from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace

from assets.plans.priority import BY_WORK_NOTE
from solver import Instance, InvalidPlan, Plan
from solver.model.checker import price_tours, tours_of
from solver.model.schedule import tour_cost_usd
from solver.model.tours import Tour

Held = Mapping[str, Sequence[tuple[str | None, str]]]
"""By a truck's type, its stops in order: the depot at which it first refills, and the client."""


def with_fewest_changes(
    instance: Instance, sheets: Held, change_usd: float, search: Callable[[Plan | None], Plan]
) -> Plan:
    """`search` improves on the plan that it is given."""
    held = _held_tours(instance, sheets)
    as_held = priced(instance, list(held.items()))
    found = search(as_held)
    tours = [
        _in_held_order(instance, tour, held.get(tour[0], ()), change_usd)
        for tour in tours_of(instance, found)
    ]
    plan = price_tours(instance, tours)
    calls = sum(nodes != held.get(base, ()) for base, nodes in tours)
    if as_held and _is_as_good(as_held, plan, calls * change_usd):
        plan = as_held
    notes = tuple(note for note in found.notes if note == BY_WORK_NOTE)
    return replace(plan, method=found.method, solve_s=found.solve_s, notes=(*notes, *plan.notes))


def held_plan(instance: Instance, sheets: Held) -> Plan | None:
    """The sheets as they stand, if they make a plan."""
    return priced(instance, list(_held_tours(instance, sheets).items()))


def _is_as_good(held: Plan, plan: Plan, calls_usd: float) -> bool:
    missed, missed_now = ({client.client_id for client in p.unserved} for p in (held, plan))
    return missed <= missed_now and held.objective_usd <= plan.objective_usd + calls_usd


def priced(instance: Instance, tours: list[Tour]) -> Plan | None:
    with suppress(InvalidPlan):
        return price_tours(instance, tours)
    return None


def _held_tours(instance: Instance, sheets: Held) -> dict[int, tuple[int, ...]]:
    """What is left of each truck's route, without the stops that it can no longer make."""
    clients = {client.id: node for node, client in enumerate(instance.clients, start=1)}
    depots = {instance.depots[node].id: node for node in instance.recharge_nodes}
    tours = {}
    bases = {kind.name: base for base, kind in enumerate(instance.vehicle_types)}
    for name, stops in sheets.items():
        base = bases[name]
        nodes: tuple[int, ...] = ()
        refill: tuple[int, ...] = ()
        for depot_id, client_id in stops:
            if depot_id in depots:
                refill = (depots[depot_id],)
            if node := clients.get(client_id):
                longer = (*nodes, *refill, node)
                if tour_cost_usd(instance, (base, longer)) < math.inf:
                    nodes = longer
                    refill = ()
        tours[base] = nodes
    return tours


def _in_held_order(instance: Instance, tour: Tour, held: Sequence[int], change_usd: float) -> Tour:
    """The tour's stops in the order that its driver holds, unless the new order saves enough.

    The solver prices a change of truck, but not a change of order.
    """
    base, nodes = tour
    order = [node for node in held if node in nodes or not instance.is_client(node)]
    while order and not instance.is_client(order[-1]):
        order.pop()
    if not order:
        return tour
    for node in (node for node in nodes if instance.is_client(node) and node not in held):
        tries = ([*order[:place], node, *order[place:]] for place in range(len(order) + 1))
        order = min(tries, key=lambda tried: tour_cost_usd(instance, (base, tuple(tried))))
    kept = base, tuple(order)
    is_close = tour_cost_usd(instance, kept) <= tour_cost_usd(instance, tour) + change_usd
    return kept if is_close else tour
