"""Faster writes to Dagster's SQLite event log.

Dagster makes a new engine and connection for each event, and pays for a checkpoint on closing it.
That is a quarter of a night's run. This is the one place that reaches into its storage.
"""

from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import Any

import dagster as dg
import sqlalchemy


@contextmanager
def keeping_connections(instance: dg.DagsterInstance) -> Iterator[None]:
    storage: Any = instance.event_log_storage
    if type(storage).__name__ != "SqliteEventLogStorage":
        yield
        return
    afresh, connections = storage._connect, dict[str, sqlalchemy.Connection]()

    @contextmanager
    def kept(shard: str) -> Iterator[sqlalchemy.Connection]:
        if shard not in connections:
            # Dagster's own way in creates the shard if it is new.
            with afresh(shard):
                connections[shard] = opened.enter_context(_connect(storage, shard))
        with storage._db_lock, connections[shard].begin():
            yield connections[shard]

    with ExitStack() as opened:
        storage._connect = kept
        try:
            yield
        finally:
            del storage._connect


def _connect(storage: Any, shard: str) -> sqlalchemy.Connection:
    options = {"timeout": 60, "check_same_thread": False}
    address = storage.conn_string_for_shard(shard)
    engine = sqlalchemy.create_engine(address, poolclass=sqlalchemy.NullPool, connect_args=options)
    connection = engine.connect()
    # With a write-ahead log this still survives a kill, and a power cut costs only the last events.
    connection.exec_driver_sql("PRAGMA synchronous = NORMAL")
    connection.commit()
    return connection
