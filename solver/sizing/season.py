"""Many nights, and what a fleet costs over them: capital every day, plus each night's routing."""

from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass

import numpy as np

from solver.kernels.problem import Array
from solver.model.instance import Instance
from solver.model.plan import Plan
from solver.sizing.fleets import Fleet, Fleets, by_base, fleet_of
from solver.sizing.night_record import NightRecord, SolveEffort


@dataclass(frozen=True)
class Appraisal:
    """A fleet, with its best known plan for each night."""

    fleet: Fleet
    capex_usd_per_day: float
    plans: tuple[Plan, ...]
    out: tuple[Fleet, ...]
    """The trucks that go out on each night."""
    weighed_usd: float
    """What fleets are compared on: `total_usd`, and any price on what the plans leave undone."""

    @property
    def total_usd(self) -> float:
        """The money spent."""
        return len(self.plans) * self.capex_usd_per_day + sum(plan.total_usd for plan in self.plans)

    @property
    def nights_served(self) -> int:
        return sum(not plan.unserved for plan in self.plans)


class Season:
    """The nights for which a fleet is chosen, and what has been solved on them."""

    def __init__(self, nights: Sequence[Instance], pool: Executor, backend: str, seed: int) -> None:
        self.pool = pool
        self.fleets = Fleets(nights[0], max(len(night.clients) for night in nights))
        self.records = [NightRecord(by_base(n), self.fleets, backend, seed) for n in nights]
        self.capex_usd = self.fleets.capex_usd
        self.most = self.fleets.most
        self.capacity_kwh = np.max([record.capacity_kwh for record in self.records], axis=0)
        self.energy_kwh = np.array([record.energy_kwh for record in self.records])
        self.complete: set[Fleet] = set()
        """Allowed fleets that have been solved on every night."""
        self.tried: set[Fleet] = set()

    def unsolved(self, fleet: Fleet) -> list[int]:
        """Nights, the heaviest first."""
        heaviest = np.argsort(-self.energy_kwh, kind="stable").tolist()
        return [night for night in heaviest if fleet not in self.records[night].solved]

    def settle(self, fleet: Fleet, nights: Sequence[int], effort: SolveEffort) -> None:
        """Solves those nights for `fleet`, side by side."""
        list(self.pool.map(lambda night: self.records[night].settle(fleet, effort), nights))
        self.tried.add(fleet)
        if not self.unsolved(fleet) and self.fleets.is_allowed(fleet):
            self.complete.add(fleet)

    def appraise(self, fleet: Fleet) -> Appraisal:
        """What `fleet` costs by the plans known so far."""
        plans = tuple(record.best(fleet) for record in self.records)
        nights = list(zip(self.records, plans, strict=True))
        capex_usd = self.capex_usd @ fleet
        return Appraisal(
            fleet,
            float(capex_usd),
            plans,
            tuple(fleet_of(record.instance, plan) for record, plan in nights),
            float(len(plans) * capex_usd + sum(record.weighed_usd(p) for record, p in nights)),
        )

    def best(self, needed: int) -> Appraisal:
        """The cheapest that serves enough nights, or else the one that comes closest."""

        def rank(a: Appraisal) -> tuple[int, int, float, int]:
            short = max(0, needed - a.nights_served)
            return (
                short,
                short and sum(len(p.unserved) for p in a.plans),
                round(a.weighed_usd, 6),
                sum(a.fleet),
            )

        return min(map(self.appraise, sorted(self.complete)), key=rank)

    def floors_usd(self, fleets: Array, needed: int, *, proven: bool) -> Array:
        """Each fleet's least cost over the season; infinite if it cannot serve enough nights."""
        columns = [record.floors_usd(fleets, proven=proven) for record in self.records]
        may_serve, floor_usd = (np.column_stack(side) for side in zip(*columns, strict=True))
        if proven:
            # A night that is not fully served may cost anything, and so may each of those allowed.
            floor_usd = np.where(may_serve, floor_usd, 0.0)
            spare = np.clip(may_serve.sum(axis=1) - needed, 0, None)
            ranks = (-floor_usd).argsort(axis=1).argsort(axis=1)
            floor_usd[ranks < spare[:, None]] = 0.0
        else:
            floor_usd *= np.minimum(
                1, (fleets @ self.capacity_kwh)[:, None] / np.maximum(self.energy_kwh, 1e-9)
            )
        self._use_own_solves(fleets, floor_usd, proven=proven)
        total_usd = len(self.records) * (fleets @ self.capex_usd) + floor_usd.sum(axis=1)
        return np.where(may_serve.sum(axis=1) >= needed, total_usd, np.inf)

    def _use_own_solves(self, fleets: Array, floor_usd: Array, *, proven: bool) -> None:
        for fleet in self.tried:
            for row in np.flatnonzero((fleets == fleet).all(axis=1)):
                known = [n for n, record in enumerate(self.records) if fleet in record.solved]
                for night in known:
                    record = self.records[night]
                    plan = record.solved[fleet]
                    if not proven:
                        floor_usd[row, night] = record.weighed_usd(plan)
                    elif not plan.unserved or record.is_proven(fleet):
                        floor_usd[row, night] = record.bound_usd(plan)
