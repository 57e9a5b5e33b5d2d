"""What a row of the table `deliveries` tells the ledger: a charge, and readings at its ends."""

from collections.abc import Iterator, Sequence
from operator import attrgetter

from assets.base.start import Row
from assets.batteries.gauge import SLACK
from assets.batteries.ledger import TRUCK, Flow, Reading
from assets.batteries.timeline import hours
from assets.deliveries.outcomes import FULL

MOMENT_H = 1e-3
"""Puts what happens at a cut-off into the night that it begins."""

# A charge's rise and its energy may differ by this factor, since a battery's size may be a guess.
_MOST_RATIO = 3


def session_flow(session: Row) -> Flow:
    """A session with no end is given all at once."""
    start_h = hours(session["start_at"]) + MOMENT_H
    end_h = hours(session["end_at"] or session["start_at"])
    return Flow(TRUCK, start_h, max(start_h, end_h), session["energy_kwh"])


def gauged(sessions: Sequence[Row], battery_kwh: float) -> Iterator[Reading]:
    """The percentages of the sessions that are surely this machine's, and that fit their energy."""
    for session in sessions:
        if session["is_timed"] and not session["doubt"] and is_sound(session, battery_kwh):
            flow = session_flow(session)
            ends = {"start_soc_pct": flow.start_h - MOMENT_H, "end_soc_pct": flow.end_h}
            for column, at_h in ends.items():
                if session[column] is not None:
                    yield Reading(at_h, battery_kwh * session[column] / 100)


def is_sound(session: Row, battery_kwh: float) -> bool:
    if session["end_soc_pct"] is None:
        return True
    rise = (session["end_soc_pct"] - (session["start_soc_pct"] or 0)) / 100
    given = session["energy_kwh"] / battery_kwh
    is_too_large = session["start_soc_pct"] is not None and rise > _MOST_RATIO * given + SLACK
    return not is_too_large and given <= _MOST_RATIO * rise + SLACK


def filled(sessions: Sequence[Row], full_kwh: float) -> Iterator[Reading]:
    """The ends of the stops at which it took less than it was offered, and no gauge says more."""
    last = {(s["night_region"], s["night_date"], s["vehicle_id"]): s for s in sessions}
    for session in last.values():
        if session["outcome"] == FULL and session["end_soc_pct"] is None and not session["doubt"]:
            yield Reading(session_flow(session).end_h, full_kwh)


def in_order(*readings: Sequence[Reading] | Iterator[Reading]) -> list[Reading]:
    """Of two at one instant, the one given last stands."""
    by_time = {reading.at_h: reading for some in readings for reading in some}
    return sorted(by_time.values(), key=attrgetter("at_h"))
