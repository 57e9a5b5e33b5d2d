"""The arrays that one annealing run works on, and its random numbers."""

from typing import NamedTuple

import numpy as np

from solver.kernels.jit import inlined
from solver.kernels.problem import Array, Problem, client_count

NO_ROUTE = -1
POOL_SLOTS = 2**11

ROUTE = np.dtype(
    [
        *((name, "i8") for name in ("kind", "length")),
        *((name, "f8") for name in ("load_kwh", "distance_mi", "busy_h", "sure_late_h")),
        # `timing_usd` is the part of `running_usd` that is waiting and avoidable lateness.
        *((name, "f8") for name in ("running_usd", "timing_usd")),
    ]
)
NODE = np.dtype([("route", "i8"), ("place", "i8"), ("head", "f8", 4), ("tail", "f8", 4)])
POOLED = np.dtype([("key", "u8"), ("kind", "i8"), ("length", "i8"), ("running_usd", "f8")])
SCALARS = np.dtype(
    [
        ("random", "u8"),
        *((name, "i8") for name in ("loose", "touched", "trucks_out")),
        *((name, "f8") for name in ("temperature_usd", "cooling", "capex_share")),
        *((name, "f8") for name in ("overload_usd_per_kwh", "least_overload_usd_per_kwh")),
        *((name, "f8") for name in ("overload_step", "best_usd", "pool_margin_usd")),
    ]
)


class Routing(NamedTuple):
    """One solution. A route of length 0 is a free slot."""

    visits: Array
    routes: Array
    nodes: Array
    counts: Array
    """Trucks out, by type."""


class Work(NamedTuple):
    """Everything else. `scalars` has one record, so that kernels can change its fields."""

    scalars: Array
    neighbours: Array
    loose: Array
    """Clients on no route; the first `scalars.loose` count."""
    touched: Array
    """Routes changed in this iteration; the first `scalars.touched` count."""
    orders: Array
    """Two rows of scratch for visiting orders."""
    numbers: Array
    """Scratch."""
    pooled: Array
    pooled_visits: Array


def empty_routing(problem: Problem) -> Routing:
    size = client_count(problem)
    slots = max(1, min(problem.rules.max_vehicles, int(problem.trucks["max_count"].sum())))
    nodes = np.zeros(size + 1, NODE)
    nodes["route"] = NO_ROUTE
    counts = np.zeros(len(problem.trucks), np.int64)
    return Routing(np.zeros((slots, size + 1), np.uint32), np.zeros(slots, ROUTE), nodes, counts)


def empty_work(problem: Problem, neighbours: Array, seed: int) -> Work:
    size = client_count(problem) + 1
    scalars = np.zeros(1, SCALARS)
    scalars["random"], scalars["best_usd"] = seed, np.inf
    return Work(
        scalars,
        neighbours,
        np.zeros(size, np.int64),
        np.zeros(size, np.int64),
        np.zeros((2, size), np.uint32),
        np.zeros(size),
        np.zeros(POOL_SLOTS, POOLED),
        np.zeros((POOL_SLOTS, min(size, 64)), np.uint32),
    )


@inlined
def scrambled(bits: np.uint64) -> np.uint64:
    """SplitMix64's mixing step."""
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return bits ^ (bits >> np.uint64(31))


@inlined
def uniform(work: Work) -> float:
    scalars = work.scalars[0]
    scalars.random += np.uint64(0x9E3779B97F4A7C15)
    return float(scrambled(scalars.random) >> np.uint64(11)) * 2.0**-53


@inlined
def below(work: Work, limit: int) -> int:
    return int(uniform(work) * limit)
