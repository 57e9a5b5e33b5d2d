"""How far a route overloads its truck, in batteries and in shifts. No legal route is above 0.

Networks that round let some routes overload. The master keeps each type's sum at 0 or below.
Each kWh counts with the time that its refill takes, and a shift has one battery's worth extra.
"""

from collections.abc import Sequence
from itertools import chain

import numpy as np

from solver.kernels.problem import HOURS, Array, Problem
from solver.model.tours import Tour
from solver.proof.details import least_refill_h_per_kwh
from solver.proof.graphs import Graph
from solver.proof.labels import SLACK


def arc_overloads(problem: Problem, base: int, graph: Graph) -> Array:
    """By battery or shift, and by arc. A route's arcs add up to its `tour_overloads`."""
    heads = graph.vertices[graph.heads]
    is_first = graph.tails == 0
    hours = graph.hours + heads["service_h"]
    batteries = (heads["h_per_kwh"] > 0) + 1.0 * is_first
    return _overloads(problem, np.array([base]), heads["energy_kwh"], hours, batteries, is_first)


def tour_overloads(problem: Problem, tours: Sequence[Tour]) -> Array:
    """By battery or shift, and by tour."""
    bases = np.array([base for base, _ in tours], int)
    size = len(problem.sites)
    lengths = np.array([len(nodes) for _, nodes in tours], int)
    starts = problem.bases[bases]
    nodes = np.fromiter(chain.from_iterable(nodes for _, nodes in tours), int)
    owners = np.repeat(np.arange(len(tours)), lengths)
    ends = lengths.cumsum()
    has_stops = lengths > 0
    before = np.roll(nodes, 1)
    clients = nodes * (nodes < size)
    before[(ends - lengths)[has_stops]] = starts["origin"][has_stops]
    setup_h = np.zeros(len(problem.legs))
    setup_h[problem.stations["node"]] = problem.stations["setup_h"]
    stop_h = problem.service_h[starts["kind"][owners], clients] + setup_h[nodes]
    by_stop = (
        problem.sites["energy_kwh"][clients],
        problem.legs[before, nodes, HOURS] + stop_h,
        clients == 0,
    )
    energy_kwh, hours, recharges = (1.0 * np.bincount(owners, part, len(tours)) for part in by_stop)
    hours[has_stops] += problem.legs[nodes[ends[has_stops] - 1], starts["home"][has_stops], HOURS]
    return _overloads(problem, bases, energy_kwh, hours, recharges + has_stops, has_stops)


def _overloads(
    problem: Problem, bases: Array, energy_kwh: Array, hours: Array, batteries: Array, shifts: Array
) -> Array:
    starts = problem.bases[bases]
    capacity_kwh = problem.trucks["capacity_kwh"][starts["kind"]] + SLACK
    refill_h_per_kwh = least_refill_h_per_kwh(problem)[starts["kind"]]
    shift_h = np.minimum(starts["shift_h"], problem.rules.closes_h - starts["opens_h"]).clip(min=0)
    # A shift shorter than an hour counts in hours, which keeps the master's numbers moderate.
    allowed_h = shift_h + SLACK + refill_h_per_kwh * capacity_kwh
    over_h = hours + refill_h_per_kwh * energy_kwh - allowed_h * shifts
    return np.array([energy_kwh / capacity_kwh - batteries, over_h / allowed_h.clip(min=1)])
