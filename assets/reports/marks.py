"""Marking a replanned night's routes with what is done, and what has changed."""

from collections.abc import Sequence
from datetime import datetime
from typing import Any

Row = dict[str, Any]

_TRUCK_MARKS = {"new": "New", "changed": "Changed"}


def mark_route(
    route: Row, at: datetime, changes: Sequence[Row], lost_at: datetime | None, cut_id: str | None
) -> None:
    """Sets `mark` on the route, its visits and its recharges, and `is_over` on those that ended.

    `at` is the time of the latest replan, and `changes` are this truck's rows of that table.
    """
    own = next((change for change in changes if change["client_id"] is None), {})
    is_over = route["return_at"] <= at
    is_lost = lost_at == route["return_at"]
    unchanged = "Finished" if is_over else "No change"
    route |= {
        "mark": "Out of service" if is_lost else _TRUCK_MARKS.get(own.get("change", ""), unchanged),
        "instruction": own.get("detail") if own.get("change") == "changed" else None,
        "has_left": route["depart_at"] < at,
        "is_over": is_over,
        "is_lost": is_lost,
    }
    for row in (*route["visits"], *route["recharges"], *route["breaks"]):
        row["is_over"] = row["end_at"] <= at
        if row["start_at"] <= at:
            row["mark"] = "Done" if row["is_over"] else "In progress"
    for visit in route["visits"]:
        name = visit["client_id"]
        said = ", ".join(change["change"] for change in changes if change["client_id"] == name)
        if name == cut_id:
            visit["mark"] = "Cut short"
        elif said and own["change"] == "changed" and "mark" not in visit:
            visit["mark"] = said.capitalize()
    for miss in route["misses"]:
        miss |= {"mark": "Missed", "is_over": True}
    for recharge in route["recharges"]:
        if recharge["end_at"] == lost_at:
            recharge["mark"] = "Cut short"
