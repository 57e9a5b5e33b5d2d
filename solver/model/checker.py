"""Checking and pricing any plan from its visiting orders alone. Every cost comes from here."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

from solver.model.instance import Instance
from solver.model.json_file import shown
from solver.model.minimums import kinds_of, required_tours, shortfall, with_drives_home
from solver.model.plan import CostBreakdown, Plan, Route, Skipped
from solver.model.plan_file import PlanFile, RouteEntry
from solver.model.reasons import explain_unserved
from solver.model.schedule import limit_faults, price_route, route_faults
from solver.model.schema import validated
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

    A mapping needs only each route's `vehicle_type` and each stop's `client_id`, with `depot` and
    `recharge_before` where they apply. A required client on no route must be listed in `unserved`.
    Visiting orders cannot show that a bound is true, so only a Plan keeps its bound, and only if
    its cost is unchanged.
    """
    document = validated(PlanFile, plan.to_dict() if isinstance(plan, Plan) else plan, source)
    reader = _Reader(instance)
    tours = [reader.tour(route, f"routes[{r}]") for r, route in enumerate(document.routes)]
    reader.compare_left_out(document, {node for _, nodes in tours for node in nodes})
    faults = reader.faults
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
    reader = _Reader(instance)
    return [reader.tour(route, "") for route in validated(PlanFile, plan.to_dict(), "plan").routes]


def price_tours(
    instance: Instance, tours: Sequence[Tour], faults: Sequence[str] = (), *, explain: bool = True
) -> Plan:
    """The plan that drives `tours` and leaves out whoever they miss, or InvalidPlan.

    A truck under way that has no tour drives home. `faults` are violations already found.
    """
    visits = Counter(node for _, nodes in tours for node in nodes if instance.is_client(node))
    tours = with_drives_home(instance, [tour for tour in tours if tour[0] >= 0])
    violations = list(faults)
    notes = []
    routes: list[Route] = []
    used: Counter[int] = Counter()
    for tour, kind in zip(tours, kinds_of(instance, tours), strict=True):
        used[kind] += 1
        route = price_route(instance, tour, f"{instance.vehicle_types[kind].name}-{used[kind]}")
        violations += [f"{route.vehicle_id} {f}" for f in route_faults(instance, tour, route)]
        if not route.stops:
            notes += [
                f"{route.vehicle_id} drives straight home, and even so {fault}."
                for fault in limit_faults(instance, tour, route)
            ]
        routes.append(route)
    violations += [
        f"client {instance.clients[node - 1].id} is visited {count} times, but must be once"
        for node, count in visits.items()
        if count > 1
    ]
    fleet_faults, fleet_notes = _fleet_faults(instance, tours, used)
    if violations or fleet_faults:
        raise InvalidPlan(violations + fleet_faults)
    left_out = {n: c for n, c in enumerate(instance.clients, start=1) if n not in visits}
    missed = [node for node, client in left_out.items() if client.skip_usd is None]
    skipped = [Skipped(c.id, c.skip_usd) for c in left_out.values() if c.skip_usd is not None]
    skip_usd = math.fsum(client.skip_usd for client in skipped)
    skipping = CostBreakdown(skip_usd=skip_usd, objective_usd=skip_usd)
    costs = CostBreakdown.sum_of([*(route.costs for route in routes), skipping])
    return Plan(
        status="partial" if missed else "feasible",
        objective_usd=costs.objective_usd,
        total_usd=costs.total_usd,
        notes=(*notes, *fleet_notes),
        costs=costs,
        routes=tuple(routes),
        unserved=explain_unserved(instance, tours, missed) if explain else (),
        skipped=tuple(skipped),
    )


def _fleet_faults(
    instance: Instance, tours: list[Tour], used: Counter[int]
) -> tuple[list[str], list[str]]:
    """Violations of the truck counts, and notes on minimums that could not be met."""
    over = []
    under = []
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
        self.exact = exact
        self.what = what
        self.faults = faults

    def index(self, name: str) -> int:
        """The index, or -1 after recording a fault."""
        index = self.exact.get(name, self.loose.get(name.casefold(), -1))
        if index < 0:
            self.faults.append(f"unknown {self.what} {shown(name)}: it is not in the instance")
        return index


class _Reader:
    """Turns a plan file's names into tours, and collects what is wrong with them in `faults`."""

    def __init__(self, instance: Instance) -> None:
        self.instance = instance
        self.depot_nodes = list(instance.depots)
        self.faults: list[str] = []
        self.clients = _Names("client", (c.id for c in instance.clients), self.faults)
        self.kinds = _Names("vehicle type", (t.name for t in instance.vehicle_types), self.faults)
        self.depots = _Names("depot", (d.id for d in instance.depots.values()), self.faults)
        self.bases = {(kind, home): base for base, (kind, _, home) in enumerate(instance.bases)}

    def tour(self, route: RouteEntry, where: str) -> Tour:
        """Its base is -1 if it cannot be priced."""
        base = self._base(route, where)
        nodes = []
        for stop in route.stops:
            depot = self.depots.index(stop.recharge_before) if stop.recharge_before else -1
            if (client := self.clients.index(stop.client_id)) >= 0:
                nodes += [self.depot_nodes[depot], client + 1] if depot >= 0 else [client + 1]
        if not route.stops and not self._is_under_way(base):
            self.faults.append(f"{where} is empty: a used truck makes at least one stop")
        return base, tuple(nodes)

    def compare_left_out(self, document: PlanFile, visited: set[int]) -> None:
        """Checks that the lists of clients left out agree with the routes."""
        unserved, skipped = (
            {self.clients.index(entry.client_id) + 1 for entry in entries}
            for entries in (document.unserved, document.skipped)
        )
        for node, client in enumerate(self.instance.clients, start=1):
            fault = None
            if node in visited:
                if node in unserved or node in skipped:
                    listed = "unserved" if node in unserved else "skipped"
                    fault = f"is on a route, and also listed as {listed}"
            elif client.skip_usd is None and node in skipped:
                fault = "is listed as skipped, but is not optional: it has no skip_usd"
            elif client.skip_usd is None and node not in unserved:
                fault = "is missing: on no route, and not listed as unserved"
            self.faults += [f"client {client.id} {fault}"] if fault else []

    def _base(self, route: RouteEntry, where: str) -> int:
        kind = self.kinds.index(route.vehicle_type)
        if route.depot is None and self._is_under_way(kind):
            return kind
        depot = 0 if route.depot is None else self.depots.index(route.depot)
        if kind < 0 or depot < 0:
            return -1
        home = self.depot_nodes[depot]
        if (kind, home) not in self.bases:
            allowed = (self.instance.depots[node].id for k, node in self.bases if k == kind)
            self.faults.append(
                f"{where} is based at {self.instance.depots[home].id}, but {route.vehicle_type} "
                f"trucks may be based only at {', '.join(allowed)}"
            )
        return self.bases.get((kind, home), -1)

    def _is_under_way(self, base: int) -> bool:
        fleet = self.instance.vehicle_types
        return base >= 0 and fleet[self.instance.bases[base].kind].start is not None
