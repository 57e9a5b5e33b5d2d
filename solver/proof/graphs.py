"""The stops and drives that a route from one base could use, with what each drive costs.

Vertex 0 stands for the route's two ends, and vertex i for client i. A recharge has a vertex for
each station and each place that it may follow, so that a path through it still knows its last
client. That vertex is `(1 + station) × (clients + 1) + place`.
"""

from typing import NamedTuple

import numpy as np

from solver.kernels.problem import HOURS, MILES, Array, Problem
from solver.model.instance import NO_ROAD, Instance
from solver.model.pairings import Reach, base_reaches, feasible_by_base
from solver.proof.labels import SLACK, VERTEX

# Stands for the ends of a window that is always open.
FAR_H = 1e15


class Graph(NamedTuple):
    """One base's vertices, and then an entry for each arc."""

    vertices: Array
    nodes: Array
    """The instance's node at each vertex."""
    tails: Array
    heads: Array
    hours: Array
    miles: Array
    cost_usd: Array
    """All that does not depend on the rest of the route: capital, driving, and the head's stop."""
    sure_late_h: Array
    """The least that the head is late after this tail."""


def build_graphs(instance: Instance, problem: Problem) -> dict[int, Graph]:
    """The graph of each base that has trucks. No legal route loses an arc."""
    reaches = base_reaches(instance)
    usable = feasible_by_base(instance)
    bases = np.flatnonzero(problem.trucks["max_count"][problem.bases["kind"]]).tolist()
    return {base: _graph(problem, base, reaches[base], usable[base]) for base in bases}


def _graph(problem: Problem, base: int, reach: Reach, usable: Array) -> Graph:
    start = problem.bases[base]
    rules = problem.rules
    kind = start["kind"]
    size = len(problem.sites)
    truck = problem.trucks[kind]
    nodes = np.append(np.arange(size), np.repeat(problem.stations["node"], size))
    nodes[0] = start["origin"]
    vertices = _vertices(problem, base, reach, nodes)
    tails, heads = _pairs(np.append(True, usable), len(nodes), bool(start["is_under_way"]))
    legs = problem.legs[nodes[tails], np.where(heads, nodes[heads], start["home"])]
    hours = legs[:, HOURS]
    miles = legs[:, MILES]
    tail = vertices[tails]
    head = vertices[heads]
    end_h = np.maximum(tail["earliest_h"] + hours, head["opens_h"]) + head["service_h"]
    late_h = np.maximum(0.0, end_h - head["closes_h"])
    is_possible = (hours < NO_ROAD) & (end_h <= head["latest_h"] + SLACK)
    is_possible &= rules.may_be_late | (late_h <= SLACK)
    is_possible &= tail["energy_kwh"] + head["energy_kwh"] <= truck["capacity_kwh"] + SLACK
    cost_usd = truck["usd_per_h"] * hours + truck["usd_per_mi"] * miles
    cost_usd += rules.labor_usd_per_h * head["service_h"] + truck["capex_usd"] * (tails == 0)
    cost_usd += np.pad(problem.change_usd[kind], (0, len(nodes) - size))[heads]
    by_arc = (tails, heads, hours, miles, cost_usd, late_h)
    return Graph(vertices, nodes, *(values[is_possible] for values in by_arc))


def last_return_h(problem: Problem, base: int) -> float:
    """When a route must be home. A truck that cannot leave later has its shift's end too."""
    start = problem.bases[base]
    closes_h = problem.rules.closes_h
    return float(
        closes_h if start["flexible"] else min(closes_h, start["opens_h"] + start["shift_h"])
    )


def longest_h(problem: Problem, base: int) -> float:
    """No route is out for longer."""
    start = problem.bases[base]
    return float(max(0.0, min(start["shift_h"], problem.rules.closes_h - start["opens_h"])))


def binding_range_mi(problem: Problem, base: int, graph: Graph) -> float:
    """The base's range, or infinity if no route could be that long."""
    start = problem.bases[base]
    legs = 2 * len(problem.sites)
    if not len(problem.stations):
        loads_kwh = np.sort(problem.sites["energy_kwh"][1:]).cumsum()
        legs = 1 + (loads_kwh <= problem.trucks["capacity_kwh"][start["kind"]] + SLACK).sum()
    entry_mi = np.zeros(len(graph.vertices))
    np.maximum.at(entry_mi, graph.heads, graph.miles)
    top_mph = (graph.miles / graph.hours.clip(min=1e-12)).max(initial=0.0)
    most_mi = min(
        np.sort(entry_mi)[::-1][:legs].sum(), top_mph * (longest_h(problem, base) + SLACK)
    )
    return float(start["range_mi"]) if most_mi > start["range_mi"] else np.inf


def _vertices(problem: Problem, base: int, reach: Reach, nodes: Array) -> Array:
    start = problem.bases[base]
    sites = problem.sites
    size = len(problem.sites)
    vertices = np.zeros(len(nodes), VERTEX)
    vertices["opens_h"] = -FAR_H
    vertices["closes_h"] = FAR_H
    vertices["home_arc"] = -1
    vertices["latest_h"] = last_return_h(problem, base)
    clients = vertices[1:size]
    recharges = vertices[size:]
    for name in ("opens_h", "closes_h", "energy_kwh"):
        clients[name] = sites[name][1:]
    clients["service_h"] = problem.service_h[start["kind"], 1:]
    clients["back_h"] = reach.back_h[1:]
    clients["latest_h"] -= reach.back_h[1:]
    arrive_h = np.maximum(start["opens_h"] + reach.out_h[1:], clients["opens_h"])
    vertices["earliest_h"][:size] = np.append(start["opens_h"], arrive_h + clients["service_h"])
    recharges["service_h"] = np.repeat(problem.stations["setup_h"], size)
    recharges["h_per_kwh"] = np.repeat(problem.refill_h_per_kwh[start["kind"]], size)
    before = np.arange(len(recharges)) % size
    drive_h = problem.legs[nodes[before], nodes[size:], HOURS]
    recharges["earliest_h"] = vertices["earliest_h"][before] + drive_h + recharges["service_h"]
    return vertices


def _pairs(usable: Array, vertex_count: int, may_recharge_first: bool) -> tuple[Array, Array]:
    """Tails and heads: from any vertex to another client, from a client home, and to recharges."""
    size = len(usable)
    place = np.arange(vertex_count) % size
    is_recharge = np.arange(vertex_count) >= size
    is_used = usable[place] & (~is_recharge | (place > 0) | may_recharge_first)
    is_arc = np.outer(is_used, usable) & (place[:, None] != np.arange(size))
    is_arc[size:, 0] = False
    tails, heads = np.nonzero(is_arc)
    recharges = np.flatnonzero(is_used & is_recharge)
    return np.append(tails, place[recharges]), np.append(heads, recharges)
