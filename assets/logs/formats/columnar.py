"""Parquet files, and tables in the user's own DuckDB file."""

from collections.abc import Iterator
from pathlib import Path
from typing import Any

import duckdb
import polars as pl
import pyarrow
from pyarrow import parquet

from assets.base.settings.logs import FileRule
from assets.base.warehouse.connection import connect
from assets.base.warehouse.queries import identifier, query
from assets.logs.formats.delimited import SAMPLE_ROWS
from assets.logs.formats.stream import CUT_OFF
from assets.logs.reading.columns import Layout, layout_of
from assets.logs.reading.limits import MAX_ROWS, MAX_TEXT_BYTES, Unreadable, check_size
from assets.logs.reading.sheet import LINE, Sheet

_BATCH_ROWS = 250_000
_PARQUET_FAULTS = (pyarrow.ArrowException, OSError, ValueError, pl.exceptions.PolarsError)


def read_parquet(source: Path | bytes, rule: FileRule) -> Sheet:
    try:
        file = parquet.ParquetFile(
            source if isinstance(source, Path) else pyarrow.py_buffer(source)
        )
        check_size(file.metadata.num_rows, MAX_ROWS, "rows")
        groups = map(file.metadata.row_group, range(file.metadata.num_row_groups))
        check_size(sum(group.total_byte_size for group in groups), MAX_TEXT_BYTES, "bytes")
        names = _flat(file.schema_arrow.empty_table()).column_names
        first = next(file.iter_batches(SAMPLE_ROWS), None)
        sample = [] if first is None else _sample(_flat(pyarrow.Table.from_batches([first])))
    except _PARQUET_FAULTS as error:
        raise _broken(error) from None
    layout = layout_of(names, rule, sample)
    return layout.sheet("Parquet", _parquet_batches(file, names, layout))


def _sample(table: Any) -> list[tuple[str, ...]]:
    table.validate(full=True)
    return list(zip(*map(_texts, table.columns), strict=True))


def _texts(column: Any) -> list[str]:
    """A column of a type that has no text is blank."""
    try:
        return [cell or "" for cell in column.cast(pyarrow.string()).to_pylist()]
    except pyarrow.ArrowException:
        return [""] * len(column)


def _parquet_batches(file: Any, names: list[str], layout: Layout) -> Iterator[pl.DataFrame]:
    wanted = {role: names[index] for role, index in layout.roles.items()}
    line = 1
    try:
        for batch in file.iter_batches(_BATCH_ROWS, columns=sorted(set(wanted.values()))):
            table = _flat(pyarrow.Table.from_batches([batch]))
            table.validate(full=True)
            cells = pl.DataFrame({role: pl.Series(table[name]) for role, name in wanted.items()})
            yield cells.with_row_index(LINE, line)
            line += cells.height
    except _PARQUET_FAULTS as error:
        raise _broken(error) from None


def _flat(table: Any) -> Any:
    while any(pyarrow.types.is_struct(field.type) for field in table.schema):
        table = table.flatten()
    return table


def _broken(error: Exception) -> Unreadable:
    return Unreadable(f"it is not a whole Parquet file ({str(error).strip()[:200]!r}); {CUT_OFF}")


def read_table(database: Path, table: str, rule: FileRule) -> Sheet:
    try:
        with connect(database, read_only=True) as connection:
            known = query(
                connection, "SELECT table_schema, table_name FROM information_schema.tables"
            )
            spelt = {f"{schema}.{name}".casefold(): (schema, name) for schema, name in known.rows()}
            parts = spelt.get(f"main.{table}".casefold()) or spelt.get(table.casefold())
            if parts is None:
                raise Unreadable(f"there is no such table; there are {', '.join(spelt) or 'none'}")
            source = ".".join(map(identifier, parts))
            names = connection.sql(f"FROM {source}").columns
            texts = f"SELECT coalesce(COLUMNS(*)::VARCHAR, '') FROM {source} LIMIT {SAMPLE_ROWS}"
            layout = layout_of(names, rule, connection.sql(texts).fetchall())
            chosen = ", ".join(
                f"{identifier(names[i])} AS {identifier(r)}" for r, i in layout.roles.items()
            )
            cells = query(connection, f"SELECT {chosen} FROM {source} LIMIT {MAX_ROWS + 1}")
    except duckdb.Error as error:
        raise Unreadable(f"cannot be read ({str(error).splitlines()[0]})") from None
    batches = cells.with_row_index(LINE, 1).iter_slices(_BATCH_ROWS)
    return layout.sheet("DuckDB table", batches)
