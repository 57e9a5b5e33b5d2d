"""The paper's MILP, with one slot for each truck that could go out. docs/model.md has the algebra.

Each client is on one route, so times and waiting belong to clients and not to slots, and the
constraints that link them sum over slots. That is tighter, and needs far fewer rows.
"""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from solver.kernels.problem import HOURS, MILES, Array
from solver.linear.backend import Backend
from solver.linear.program import Builder, MipLimits, Terms
from solver.model.incumbent import Incumbent
from solver.model.tours import Tour
from solver.proof.networks import Level, Networks
from solver.proof.quick import earliest_end_h

MOST_VARIABLES = 60_000

Arc = tuple[int, int]


def prove_by_slots(
    networks: Networks, incumbent: Incumbent, backend: Backend, limits: MipLimits
) -> bool:
    """False if the model would be too large to be of use."""
    problem, known = networks.problem, incumbent.known
    trucks = problem.trucks
    counts = np.minimum(trucks["max_count"], networks.usable[:, 1:].sum(axis=1))
    if not known.skips:
        # No better plan spends more on capital than is left once each client is reached.
        arcs_usd = [networks.of(kind, Level.UNTIMED).arcs["usd"] for kind in range(len(trucks))]
        for kind, cost_usd in enumerate(arcs_usd):
            arcs_usd[kind] = (
                cost_usd - (np.arange(len(cost_usd)) == 0)[:, None] * trucks["capex_usd"][kind]
            )
        spare_usd = known.objective_usd - np.min(arcs_usd, axis=(0, 1)).sum() + 1e-3
        counts = np.minimum(counts, spare_usd // np.maximum(trucks["capex_usd"], 1e-9))
    counts = np.minimum(counts, problem.rules.max_vehicles).astype(int)
    if counts @ networks.usable.sum(axis=1) ** 2 > MOST_VARIABLES:
        return False
    # Serving more comes first, so with clients left out it is solved for that, then for cost.
    for counts_clients in (True, False) if known.skips else (False,):
        model = _Model(networks, counts, incumbent.known.skips)
        program = model.builder.program()
        if counts_clients:
            program.cost[:] = 0.0
            program.cost[list(model.skipped.values())] = 1.0
        start = model.values_of(incumbent.known.tours)
        answer = backend.open(program).optimise(
            MipLimits(limits.clock, start, limits.nodes, limits.threads)
        )
        if answer.values is not None:
            incumbent.offer(model.tours_of(answer.values))
        if not counts_clients and answer.bound < np.inf:
            incumbent.prove(answer.bound)
    return True


class _Model:
    def __init__(self, networks: Networks, counts: Array, skips: int) -> None:
        self.networks, self.problem, self.builder = networks, networks.problem, Builder()
        self.clients = range(1, len(self.problem.sites))
        self.kinds = np.repeat(np.arange(len(counts)), counts).tolist()
        self.drives = [self._arcs(kind) for kind in self.kinds]
        self.skipped = {i: self.builder.binary(0.0) for i in self.clients if skips}
        self.builder.require(((x, 1) for x in self.skipped.values()), "<", skips)
        self.across: dict[Arc, list[int]] = defaultdict(list)
        self.into: dict[int, list[tuple[int, int, int]]] = defaultdict(list)
        for kind, drives in zip(self.kinds, self.drives, strict=True):
            for (tail, head), x in drives.items():
                self.across[tail, head].append(x)
                self.into[head].append((x, kind, tail))
        self._routing()
        self._fleet()
        self._timing()
        self._no_instant_loops()
        if not self.problem.rules.flexible:
            self._long_days()

    def _arcs(self, kind: int) -> dict[Arc, int]:
        """An arc carries its driving, the charging at its head, and from the depot the capital."""
        cost_usd = self.networks.of(kind, Level.TIMED).arcs["usd"]
        return {
            (i, j): self.builder.binary(cost_usd[i, j])
            for i, j in np.argwhere(cost_usd < np.inf).tolist()
        }

    def _routing(self) -> None:
        require, problem = self.builder.require, self.problem
        # Each client is charged once, or left out.
        for i in self.clients:
            require(
                [
                    *((x, 1) for x, _, _ in self.into[i]),
                    *([(self.skipped[i], 1)] if self.skipped else []),
                ],
                "=",
                1,
            )
        for slot, (kind, drives) in enumerate(zip(self.kinds, self.drives, strict=True)):
            # A truck leaves each place that it enters, and leaves the depot at most once.
            flow = defaultdict(list)
            for (tail, head), x in drives.items():
                flow[tail].append((x, -1.0))
                flow[head].append((x, 1.0))
            for node in flow.keys() - {0}:
                require(flow[node], "=", 0)
            require(self._used(slot), "<", 1)
            # Implied, and tighter: only a truck that leaves the depot charges anyone.
            for node in flow.keys() - {0}:
                require(
                    [*(term for term in flow[node] if term[1] > 0), *self._used(slot, -1)], "<", 0
                )
            # Its battery and its tank suffice.
            truck = problem.trucks[kind]
            loads = ((x, problem.sites["energy_kwh"][j]) for (_, j), x in drives.items())
            require([*loads, *self._used(slot, -truck["capacity_kwh"])], "<", 0)
            miles = [(x, problem.legs[arc][MILES]) for arc, x in drives.items()]
            if sum(mi for _, mi in miles) > truck["range_mi"]:
                require([*miles, *self._used(slot, -truck["range_mi"])], "<", 0)

    def _fleet(self) -> None:
        require, slots = self.builder.require, range(len(self.kinds))
        require(
            (term for slot in slots for term in self._used(slot)),
            "<",
            self.problem.rules.max_vehicles,
        )
        for kind, least in enumerate(self.problem.trucks["min_count"]):
            own = [slot for slot in slots if self.kinds[slot] == kind]
            if least:
                require((term for slot in own for term in self._used(slot)), ">", least)
            # Slots of a type are alike, so they are filled in falling order of first client.
            for earlier, later in pairwise(own):
                firsts = (
                    (x, sign * j)
                    for s, sign in ((earlier, 1), (later, -1))
                    for (i, j), x in self.drives[s].items()
                    if i == 0
                )
                require(firsts, ">", 0)

    def _timing(self) -> None:
        """Times count from the horizon's start, and are no later than any route needs."""
        builder, problem, rules = self.builder, self.problem, self.problem.rules
        travel_h, sites = problem.legs[..., HOURS], problem.sites
        opens_h = np.maximum(0, sites["opens_h"] - rules.opens_h)
        longest_h = sum(
            max((travel_h[t, j] + problem.service_h[k, j] for _, k, t in self.into[j]), default=0)
            for j in (0, *self.clients)
        )
        last_h = min(rules.closes_h - rules.opens_h, opens_h.max() + longest_h)
        end = {j: builder.continuous(0.0, last_h) for j in self.clients}
        wait = {
            j: builder.continuous(rules.waiting_usd_per_h, min(last_h, opens_h[j]))
            for j in self.clients
        }
        # When the client's truck left the depot.
        left = {
            j: builder.continuous(0.0, min(last_h, opens_h.max()) if rules.flexible else 0.0)
            for j in self.clients
        }
        for j in self.clients:
            charging = [(x, -problem.service_h[kind, j]) for x, kind, _ in self.into[j]]
            served = [x for x, _, _ in self.into[j]]
            # Charging starts once the window is open, and is late if it ends after it closes.
            builder.require([(end[j], 1), *charging, *((x, -opens_h[j]) for x in served)], ">", 0)
            if (closes_h := sites["closes_h"][j] - rules.opens_h) < last_h:
                late = builder.continuous(
                    rules.lateness_usd_per_h, np.inf if rules.may_be_late else 0.0
                )
                builder.require(
                    [(end[j], 1), (late, -1), *((x, -closes_h) for x in served)], "<", 0
                )
            # Along a used arc times add up exactly, so that all waiting is paid.
            for i in (0, *self.clients):
                before = (end[i], -1.0) if i else (left[j], -1.0)
                step = [(end[j], 1.0), *charging, (wait[j], -1.0), before]
                below_h = last_h + travel_h[i, j]
                self._if_driven((i, j), step, travel_h[i, j], below_h, last_h)
                if i and rules.flexible:
                    self._if_driven((i, j), [(left[j], 1.0), (left[i], -1.0)], 0.0, last_h, last_h)
            # The last stop leaves time to get back, within the horizon and the shift.
            home = [(x, travel_h[j, 0]) for x in self.across.get((j, 0), ())]
            builder.require([(end[j], 1), *home], "<", rules.closes_h - rules.opens_h)
            if rules.shift_h < last_h:
                builder.require([(end[j], 1), (left[j], -1), *home], "<", rules.shift_h)
        self.waits = list(wait.values())

    def _long_days(self) -> None:
        """Implied, but it makes the relaxation pay for waiting: a truck that leaves at the start is
        out until each of its clients can have been charged."""
        builder, problem, reach = self.builder, self.problem, self.networks.reach
        back_h = earliest_end_h(problem, reach) + reach.back_h - problem.rules.opens_h
        hours = [(wait, 1.0) for wait in self.waits]
        for kind, drives in zip(self.kinds, self.drives, strict=True):
            out = builder.continuous(0.0)
            for j in self.clients:
                builder.require(
                    [(out, 1), *((x, -back_h[kind, j]) for (_, h), x in drives.items() if h == j)],
                    ">",
                    0,
                )
            hours += [
                (x, problem.legs[arc][HOURS] + problem.service_h[kind, arc[1]])
                for arc, x in drives.items()
            ]
            hours.append((out, -1.0))
        builder.require(hours, ">", 0)

    def _if_driven(self, arc: Arc, terms: Terms, value: float, below: float, above: float) -> None:
        """`terms` sum to `value` on a used arc, and otherwise may be that far below or above."""
        if drives := self.across.get(arc):
            self.builder.require([*terms, *((x, -below) for x in drives)], ">", value - below)
            self.builder.require([*terms, *((x, above) for x in drives)], "<", value + above)

    def _no_instant_loops(self) -> None:
        """Times rule out loops that miss the depot, except those that take no time."""
        problem, size = self.problem, len(self.clients)
        lasts_h = problem.legs[..., HOURS] + problem.service_h.min(axis=0)
        brief = [
            (i, j)
            for i, j in self.across
            if i
            and j
            and lasts_h[i, j] < 1e-5 * (problem.rules.closes_h - problem.rules.opens_h) + 1e-3
        ]
        rank = {
            node: self.builder.continuous(0.0, size)
            for node in sorted({n for arc in brief for n in arc})
        }
        for i, j in brief:
            self.builder.require(
                [(rank[j], 1), (rank[i], -1), *((x, -size - 1) for x in self.across[i, j])],
                ">",
                -size,
            )

    def _used(self, slot: int, factor: float = 1.0) -> list[tuple[int, float]]:
        return [(x, factor) for (tail, _), x in self.drives[slot].items() if tail == 0]

    def values_of(self, tours: Sequence[Tour]) -> Array:
        """The integers of a plan; the solver works out the rest."""
        values = np.array(
            [0.0 if is_integer else np.nan for *_, is_integer in self.builder.variables]
        )
        values[list(self.skipped.values())] = 1.0
        slot = -1
        for kind, nodes in sorted(tours, key=lambda tour: (tour[0], -tour[1][0])):
            slot = max(slot + 1, self.kinds.index(kind))
            values[[self.drives[slot][arc] for arc in pairwise((0, *nodes, 0))]] = 1.0
            values[[self.skipped[node] for node in nodes if self.skipped]] = 0.0
        return values

    def tours_of(self, values: Array) -> list[Tour]:
        tours = []
        for kind, drives in zip(self.kinds, self.drives, strict=True):
            following = {tail: head for (tail, head), x in drives.items() if values[x] > 0.5}
            nodes, node = [], following.pop(0, 0)
            while node:
                nodes.append(node)
                node = following.pop(node, 0)
            tours += [(kind, tuple(nodes))] if nodes else []
        return tours
