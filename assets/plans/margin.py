"""Keeping enough margin that each truck is back within its shift as often as was asked.

The instance has a small margin from the start. If its plan's simulation shows that to be too
little, short searches follow on stricter copies of it, and the cheapest plan that passes is taken.
That is still a plan for the instance, so the instance's bound holds for it.
"""

import math
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import replace
from itertools import compress
from statistics import NormalDist
from typing import NamedTuple

import numpy as np

from assets.plans.changes import Held, held_plan, priced
from assets.plans.conditions import Conditions
from assets.plans.priority import BY_WORK_NOTE, work_lost
from assets.plans.timing import Timing
from solver import Instance, Plan
from solver.model.checker import price_tours, tours_of
from solver.model.instance import NO_ROAD
from solver.model.parts import Depot
from solver.model.plan import Route
from solver.model.schedule import price_route, tour_cost_usd
from solver.model.tours import Tour

_MOST_TRIALS = 6
# Margins that differ by less are the same to a driver.
_SAME_H = 3 / 60
# A sheet that a driver holds is not changed for its risk until that has grown so many times.
_HELD_RISK = 2
# A broken rule, such as a gate, is worse than any shift that may run over.
_FAULT_H = 1000.0
# A trial keeps at least this share of the last one's shift. It is also the step by which the
# stations and roads are slowed after a broken rule.
_STEP = 0.85
# Delays that add more than this share to the cost are worth some trials.
_DEAR_SHARE = 0.02


class _Caution(NamedTuple):
    """What the solver is told."""

    shift_h: float
    station_kw: Mapping[str, float]
    drive_factor: float = 1.0

    def halfway_to(self, other: "_Caution") -> "_Caution":
        powers_kw = {
            name: math.sqrt(kw * other.station_kw[name]) for name, kw in self.station_kw.items()
        }
        drive_factor = (self.drive_factor + other.drive_factor) / 2
        return _Caution((self.shift_h + other.shift_h) / 2, powers_kw, drive_factor)

    def is_near(self, other: "_Caution") -> bool:
        own, others = ([c.drive_factor, *c.station_kw.values()] for c in (self, other))
        is_same_shift = math.isclose(self.shift_h, other.shift_h, abs_tol=_SAME_H)
        return is_same_shift and np.allclose(own, others, rtol=0.03)


class _Trial(NamedTuple):
    caution: _Caution
    tours: list[Tour]
    plan: Plan
    """With its likely times."""
    excess_h: list[float]
    """By route, how far it is from passing; 0 if it does."""
    crowded_kw: list[dict[str, float]]
    """By route, the power that it gets at the stations where others slow it."""


def with_first_margin(instance: Instance, conditions: Conditions) -> Instance:
    """Keeps back what a full shift of short drives needs. Trials find any more."""
    if not (instance.max_shift_h and instance.clients and conditions.is_uncertain):
        return instance
    size = len(instance.clients)
    drives_h = instance.travel_h + np.diag(np.full(len(instance.travel_h), np.inf))
    drive_h = float(np.median(drives_h[:, 1 : size + 1].min(axis=0)))
    setup_h = float(np.mean([client.setup_h for client in instance.clients]))
    charge_h = float(instance.service_h.min(axis=0).mean()) - setup_h
    # A refill takes about as long as the charges that it makes up for.
    stop_h = drive_h + setup_h + charge_h * (2 if instance.recharge_nodes else 1)
    stops = min(instance.max_shift_h / max(stop_h, _SAME_H), size)
    drive, drive_night = conditions.drive_spread
    charge, charge_night = conditions.charge_spread
    each_h = math.hypot(drive * drive_h, drive * setup_h, charge * charge_h)
    night_h = math.hypot(drive_night * drive_h, charge_night * charge_h)
    # To these come the longer drives from and to a depot: at the ends, and for one refill.
    depot_h = float(np.median(drives_h[list(instance.depots), 1 : size + 1].min(axis=0)))
    ends_h = math.sqrt(4 if instance.recharge_nodes else 2) * drive * depot_h
    sd_h = math.hypot(math.sqrt(stops) * each_h, stops * night_h, ends_h)
    margin_h = NormalDist().inv_cdf(conditions.on_time_share) * sd_h
    margin_min = math.floor(60 * min(max(margin_h, 0.0), instance.max_shift_h / 4))
    return replace(instance, max_shift_h=instance.max_shift_h - margin_min / 60)


class Margin:
    """Chooses among plans for one instance."""

    def __init__(
        self,
        instance: Instance,
        conditions: Conditions,
        work_saved_kwh: Mapping[str, float],
        held: Held | None,
        change_usd: float,
    ) -> None:
        self.instance = instance
        self.conditions = conditions
        self.work_saved_kwh = work_saved_kwh
        self.held = held or {}
        self.change_usd = change_usd

    def chosen(
        self,
        first: Plan,
        search: Callable[[Instance, Plan | None, int], Plan],
        last_s: float,
        *,
        is_hurried: bool,
    ) -> Plan:
        """`search` takes an instance, a plan to start from and the trial's number.

        No trial begins after `last_s`. If `is_hurried`, the first plan that passes will do.
        """
        began_s = time.monotonic()
        depots = self.instance.depots.values()
        shared = {d.id: d.recharge_kw or 0.0 for d in depots if d.id in self.conditions.site_kw}
        caution = _Caution(self.instance.max_shift_h or math.inf, shared)
        failed = self._trial(caution, self.instance, first)
        trials = [failed]
        if self.held and (as_held := held_plan(self.instance, self.held)):
            trials.append(self._trial(caution, self.instance, as_held))
        is_settled = min(map(self._rank, trials))[:2] <= (0, work_lost(first, self.work_saved_kwh))
        # Even a plan that passes may lose more at crowded stations than another would.
        is_dear = failed.plan.objective_usd > (1 + _DEAR_SHARE) * first.objective_usd
        is_dear &= bool(shared) and not (is_hurried or self.held)
        passed = None
        for number in range(_MOST_TRIALS if is_dear or not is_settled else 0):
            if passed and (is_hurried or passed.caution.is_near(failed.caution)):
                break
            if time.monotonic() - began_s > last_s:
                break
            caution = failed.caution.halfway_to(passed.caution) if passed else self._needed(failed)
            strict = self._strict(caution)
            start = priced(strict, _trimmed(strict, (passed or failed).tours))
            trials.append(trial := self._trial(caution, strict, search(strict, start, number)))
            passed, failed = (passed, trial) if any(trial.excess_h) else (trial, failed)
        best = min(trials, key=self._rank)
        plan = best.plan
        if first.lower_bound_usd is not None and len(plan.unserved) <= len(first.unserved):
            # Hours of kind weather may make it cheaper than the instance has it. That is no proof.
            solved = price_tours(self.instance, best.tours, explain=False)
            spared_usd = max(solved.objective_usd - plan.objective_usd, 0.0)
            plan = plan.with_bound(first.lower_bound_usd - spared_usd)
        notes = (*first.notes, *plan.notes, *([] if is_settled else [self._note(best, first)]))
        return replace(
            plan,
            method=first.method,
            backend=first.backend,
            solve_s=first.solve_s + time.monotonic() - began_s,
            notes=tuple(dict.fromkeys(notes)),
        )

    def _trial(self, caution: _Caution, strict: Instance, found: Plan) -> _Trial:
        tours = tours_of(strict, found)
        plan = found
        if strict is not self.instance:
            plan = price_tours(self.instance, tours, explain=False)
            by_work = tuple(note for note in found.notes if note == BY_WORK_NOTE)
            plan = replace(plan, unserved=found.unserved, notes=(*plan.notes, *by_work))
        if not plan.routes:
            return _Trial(caution, tours, plan, [], [])
        conditions = self.conditions
        timing = Timing(self.instance, plan, conditions)
        is_held = np.array([self._is_held(route) for route in plan.routes])
        held_h = (conditions.held_depart_h.get(route.vehicle_type) for route in plan.routes)
        timing.stagger([h if held else None for h, held in zip(held_h, is_held, strict=True)])
        likely = timing.likely_plan()
        shifts_h = timing.shift_h(timing.simulation.by_chance(timing.depart_h))
        risk = 1 - conditions.on_time_share
        shares = 1 - risk, max(1 - _HELD_RISK * risk, 0)
        long_h, held_long_h = np.quantile(shifts_h, shares, axis=0, method="inverted_cdf")
        over_h = np.where(is_held, held_long_h, long_h) - (conditions.shift_h or np.inf)
        faults = timing.faults(timing.simulation.likely(timing.depart_h[None]))
        excess_h = np.maximum(over_h, 0) + _FAULT_H * np.array(faults)
        # Nothing brings a truck home sooner than driving straight there.
        excess_h *= (excess_h > 1e-6) & [bool(route.stops) for route in plan.routes]
        pairs = zip(plan.routes, likely.routes, strict=True)
        crowded_kw = [dict(_crowded_kw(self.instance, *pair)) for pair in pairs]
        return _Trial(caution, tours, likely, excess_h.tolist(), crowded_kw)

    def _is_held(self, route: Route) -> bool:
        stops = [(stop.recharge_before, stop.client_id) for stop in route.stops]
        return stops == [tuple(stop) for stop in self.held.get(route.vehicle_type, ())]

    def _needed(self, failed: _Trial) -> _Caution:
        """Stations as slow as the routes at fault found them, and a shift too short for those."""
        at_fault = list(compress(failed.crowded_kw, failed.excess_h)) or failed.crowded_kw
        powers_kw = {
            name: min([kw, *(got_kw[name] for got_kw in at_fault if name in got_kw)])
            for name, kw in failed.caution.station_kw.items()
        }
        caution = failed.caution._replace(station_kw=powers_kw)
        if max(failed.excess_h, default=0) >= _FAULT_H:
            # The solver kept that rule, so it must take the roads to be as slow as they ever are.
            powers_kw = {name: _STEP * kw for name, kw in powers_kw.items()}
            slowest = max(self.conditions.drive_factors, default=1.0)
            return _Caution(caution.shift_h, powers_kw, max(slowest, caution.drive_factor / _STEP))
        slower = self._strict(caution)
        shift_h = caution.shift_h
        for tour, excess_h in compress(
            zip(failed.tours, failed.excess_h, strict=True), failed.excess_h
        ):
            route = price_route(slower, tour)
            used_h = slower.start_of(slower.bases[tour[0]].kind).used_shift_h
            shift_h = min(shift_h, used_h + route.return_h - route.depart_h - excess_h)
        return caution._replace(shift_h=max(shift_h, _STEP * caution.shift_h))

    def _strict(self, caution: _Caution) -> Instance:
        main, *others = (
            replace(depot, recharge_kw=caution.station_kw.get(depot.id, depot.recharge_kw))
            for depot in self.instance.depots.values()
        )
        shift_h = caution.shift_h if math.isfinite(caution.shift_h) else None
        return replace(
            self.instance,
            depot=main,
            other_depots=tuple(others),
            max_shift_h=shift_h,
            travel_h=np.minimum(caution.drive_factor * self.instance.travel_h, NO_ROAD),
        )

    def _rank(self, trial: _Trial) -> tuple[float, tuple[int, float], float]:
        plan = trial.plan
        calls_usd = self.change_usd * sum(not self._is_held(route) for route in plan.routes)
        lost = work_lost(plan, self.work_saved_kwh)
        return sum(trial.excess_h), lost, plan.objective_usd + calls_usd

    def _note(self, best: _Trial, first: Plan) -> str:
        share = f"{100 * self.conditions.on_time_share:g}%"
        if max(best.excess_h, default=0) >= _FAULT_H:
            return (
                "With shared power and the weather, no plan was found that keeps every gate, break "
                "and deadline. Check this one's times."
            )
        if any(best.excess_h):
            return (
                f"No plan was found in which every truck is on time on {share} of nights. This "
                "one comes nearest."
            )
        note = (
            f"The solver's first plan was changed so that trucks are on time on {share} of nights."
        )
        if best.plan.unserved[len(first.unserved) :]:
            return f"{note} That leaves more machines out; see planning.on_time_share."
        if first.lower_bound_usd is None:
            return note
        return (
            f"{note} The bound is of the instance that was solved, so the gap includes that cost."
        )


def _crowded_kw(instance: Instance, alone: Route, shared: Route) -> Iterator[tuple[str, float]]:
    """The mean power that a route gets at each station where others slow it."""
    for depot in instance.depots.values():
        kwh, alone_h = _refills(alone, depot)
        _, shared_h = _refills(shared, depot)
        if shared_h > alone_h + 1e-6:
            yield depot.id, kwh / shared_h


def _refills(route: Route, depot: Depot) -> tuple[float, float]:
    """Its energy there, and the hours in which that flows."""
    stops = [stop for stop in route.stops if stop.recharge_before == depot.id]
    hours = ((s.recharge_end_h or 0) - (s.recharge_start_h or 0) - depot.setup_h for s in stops)
    return sum(stop.recharge_kwh or 0 for stop in stops), sum(hours)


def _trimmed(instance: Instance, tours: list[Tour]) -> list[Tour]:
    """Each tour without as many of its last stops as it takes to keep the rules."""
    trimmed = []
    for base, nodes in tours:
        while nodes and tour_cost_usd(instance, (base, nodes)) == math.inf:
            nodes = nodes[:-1]
        trimmed += [(base, nodes)] if nodes else []
    return trimmed
