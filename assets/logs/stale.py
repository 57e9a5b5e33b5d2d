"""Noticing plans that late or unloaded logs have made stale. Nothing here replans them."""

import polars as pl

from assets.base.warehouse.connection import transaction
from assets.base.warehouse.queries import Connection, query, statement

_NAMED_AT_MOST = 10


def stale_plans(connection: Connection) -> pl.DataFrame:
    """Compares newly loaded files with the accepted plans, and lists all that are stale."""
    with transaction(connection):
        connection.execute(statement("logs/record_stale_plans"))
        connection.execute(statement("logs/advance_watermarks"))
    return query(connection, statement("logs/stale_nights"))


def stale_sentence(stale: pl.DataFrame) -> str | None:
    """A warning that names the stale plans, or None if there are none."""
    if stale.is_empty():
        return None
    nights = stale.head(_NAMED_AT_MOST).select("region", "plan_date", "scenario").iter_rows()
    named = ", ".join(f"{region} {day} ({scenario})" for region, day, scenario in nights)
    return (
        f"Changes to logs or to an earlier night have made {stale.height} plan(s) stale, "
        f"most recently {named}. "
        "They stand until you plan them again; the table stale_plans lists them all."
    )
