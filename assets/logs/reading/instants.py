"""Giving a whole file's rows their instants, which no single row can settle."""

from dataclasses import dataclass, field
from datetime import time, timedelta

import numpy as np
import polars as pl

from assets.base.geo import great_circle_mi
from assets.base.settings.logs import FileRule
from assets.base.settings.model import Settings
from assets.logs.reading.clocks import local_instants, offset_instants, settle_date_order
from assets.logs.reading.limits import Unreadable
from assets.logs.reading.zones import fixed_offset_min

TIME_COLUMNS = ("logged_at", "stop_at")
_PARTS = ("wall", "day_first", "offset_min", "is_either", "zone")


@dataclass
class Timing:
    """What was understood."""

    zones: set[str] = field(default_factory=set)
    date_order: str = ""
    warnings: list[str] = field(default_factory=list)


def with_instants(
    rows: pl.DataFrame, header: str, rule: FileRule, settings: Settings
) -> tuple[pl.DataFrame, Timing]:
    """Replaces the parts of each parsed time, named `logged_at.wall` and so on, by its instant."""
    timing = Timing()
    times = {
        name: rows.select(
            "line", **{part: f"{name}.{part}" for part in _PARTS if f"{name}.{part}" in rows}
        )
        for name in TIME_COLUMNS
        if f"{name}.wall" in rows
    }
    order = _date_order(times, rule, timing)
    for name, parts in times.items():
        wall = parts["wall"]
        if order == "day_first" and "day_first" in parts:
            wall = parts["day_first"].zip_with(parts["is_either"].fill_null(False), wall)
        _require_clock_times(wall, header)
        instants = offset_instants(wall, parts["offset_min"])
        if instants.null_count() < len(instants):
            timing.zones.add("as each row says")
        local = (parts["offset_min"].is_null() & wall.is_not_null()).arg_true()
        stated, local = _by_stated_zone(parts, local)
        for zone, places in (*stated, *_by_zone(rows, local, rule.timezone, settings).items()):
            found, repeated = local_instants(wall[places], rows["equipment_id"][places], zone)
            instants = instants.rechunk().scatter(places, found)
            timing.zones.add(zone)
            if repeated:
                timing.warnings.append(
                    f"{repeated:,} times fall in the hour that {zone} repeats, and were placed by "
                    "their order in the file"
                )
        rows = rows.drop(f"{name}.{part}" for part in parts.columns[1:])
        rows = rows.with_columns(instants.alias(name))
    return _mended_trips(rows, timing), timing


def _date_order(times: dict[str, pl.DataFrame], rule: FileRule, timing: Timing) -> str | None:
    doubtful = [
        parts.filter("is_either").select("line", "wall", "day_first")
        for parts in times.values()
        if "is_either" in parts
    ]
    if not doubtful:
        return None
    order: str | None = rule.date_order
    why = "logs.date_order says so"
    if order is None:
        order, why = settle_date_order(pl.concat(doubtful))
    timing.date_order = f"{order.replace('_', ' ')}, as {why}" if order else ""
    return order


def _require_clock_times(wall: pl.Series, header: str) -> None:
    known = wall.head(100_000).drop_nulls()
    if len(known) > 1 and (known.dt.time() == time(0)).all() and (wall.dt.time() == time(0)).all():
        raise Unreadable(
            f"{header!r} holds dates without times of day. Name the right column in logs.columns"
        )


def _by_stated_zone(
    parts: pl.DataFrame, places: pl.Series
) -> tuple[list[tuple[str, pl.Series]], pl.Series]:
    """The places of each zone that the file states, and those for which it states none."""
    if "zone" not in parts:
        return [], places
    zoned = pl.DataFrame({"zone": parts["zone"].gather(places), "place": places})
    groups = {zone: part["place"] for (zone,), part in zoned.group_by("zone")}
    unstated = groups.pop(None, places.clear())
    return [(str(zone), own) for zone, own in groups.items()], unstated


def _by_zone(
    rows: pl.DataFrame, places: pl.Series, given: str | None, settings: Settings
) -> dict[str, pl.Series]:
    """Each machine keeps the clock of the station nearest to the middle of its rows."""
    zones = {given} if given else {region.timezone for region in settings.regions}
    if places.is_empty() or len(zones) == 1:
        return {} if places.is_empty() else {zones.pop(): places}
    middle = [pl.col(name).median() for name in ("lat", "lon")]
    machines = rows.group_by("equipment_id").agg(middle)
    machines = machines.with_columns(pl.col(m.meta.output_name()).fill_null(m) for m in middle)
    stations = [(s.lat, s.lon, r.timezone) for r in settings.regions for s in r.stations]
    lat, lon, zone_of = map(np.array, zip(*stations, strict=True))
    north, east = (machines[name].fill_null(0).to_numpy()[:, None] for name in ("lat", "lon"))
    nearest = zone_of[great_circle_mi(north, east, lat, lon).argmin(axis=1)]
    zoned = (
        rows[places]
        .select("equipment_id", place=places)
        .join(
            machines.select("equipment_id", zone=pl.Series(nearest)),
            "equipment_id",
            nulls_equal=True,
            maintain_order="left",
        )
    )
    return {str(zone): part["place"] for (zone,), part in zoned.group_by("zone")}


def _mended_trips(rows: pl.DataFrame, timing: Timing) -> pl.DataFrame:
    """A trip that runs through the repeated hour can seem to end before it starts."""
    if "stop_at" not in rows:
        return rows.with_columns(stop_at=pl.lit(None, rows["logged_at"].dtype))
    stop = pl.col("stop_at")
    hour = timedelta(hours=1)
    for zone in timing.zones - {"as each row says"}:
        if fixed_offset_min(zone) is not None:
            continue
        clock, later = (t.dt.convert_time_zone(zone).dt.time() for t in (stop, stop + hour))
        is_second = (stop < pl.col("logged_at")) & (clock == later)
        rows = rows.with_columns(stop_at=pl.when(is_second).then(stop + hour).otherwise(stop))
    return rows
