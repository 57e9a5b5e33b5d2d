"""Noticing plans that late logs have made stale. Nothing here replans them."""

import polars as pl

from assets.warehouse.connection import transaction
from assets.warehouse.queries import Connection, query, statement


def stale_plans(connection: Connection) -> pl.DataFrame:
    """Compares newly loaded files with the accepted plans, and lists all that are stale."""
    with transaction(connection):
        connection.execute(statement("results/record_stale_plans"))
        connection.execute(statement("results/advance_watermarks"))
    return query(connection, statement("results/stale_nights"))
