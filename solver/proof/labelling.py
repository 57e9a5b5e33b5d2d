"""The labelling algorithm: the cheapest routes of one network.

Labels are kept in buckets by level and vertex, each sorted by key. Every arc leads at least one
level on, about in step with a label's progress, so a label's dominators are mostly made before it.
That order bears on speed alone: dominance and every bound use a label's true resources.
"""

from typing import NamedTuple

import numpy as np

from solver.kernels.jit import entry, inlined, kernel
from solver.kernels.problem import Array
from solver.proof.labels import (
    ROOT,
    SCRATCH,
    Network,
    closed_usd,
    dominates,
    extend,
    joined_usd,
    progress,
)

# How a call ends. AT_SPLIT: a forward run can go no further without the backward labels.
FULL, PAUSED, AT_SPLIT, DONE = range(4)
# Progress is cut into this many bins for completion bounds. More are sharper but slower to set up.
BINS = 128
# Work between two looks at the clock: some tens of milliseconds.
_WORK_PER_CALL = 2_000_000
# Covers rounding in sums of progress.
_PROGRESS_SLACK = 1e-6

# `key_usd` and `progress` are the least in the bucket, and `lowest_usd` the least key at this
# vertex up to this level. `below` is the last earlier level at which the vertex has labels, or -1.
BUCKET = np.dtype(
    [
        *((name, "f8") for name in ("key_usd", "progress", "lowest_usd")),
        *((name, "i4") for name in ("first", "last", "below", "spare")),
    ]
)
# How far a table has been filled: the next bucket and label, and the last level that has labels.
CURSOR = np.dtype([(name, "i8") for name in ("level", "vertex", "label", "top", "work")])


class LabelTable(NamedTuple):
    """The labels of one run."""

    labels: Array
    buckets: Array
    """By level and vertex."""
    least_usd: Array
    """By vertex and bin of progress, the least key."""
    closed_usd: Array
    closed: Array
    """By last vertex, the cheapest whole route's cost and label."""
    cursor: Array


class Pruning(NamedTuple):
    """Which labels a run drops."""

    bar_usd: float
    """Routes that cost this much are of no interest."""
    finish_usd: Array
    """By vertex and bin of progress to spare, a floor on the rest of a route from there."""
    split: float
    """Backward labels stop at this progress. Forward labels past it must join a backward one."""
    labels: int
    """Kept in each bucket. 0 keeps all; any other number makes the run a heuristic."""
    rank: int
    """Arcs of this rank and above are left out."""
    refill_usd_per_kwh: float
    """What a heuristic holds against a label for the energy that it will have to replace."""
    may_join: bool = False
    """Whether the backward labels are ready."""


@entry
def label(network: Network, table: LabelTable, backward: LabelTable, pruning: Pruning) -> int:
    """Fills buckets from `table.cursor` on. `backward` is read only past the split."""
    cursor = table.cursor[0]
    pause = cursor.work + _WORK_PER_CALL
    while cursor.level <= cursor.top + network.rules.longest_step:
        if cursor.level == len(table.buckets):
            return FULL
        state = _fill(network, table, backward, pruning)
        if state != DONE:
            return state
        cursor.vertex += 1
        if cursor.vertex == len(network.vertices):
            cursor.level = cursor.level + 1
            cursor.vertex = 1
        if cursor.work > pause:
            return PAUSED
    return DONE


@entry
def price_paths(
    network: Network, labels: Array, visits: Array, ends: Array, cost_usd: Array
) -> None:
    """Each path's cost in a forward network, or infinity if it is no route there."""
    for path in range(len(ends)):
        labels[ROOT] = network.root[0]
        is_route = True
        for place in range(ends[path - 1] if path else 0, ends[path]):
            vertex = visits[place]
            arc = network.first_arcs[vertex]
            last_arc = network.first_arcs[vertex + 1]
            while arc < last_arc and network.arcs[arc].source != labels[ROOT].vertex:
                arc += 1
            is_route = arc < last_arc and extend(network, labels, ROOT, arc, vertex)
            if not is_route:
                break
            labels[ROOT] = labels[SCRATCH]
        cost_usd[path] = closed_usd(network, labels, ROOT) if is_route else np.inf


@inlined
def _fill(network: Network, table: LabelTable, backward: LabelTable, pruning: Pruning) -> int:
    """Makes the labels of the cursor's bucket. Unless that is DONE, it keeps none of them."""
    cursor = table.cursor[0]
    labels = table.labels
    rules = network.rules
    level = cursor.level
    vertex = cursor.vertex
    first = cursor.label
    last = first
    worst_usd = np.inf
    recent = -1
    bucket = table.buckets[level, vertex]
    previous = table.buckets[level - 1, vertex]
    bucket.below = level - 1 if previous.first < previous.last else previous.below
    halfway = pruning.split + network.vertices[vertex].half_progress
    for arc_index in range(network.first_arcs[vertex], network.first_arcs[vertex + 1]):
        arc = network.arcs[arc_index]
        if arc.rank >= pruning.rank:
            break
        if arc.step > level:
            continue
        sources = table.buckets[level - arc.step, arc.source]
        arc_usd = network.arc_usd[arc_index]
        if sources.key_usd + arc_usd >= worst_usd:
            continue
        spare = 1 - arc.h * rules.progress_per_h + _PROGRESS_SLACK
        room_usd = pruning.bar_usd - pruning.finish_usd[vertex, _bin(spare - sources.progress)]
        for source in range(sources.first, sources.last):
            if labels[source].key_usd + arc_usd >= min(room_usd, worst_usd):
                break
            cursor.work += 1
            if not extend(network, labels, source, arc_index, vertex):
                continue
            new = labels[SCRATCH]
            is_past = progress(rules, labels, SCRATCH) > halfway
            if pruning.labels:
                new.key_usd += pruning.refill_usd_per_kwh * new.load_kwh
            if (is_past and rules.is_backward) or new.key_usd >= worst_usd:
                continue
            if is_past and not pruning.may_join:
                return AT_SPLIT
            # The label that dominated the last candidate is the likeliest to dominate this one.
            if recent >= 0 and dominates(network, labels, recent, SCRATCH):
                continue
            found = _dominator(network, table, last)
            if found >= 0:
                recent = found
                continue
            if is_past and not _joins(network, table, backward, arc_index, pruning.bar_usd):
                continue
            if last + 1 >= len(labels):
                return FULL
            cursor.work += (last - first) // 4
            last = _insert(network, labels, first, last)
            recent = -1
            if pruning.labels and last - first >= pruning.labels:
                last = first + pruning.labels
                worst_usd = labels[last - 1].key_usd
    _close(network, table, last)
    return DONE


@inlined
def _bin(share: float) -> int:
    return int(max(0.0, min(1.0, share)) * BINS)


@inlined
def _dominator(network: Network, table: LabelTable, last: int) -> int:
    """A label that dominates the scratch label, or -1. `last` ends the bucket being filled."""
    cursor = table.cursor[0]
    labels = table.labels
    first = cursor.label
    key_usd = labels[SCRATCH].key_usd + 1e-10
    below = table.buckets[cursor.level, cursor.vertex].below
    while True:
        for index in range(first, last):
            if labels[index].key_usd > key_usd:
                break
            if dominates(network, labels, index, SCRATCH):
                return index
        cursor.work += 1 + (last - first) // 16
        if below < 0:
            return -1
        bucket = table.buckets[below, cursor.vertex]
        if bucket.lowest_usd > key_usd:
            return -1
        first = bucket.first
        last = bucket.last
        below = bucket.below


@kernel
def _joins(
    network: Network, table: LabelTable, backward: LabelTable, arc_index: int, bar_usd: float
) -> bool:
    """Whether some backward label could finish the scratch label below the bar."""
    labels = table.labels
    rules = network.rules
    new = table.labels[SCRATCH]
    room_usd = bar_usd - labels[new.parent].cost_usd - network.arc_usd[arc_index]
    spare = 1 - progress(rules, labels, new.parent) + _PROGRESS_SLACK
    spare -= network.arcs[arc_index].h * rules.progress_per_h
    level = backward.cursor[0].top
    while level > 0:
        bucket = backward.buckets[level, new.vertex]
        if bucket.lowest_usd >= room_usd:
            break
        if bucket.progress <= spare:
            table.cursor[0].work += (bucket.last - bucket.first) // 16
            for other in range(bucket.first, bucket.last):
                if backward.labels[other].key_usd >= room_usd:
                    break
                cost_usd = joined_usd(
                    network, labels, new.parent, arc_index, backward.labels, other
                )
                if cost_usd < bar_usd:
                    return True
        level = bucket.below
    return False


@kernel
def _insert(network: Network, labels: Array, first: int, last: int) -> int:
    """Puts the scratch label in its place, drops those that it dominates, and gives the new end."""
    place = last
    while place > first and labels[place - 1].key_usd >= labels[SCRATCH].key_usd:
        place -= 1
    kept = place
    for index in range(place, last):
        if not dominates(network, labels, SCRATCH, index):
            if kept < index:
                labels[kept] = labels[index]
            kept += 1
    for index in range(kept, place, -1):
        labels[index] = labels[index - 1]
    labels[place] = labels[SCRATCH]
    return kept + 1


@kernel
def _close(network: Network, table: LabelTable, last: int) -> None:
    """Records the filled bucket's extremes and its cheapest whole route."""
    cursor = table.cursor[0]
    labels = table.labels
    bucket = table.buckets[cursor.level, cursor.vertex]
    vertex = cursor.vertex
    bucket.first = cursor.label
    bucket.last = last
    bucket.key_usd = np.inf
    bucket.progress = np.inf
    for index in range(cursor.label, last):
        share = progress(network.rules, labels, index)
        key_usd = labels[index].key_usd
        bucket.key_usd = min(bucket.key_usd, key_usd)
        bucket.progress = min(bucket.progress, share)
        table.least_usd[vertex, _bin(share)] = min(table.least_usd[vertex, _bin(share)], key_usd)
        cost_usd = closed_usd(network, labels, index)
        if cost_usd < table.closed_usd[vertex]:
            table.closed_usd[vertex] = cost_usd
            table.closed[vertex] = index
        cursor.top = cursor.level
    bucket.lowest_usd = min(table.buckets[cursor.level - 1, vertex].lowest_usd, bucket.key_usd)
    cursor.label = last
