"""The report's account of the night before, from `deliveries.csv`. The worst comes first."""

from dataclasses import replace
from typing import NamedTuple

from assets.base.night import DAILY, Night
from assets.base.warehouse.queries import Connection
from assets.deliveries import outcomes
from assets.deliveries.tables import DELIVERIES
from assets.machines.habits import DAY
from assets.reports.plan_view import Row, night_rows

_SHORT = (outcomes.LEFT, outcomes.TRUCK_EMPTY, outcomes.SHORT)
_WORDS = {
    outcomes.MISSED: "Missed",
    outcomes.LEFT: "Short: the machine left",
    outcomes.TRUCK_EMPTY: "Short: the truck ran out",
    outcomes.SHORT: "Short",
    outcomes.UNMATCHED: "Fits no planned stop",
    outcomes.UNPLANNED: "Not in the plan",
    outcomes.FULL: "Full before it had all",
    outcomes.AS_PLANNED: "As planned",
}


class LastNight(NamedTuple):
    night: Night
    wrong: list[Row]
    """Rows of `deliveries`, with a stop's sessions as one, each with its `words`."""
    others: list[Row]
    headline: str
    """What was missed, short or late; empty if nothing was."""


def read_last_night(results: Connection, night: Night) -> LastNight | None:
    """None if the file says nothing of that night, and for a what-if."""
    eve = replace(night, plan_date=night.plan_date - DAY)
    visits: dict[object, Row] = {}
    for row in night_rows(results, DELIVERIES, eve) if night.scenario == DAILY else ():
        key = row["vehicle_id"], row["equipment_id"], row["sequence"] or -(row["line"] or 0)
        before_kwh = visits[key]["energy_kwh"] if key in visits else 0.0
        given = {"energy_kwh": before_kwh + (row["energy_kwh"] or 0.0)}
        visits[key] = row | given | {"words": _words(row)}
    if not visits:
        return None
    order = list(_WORDS)
    rows = sorted(visits.values(), key=lambda r: (order.index(r["outcome"]), -(r["late_min"] or 0)))
    counts = {
        "missed": sum(row["outcome"] == outcomes.MISSED for row in rows),
        "short": sum(row["outcome"] in _SHORT for row in rows),
        "late": sum(bool(row["is_late"]) for row in rows),
    }
    *first, last = [f"{count} {word}" for word, count in counts.items() if count] or [""]
    wrong = [r for r in rows if r["is_late"] or r["outcome"] in (outcomes.MISSED, *_SHORT)]
    others = [row for row in rows if row not in wrong]
    return LastNight(eve, wrong, others, f"{', '.join(first)} and {last}" if first else last)


def _words(row: Row) -> str:
    if not row["is_late"]:
        return _WORDS[row["outcome"]]
    return "Late" if row["outcome"] == outcomes.AS_PLANNED else f"{_WORDS[row['outcome']]}; late"
