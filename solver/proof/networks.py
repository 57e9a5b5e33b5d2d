"""Each truck type's routes, relaxed to three levels of detail. Every level gives a valid bound.

- `UNTIMED`: loads are rounded down to small whole numbers, and windows only rule out or price arcs.
- `TIMED` adds waiting, lateness and the horizon.
- `FULL` adds true loads, the tank and the shift. It is exact unless a route gains by leaving so
  late that a stop is late: then it prices that for one stop only.
"""

from enum import IntEnum

import numpy as np

from solver.kernels.problem import HOURS, MILES, Array, Problem, leg_usd
from solver.model.instance import NO_ROAD
from solver.model.pairings import Reach
from solver.proof.labels import ARC, SLACK, STOP, LabelLimits, Network
from solver.proof.quick import earliest_end_h

FIRST_MEMORY = 8
MOST_MEMORY = 24


class Level(IntEnum):
    UNTIMED = 0
    TIMED = 1
    FULL = 2


class Networks:
    def __init__(self, problem: Problem, reach: Reach, usable: Array) -> None:
        """`usable` says which pairings of type and client are feasible."""
        self.problem, self.reach = problem, reach
        self.usable = np.pad(usable, ((0, 0), (1, 0)), constant_values=True)
        self.remembered = self._first_memories()
        self._built: dict[tuple[int, Level], Network] = {}

    def of(self, kind: int, level: Level) -> Network:
        if (kind, level) not in self._built:
            self._built[kind, level] = self._network(kind, level)
        return self._built[kind, level]

    def forbid_cycles(self, paths: list[tuple[int, ...]]) -> bool:
        """Makes each stop of a cycle remember where it began. False if none could be forbidden."""
        has_grown = False
        for nodes in paths:
            for start, node in enumerate(nodes):
                if node in nodes[start + 1 :]:
                    between = nodes[start + 1 : nodes.index(node, start + 1)]
                    forgetful = [stop for stop in set(between) if node not in self.remembered[stop]]
                    if forgetful and all(len(self.remembered[s]) < MOST_MEMORY for s in forgetful):
                        has_grown = True
                        for stop in forgetful:
                            self.remembered[stop].append(node)
        if has_grown:
            self._built.clear()
        return has_grown

    def _first_memories(self) -> list[list[int]]:
        """The nearest in place and in time, since a cycle pays only while both windows are open."""
        sites = self.problem.sites[1:]
        between_h = np.maximum(0.0, sites["opens_h"] - sites["closes_h"][:, None])
        one_way_h = self.problem.legs[1:, 1:, HOURS] + between_h
        apart_h = one_way_h + one_way_h.T
        np.fill_diagonal(apart_h, -1)
        nearest = apart_h.argsort(axis=1, kind="stable")[:, :FIRST_MEMORY] + 1
        return [[], *nearest.tolist()]

    def _network(self, kind: int, level: Level) -> Network:
        problem, rules, truck = self.problem, self.problem.rules, self.problem.trucks[kind]
        size = len(problem.sites)
        stops, arcs = np.zeros(size, STOP), np.zeros((size, size), ARC)
        stops["weight"], weight = _weights(
            problem.sites["energy_kwh"], self.usable[kind], truck["capacity_kwh"]
        )
        closes_h = (
            rules.closes_h if rules.flexible else min(rules.closes_h, rules.opens_h + rules.shift_h)
        )
        latest_h = closes_h - self.reach.back_h
        arcs["usd"], sure_late_h = self._arcs(kind, latest_h)
        limits = LabelLimits(0.0, 0.0, 0.0, 0.0, True, np.inf, 0.0, np.inf, np.inf, weight)
        if level == Level.UNTIMED:
            arcs["usd"] += rules.lateness_usd_per_h * sure_late_h
        else:
            arcs["h"], stops["service_h"], stops["latest_h"] = (
                problem.legs[..., HOURS],
                problem.service_h[kind],
                latest_h,
            )
            stops["opens_h"], stops["closes_h"] = (
                problem.sites["opens_h"],
                problem.sites["closes_h"],
            )
            limits = self._timed(limits, level)
        if level == Level.FULL:
            stops["energy_kwh"] = problem.sites["energy_kwh"]
            limits = limits._replace(capacity_kwh=float(truck["capacity_kwh"]))
            distance_mi = np.where(arcs["usd"] < np.inf, problem.legs[..., MILES], 0.0)
            most_stops = weight // max(1, stops["weight"][1:].min())
            if np.sort(distance_mi.max(axis=0))[::-1][: most_stops + 1].sum() > truck["range_mi"]:
                arcs["mi"], limits = distance_mi, limits._replace(range_mi=float(truck["range_mi"]))
        return with_memories(stops, arcs, self.remembered, limits)

    def _timed(self, limits: LabelLimits, level: Level) -> LabelLimits:
        rules = self.problem.rules
        waiting_usd_per_h, may_leave_late = (
            rules.waiting_usd_per_h,
            rules.flexible and rules.may_be_late,
        )
        if may_leave_late:
            waiting_usd_per_h = min(waiting_usd_per_h, rules.lateness_usd_per_h)
        limits_shift = (
            level == Level.FULL
            and rules.flexible
            and rules.shift_h < rules.closes_h - rules.opens_h
        )
        return limits._replace(
            opens_h=rules.opens_h,
            free_h=rules.closes_h if rules.flexible else rules.opens_h,
            waiting_usd_per_h=waiting_usd_per_h,
            lateness_usd_per_h=rules.lateness_usd_per_h,
            may_be_late=rules.may_be_late,
            shift_h=rules.shift_h if limits_shift else np.inf,
            overtime_usd_per_h=rules.lateness_usd_per_h - waiting_usd_per_h
            if may_leave_late
            else -1.0,
        )

    def _arcs(self, kind: int, latest_h: Array) -> tuple[Array, Array]:
        """Each arc's cost, infinite if it is of no use; and the lateness that it must cause."""
        problem, rules, sites = self.problem, self.problem.rules, self.problem.sites
        travel_h, service_h, usable = (
            problem.legs[..., HOURS],
            problem.service_h[kind],
            self.usable[kind],
        )
        end_h = (
            np.maximum(
                earliest_end_h(problem, self.reach)[kind][:, None] + travel_h, sites["opens_h"]
            )
            + service_h
        )
        late_h = np.maximum(0.0, end_h - sites["closes_h"])
        late_h[:, 0] = 0.0
        load_kwh = np.add.outer(sites["energy_kwh"], sites["energy_kwh"])
        is_possible = (
            np.outer(usable, usable) & (travel_h < NO_ROAD) & ~np.eye(len(sites), dtype=bool)
        )
        is_possible &= (end_h <= latest_h + SLACK) & (rules.may_be_late | (late_h <= SLACK))
        is_possible &= load_kwh <= problem.trucks["capacity_kwh"][kind] + SLACK
        cost_usd = leg_usd(problem, kind) + rules.labor_usd_per_h * service_h
        cost_usd[0] += problem.trucks["capex_usd"][kind]
        return np.where(is_possible, cost_usd, np.inf), late_h


def with_memories(
    stops: Array, arcs: Array, remembered: list[list[int]], limits: LabelLimits
) -> Network:
    members, bits = np.zeros((len(stops), MOST_MEMORY), np.uint32), np.zeros(arcs.shape, np.uint32)
    for node, others in enumerate(remembered):
        members[node, : len(others)] = others
        bits[node, others] = 1 << np.arange(len(others))
    arcs["bit"], arcs["shared"] = bits, bits.astype(float) @ (bits > 0).T
    return Network(stops, arcs, members, limits)


def _weights(energy_kwh: Array, usable: Array, capacity_kwh: float) -> tuple[Array, int]:
    """Whole numbers from 1, and a limit that no true route passes, rounded to lose the least."""
    demand_kwh, capacity_kwh = energy_kwh[1:][usable[1:]], capacity_kwh + SLACK
    most_stops = int((np.sort(demand_kwh).cumsum() <= capacity_kwh).sum())
    if most_stops == len(demand_kwh):
        return np.ones(len(energy_kwh), int), most_stops
    scales = np.linspace(most_stops, min(3 * most_stops, 70) + 12, 400)[:, None] / capacity_kwh
    weights = np.floor(scales * demand_kwh)
    limits = np.floor(scales[:, 0] * capacity_kwh + 1e-9) + np.minimum(
        (weights == 0).sum(axis=1), most_stops
    )
    best = (np.maximum(weights, 1).sum(axis=1) / limits).argmax()
    return np.maximum(1, np.floor(scales[best] * energy_kwh)).astype(int), int(limits[best])
