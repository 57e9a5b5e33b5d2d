"""Creating the warehouse's tables, and bringing an older warehouse up to date.

Any change to what is stored needs a new `FORMAT_VERSION`. Tables and columns that are declared and
missing are then added, and are null in old rows. Anything more takes a statement in
`sql/migrations/`, named `NNN_what.sql` for the format that it leads to, which runs after that.
"""

from collections.abc import Sequence

from assets.base.tables import Table
from assets.base.warehouse.queries import Connection, identifier, literal, statement, statements_in

FORMAT_VERSION = 3


def create_table(connection: Connection, table: Table, schema: str = "main") -> None:
    """Also adds the columns that an existing table lacks."""
    name = f"{schema}.{table.name}"
    columns = {c.name: f"{identifier(c.name)} {c.sql_type}" for c in table.stored_columns}
    connection.execute(f"CREATE TABLE IF NOT EXISTS {name} ({', '.join(columns.values())})")
    present = connection.sql(f"FROM {name}").columns
    for column, definition in columns.items():
        if column not in present:
            connection.execute(f"ALTER TABLE {name} ADD COLUMN {definition}")
    add_comments(connection, table, name)


def add_comments(connection: Connection, table: Table, name: str, kind: str = "TABLE") -> None:
    on_table = f"COMMENT ON {kind} {name} IS {literal(table.comment)}"
    on_columns = (
        f"COMMENT ON COLUMN {name}.{identifier(column.name)} IS {literal(column.comment)}"
        for column in table.stored_columns
    )
    connection.execute("; ".join([on_table, *on_columns]))


def create_schema(connection: Connection, tables: Sequence[Table]) -> None:
    """Creates whatever is missing, and records the present format."""
    connection.execute("CREATE SCHEMA IF NOT EXISTS published")
    for table in tables:
        if not (table.by_period and table.published):
            create_table(connection, table)
        if table.published:
            create_table(connection, table, "published")
    record_version(connection)


def record_version(connection: Connection) -> None:
    connection.execute(
        f"CREATE OR REPLACE TABLE format_version AS SELECT {FORMAT_VERSION}::INTEGER AS version"
    )
    connection.execute("COMMENT ON TABLE format_version IS 'One row: the format of this file.'")
    connection.execute("COMMENT ON COLUMN format_version.version IS 'The format version.'")


def stored_version(connection: Connection) -> int:
    return int(connection.execute("SELECT version FROM format_version").fetchall()[0][0])


def migrate(connection: Connection, from_version: int, tables: Sequence[Table]) -> None:
    """Call inside a transaction, so that a failed upgrade leaves the old format whole."""
    create_schema(connection, tables)
    for name in statements_in("migrations"):
        leads_to = int(name.removeprefix("migrations/").split("_")[0])
        if from_version < leads_to <= FORMAT_VERSION:
            connection.execute(statement(name))
