"""Finding the work in one night's stretch of logs, a few machines at a time."""

from collections.abc import Iterator
from dataclasses import fields
from datetime import UTC, datetime
from typing import Any, NamedTuple

import numpy as np
import polars as pl

from assets.activity.bouts import Stints, bouts_of, stints_of
from assets.activity.doubts import doubts_of
from assets.activity.period import cutoff_at, earliest_at, first_cutoff_at, shared_cutoff_at
from assets.activity.spells import Indices, runs
from assets.activity.tables import ACTIVITY, CLEANED_ROWS
from assets.activity.track import Track
from assets.activity.whereabouts import Sightings, final_site
from assets.activity.work import Work, weigh
from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.warehouse.connection import open_warehouse, transaction
from assets.base.warehouse.queries import query, statement
from assets.base.workspace import Workspace

# More rows at once take more memory, and fewer take more scans of the logs.
ROWS_AT_ONCE = 1_000_000


class _Found(NamedTuple):
    activity: pl.DataFrame
    dropped: pl.DataFrame


def build_activity(workspace: Workspace, settings: Settings, night: Night) -> pl.DataFrame:
    """Of every machine, whatever its region. It also records the rows that it drops."""
    span = _span(settings, night)
    found = _find_all(workspace, settings, night)
    with open_warehouse(workspace) as warehouse, transaction(warehouse):
        warehouse.register("dropped", found.dropped.to_arrow())
        warehouse.execute(statement("activity/forget_dropped"), span)
        warehouse.execute(statement("activity/record_dropped"))
    return found.activity


def read_activity(workspace: Workspace, settings: Settings, night: Night) -> pl.DataFrame:
    """The same, for a look at other days. It records nothing."""
    return _find_all(workspace, settings, night).activity


def _span(settings: Settings, night: Night) -> dict[str, datetime]:
    return {"earliest_at": earliest_at(settings, night), "cutoff_at": cutoff_at(settings, night)}


def _find_all(workspace: Workspace, settings: Settings, night: Night) -> _Found:
    pieces = _pieces(workspace, _span(settings, night))
    found = [_Found(ACTIVITY.frame(), CLEANED_ROWS.frame())]
    found += (_find_activity(logs, settings, night) for logs in pieces)
    activity, dropped = map(pl.concat, zip(*found, strict=True))
    return _Found(activity.sort(ACTIVITY.order_by), dropped)


def _pieces(workspace: Workspace, span: dict[str, datetime]) -> Iterator[pl.DataFrame]:
    """The logs of whole machines, by machine and time. The warehouse is free between pieces."""
    with open_warehouse(workspace) as warehouse:
        counts = query(warehouse, statement("activity/rows_by_machine"), span)
        piece = pl.col("rows").cum_sum() // ROWS_AT_ONCE
        ends = counts.group_by(piece, maintain_order=True).agg(
            first_id=pl.col("equipment_id").first(), last_id=pl.col("equipment_id").last()
        )
        pieces = [span | ids for ids in ends.select("first_id", "last_id").to_dicts()]
        # Most fleets are one piece, which is read without opening the warehouse again.
        waiting = [query(warehouse, statement("activity/visible_logs"), p) for p in pieces[:1]]
    for parameters in pieces:
        if not waiting:
            with open_warehouse(workspace) as warehouse:
                waiting.append(query(warehouse, statement("activity/visible_logs"), parameters))
        if (logs := waiting.pop()).height:
            yield logs


def _find_activity(logs: pl.DataFrame, settings: Settings, night: Night) -> _Found:
    first_s, last_s = (at(settings, night).timestamp() for at in (first_cutoff_at, cutoff_at))
    shared_at = shared_cutoff_at(settings, night)
    columns = (logs[field.name].cast(pl.Float64).to_numpy() for field in fields(Track)[1:])
    rows = Track(np.arange(logs.height), *columns)
    ids = logs["equipment_id"]
    stints = dict[str, Stints]()
    states = list[dict[str, Any]]()
    dropped: dict[str, list[Indices]] = {"conflicting_fix": [], "leap": [], "superseded_trip": []}
    for first, last in zip(*runs((ids[1:] != ids[:-1]).to_numpy(), len(ids)), strict=True):
        track = rows[first : last + 1]
        machine = {"equipment_id": ids[int(first)]}
        # Many feeds deliver once a day, so silence since the first plan is no news to a replan.
        cutoff_s = last_s if _last_log_s(track) > first_s else first_s
        work = weigh(track, cutoff_s, settings.logs)
        seen = Sightings.of(work)
        stints[machine["equipment_id"]] = stints_of(work, seen, settings.logs)
        states += (machine | row for row in _states(track, work, seen, cutoff_s, settings))
        if shared_at and (site := seen.stay_at(shared_at.timestamp())):
            states.append(
                machine | _logged(track) | {"kind": "seen", "lat": site[0], "lon": site[1]}
            )
        unused = (work.fixes.conflicting, work.fixes.leaps, work.trips.superseded)
        for found, more in zip(dropped.values(), unused, strict=True):
            found.append(more.row)
    bouts = bouts_of(stints, settings.region(night.region).timezone)
    return _Found(
        pl.concat([bouts, ACTIVITY.frame(states)]),
        pl.concat(
            CLEANED_ROWS.conform(logs[np.concatenate(places)].with_columns(reason=pl.lit(reason)))
            for reason, places in dropped.items()
        ),
    )


def _states(
    track: Track, work: Work, seen: Sightings, cutoff_s: float, settings: Settings
) -> Iterator[dict[str, Any]]:
    site, source = final_site(seen, work, cutoff_s, settings.logs)
    kind = "working" if work.is_working(cutoff_s) else "resting"
    place = dict(zip(("lat", "lon"), site or (), strict=False))
    yield _logged(track) | place | {"kind": kind, "site_source": source}
    for cause, detail in doubts_of(work, cutoff_s, settings.logs):
        yield _logged(track) | {"kind": "doubt", "evidence": cause, "detail": detail}


def _logged(track: Track) -> dict[str, Any]:
    return {
        "start_at": datetime.fromtimestamp(track.at_s[0], UTC),
        "end_at": datetime.fromtimestamp(_last_log_s(track), UTC),
    }


def _last_log_s(track: Track) -> float:
    return float(np.fmax(track.at_s, track.stop_s).max())
