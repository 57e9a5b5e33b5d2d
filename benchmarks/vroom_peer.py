"""An instance with breaks and closed hours as VROOM can best state it, priced by our checker.

VROOM cannot state these, and each has a stand-in:

- A shift of some length from any departure. Each type is offered at a few fixed shifts.
- A break within so many hours of the last. Its breaks have fixed windows, so one run gives each
  shift breaks whose windows keep the rule, and another has none and a shorter shift.
- Priced lateness, and an end that depends on the truck's power. Its windows are hard and bound the
  start, so they close in time for a middling charger.
- Paid waiting, which is free to it, and recharging, which is left out of the instances.

Only its visiting orders are kept. The checker then gives them their best times and breaks.
"""

import math
from datetime import timedelta
from typing import Any

import numpy as np
import vroom

from solver import Instance, InvalidPlan
from solver.kernels.problem import build_problem, leg_usd
from solver.model.checker import price_tours
from solver.model.tasks import open_slots

# VROOM works in whole numbers: seconds, and so many to a dollar and to a kWh.
_S_PER_H = 3600
_CENTS = 100
_LOAD_UNITS = 100
_SHIFTS = 3
# Of one type, depot and shift. More slow it down, and are not used.
_MOST_TRUCKS = 5
_DEEPEST = 5


def vroom_cost_usd(instance: Instance, time_limit_s: float, *, with_breaks: bool) -> float:
    """The objective of one run on one core; infinite if it gave no valid plan for every client."""
    given = vroom.Input()
    problem = build_problem(instance)
    durations = _whole(instance.travel_h * _S_PER_H)
    for kind, truck in enumerate(instance.vehicle_types):
        stop_usd = np.zeros(len(durations))
        stop_usd[: len(problem.sites)] = instance.costs.labor_usd_per_h * problem.service_h[kind]
        given.set_durations_matrix(truck.name, durations)
        given.set_costs_matrix(truck.name, _whole((leg_usd(problem, kind) + stop_usd) * _CENTS))
    bases: list[int] = []
    for base, (kind, _, home) in enumerate(instance.bases):
        for shift in _shifts(instance, with_breaks) * _MOST_TRUCKS:
            name = instance.vehicle_types[kind].name
            truck = problem.trucks[kind]
            capacity = [int(truck["capacity_kwh"] * _LOAD_UNITS + 1e-6)]
            costs = vroom.VehicleCosts(fixed=round(truck["capex_usd"] * _CENTS))
            given.add_vehicle(
                vroom.Vehicle(
                    len(bases), home, home, name, capacity, costs=costs, type=name, **shift
                )
            )
            bases.append(base)
    for node in range(1, len(instance.clients) + 1):
        given.add_job(_job(instance, node))
    steps = given.solve(_DEEPEST, 1, timedelta(seconds=time_limit_s)).routes
    visits = steps[steps["type"] == "job"].groupby("vehicle_id")["id"]
    tours = [(bases[vehicle], tuple(map(int, nodes))) for vehicle, nodes in visits]
    try:
        plan = price_tours(instance, tours, explain=False)
    except InvalidPlan:
        return math.inf
    return math.inf if plan.status == "partial" else plan.objective_usd


def _shifts(instance: Instance, with_breaks: bool) -> list[dict[str, Any]]:
    """Spread from the first hour at which most windows are open to the last."""
    assert instance.max_shift_h is not None
    shift_h = instance.max_shift_h
    break_h = instance.break_min / 60
    count = math.ceil((shift_h - instance.break_after_h) / (instance.break_after_h + break_h))
    opens_h, closes_h = np.median([client.window_h for client in instance.clients], axis=0)
    first_h = max(instance.horizon_h[0], opens_h - 2)
    last_h = max(first_h, min(instance.horizon_h[1], closes_h + 1) - shift_h)
    # Evenly spaced breaks may each move by half of what their stretches have to spare.
    stretch_h = (shift_h - count * break_h) / (count + 1)
    play_h = (instance.break_after_h - stretch_h) / 2
    shifts = []
    for start_h in np.linspace(first_h, last_h, _SHIFTS):
        middles_h = (start_h + stretch_h + n * (stretch_h + break_h) for n in range(count))
        breaks = [
            vroom.Break(n, [_window(at_h - play_h, at_h + play_h)], round(break_h * _S_PER_H))
            for n, at_h in enumerate(middles_h)
        ]
        end_h = start_h + shift_h - (0 if with_breaks else count * break_h)
        shifts.append({"time_window": _window(start_h, end_h), "breaks": breaks * with_breaks})
    return shifts


def _job(instance: Instance, node: int) -> Any:
    client = instance.clients[node - 1]
    service_h = instance.service_h[:, node - 1]
    starts_h = (
        (max(from_h, client.window_h[0]), min(to_h, client.window_h[1]) - np.median(service_h))
        for from_h, to_h, _ in open_slots(client.closed_h)
    )
    return vroom.Job(
        node,
        node,
        delivery=[math.ceil(instance.drawn_kwh[node - 1] * _LOAD_UNITS - 1e-6)],
        time_windows=[_window(*ends_h) for ends_h in starts_h if ends_h[0] <= ends_h[1]],
        service_per_type={
            truck.name: math.ceil(hours * _S_PER_H)
            for truck, hours in zip(instance.vehicle_types, service_h, strict=True)
        },
    )


def _window(from_h: float, to_h: float) -> Any:
    return vroom.TimeWindow(round(from_h * _S_PER_H), round(to_h * _S_PER_H))


def _whole(matrix: Any) -> Any:
    return np.ascontiguousarray(np.ceil(matrix), np.uint32)
