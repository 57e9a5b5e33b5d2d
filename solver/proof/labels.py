"""The pricing problem: the cheapest ng-route of one truck type, by labelling.

A label is a path from the depot. It can be ready to leave its last stop at `end_h`, or at no more
cost until `free_h` by leaving the depot later; past that it pays to wait. Labels are kept in
buckets by stop and by whole-number weight, which rises with every stop, each sorted by cost.
"""

from typing import NamedTuple

import numpy as np

from solver.kernels.jit import entry, inlined, kernel
from solver.kernels.problem import Array
from solver.model.tours import TOLERANCE

# A little more lenient than the checker, so that rounding never hides a route from the bound.
SLACK = 1.01 * TOLERANCE
FULL, PAUSED, DONE = range(3)
_COMPARISONS_PER_CALL = 4_000_000

_TIMES = ("end_h", "free_h", "out_h", "busy_h")
LABEL = np.dtype(
    [(name, "f8") for name in ("cost_usd", *_TIMES, "load_kwh", "distance_mi")]
    + [(name, "u4") for name in ("memory", "node", "parent", "spare")]
)
STOP = np.dtype(
    [(name, "f8") for name in ("service_h", "opens_h", "closes_h", "latest_h", "energy_kwh")]
    + [("weight", "i8")]
)
# `bit` is the head's bit in the tail's memory; `shared` has those of the tail that the head keeps.
ARC = np.dtype([("usd", "f8"), ("h", "f8"), ("mi", "f8"), ("bit", "u4"), ("shared", "u4")])


class LabelLimits(NamedTuple):
    """A resource that a relaxation ignores is zero on every stop and arc."""

    opens_h: float
    free_h: float
    waiting_usd_per_h: float
    lateness_usd_per_h: float
    may_be_late: bool
    shift_h: float
    """Infinite where it is ignored."""
    overtime_usd_per_h: float
    """What shortening a shift by leaving late costs at least; negative where that is forbidden."""
    capacity_kwh: float
    range_mi: float
    weight: int


class Network(NamedTuple):
    stops: Array
    arcs: Array
    remembered: Array
    """For each stop, the clients that its memory's bits stand for; the stop itself is first."""
    limits: LabelLimits


class LabelTable(NamedTuple):
    labels: Array
    """Label 0 is the depot's, and label 1 is scratch."""
    starts: Array
    """Where the bucket of weight w and stop j begins, at w × stops + j."""
    lowest_usd: Array
    """By stop and weight, the least cost at that weight or below."""
    finish_usd: Array
    """By stop and weight to spare, a floor on the cost of getting home."""
    closed_usd: Array
    closed: Array
    """By last stop, the cheapest whole route's cost and label."""
    cursor: Array


@entry
def label(network: Network, table: LabelTable, bar_usd: float, most: int) -> int:
    """Fills buckets from `table.cursor` on. With `most` labels a bucket it is only a heuristic."""
    size, comparisons = len(network.stops), 0
    while table.cursor[0] < size * (network.limits.weight + 1):
        bucket = table.cursor[0]
        weight, node = bucket // size, bucket % size
        table.starts[bucket + 1] = table.starts[bucket]
        table.lowest_usd[node, weight] = table.lowest_usd[node, weight - 1] if weight else np.inf
        if node and weight >= network.stops[node].weight:
            work = _fill(network, table, node, weight, bar_usd, most)
            if work < 0:
                return FULL
            comparisons += work
            _close(network, table, node, weight)
        table.cursor[0] += 1
        if comparisons > _COMPARISONS_PER_CALL:
            return PAUSED
    return DONE


@entry
def price_paths(
    network: Network, labels: Array, visits: Array, ends: Array, cost_usd: Array
) -> None:
    """Each path's cost in this network, or infinity if it is no route there."""
    for path in range(len(ends)):
        weight, is_route, source = 0, True, 0
        for place in range(ends[path - 1] if path else 0, ends[path]):
            weight += network.stops[visits[place]].weight
            target = 2 if source == 1 else 1
            is_route = is_route and _extend(network, labels, source, visits[place], target)
            source = target
        is_route &= weight <= network.limits.weight
        cost_usd[path] = _home_usd(network, labels, source) if is_route else np.inf


@kernel
def _fill(
    network: Network, table: LabelTable, node: int, weight: int, bar_usd: float, most: int
) -> int:
    """Returns the work done, or -1 if the table is full."""
    labels, size = table.labels, len(network.stops)
    first = last = table.starts[weight * size + node]
    earlier, work = weight - network.stops[node].weight, 0
    room_usd = bar_usd - table.finish_usd[node, network.limits.weight - weight]
    for previous in range(size if earlier else 1):
        arc_usd, bucket = network.arcs[previous, node].usd, earlier * size + previous
        if arc_usd == np.inf:
            continue
        begin, end = (table.starts[bucket], table.starts[bucket + 1]) if earlier else (0, 1)
        for source in range(begin, end):
            if labels[source].cost_usd + arc_usd >= room_usd:
                break
            work += 1 + (last - first) // 4
            if not _extend(network, labels, source, node, 1) or labels[1].cost_usd >= room_usd:
                continue
            if _is_dominated(network, labels, first, last):
                continue
            if not most and _is_dominated_below(network, table, node, weight):
                continue
            if last + 1 >= len(labels):
                return -1
            last = _insert(network, labels, first, last)
            if most and last - first >= most:
                last = first + most
                room_usd = labels[last - 1].cost_usd
    table.starts[weight * size + node + 1] = last
    return work


@inlined
def _extend(network: Network, labels: Array, source: int, node: int, target: int) -> bool:
    old, new, limits = labels[source], labels[target], network.limits
    arc, stop = network.arcs[old.node, node], network.stops[node]
    if old.memory & arc.bit or arc.usd == np.inf:
        return False
    end_h = max(old.end_h + arc.h, stop.opens_h) + stop.service_h
    late_h = max(0.0, end_h - stop.closes_h)
    if end_h > stop.latest_h + SLACK or (late_h > SLACK and not limits.may_be_late):
        return False
    waiting_h = max(0.0, stop.opens_h - old.free_h - arc.h)
    new.cost_usd = old.cost_usd + arc.usd + limits.waiting_usd_per_h * waiting_h
    new.cost_usd += limits.lateness_usd_per_h * late_h
    new.end_h = end_h
    new.free_h = min(old.free_h + arc.h + waiting_h + stop.service_h, max(end_h, stop.closes_h))
    new.busy_h = new.out_h = 0.0
    if limits.shift_h < np.inf:
        new.busy_h = old.busy_h + arc.h + stop.service_h
        new.out_h = old.out_h + arc.h + stop.service_h + waiting_h
    new.load_kwh, new.distance_mi = old.load_kwh + stop.energy_kwh, old.distance_mi + arc.mi
    memory, kept, position = 1, old.memory & arc.shared, 0
    while kept:
        if kept & 1:
            memory |= network.arcs[node, network.remembered[old.node, position]].bit
        kept, position = kept >> 1, position + 1
    new.memory, new.node, new.parent = memory, node, source
    return bool(
        new.load_kwh <= limits.capacity_kwh + SLACK
        and new.distance_mi <= limits.range_mi + SLACK
        and new.busy_h <= limits.shift_h + SLACK
    )


@inlined
def _home_usd(network: Network, labels: Array, index: int) -> float:
    path, limits = labels[index], network.limits
    arc = network.arcs[path.node, 0]
    overtime_h = max(0.0, path.out_h + arc.h - limits.shift_h - 2 * SLACK)
    if (
        path.end_h + arc.h > network.stops[0].latest_h + SLACK
        or path.distance_mi + arc.mi > limits.range_mi + SLACK
        or path.busy_h + arc.h > limits.shift_h + SLACK
        or (overtime_h > 0 and limits.overtime_usd_per_h < 0)
    ):
        return np.inf
    cost_usd: float = path.cost_usd + arc.usd + limits.overtime_usd_per_h * overtime_h
    return cost_usd


@inlined
def _dominates(network: Network, labels: Array, first: int, second: int) -> bool:
    one, other = labels[first], labels[second]
    if one.memory & ~other.memory or one.end_h > other.end_h:
        return False
    sooner_h = max(0.0, other.free_h - one.free_h)
    return bool(
        one.cost_usd + network.limits.waiting_usd_per_h * sooner_h <= other.cost_usd + 1e-10
        and one.load_kwh <= other.load_kwh
        and one.distance_mi <= other.distance_mi
        and one.busy_h <= other.busy_h
        and (network.limits.shift_h == np.inf or one.out_h + sooner_h <= other.out_h)
    )


@inlined
def _is_dominated(network: Network, labels: Array, first: int, last: int) -> bool:
    for index in range(first, last):
        if labels[index].cost_usd > labels[1].cost_usd + 1e-10:
            break
        if _dominates(network, labels, index, 1):
            return True
    return False


@inlined
def _is_dominated_below(network: Network, table: LabelTable, node: int, weight: int) -> bool:
    for lighter in range(weight - 1, 0, -1):
        if table.lowest_usd[node, lighter] > table.labels[1].cost_usd:
            break
        bucket = lighter * len(network.stops) + node
        if _is_dominated(network, table.labels, table.starts[bucket], table.starts[bucket + 1]):
            return True
    return False


@inlined
def _insert(network: Network, labels: Array, first: int, last: int) -> int:
    """Puts the scratch label in its place, drops those that it dominates, and gives the new end."""
    place = last
    while place > first and labels[place - 1].cost_usd >= labels[1].cost_usd:
        place -= 1
    kept = place
    for index in range(place, last):
        if not _dominates(network, labels, 1, index):
            labels[kept] = labels[index]
            kept += 1
    for index in range(kept, place, -1):
        labels[index] = labels[index - 1]
    labels[place] = labels[1]
    return kept + 1


@inlined
def _close(network: Network, table: LabelTable, node: int, weight: int) -> None:
    bucket = weight * len(network.stops) + node
    for index in range(table.starts[bucket], table.starts[bucket + 1]):
        lowest_usd = min(table.lowest_usd[node, weight], table.labels[index].cost_usd)
        table.lowest_usd[node, weight] = lowest_usd
        cost_usd = _home_usd(network, table.labels, index)
        if cost_usd < table.closed_usd[node]:
            table.closed_usd[node], table.closed[node] = cost_usd, index
