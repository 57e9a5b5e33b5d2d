"""Minimum truck counts that cannot be met, as on a night with fewer clients than required trucks.

A used truck needs a client of its own. Where there are too few, the minimums give way by as few
trucks as possible, those of the types listed last first.
"""

from dataclasses import replace

import numpy as np

from solver.model.instance import Instance
from solver.model.schedule import tour_cost_usd
from solver.model.tours import Tour


def required_tours(instance: Instance) -> list[Tour]:
    """One-stop tours, no two to one client, for as many of the required trucks as possible."""
    size = len(instance.clients)
    kinds = [
        kind
        for kind, truck in enumerate(instance.vehicle_types)
        for _ in range(min(truck.min_count, size))
    ]
    if not kinds:
        return []
    from scipy.optimize import linear_sum_assignment

    usable = {
        kind: [tour_cost_usd(instance, (kind, (i + 1,))) < np.inf for i in range(size)]
        for kind in set(kinds)
    }
    # The sets of trucks that can be matched form a matroid, so any positive weights that fall
    # with the type's place in the list give a largest matching.
    weights = np.array([np.multiply(usable[k], len(instance.vehicle_types) - k) for k in kinds])
    matched = zip(*linear_sum_assignment(weights, maximize=True), strict=True)
    return [(kinds[slot], (int(i) + 1,)) for slot, i in matched if weights[slot, i]]


def with_minimums_of(instance: Instance, tours: list[Tour]) -> Instance:
    """The instance with each `min_count` lowered to what `tours` use."""
    kinds = [kind for kind, _ in tours]
    fleet = tuple(
        replace(truck, min_count=min(truck.min_count, kinds.count(kind)))
        for kind, truck in enumerate(instance.vehicle_types)
    )
    return replace(instance, vehicle_types=fleet)


def shortfall(instance: Instance, tours: list[Tour]) -> int:
    """How many required trucks `tours` lack."""
    kinds = [kind for kind, _ in tours]
    fleet = enumerate(instance.vehicle_types)
    return sum(max(0, truck.min_count - kinds.count(kind)) for kind, truck in fleet)
