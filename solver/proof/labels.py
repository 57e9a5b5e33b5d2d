"""Labels: partial routes, how one grows by a stop, and when one makes another needless.

A forward label is a path from the route's origin. It can leave its last stop at `end_h`, or at no
more cost until `free_h` by setting out later; past that it pays to wait.

A backward label is a path to the depot, and gives only a floor on what that path costs. Its times
are negated, so that one rule of dominance serves both directions: reaching its first stop after
`-end_h` adds lateness, and reaching it before `-free_h` adds waiting.
"""

from typing import NamedTuple

import numpy as np

from solver.kernels.jit import inlined, kernel
from solver.kernels.problem import Array
from solver.model.tours import TOLERANCE

# A little more lenient than the checker, so that rounding never hides a route from the bound.
SLACK = 1.01 * TOLERANCE
# Memories and cut states are bit masks in a signed 64-bit integer.
BITS = 63
# The places of two labels in every table: the candidate being tested, and the empty path.
SCRATCH = 0
ROOT = 1

# `key_usd` orders a bucket; it is the cost, plus what the label cannot avoid paying later.
# `load_kwh` is delivered since the last fill or, going backward, until the next, which then takes
# `h_per_kwh`. `busy_h` is driving and charging; `out_h` adds waiting. `memory` has the clients that
# may not come next, and `odd_cuts` the subset cuts that charge for one more of their clients.
LABEL = np.dtype(
    [
        *((name, "f8") for name in ("key_usd", "cost_usd", "end_h", "load_kwh")),
        ("memory", "i8"),
        *((name, "f8") for name in ("busy_h", "free_h", "out_h")),
        ("odd_cuts", "i8"),
        *((name, "f8") for name in ("distance_mi", "h_per_kwh")),
        ("parent", "i4"),
        *((name, "i2") for name in ("vertex", "light_stops")),
    ]
)
# A client, a recharge (`h_per_kwh` above 0), or vertex 0 for the route's ends. Charging here ends
# between `earliest_h` and `latest_h`, and at least `back_h` remain to be driven. A light stop uses
# so little that a cycle of them could go on almost for ever, so they are counted.
VERTEX = np.dtype(
    [
        *((name, "f8") for name in ("service_h", "opens_h", "closes_h", "earliest_h", "latest_h")),
        *((name, "f8") for name in ("back_h", "energy_kwh", "h_per_kwh", "half_progress")),
        *((name, "i8") for name in ("bit", "in_cuts", "remembered_cuts", "is_light", "home_arc")),
    ]
)
# An arc leads from `source` to the vertex that lists it, and `step` buckets on. `shared` has the
# clients that both of its ends remember. A hasty pricing takes only arcs of low `rank`.
ARC = np.dtype(
    [
        *((name, "f8") for name in ("h", "mi")),
        ("shared", "i8"),
        *((name, "i2") for name in ("source", "step", "rank", "spare")),
    ]
)


class LabelRules(NamedTuple):
    """The limits and prices of one network. A limit that it ignores is infinite."""

    is_backward: bool
    is_timed: bool
    """Whether windows count."""
    is_flexible: bool
    may_be_late: bool
    memory_usd: float
    """A label that is this much cheaper dominates whatever it remembers. If that is finite, the
    labelling is a heuristic."""
    last_opens_h: float
    labor_usd_per_h: float
    waiting_usd_per_h: float
    least_waiting_usd_per_h: float
    """The price of waiting on a backward path: no more than that of lateness or of a recharge."""
    lateness_usd_per_h: float
    overtime_usd_per_h: float
    """What shortening a shift by leaving late costs at least; negative where that is forbidden."""
    idle_usd_per_kwh: float
    """What a shorter recharge can cost, where waiting is dearer than working."""
    capacity_kwh: float
    range_mi: float
    busy_h: float
    refill_share: float
    """How much of a recharge's length counts against `busy_h`: 0 if the arcs have it already."""
    shift_h: float
    light_stops: int
    longest_step: int
    progress_per_kwh: float
    progress_per_h: float
    """Progress is the share used of the one limit that binds most. No route's passes 1."""


class Network(NamedTuple):
    """The routes of one base, in one direction, at one set of prices."""

    vertices: Array
    arcs: Array
    first_arcs: Array
    """Where the arcs into each vertex begin."""
    arc_usd: Array
    cut_usd: Array
    """What a set of subset cuts charges, by each byte of its mask and that byte's value."""
    root: Array
    """One LABEL: the empty path."""
    rules: LabelRules


@inlined
def progress(rules: LabelRules, labels: Array, index: int) -> float:
    """The share of the binding limit that a label has used."""
    path = labels[index]
    share: float = path.load_kwh * rules.progress_per_kwh + path.busy_h * rules.progress_per_h
    return share


@inlined
def cuts_usd(cut_usd: Array, cuts: int) -> float:
    """What the subset cuts in that mask charge together."""
    total_usd = 0.0
    byte = 0
    while cuts:
        total_usd += cut_usd[byte, cuts & 255]
        cuts = cuts >> 8
        byte = byte + 1
    return total_usd


@inlined
def extend(network: Network, labels: Array, source: int, arc_index: int, vertex: int) -> bool:
    """Makes the scratch label of `source` and one more arc. False if that breaks a rule."""
    old = labels[source]
    new = labels[SCRATCH]
    rules = network.rules
    arc = network.arcs[arc_index]
    stop = network.vertices[vertex]
    memory = old.memory & arc.shared
    new.load_kwh = old.load_kwh + stop.energy_kwh
    if memory & stop.bit or new.load_kwh > rules.capacity_kwh + SLACK:
        return False
    # A recharge's length is known at the station going forward, and client by client going back.
    refill_h = stop.energy_kwh * old.h_per_kwh
    new.h_per_kwh = old.h_per_kwh
    if stop.h_per_kwh:
        new.load_kwh = 0.0
        if rules.is_backward:
            new.h_per_kwh = stop.h_per_kwh
        else:
            refill_h = old.load_kwh * stop.h_per_kwh
    new.cost_usd = old.cost_usd + network.arc_usd[arc_index] + rules.labor_usd_per_h * refill_h
    new.cost_usd += cuts_usd(network.cut_usd, old.odd_cuts & stop.in_cuts)
    new.odd_cuts = (old.odd_cuts & stop.remembered_cuts) ^ stop.in_cuts
    new.memory = memory | stop.bit
    new.vertex = vertex
    new.parent = source
    new.distance_mi = old.distance_mi + arc.mi
    new.light_stops = old.light_stops + stop.is_light
    taken_h = arc.h + stop.service_h + refill_h * rules.refill_share
    new.busy_h = old.busy_h + taken_h if rules.busy_h < np.inf else 0.0
    new.out_h = old.out_h + taken_h if rules.shift_h < np.inf else 0.0
    new.key_usd = new.cost_usd
    new.end_h = 0.0
    new.free_h = 0.0
    if rules.is_timed:
        if rules.is_backward:
            is_timely = _time_backward(network, labels, source, arc.h, refill_h)
        else:
            is_timely = _time_forward(network, labels, source, arc.h, refill_h)
        if not is_timely:
            return False
    return bool(
        new.busy_h + stop.back_h <= rules.busy_h + SLACK
        and new.distance_mi <= rules.range_mi + SLACK
        and new.light_stops <= rules.light_stops
    )


@inlined
def _time_forward(
    network: Network, labels: Array, source: int, drive_h: float, refill_h: float
) -> bool:
    old = labels[source]
    new = labels[SCRATCH]
    rules = network.rules
    stop = network.vertices[new.vertex]
    end_h = max(old.end_h + drive_h, stop.opens_h) + stop.service_h + refill_h
    late_h = max(0.0, end_h - stop.closes_h)
    if end_h > stop.latest_h + SLACK or (late_h > SLACK and not rules.may_be_late):
        return False
    waiting_h = max(0.0, stop.opens_h - old.free_h - drive_h)
    free_h = old.free_h + drive_h + waiting_h + stop.service_h + refill_h
    free_h = min(free_h, max(end_h, stop.closes_h))
    # Once the last window has opened, being free for longer saves nothing.
    new.end_h = end_h
    new.free_h = min(free_h, rules.last_opens_h)
    new.cost_usd += rules.waiting_usd_per_h * waiting_h + rules.lateness_usd_per_h * late_h
    if rules.shift_h < np.inf:
        new.out_h += waiting_h
        overtime_h = new.out_h - rules.shift_h - 2 * SLACK
        if overtime_h > 0:
            if rules.overtime_usd_per_h < 0:
                return False
            new.cost_usd += rules.overtime_usd_per_h * overtime_h
            new.out_h -= overtime_h
    elif rules.busy_h < np.inf and not rules.is_flexible:
        # Busy hours then follow the clock, and add no dimension of their own.
        new.busy_h += waiting_h
    new.key_usd = new.cost_usd
    return True


@inlined
def _time_backward(
    network: Network, labels: Array, source: int, drive_h: float, refill_h: float
) -> bool:
    """Counts the lateness of one stop only. A recharge ahead shortens waits, but delays nobody."""
    old = labels[source]
    new = labels[SCRATCH]
    rules = network.rules
    stop = network.vertices[new.vertex]
    leave_by_h = -old.end_h - drive_h
    end_by_h = min(leave_by_h, stop.closes_h)
    if stop.earliest_h > end_by_h + SLACK and not rules.may_be_late:
        return False
    late_h = max(0.0, stop.earliest_h - leave_by_h) + max(0.0, stop.earliest_h - stop.closes_h)
    new.cost_usd += rules.lateness_usd_per_h * late_h
    new.end_h = stop.service_h - max(stop.earliest_h, end_by_h)
    new.free_h = min(old.free_h + drive_h + refill_h + stop.service_h, -stop.opens_h)
    new.key_usd = new.cost_usd + rules.waiting_usd_per_h * max(0.0, new.end_h - new.free_h)
    return True


@kernel
def closed_usd(network: Network, labels: Array, index: int) -> float:
    """The cost of the whole route if a forward label drives home now, or infinity."""
    path = labels[index]
    rules = network.rules
    arc_index = network.vertices[path.vertex].home_arc
    if arc_index < 0:
        return np.inf
    arc = network.arcs[arc_index]
    overtime_h = max(0.0, path.out_h + arc.h - rules.shift_h - 2 * SLACK)
    if (
        (rules.is_timed and path.end_h + arc.h > network.vertices[0].latest_h + SLACK)
        or path.distance_mi + arc.mi > rules.range_mi + SLACK
        or path.busy_h + arc.h > rules.busy_h + SLACK
        or (overtime_h > 0 and rules.overtime_usd_per_h < 0)
    ):
        return np.inf
    cost_usd: float = path.cost_usd + network.arc_usd[arc_index]
    cost_usd += rules.overtime_usd_per_h * overtime_h
    return float(cost_usd)


@inlined
def dominates(network: Network, labels: Array, first: int, second: int) -> bool:
    """Whether every way to finish `second` finishes `first` too, at no more cost."""
    one = labels[first]
    other = labels[second]
    rules = network.rules
    remembers_more = one.memory & ~other.memory != 0
    if (
        (remembers_more & (other.cost_usd - one.cost_usd < rules.memory_usd))
        | (one.end_h > other.end_h)
        | (one.load_kwh > other.load_kwh)
        | (one.busy_h > other.busy_h)
    ):
        return False
    sooner_h = max(0.0, other.free_h - one.free_h)
    margin_usd = other.cost_usd - one.cost_usd - rules.waiting_usd_per_h * sooner_h + 1e-10
    margin_usd -= rules.idle_usd_per_kwh * (other.load_kwh - one.load_kwh)
    longer_h = one.out_h + sooner_h - other.out_h
    if rules.shift_h < np.inf and longer_h > 0:
        if rules.overtime_usd_per_h < 0:
            return False
        margin_usd -= rules.overtime_usd_per_h * longer_h
    return bool(
        margin_usd >= 0
        and one.distance_mi <= other.distance_mi
        and one.h_per_kwh <= other.h_per_kwh
        and one.light_stops <= other.light_stops
        and margin_usd >= cuts_usd(network.cut_usd, one.odd_cuts & ~other.odd_cuts)
    )


@inlined
def joined_usd(
    network: Network, labels: Array, source: int, arc_index: int, others: Array, other: int
) -> float:
    """A floor on the route of a forward label, an arc, and a backward label at the arc's head."""
    start = labels[source]
    rest = others[other]
    rules = network.rules
    arc = network.arcs[arc_index]
    refill_h = start.load_kwh * rest.h_per_kwh
    taken_h = arc.h + refill_h * rules.refill_share + rest.busy_h
    if (
        (start.memory & arc.shared & rest.memory != 0)
        | (start.load_kwh + rest.load_kwh > rules.capacity_kwh + 2 * SLACK)
        | (start.busy_h + taken_h > rules.busy_h + 2 * SLACK)
        | (start.distance_mi + arc.mi + rest.distance_mi > rules.range_mi + 2 * SLACK)
    ):
        return np.inf
    cost_usd: float = start.cost_usd + network.arc_usd[arc_index] + rest.cost_usd
    cost_usd += rules.labor_usd_per_h * refill_h
    if rules.is_timed:
        late_h = max(0.0, start.end_h + arc.h + rest.end_h)
        if late_h > 2 * SLACK and not rules.may_be_late:
            return np.inf
        arrive_h = min(start.free_h + arc.h, late_h - rest.end_h)
        waiting_h = max(0.0, -rest.free_h - refill_h - arrive_h)
        cost_usd += rules.lateness_usd_per_h * late_h + rules.least_waiting_usd_per_h * waiting_h
    return float(cost_usd + cuts_usd(network.cut_usd, start.odd_cuts & rest.odd_cuts))
