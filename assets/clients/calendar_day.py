"""The `calendar_day` horizon's window: the longer of the day's two rests, as in the paper."""

from datetime import timedelta

from assets.base.night import Horizon
from assets.machines.machine import Shift, Window


def longer_rest(worked: Shift, horizon: Horizon, buffer: timedelta, whose: str = "") -> Window:
    """The rest before or after the day's work. `whose` goes before the names of its ends."""
    before = Window(horizon.start_at, worked.start_at - buffer, "midnight", f"{whose}start of work")
    after = Window(worked.end_at + buffer, horizon.end_at, f"{whose}end of work", "midnight")
    return max(before, after, key=lambda window: window.end_at - window.start_at)
