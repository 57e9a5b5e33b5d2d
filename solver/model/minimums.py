"""Minimum truck counts that cannot be met, as on a night with fewer clients than required trucks.

A used truck needs a client of its own. Where there are too few, the minimums give way by as few
trucks as possible, those of the types listed last first.
"""

from collections.abc import Iterable
from dataclasses import replace

import numpy as np

from solver.model.instance import Instance
from solver.model.schedule import tour_cost_usd
from solver.model.tours import Tour


def kinds_of(instance: Instance, tours: Iterable[Tour]) -> list[int]:
    """The index of each tour's vehicle type."""
    return [instance.bases[base].kind for base, _ in tours]


def with_drives_home(instance: Instance, tours: Iterable[Tour]) -> list[Tour]:
    """`tours`, with an empty one for each truck under way that has none, and for no other truck."""
    under_way = [kind for kind, truck in enumerate(instance.vehicle_types) if truck.start]
    kept = [(base, nodes) for base, nodes in tours if nodes or base in under_way]
    used = {base for base, _ in kept}
    return [*kept, *((base, ()) for base in under_way if base not in used)]


def cheapest_lone_tour(instance: Instance, kind: int, node: int) -> Tour | None:
    """The best route on which that type serves that client alone, if there is any."""
    orders: list[tuple[int, ...]] = [(node,)]
    if instance.vehicle_types[kind].start:
        orders += [(depot, node) for depot in instance.recharge_nodes]
    bases = (index for index, base in enumerate(instance.bases) if base.kind == kind)
    tours = [(base, nodes) for base in bases for nodes in orders]
    cost_usd, tour = min((tour_cost_usd(instance, tour), tour) for tour in tours)
    return tour if cost_usd < np.inf else None


def required_tours(instance: Instance) -> list[Tour]:
    """The least that a plan drives: each truck under way goes home, and as many of the other
    required trucks as possible have one stop each."""
    size = len(instance.clients)
    kinds = [
        kind
        for kind, truck in enumerate(instance.vehicle_types)
        for _ in range(0 if truck.start else min(truck.min_count, size))
    ]
    if not kinds:
        return with_drives_home(instance, [])
    # Slow to import, and seldom needed.
    from scipy.optimize import linear_sum_assignment

    lone = {k: [cheapest_lone_tour(instance, k, i + 1) for i in range(size)] for k in set(kinds)}
    # The sets of trucks that can be matched form a matroid, so any positive weights that fall
    # with the type's place in the list give a largest matching.
    weights = [[bool(t) * (len(instance.vehicle_types) - k) for t in lone[k]] for k in kinds]
    matched = zip(*linear_sum_assignment(weights, maximize=True), strict=True)
    return with_drives_home(instance, filter(None, (lone[kinds[slot]][i] for slot, i in matched)))


def with_minimums_of(instance: Instance, tours: list[Tour]) -> Instance:
    """The instance with each `min_count` lowered to what `tours` use."""
    kinds = kinds_of(instance, tours)
    fleet = tuple(
        replace(truck, min_count=min(truck.min_count, kinds.count(kind)))
        for kind, truck in enumerate(instance.vehicle_types)
    )
    return replace(instance, vehicle_types=fleet)


def shortfall(instance: Instance, tours: list[Tour]) -> int:
    """How many required trucks `tours` lack."""
    kinds = kinds_of(instance, with_drives_home(instance, tours))
    fleet = enumerate(instance.vehicle_types)
    return sum(max(0, truck.min_count - kinds.count(kind)) for kind, truck in fleet)
