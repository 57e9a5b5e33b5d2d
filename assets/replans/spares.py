"""The trucks that a replan may still call out, and their ids."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from itertools import count

from assets.pairings.trucks import TruckGroup


def spare_groups(
    groups: Sequence[TruckGroup], taken: Collection[tuple[str, str]]
) -> list[TruckGroup]:
    """What is left of `groups` without the trucks in `taken`, each a type and a depot's id."""
    left = {group.name: group.count for group in groups}
    for vehicle_type, depot_id in taken:
        own = [group for group in groups if group.truck.name == vehicle_type and left[group.name]]
        # A depot's own trucks go before those that could be anywhere.
        own.sort(key=lambda group: (depot_id not in group.depot_ids, len(group.depot_ids)))
        if own:
            left[own[0].name] -= 1
    return [replace(group, count=left[group.name]) for group in groups]


def unused_id(vehicle_type: str, used: Collection[str]) -> str:
    names = (f"{vehicle_type}-{number}" for number in count(1))
    return next(name for name in names if name not in used)
