"""What is known about one night under each fleet.

A plan works for every fleet that has its trucks. A bound holds for every smaller fleet.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from solver.api import solve
from solver.kernels.problem import Array
from solver.model.checker import price_tours
from solver.model.instance import Costs, Instance
from solver.model.plan import Plan
from solver.model.tours import OPTIMAL_GAP
from solver.sizing.fleets import Fleet, Fleets, fleet_of, is_within, most_energy_kwh

# Nights up to this size are solved exactly. Larger would prove more, and try far fewer fleets.
_SMALL_CLIENTS = 10
_SMALL_CLIENTS_WITH_RECHARGING = 6
_EXACT_S = 30
_EXACT_ITERATIONS_PER_CLIENT = 30


@dataclass(frozen=True)
class SolveEffort:
    """The limits on one solve of one night; it stops at whichever comes first."""

    iterations_per_client: int
    time_limit_s: float


@dataclass
class NightRecord:
    """One night, and the plans found for it so far by fleet."""

    instance: Instance
    """With a vehicle type for each base."""
    fleets: Fleets
    backend: str
    seed: int
    solved: dict[Fleet, Plan] = field(default_factory=dict)
    _used: dict[Fleet, Fleet] = field(default_factory=dict)
    _serves_most: set[Fleet] = field(default_factory=set)
    """The fleets that are proven unable to serve more required clients than their plans do."""

    @property
    def is_small(self) -> bool:
        """Whether it is solved by the exact method."""
        most = _SMALL_CLIENTS_WITH_RECHARGING if self.instance.recharge_nodes else _SMALL_CLIENTS
        return len(self.instance.clients) <= most

    @cached_property
    def energy_kwh(self) -> float:
        """What its required clients need."""
        return sum(c.energy_kwh for c in self.instance.clients if c.skip_usd is None)

    @cached_property
    def capacity_kwh(self) -> Array:
        """The most that one truck of each base could deliver."""
        return np.array([most_energy_kwh(self.instance, t) for t in self.instance.vehicle_types])

    def weighed_usd(self, plan: Plan) -> float:
        """What fleets are compared on: the objective, and the required clients' electricity.

        That is the money spent, unless some clients are optional. Their `skip_usd` then counts, or
        a fleet would gain by passing over them, and their electricity, bought sooner or later, not.
        """
        optional = {client.id for client in self.instance.clients if client.skip_usd is not None}
        stops = (stop for route in plan.routes for stop in route.stops)
        early_kwh = sum(stop.energy_kwh for stop in stops if stop.client_id in optional)
        early_usd = early_kwh * self.instance.costs.energy_usd_per_kwh
        return plan.total_usd + plan.costs.skip_usd + plan.costs.change_usd - early_usd

    def bound_usd(self, plan: Plan) -> float:
        """`weighed_usd`, with the plan's bound in place of its objective."""
        return self.weighed_usd(plan) - plan.objective_usd + (plan.lower_bound_usd or 0)

    def best(self, fleet: Fleet) -> Plan:
        """The best known plan that `fleet` can drive."""
        fitting = [self.solved[key] for key in self._fitting(fleet)]
        if not fitting:
            return price_tours(self.fleets.owning(self.instance, fleet, minimums=False), [])
        return min(fitting, key=lambda plan: (len(plan.unserved), plan.objective_usd))

    def settle(self, fleet: Fleet, effort: SolveEffort) -> None:
        """Solves the night for `fleet`, unless a larger fleet's proven plan fits it."""
        for key in self._fitting(fleet):
            if is_within(fleet, key) and self.is_proven(key):
                self._used[fleet] = self._used[key]
                self.solved[fleet] = self.solved[key]
                self._serves_most.add(fleet)
                return
        known = self.best(fleet)
        night = self.fleets.owning(self.instance, fleet)
        if self.is_small:
            effort = SolveEffort(_EXACT_ITERATIONS_PER_CLIENT, max(effort.time_limit_s, _EXACT_S))
        plan = self._solve(night, effort, known if known.routes else None)
        self._used[fleet] = fleet_of(self.instance, plan)
        self.solved[fleet] = plan
        if not plan.unserved or (_is_tight(plan) and self._is_most_served(night, plan, effort)):
            self._serves_most.add(fleet)

    def is_proven(self, fleet: Fleet) -> bool:
        """Whether that fleet's own solve can be bettered neither in clients served nor in cost."""
        return fleet in self._serves_most and _is_tight(self.solved[fleet])

    def floors_usd(self, fleets: Array, *, proven: bool) -> tuple[Array, Array]:
        """For each fleet: whether it may serve everyone, and if so at what cost at least.

        Unless `proven`, plans found for larger fleets are taken to be the best there are.
        """
        may_serve = fleets @ self.capacity_kwh >= self.energy_kwh - 1e-3
        floor_usd = np.zeros(len(fleets))
        for key, plan in list(self.solved.items()):
            smaller = (fleets <= key).all(axis=1)
            if not plan.unserved:
                known_usd = self.bound_usd(plan) if proven else self.weighed_usd(plan)
                floor_usd[smaller] = np.maximum(floor_usd[smaller], known_usd)
            elif not proven or self.is_proven(key):
                may_serve &= ~smaller
        return may_serve, floor_usd

    def _fitting(self, fleet: Fleet) -> list[Fleet]:
        """The fleets whose plans `fleet` can drive too."""
        least = self.fleets.minimums(fleet)
        return [
            key
            for key, used in self._used.items()
            if is_within(used, fleet)
            and (is_within(least, used) or self.fleets.minimums(key) == least)
        ]

    def _solve(self, night: Instance, effort: SolveEffort, initial: Plan | None = None) -> Plan:
        return solve(
            night,
            method="auto" if self.is_small else "search",
            backend=self.backend,
            time_limit_s=effort.time_limit_s,
            max_iterations=max(1, effort.iterations_per_client * len(night.clients)),
            seed=self.seed,
            threads=1,
            initial=initial,
        )

    def _is_most_served(self, night: Instance, plan: Plan, effort: SolveEffort) -> bool:
        """A plan's bound is on its cost alone, so this bounds the clients left out by itself.

        Under the paper's rules a small night is enumerated, which settles the count too. Beyond
        them, it is solved again with every price at 0, but 1 USD for each required client left out.
        """
        if not self.is_small:
            return False
        is_plain = len(night.depots) == 1 and not night.recharge_nodes
        if is_plain and all(client.skip_usd is None for client in night.clients):
            return plan.solve_s < 0.9 * effort.time_limit_s
        clients = tuple(
            replace(client, skip_usd=float(client.skip_usd is None), change_usd=0.0)
            for client in night.clients
        )
        lateness_usd = None if night.costs.lateness_usd_per_h is None else 0.0
        counting = replace(night, clients=clients, costs=Costs(0, 0, 0, lateness_usd, 0, 0, 0))
        return (self._solve(counting, effort).lower_bound_usd or 0) > len(plan.unserved) - 0.5


def _is_tight(plan: Plan) -> bool:
    return plan.gap is not None and plan.gap <= OPTIMAL_GAP
