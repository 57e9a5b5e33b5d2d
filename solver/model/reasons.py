"""Telling a dispatcher why a client is left out."""

from collections.abc import Collection

from solver.model.instance import Instance
from solver.model.minimums import cheapest_lone_tour, kinds_of
from solver.model.pairings import CLOSED, Pairing, pairings
from solver.model.plan import Unserved
from solver.model.relaxation import relaxed
from solver.model.tours import Tour


def explain_unserved(
    instance: Instance, tours: Collection[Tour], nodes: Collection[int]
) -> tuple[Unserved, ...]:
    """A reason for each of `nodes`, which `tours` do not visit."""
    if not nodes:
        return ()
    table = pairings(instance)
    kinds = len(instance.vehicle_types)
    simpler = relaxed(instance)
    return tuple(
        Unserved(
            instance.clients[node - 1].id,
            _reason(instance, simpler, tours, node, table[(node - 1) * kinds : node * kinds]),
        )
        for node in nodes
    )


def _reason(
    instance: Instance,
    simpler: Instance,
    tours: Collection[Tour],
    node: int,
    options: list[Pairing],
) -> str:
    fleet = instance.vehicle_types
    able = [k for k in range(len(fleet)) if cheapest_lone_tour(instance, k, node)]
    names = ", ".join(fleet[kind].name for kind in able)
    used = kinds_of(instance, tours)
    # A truck under way that only drives home is counted already, but is free for work.
    idle = [fleet[base].name for base, nodes in tours if not nodes and base in able]
    if idle:
        return f"Left out of this plan, though a free truck ({', '.join(idle)}) could charge it."
    if able and all(fleet[kind].start for kind in able):
        return (
            f"Fleet too small: only trucks under way could charge it ({names}), and they have "
            "other work. Add a truck."
        )
    if able and all(used.count(kind) >= fleet[kind].max_count for kind in able):
        return (
            f"Fleet too small: no truck of a type that could charge it ({names}) is free. "
            "Raise max_count for one of them."
        )
    if able and instance.max_vehicles is not None and len(used) >= instance.max_vehicles:
        return (
            f"Fleet too small: the limit of {instance.max_vehicles} on trucks in all is reached. "
            "Raise max_vehicles."
        )
    if able:
        return f"Left out of this plan, though a free truck ({names}) could charge it."
    if any(cheapest_lone_tour(simpler, kind, node) for kind in range(len(fleet))):
        return (
            "Not enough time: with its parking, its site's closed hours and the driver's breaks, "
            "no truck can charge it and be back within the limits."
        )
    if any(option.feasible for option in options):
        return (
            "Out of range: no truck can make the direct round trip, and no route by way of "
            "other clients had room for it. Check the roads to this site."
        )

    def nearness(kind: int) -> tuple[float, ...]:
        """The reason given is that of the type which comes nearest to serving the client."""
        is_only_closed = str(options[kind].reason).startswith(CLOSED)
        fits = not instance.is_barred[kind, node - 1]
        return is_only_closed, fits, fleet[kind].battery_kwh, fleet[kind].power_kw

    nearest = max(range(len(fleet)), key=nearness)
    return f"{options[nearest].reason} No other truck type can charge it either."
