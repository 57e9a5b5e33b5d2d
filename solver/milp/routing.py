"""The program's binaries, and the rows on who drives where with how much energy and fuel."""

from collections import defaultdict
from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from solver.kernels.problem import Array, Problem
from solver.linear.program import Builder
from solver.milp.arcs import DIRECT, Arc, ArcTable
from solver.model.tours import Tour

Sum = list[tuple[int, float]]

# The direct drive home of a truck under way. No limit applies to it.
IDLE = Arc(0, 0)


class Drive(NamedTuple):
    """The binary of one slot and one arc."""

    variable: int
    base: int
    arc: Arc


class Routing:
    """A program with `counts[base]` slots for each base, and at most `skips` clients unserved."""

    def __init__(
        self, problem: Problem, tables: Sequence[ArcTable], counts: Array, skips: int
    ) -> None:
        self.problem = problem
        self.tables = tables
        self.builder = Builder()
        self.clients = range(1, len(problem.sites))
        self.bases: list[int] = np.repeat(np.arange(len(counts)), counts).tolist()
        self.slots = [self._arcs(base) for base in self.bases]
        self.into: dict[int, list[Drive]] = defaultdict(list)
        self.across: dict[tuple[int, int], list[Drive]] = defaultdict(list)
        for base, drives in zip(self.bases, self.slots, strict=True):
            for arc, x in drives.items():
                self.into[arc.head].append(Drive(x, base, arc))
                self.across[arc.tail, arc.head].append(Drive(x, base, arc))
        self.left_out: dict[int, int] = {}
        self.unserved: list[int] = []
        self.refill_h: dict[int, Sum] = defaultdict(list)
        self._each_client_once(skips)
        for slot in range(len(self.slots)):
            self._one_route(slot)
        self._fleet()
        if len(problem.stations):
            self._loads()

    def _arcs(self, base: int) -> dict[Arc, int]:
        """An arc from the origin carries the truck's capital."""
        problem = self.problem
        usd = self.tables[base].usd
        capex_usd = problem.trucks["capex_usd"][problem.bases["kind"][base]]
        drives = {}
        for tail, head, station in np.argwhere(usd < np.inf).tolist():
            arc = Arc(tail, head, station if station < len(problem.stations) else DIRECT)
            drives[arc] = self.builder.binary(usd[arc] + (0.0 if tail else capex_usd))
        return drives

    def _each_client_once(self, skips: int) -> None:
        """Each client is charged once, or skipped at its price, or among the few left unserved."""
        for i, site in enumerate(self.problem.sites[1:], start=1):
            terms = [(drive.variable, 1.0) for drive in self.into[i]]
            if site["is_optional"] or skips:
                self.left_out[i] = self.builder.binary(site["skip_usd"] * site["is_optional"])
                self.unserved += [] if site["is_optional"] else [self.left_out[i]]
                terms.append((self.left_out[i], 1.0))
            self.builder.require(terms, "=", 1)
        self.builder.require(((x, 1) for x in self.unserved), "<", skips)

    def _one_route(self, slot: int) -> None:
        require = self.builder.require
        problem = self.problem
        base = self.bases[slot]
        start = problem.bases[base]
        drives = {arc: x for arc, x in self.slots[slot].items() if arc != IDLE}
        leaving = [x for arc, x in drives.items() if arc.tail == 0]
        # A truck leaves each client that it enters, and its origin at most once.
        flow = defaultdict(list)
        for arc, x in drives.items():
            flow[arc.tail].append((x, -1.0))
            flow[arc.head].append((x, 1.0))
        require(self._used(slot), "<", 1)
        for node in sorted(flow.keys() - {0}):
            require(flow[node], "=", 0)
            # Implied, and tighter: only a truck that sets out charges anyone.
            entering = (term for term in flow[node] if term[1] > 0)
            require([*entering, *((x, -1) for x in leaving)], "<", 0)
        # Its tank suffices, and so does its battery if it cannot recharge.
        miles = [(x, self.tables[base].miles[arc]) for arc, x in drives.items()]
        if sum(mi for _, mi in miles) > start["range_mi"]:
            require([*miles, *((x, -start["range_mi"]) for x in leaving)], "<", 0)
        if not len(problem.stations):
            left_kwh = problem.trucks["capacity_kwh"][start["kind"]] - start["used_kwh"]
            loads = ((x, problem.sites["energy_kwh"][arc.head]) for arc, x in drives.items())
            require([*loads, *((x, -left_kwh) for x in leaving)], "<", 0)

    def _fleet(self) -> None:
        require = self.builder.require
        problem = self.problem
        slots = range(len(self.slots))
        everyone = (term for slot in slots for term in self._used(slot))
        require(everyone, "<", problem.rules.max_vehicles)
        # Each type's count, over all its depots, lies between its limits.
        for kind, truck in enumerate(problem.trucks):
            own = [slot for slot in slots if problem.bases["kind"][self.bases[slot]] == kind]
            used = [term for slot in own for term in self._used(slot)]
            if truck["min_count"]:
                require(used, ">", truck["min_count"])
            if len(own) > truck["max_count"]:
                require(used, "<", truck["max_count"])
        # Slots of a base are alike, so they are filled in falling order of first client.
        for earlier, later in pairwise(slots):
            if self.bases[earlier] == self.bases[later]:
                firsts = (
                    (x, sign * arc.head)
                    for slot, sign in ((earlier, 1), (later, -1))
                    for arc, x in self.slots[slot].items()
                    if arc.tail == 0
                )
                require(firsts, ">", 0)

    def _loads(self) -> None:
        """Each arc carries the energy delivered since the last fill. Refilling it takes time."""
        builder = self.builder
        problem = self.problem
        energy_kwh = self.problem.sites["energy_kwh"]
        alike: dict[tuple[int, Arc], list[Drive]] = defaultdict(list)
        for drive in (drive for drives in self.into.values() for drive in drives):
            alike[problem.bases["kind"][drive.base], drive.arc].append(drive)
        gained: dict[int, Sum] = defaultdict(list)
        for (kind, (tail, head, station)), drives in alike.items():
            is_direct = station == DIRECT
            h_per_kwh = 0.0 if is_direct else problem.refill_h_per_kwh[kind, station]
            load = builder.continuous(problem.rules.labor_usd_per_h * h_per_kwh)
            least_kwh = energy_kwh[tail] if tail else problem.bases["used_kwh"][drives[0].base]
            most_kwh = problem.trucks["capacity_kwh"][kind] - is_direct * energy_kwh[head]
            most_kwh = max(most_kwh, least_kwh) if tail else least_kwh
            builder.require([(load, 1), *((d.variable, -least_kwh) for d in drives)], ">", 0)
            builder.require([(load, 1), *((d.variable, -most_kwh) for d in drives)], "<", 0)
            gained[tail].append((load, 1.0))
            gained[head] += [(drive.variable, -energy_kwh[head]) for drive in drives]
            if is_direct:
                gained[head].append((load, -1.0))
            else:
                self.refill_h[head].append((load, h_per_kwh))
        # A truck leaves a client with the load that it brought, plus that client's energy.
        for i in self.clients:
            builder.require(gained[i], "=", 0)

    def _used(self, slot: int) -> Sum:
        return [(x, 1.0) for arc, x in self.slots[slot].items() if arc.tail == 0]

    def values_of(self, tours: Sequence[Tour]) -> Array:
        """The integers of a plan; the solver works out the rest."""
        values = np.array([0.0 if is_whole else np.nan for *_, is_whole in self.builder.variables])
        values[list(self.left_out.values())] = 1.0
        stations = {node: s for s, node in enumerate(self.problem.stations["node"].tolist())}
        slot = -1
        for base, nodes in sorted(tours, key=lambda tour: (tour[0], [-n for n in tour[1]])):
            slot = max(slot + 1, self.bases.index(base))
            tail = 0
            station = DIRECT
            for node in nodes:
                if node in stations:
                    station = stations[node]
                    continue
                values[self.slots[slot][Arc(tail, node, station)]] = 1.0
                if node in self.left_out:
                    values[self.left_out[node]] = 0.0
                tail = node
                station = DIRECT
            values[self.slots[slot][Arc(tail, 0)]] = 1.0
        return values

    def tours_of(self, values: Array) -> list[Tour]:
        """The plan of a solution, without the trucks that only drive home."""
        tours = []
        for base, drives in zip(self.bases, self.slots, strict=True):
            following = {arc.tail: arc for arc, x in drives.items() if values[x] > 0.5}
            nodes = []
            arc = following.pop(0, IDLE)
            while arc.head:
                if arc.station != DIRECT:
                    nodes.append(int(self.problem.stations["node"][arc.station]))
                nodes.append(arc.head)
                arc = following.pop(arc.head, IDLE)
            tours += [(base, tuple(nodes))] if nodes else []
        return tours
