"""The breaks that a driver has had by the time of a replan."""

from datetime import datetime, timedelta

from assets.base.start import State, Truck


def keep_breaks(truck: Truck, at: datetime, length: timedelta) -> None:
    """Keeps those that begin before it is free. One in progress is finished, like a charge.

    A long one, such as a wait for a window, need last only `length`: the rest is planned again.
    """
    truck.breaks = [row for row in truck.breaks if row["start_at"] < truck.free_at]
    if not truck.breaks or (last := truck.breaks[-1])["end_at"] <= truck.free_at:
        return
    if truck.state is State.LOST:
        last["end_at"] = at
        return
    enough_at = max(truck.free_at, last["start_at"] + length)
    # Less than a break's length of waiting would count as work, and might force another break.
    if last["end_at"] - enough_at >= length:
        last["end_at"] = enough_at
    truck.free_at = last["end_at"]
