"""Checking and pricing any plan from its visiting orders alone. Every cost comes from here."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from solver.model.fields import Fields, shown
from solver.model.instance import Instance
from solver.model.minimums import required_tours, shortfall
from solver.model.plan import CostBreakdown, Plan, Route
from solver.model.reasons import explain_unserved
from solver.model.schedule import price_route, route_faults
from solver.model.tours import Tour


class InvalidPlan(ValueError):
    """A plan breaks the model's rules. `violations` has a sentence for each."""

    def __init__(self, violations: Sequence[str]) -> None:
        super().__init__(tuple(violations))
        self.violations = tuple(violations)

    def __str__(self) -> str:
        return "\n  ".join(("the plan is not valid:", *self.violations))


def check_plan(instance: Instance, plan: Plan | Mapping[str, Any], source: str = "plan") -> Plan:
    """Price `plan` afresh, or raise InvalidPlan with every rule that it breaks.

    A mapping needs only each route's `vehicle_type` and each stop's `client_id`; a client on no
    route must be listed in `unserved`. Visiting orders cannot show that a bound is true, so only
    a Plan keeps its bound, and only if its cost is unchanged.
    """
    document = Fields(plan.to_dict() if isinstance(plan, Plan) else plan, source)
    faults: list[str] = []
    clients = _Names("client", (client.id for client in instance.clients), faults)
    tours = _read_tours(instance, document, clients, faults)
    left_out = _read_unserved(document, clients)
    visited = {node for _, nodes in tours for node in nodes}
    for node, client in enumerate(instance.clients, start=1):
        if node not in visited and node not in left_out:
            faults.append(f"client {client.id} is missing: on no route, and not listed as unserved")
        elif node in visited and node in left_out:
            faults.append(f"client {client.id} is on a route, and also listed as unserved")
    checked = price_tours(instance, tours, faults)
    if not isinstance(plan, Plan):
        return checked
    same_cost = math.isclose(plan.objective_usd, checked.objective_usd, abs_tol=1e-6)
    notes = tuple(dict.fromkeys((*plan.notes, *checked.notes)))
    checked = replace(
        checked, method=plan.method, backend=plan.backend, solve_s=plan.solve_s, notes=notes
    )
    return checked.with_bound(plan.lower_bound_usd if same_cost else None)


def tours_of(instance: Instance, plan: Plan) -> list[Tour]:
    """The bare routes of a checked plan."""
    kinds = {truck.name: kind for kind, truck in enumerate(instance.vehicle_types)}
    nodes = {client.id: node for node, client in enumerate(instance.clients, start=1)}
    return [
        (kinds[route.vehicle_type], tuple(nodes[stop.client_id] for stop in route.stops))
        for route in plan.routes
    ]


def price_tours(
    instance: Instance, tours: Sequence[Tour], faults: Sequence[str] = (), *, explain: bool = True
) -> Plan:
    """The plan that drives `tours` and leaves out whoever they miss, or InvalidPlan."""
    violations = list(faults)
    routes: list[Route] = []
    used: Counter[int] = Counter()
    for tour in tours:
        kind = tour[0]
        if kind < 0 or not tour[1]:
            continue
        used[kind] += 1
        route = price_route(instance, tour, f"{instance.vehicle_types[kind].name}-{used[kind]}")
        violations += [f"{route.vehicle_id} {f}" for f in route_faults(instance, kind, route)]
        routes.append(route)
    visits = Counter(node for _, nodes in tours for node in nodes)
    violations += [
        f"client {instance.clients[node - 1].id} is visited {count} times, but must be once"
        for node, count in visits.items()
        if count > 1
    ]
    fleet_faults, notes = _fleet_faults(instance, list(tours), used)
    if violations or fleet_faults:
        raise InvalidPlan(violations + fleet_faults)
    missed = [node for node in range(1, len(instance.clients) + 1) if node not in visits]
    costs = CostBreakdown.sum_of(route.costs for route in routes)
    return Plan(
        status="partial" if missed else "feasible",
        objective_usd=costs.objective_usd,
        total_usd=costs.total_usd,
        notes=tuple(notes),
        costs=costs,
        routes=tuple(routes),
        unserved=explain_unserved(instance, tours, missed) if explain else (),
    )


def _fleet_faults(
    instance: Instance, tours: list[Tour], used: Counter[int]
) -> tuple[list[str], list[str]]:
    """Violations of the truck counts, and notes on minimums that could not be met."""
    over, under = [], []
    for kind, truck in enumerate(instance.vehicle_types):
        usage = f"{truck.name} trucks: {used[kind]} used"
        if used[kind] > truck.max_count:
            over.append(f"{usage}, but max_count is {truck.max_count}")
        if used[kind] < truck.min_count:
            under.append(f"{usage}, but min_count is {truck.min_count}")
    if instance.max_vehicles is not None and used.total() > instance.max_vehicles:
        over.append(f"{used.total()} trucks are used, but max_vehicles is {instance.max_vehicles}")
    if under and shortfall(instance, tours) > shortfall(instance, required_tours(instance)):
        return over + under, []
    return over, [f"{text}: too few clients can take a truck of their own." for text in under]


class _Names:
    """Finds a name's index: as written, or else ignoring case where that is unambiguous."""

    def __init__(self, what: str, names: Iterable[str], faults: list[str]) -> None:
        exact = {name: index for index, name in enumerate(names)}
        folded = Counter(name.casefold() for name in exact)
        self.loose = {n.casefold(): i for n, i in exact.items() if folded[n.casefold()] == 1}
        self.exact, self.what, self.faults = exact, what, faults

    def index(self, name: str) -> int:
        """The index, or -1 after recording a fault."""
        index = self.exact.get(name, self.loose.get(name.casefold(), -1))
        if index < 0:
            self.faults.append(f"unknown {self.what} {shown(name)}: it is not in the instance")
        return index


def _read_tours(
    instance: Instance, document: Fields, clients: _Names, faults: list[str]
) -> list[Tour]:
    kinds = _Names("vehicle type", (truck.name for truck in instance.vehicle_types), faults)
    tours = []
    for r, data in enumerate(document.items("routes")):
        route = Fields(data, f"{document.where}: routes[{r}]")
        kind = kinds.index(route.text("vehicle_type"))
        stops = route.items("stops")
        if not stops:
            faults.append(f"routes[{r}] is empty: a used truck makes at least one stop")
        ids = (
            Fields(s, f"{route.where}.stops[{i}]").text("client_id") for i, s in enumerate(stops)
        )
        tours.append((kind, tuple(i + 1 for i in map(clients.index, ids) if i >= 0)))
    return tours


def _read_unserved(document: Fields, clients: _Names) -> set[int]:
    entries = document.items("unserved") if document.has("unserved") else []
    return {
        clients.index(Fields(entry, f"{document.where}: unserved[{i}]").text("client_id")) + 1
        for i, entry in enumerate(entries)
    }
