"""Accounting for the time in which a truck neither drives, charges nor refills. All of it is paid.

Each such hour is in one row: the stop, refill or waypoint at which it waits, or else a break.
"""

import math
from collections.abc import Iterable, Iterator, Sequence
from datetime import datetime, timedelta

from assets.base.start import Row, Truck
from assets.machines.machine import HOUR


def overlap(rows: Iterable[Row], start_at: datetime, end_at: datetime) -> timedelta:
    """How much of that time lies in those breaks."""
    spans = (min(row["end_at"], end_at) - max(row["start_at"], start_at) for row in rows)
    return sum((span for span in spans if span > timedelta()), timedelta())


def share_driven(leg: Row, breaks: Sequence[Row], at: datetime) -> float:
    """Of a leg's time at the wheel, by that instant."""
    driven, whole = (
        until - leg["depart_at"] - overlap(breaks, leg["depart_at"], until)
        for until in (min(at, leg["arrive_at"]), leg["arrive_at"])
    )
    return float(driven / whole) if whole else 1.0


def settle(truck: Truck) -> None:
    """Sets its waypoints' `waiting_h` and its breaks' `added_h` from the times of its rows."""
    halts = {waypoint["place_id"]: waypoint for waypoint in truck.waypoints}
    counted = [(row["arrive_at"], row["end_at"]) for row in (*truck.stops, *truck.recharges)]
    for place_id, arrive_at, leave_at in _stays(truck):
        if place_id in halts:
            halts[place_id]["waiting_h"] = (leave_at - arrive_at) / HOUR
            counted.append((arrive_at, leave_at))
    for row in truck.breaks:
        inside = sum((overlap([row], *span) for span in counted), timedelta())
        row["added_h"] = max(0.0, (row["end_at"] - row["start_at"] - inside) / HOUR)


def waiting_h(
    stops: Iterable[Row], recharges: Iterable[Row], waypoints: Iterable[Row], breaks: Iterable[Row]
) -> float:
    return math.fsum(
        [
            *(row["waiting_h"] for row in (*stops, *waypoints)),
            *((row["start_at"] - row["arrive_at"]) / HOUR for row in recharges),
            *(row["added_h"] for row in breaks),
        ]
    )


def _stays(truck: Truck) -> Iterator[tuple[str, datetime, datetime]]:
    leaving = (*(leg["depart_at"] for leg in truck.legs[1:]), truck.free_at)
    for leg, leave_at in zip(truck.legs, leaving, strict=False):
        yield leg["to_id"], leg["arrive_at"], leave_at
