"""The tables that this stage writes."""

from assets.tables import Table

TABLES: tuple[Table, ...] = ()
