"""A route as a list of tasks: what each drive, charge and refill takes, and when it may be done."""

import math
from collections.abc import Iterable
from itertools import pairwise
from typing import NamedTuple

from solver.model.instance import Instance
from solver.model.tours import LONG_DRIVE_H, Tour

# In `Task.node`.
DRIVE = -1


class Slot(NamedTuple):
    """Hours within which a task may lie, and what choosing them adds to the objective."""

    from_h: float
    to_h: float
    usd: float = 0.0


ANY_TIME = (Slot(-math.inf, math.inf),)


class Task(NamedTuple):
    """Work that is not interrupted. How long it takes does not depend on when it begins."""

    node: int
    hours: float
    load_kwh: float = 0.0
    """Drawn since the last fill: by the end of a charge, or the start of a refill."""
    opens_h: float = -math.inf
    closes_h: float = math.inf
    """A task that ends after this is late."""
    rest_h: float = 0.0
    """How much of its end counts towards a break."""
    slots: tuple[Slot, ...] = ANY_TIME
    """It lies wholly within one of these."""


def tasks_of(instance: Instance, tour: Tour) -> list[Task]:
    """The tour from its origin to its depot."""
    kind, origin, home = instance.bases[tour[0]]
    load_kwh = instance.start_of(kind).used_kwh
    # A truck under way may begin with a break, and a break follows a task.
    tasks = [Task(DRIVE, 0.0)] if instance.vehicle_types[kind].start else []
    for previous, node in pairwise((origin, *tour[1])):
        tasks += _drive(instance, previous, node)
        if instance.is_client(node):
            load_kwh += instance.drawn_kwh[node - 1]
            tasks.append(_charge(instance, kind, previous, node, load_kwh))
        else:
            tasks.append(_refill(instance, kind, node, load_kwh))
            load_kwh = 0.0
    return tasks + _drive(instance, (origin, *tour[1])[-1], home)


def open_slots(closed_h: Iterable[tuple[float, float]], usd: float = 0.0) -> tuple[Slot, ...]:
    """The hours that lie outside all of `closed_h`, in order."""
    slots = []
    from_h = -math.inf
    for closes_h, opens_h in sorted(closed_h):
        if closes_h >= from_h:
            slots.append(Slot(from_h, closes_h, usd))
        from_h = max(from_h, opens_h)
    return (*slots, Slot(from_h, math.inf, usd))


def _drive(instance: Instance, origin: int, node: int) -> list[Task]:
    hours = float(instance.travel_h[origin, node])
    if instance.break_min and hours > LONG_DRIVE_H:
        return [Task(DRIVE, hours / 2)] * 2
    return [Task(DRIVE, hours)]


def _charge(instance: Instance, kind: int, previous: int, node: int, load_kwh: float) -> Task:
    client = instance.clients[node - 1]
    hours = float(instance.service_h[kind, node - 1]) + instance.added_parking_h(previous, node)
    rest_h = float(instance.resting_h[kind, node - 1])
    return Task(node, hours, load_kwh, *client.window_h, rest_h, open_slots(client.closed_h))


def _refill(instance: Instance, kind: int, node: int, load_kwh: float) -> Task:
    # A depot that cannot recharge is a fault, which `route_faults` reports.
    refill_h = load_kwh / (instance.recharge_kw(kind, node) or math.inf)
    dear = instance.dear_hours(node)
    slots: list[Slot] = []
    for paid in sorted({0.0, *(usd_per_kwh for *_, usd_per_kwh in dear)}):
        dearer_h = ((from_h, to_h) for from_h, to_h, usd_per_kwh in dear if usd_per_kwh > paid)
        slots += open_slots(dearer_h, paid * load_kwh)
    hours = instance.depots[node].setup_h + refill_h
    return Task(node, hours, load_kwh, rest_h=refill_h, slots=tuple(slots))
