"""The program's rows on time. Hours count from the start of the horizon."""

import numpy as np

from solver.milp.routing import Drive, Routing, Sum


def add_timing(routing: Routing) -> None:
    """Adds each client's times to the program of `routing`, with their limits and costs."""
    timing = _Timing(routing)
    for client in routing.clients:
        timing.window(client)
        timing.arrival(client)
        timing.departure(client)
        timing.way_home(client)
    timing.no_instant_loops()
    if not routing.problem.rules.flexible:
        timing.long_days()


class _Timing:
    def __init__(self, routing: Routing) -> None:
        self.routing = routing
        self.problem = routing.problem
        self.builder = routing.builder
        problem = self.problem
        rules = self.problem.rules
        clients = routing.clients
        self.opens_h = np.maximum(0, problem.sites["opens_h"] - rules.opens_h)
        self.free_h = problem.bases["opens_h"] - rules.opens_h
        # No route ends later than this, which keeps the big numbers in the rows small.
        refill_h = problem.trucks["capacity_kwh"].max() * problem.refill_h_per_kwh.max(initial=0)
        longest_h = sum(
            max(map(self._hours, routing.into[j]), default=0) + refill_h for j in (0, *clients)
        )
        ready_h = max(self.opens_h.max(), self.free_h.max())
        self.last_h = min(rules.closes_h - rules.opens_h, ready_h + longest_h)
        self.last_departure_h = min(self.last_h, ready_h if rules.flexible else self.free_h.max())
        self.end = {j: self.builder.continuous(0.0, self.last_h) for j in clients}
        self.wait = {
            j: self.builder.continuous(rules.waiting_usd_per_h, min(self.last_h, self.opens_h[j]))
            for j in clients
        }
        # When the client's truck set out.
        self.left = {j: self.builder.continuous(0.0, self.last_departure_h) for j in clients}

    def window(self, j: int) -> None:
        """Set-up starts once the window is open. The charge is late if it ends after it closes."""
        problem = self.problem
        rules = self.problem.rules
        into = self.routing.into[j]
        service_h = problem.service_h[problem.bases["kind"], j]
        earliest = ((d.variable, -self.opens_h[j] - service_h[d.base]) for d in into)
        self.builder.require([(self.end[j], 1), *earliest], ">", 0)
        if (closes_h := problem.sites["closes_h"][j] - rules.opens_h) < self.last_h:
            most_h = np.inf if rules.may_be_late else 0.0
            late = self.builder.continuous(rules.lateness_usd_per_h, most_h)
            latest = ((drive.variable, -closes_h) for drive in into)
            self.builder.require([(self.end[j], 1), (late, -1), *latest], "<", 0)

    def arrival(self, j: int) -> None:
        """Along a used arc times add up exactly, so that all waiting is paid."""
        # When the truck left the stop before this one.
        before = self.builder.continuous(0.0, self.last_h)
        spent = [(before, 1.0), *self._busy_h(j), (self.wait[j], 1.0)]
        self.builder.require([*spent, (self.end[j], -1.0)], "=", 0)
        for i in (0, *self.routing.clients):
            self._equal_if_driven(i, j, before, self.end[i] if i else self.left[j], self.last_h)

    def departure(self, j: int) -> None:
        """A route's clients share one departure, when its truck is free or, if flexible, later."""
        if not (most_h := self.last_departure_h):
            return
        for i in self.routing.clients:
            self._equal_if_driven(i, j, self.left[j], self.left[i], most_h)
        is_flexible = self.problem.bases["flexible"]
        firsts = self.routing.across.get((0, j), [])
        left = (self.left[j], 1.0)
        self.builder.require([left, *((d.variable, -self.free_h[d.base]) for d in firsts)], ">", 0)
        if given := [(d.variable, self.free_h[d.base]) for d in firsts if not is_flexible[d.base]]:
            self.builder.require([left, *((x, most_h - at_h) for x, at_h in given)], "<", most_h)

    def way_home(self, j: int) -> None:
        """The last stop leaves time to get back, within the horizon and the shift."""
        rules = self.problem.rules
        lasts = self.routing.across.get((j, 0), [])
        home = [(self.end[j], 1.0), *((drive.variable, self._hours(drive)) for drive in lasts)]
        self.builder.require(home, "<", rules.closes_h - rules.opens_h)
        if self.problem.bases["shift_h"].min() < self.last_h:
            spent_h = rules.shift_h - self.problem.bases["shift_h"]
            spent = ((drive.variable, spent_h[drive.base]) for drive in lasts)
            self.builder.require([*home, *spent, (self.left[j], -1)], "<", rules.shift_h)

    def no_instant_loops(self) -> None:
        """Times rule out loops that miss the depot, except those that take no time."""
        size = len(self.routing.clients)
        across = self.routing.across
        # Within the solvers' tolerances, a shorter arc than this might pass for an instant one.
        brief_h = 1e-5 * self.last_h + 1e-3
        brief = [a for a in across if all(a) and min(map(self._hours, across[a])) < brief_h]
        nodes = sorted({node for arc in brief for node in arc})
        rank = {node: self.builder.continuous(0.0, size) for node in nodes}
        for i, j in brief:
            driven = ((drive.variable, -size - 1) for drive in across[i, j])
            self.builder.require([(rank[j], 1), (rank[i], -1), *driven], ">", -size)

    def long_days(self) -> None:
        """Implied, but it makes the relaxation pay for waiting: a truck with a given departure is
        out until each of its clients can have been charged."""
        routing = self.routing
        hours = [(wait, 1.0) for wait in self.wait.values()]
        hours += [term for j in (0, *routing.clients) for term in self._busy_h(j)]
        for base, drives in zip(routing.bases, routing.slots, strict=True):
            out = self.builder.continuous(0.0)
            back_h = routing.tables[base].back_h
            for j in routing.clients:
                serving = ((x, -back_h[j]) for arc, x in drives.items() if arc.head == j)
                self.builder.require([(out, 1), *serving], ">", 0)
            hours.append((out, -1.0))
        self.builder.require(hours, ">", 0)

    def _hours(self, drive: Drive) -> float:
        return float(self.routing.tables[drive.base].hours[drive.arc])

    def _busy_h(self, j: int) -> Sum:
        """Driving to `j`, recharging on the way, and charging there."""
        driving = ((drive.variable, self._hours(drive)) for drive in self.routing.into[j])
        return [*driving, *self.routing.refill_h[j]]

    def _equal_if_driven(self, i: int, j: int, one: int, other: int, most_h: float) -> None:
        if driven := [(d.variable, most_h) for d in self.routing.across.get((i, j), [])]:
            self.builder.require([(one, 1), (other, -1), *driven], "<", most_h)
            self.builder.require([(other, 1), (one, -1), *driven], "<", most_h)
