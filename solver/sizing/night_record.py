"""What is known about one night under each fleet.

A plan works for every fleet that has its trucks. A bound holds for every smaller fleet.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from solver.api import solve
from solver.kernels.problem import Array
from solver.model.checker import price_tours
from solver.model.instance import Instance
from solver.model.plan import Plan
from solver.model.tours import OPTIMAL_GAP
from solver.proof.exhaustive import MOST_CLIENTS

Fleet = tuple[int, ...]


def fleet_of(instance: Instance, plan: Plan) -> Fleet:
    """How many trucks of each type `plan` uses."""
    used = [route.vehicle_type for route in plan.routes]
    return tuple(used.count(truck.name) for truck in instance.vehicle_types)


@dataclass(frozen=True)
class SolveEffort:
    """The limits on one solve of one night; it stops at whichever comes first."""

    iterations_per_client: int
    time_limit_s: float


@dataclass
class NightRecord:
    """One night, and the plans found for it so far by fleet."""

    instance: Instance
    """With capital free."""
    backend: str
    seed: int
    solved: dict[Fleet, Plan] = field(default_factory=dict)
    _used: dict[Fleet, Fleet] = field(default_factory=dict)

    @property
    def is_small(self) -> bool:
        """Whether its solves are exact."""
        return len(self.instance.clients) <= MOST_CLIENTS

    @cached_property
    def energy_kwh(self) -> float:
        return sum(client.energy_kwh for client in self.instance.clients)

    def best(self, fleet: Fleet) -> Plan:
        """The best known plan that `fleet` can drive."""
        fitting = [self.solved[key] for key, used in self._used.items() if _within(used, fleet)]
        if not fitting:
            return price_tours(self._with(fleet, minimums=False), [])
        return min(fitting, key=lambda plan: (len(plan.unserved), plan.objective_usd))

    def settle(self, fleet: Fleet, effort: SolveEffort) -> None:
        """Solves the night for `fleet`, unless a larger fleet's proven plan fits it."""
        for key, plan in list(self.solved.items()):
            if _within(fleet, key) and _within(self._used[key], fleet) and self.is_proven(plan):
                self._used[fleet], self.solved[fleet] = self._used[key], plan
                return
        known, size = self.best(fleet), len(self.instance.clients)
        plan = solve(
            self._with(fleet),
            method="auto" if self.is_small else "search",
            backend=self.backend,
            time_limit_s=max(effort.time_limit_s, 30 * self.is_small),
            max_iterations=max(
                1, 30 * size if self.is_small else effort.iterations_per_client * size
            ),
            seed=self.seed,
            threads=1,
            initial=known if known.routes else None,
        )
        self._used[fleet], self.solved[fleet] = fleet_of(self.instance, plan), plan

    def is_proven(self, plan: Plan) -> bool:
        """Only a small night's solve also proves that no more clients can be served."""
        is_tight = plan.gap is not None and plan.gap <= OPTIMAL_GAP
        return is_tight and (not plan.unserved or self.is_small)

    def floors_usd(self, fleets: Array, *, proven: bool) -> tuple[Array, Array]:
        """For each fleet: whether it may serve everyone, and if so at what total cost at least.

        Unless `proven`, plans found for larger fleets are taken to be the best there are.
        """
        usable_kwh = [
            t.battery_kwh * self.instance.battery_usable for t in self.instance.vehicle_types
        ]
        may_serve = fleets @ usable_kwh >= self.energy_kwh - 1e-3
        floor_usd = np.zeros(len(fleets))
        for key, plan in list(self.solved.items()):
            smaller = (fleets <= key).all(axis=1)
            if not plan.unserved:
                known_usd = plan.total_usd - proven * (
                    plan.objective_usd - (plan.lower_bound_usd or 0)
                )
                floor_usd[smaller] = np.maximum(floor_usd[smaller], known_usd)
            elif not proven or self.is_proven(plan):
                may_serve &= ~smaller
        return may_serve, floor_usd

    def _with(self, fleet: Fleet, *, minimums: bool = True) -> Instance:
        trucks = tuple(
            replace(truck, max_count=count, min_count=min(truck.min_count, count) * minimums)
            for truck, count in zip(self.instance.vehicle_types, fleet, strict=True)
        )
        return replace(self.instance, vehicle_types=trucks)


def _within(small: Fleet, large: Fleet) -> bool:
    return all(a <= b for a, b in zip(small, large, strict=True))
