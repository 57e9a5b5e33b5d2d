"""Machines that have fallen between two regions, of which only one has been replanned."""

from datetime import date

from assets.base.warehouse.queries import Connection, query, statement

MOVED_AWAY = "It was in the plan, but is no longer one of this region's machines."
CHARGED_ELSEWHERE = "The plan of"
"""Begins the reason of a machine that is left to the truck of another region."""


def split_notes(results: Connection, plan_date: date) -> list[str]:
    """A sentence for each, from the plans as they stand."""
    parameters = {"plan_date": plan_date, "moved_away": MOVED_AWAY, "elsewhere": CHARGED_ELSEWHERE}
    rows = query(results, statement("deliveries/split_machines"), parameters)
    return [
        f"{name} is on the run sheets of both {' and '.join(regions)}. Replan {regions[0]}."
        if regions
        else f"{name} has left the plan of {left}, and is in no other. Replan the region it is in."
        for name, regions, left in rows.iter_rows()
    ]
