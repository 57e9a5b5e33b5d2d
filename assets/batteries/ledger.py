"""One battery's account over a stretch of time. Times are hours on any scale."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import NamedTuple

WORK = "work"
TRUCK = "truck"
PLUG = "plug"
ASSUMED = "assumed"


class Flow(NamedTuple):
    """Energy that work asks for, or that a charger offers, spread evenly over its hours."""

    kind: str
    start_h: float
    end_h: float
    kwh: float


class Reading(NamedTuple):
    at_h: float
    kwh: float


class Point(NamedTuple):
    at_h: float
    kwh: float
    is_read: bool


@dataclass
class Account:
    """The charge is the opening one, less `moved_kwh[WORK]`, plus the rest and the correction."""

    charge_kwh: float
    moved_kwh: defaultdict[str, float] = field(default_factory=lambda: defaultdict(float))
    """What really left or entered the battery, by kind of flow."""
    short_kwh: float = 0.0
    """What work asked of an empty battery."""
    correction_kwh: float = 0.0
    """What readings added to the estimate."""
    points: list[Point] = field(default_factory=list)


def run_ledger(
    battery_kwh: float,
    opening_kwh: float,
    span_h: tuple[float, float],
    flows: Iterable[Flow],
    readings: Iterable[Reading] = (),
    limit_pct: float = 100.0,
) -> Account:
    """Counts what happens after the span's start, up to and including its end.

    Charging stops at `limit_pct`, though a reading may be higher.
    """
    full_kwh = battery_kwh * limit_pct / 100
    start_h, end_h = span_h
    begun = defaultdict[float, list[Flow]](list)
    times = {end_h}
    for flow in flows:
        if flow.end_h > start_h and (flow.start_h < end_h or flow.end_h <= end_h):
            begun[max(flow.start_h, start_h)].append(flow)
            times |= {max(flow.start_h, start_h), min(flow.end_h, end_h)}
    read = {at_h: kwh for at_h, kwh in readings if start_h < at_h <= end_h}
    account = Account(min(max(opening_kwh, 0.0), battery_kwh))
    running: list[Flow] = []
    last_h = start_h
    for at_h in sorted(times | read.keys()):
        if running:
            parts = [(f.kind, f.kwh * (at_h - last_h) / (f.end_h - f.start_h)) for f in running]
            before_kwh = account.charge_kwh
            _move(account, full_kwh, parts)
            # The point at which it became full or flat, if it did so on the way.
            net_kwh = sum(-kwh if kind == WORK else kwh for kind, kwh in parts)
            if net_kwh and 0 < (share := (account.charge_kwh - before_kwh) / net_kwh) < 0.999:
                reached_h = last_h + share * (at_h - last_h)
                account.points.append(Point(reached_h, account.charge_kwh, False))
        new = begun.get(at_h, [])
        if sudden := [(flow.kind, flow.kwh) for flow in new if flow.end_h <= flow.start_h]:
            account.points.append(Point(at_h, account.charge_kwh, False))
            _move(account, full_kwh, sudden)
        running = [flow for flow in (*running, *new) if flow.end_h > at_h]
        if at_h in read:
            kwh = min(max(read[at_h], 0.0), battery_kwh)
            account.correction_kwh += kwh - account.charge_kwh
            account.charge_kwh = kwh
        account.points.append(Point(at_h, account.charge_kwh, at_h in read))
        last_h = at_h
    return account


def _move(account: Account, full_kwh: float, parts: list[tuple[str, float]]) -> None:
    """Flows that run at once offset each other before the battery's limits apply."""
    asked = sum(kwh for kind, kwh in parts if kind == WORK)
    offered = sum(kwh for kind, kwh in parts if kind != WORK)
    used = min(asked, account.charge_kwh + offered)
    taken = min(offered, max(full_kwh - account.charge_kwh + used, 0.0))
    account.moved_kwh[WORK] += used
    account.short_kwh += asked - used
    for kind, kwh in parts:
        if kind != WORK and kwh:
            account.moved_kwh[kind] += taken * kwh / offered
    most_kwh = max(full_kwh, account.charge_kwh)
    account.charge_kwh = min(max(account.charge_kwh - used + taken, 0.0), most_kwh)
