"""Keeping each machine under one id in the warehouse, whatever the files call it."""

from dataclasses import asdict, fields
from functools import cached_property
from typing import Any

import numpy as np
import polars as pl

from assets.base.geo import great_circle_mi
from assets.base.warehouse.queries import Connection, query, statement
from assets.logs.identity import Sighting, Track, identify
from assets.logs.reading.screening import with_duplicates_marked
from assets.logs.tables import MACHINE_NAMES
from assets.logs.writing import ROW_TABLES, run, run_sql

# Positions are compared a quarter of an hour at a time. In less, two feeds would seldom meet; in
# more, a machine gets far.
_SLOT_S = 900


def known_machines(connection: Connection) -> dict[str, list[str]]:
    """Every logged machine, with its vendor ids and its present and former names."""
    return dict(query(connection, statement("logs/known_machines")).iter_rows())


def with_machine_ids(
    connection: Connection, rows: pl.DataFrame, file_id: int, feed: str
) -> tuple[pl.DataFrame, list[str]]:
    """A file's rows under their machines' ids, and warnings. Stored rows follow a changed id."""
    keys = ["equipment_id", *(["vendor_id"] if "vendor_id" in rows else [])]
    new = _sightings(rows, keys, feed)
    stored = _stored(connection)
    found = identify([*stored, *new], _Positions(connection, rows, keys).distance_mi)
    _move(connection, {sighting: found.ids[sighting] for sighting in stored})
    names = MACHINE_NAMES.frame(
        asdict(sighting) | {"file_id": file_id, "equipment_id": found.ids[sighting]}
        for sighting in new
    )
    run_sql(connection, "INSERT INTO machine_names BY NAME FROM new_rows", rows=names)
    if (names["equipment_id"] != names["name"]).any():
        rows = _renamed(rows, keys, names)
    return rows.drop(keys[1:]), found.warnings


def settle_machine_ids(connection: Connection) -> None:
    """After an unload a name may be unique again, or a machine's latest name gone."""
    forget_absent_machines(connection)
    _move(connection, identify(_stored(connection), lambda *_: None).ids)


def forget_absent_machines(connection: Connection) -> None:
    run(connection, "forget_absent_machines")


def _stored(connection: Connection) -> list[Sighting]:
    return [Sighting(**row) for row in query(connection, statement("logs/sightings")).to_dicts()]


def _sightings(rows: pl.DataFrame, keys: list[str], feed: str) -> list[Sighting]:
    is_usable = pl.col("reason").is_null()
    at = pl.when(is_usable).then("logged_at")
    facts = {"first_at": at.min(), "last_at": at.max()}
    if "vendor_id" in keys:
        for axis in ("lat", "lon"):
            start = pl.coalesce(f"start_{axis}", axis)
            facts[f"first_{axis}"] = start.filter(is_usable & start.is_not_null()).first()
            facts[f"last_{axis}"] = pl.col(axis).filter(is_usable).drop_nulls().last()
    found = rows.lazy().group_by(keys).agg(**facts).drop_nulls("equipment_id").collect()
    blank: dict[str, Any] = dict.fromkeys(field.name for field in fields(Sighting))
    blank["feed"] = feed
    return [Sighting(**blank | row) for row in found.rename({"equipment_id": "name"}).to_dicts()]


def _renamed(rows: pl.DataFrame, keys: list[str], names: pl.DataFrame) -> pl.DataFrame:
    given = names.select("vendor_id", equipment_id="name", machine="equipment_id")
    ids = rows.select(pl.col(keys).cast(pl.Categorical)).join(
        given.cast(pl.Categorical), keys, "left", nulls_equal=True, maintain_order="left"
    )
    rows = rows.with_columns(equipment_id=ids["machine"])
    if names["name"].is_unique().all() and names["equipment_id"].is_unique().all():
        return rows
    # What repeats what depends on which rows are one machine's.
    reason = pl.col("reason")
    unmarked = rows.with_columns(reason=pl.when(reason != "duplicate").then(reason))
    return with_duplicates_marked(unmarked.drop(keys[1:])).hstack(rows.select(keys[1:]))


def _move(connection: Connection, ids: dict[Sighting, str]) -> None:
    """Stores rows under their machine's new id: all of an id's, or a sighting's where it splits."""
    if all(sighting.equipment_id == machine for sighting, machine in ids.items()):
        return
    decided = pl.DataFrame(
        [(s.equipment_id, s.name, s.vendor_id, s.feed, machine) for s, machine in ids.items()],
        schema=dict.fromkeys(("equipment_id", "name", "vendor_id", "feed", "machine"), pl.String),
        orient="row",
    )
    run(connection, "find_moves", rows=decided)
    for table in ROW_TABLES:
        if table != MACHINE_NAMES.name:
            connection.execute(statement("logs/move_rows").format(table=table))
    run(connection, "move_names", rows=decided)


class _Positions:
    """Where the file's machines were, and stored ones meanwhile. Read only if a doubt arises."""

    def __init__(self, connection: Connection, rows: pl.DataFrame, keys: list[str]) -> None:
        self._connection = connection
        self._rows = rows
        self._keys = keys

    def distance_mi(self, a: Track, b: Track) -> float | None:
        pairs = [
            one.join(other, "slot")
            for new, rest in ((a, b), (b, a))
            for one in self._new_of(new)
            for other in self._new_of(rest) or self._stored_of(rest)
        ]
        if not pairs or (both := pl.concat(pairs)).is_empty():
            return None
        places = both.select("lat", "lon", "lat_right", "lon_right").to_numpy().T
        return float(np.median(great_circle_mi(*places)))

    def _new_of(self, track: Track) -> list[pl.DataFrame]:
        new = (sighting for sighting in track.sightings if sighting.equipment_id is None)
        keys = ((sighting.name, sighting.vendor_id)[: len(self._keys)] for sighting in new)
        return [self._new[key] for key in keys if key in self._new]

    def _stored_of(self, track: Track) -> list[pl.DataFrame]:
        return [self._stored[(name,)] for name in track.stored_as if (name,) in self._stored]

    @cached_property
    def _usable(self) -> pl.LazyFrame:
        return self._rows.lazy().filter(pl.col("reason").is_null(), pl.col("lat").is_not_null())

    @cached_property
    def _new(self) -> dict[tuple[object, ...], pl.DataFrame]:
        slot = pl.col("logged_at").dt.epoch("s") // _SLOT_S
        slots = self._usable.group_by(*self._keys, slot=slot).agg(pl.col("lat", "lon").mean())
        return slots.collect().partition_by(self._keys, as_dict=True, include_key=False)

    @cached_property
    def _stored(self) -> dict[tuple[object, ...], pl.DataFrame]:
        at = pl.col("logged_at")
        span = self._usable.select(first_at=at.min(), last_at=at.max()).collect().row(0, named=True)
        slots = query(self._connection, statement("logs/positions"), span | {"slot_s": _SLOT_S})
        return slots.partition_by("equipment_id", as_dict=True, include_key=False)
