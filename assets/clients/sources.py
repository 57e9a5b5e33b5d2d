"""Sources of logs that have fallen silent while others go on.

A source is a feed, or a family of files whose names differ only in dates and numbers.
"""

import re
from collections.abc import Collection
from datetime import datetime, timedelta
from typing import NamedTuple

import polars as pl

from assets.base.settings.model import Settings
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query, statement
from assets.base.workspace import Workspace

_WEEK = timedelta(days=7)
# Longer goes on warning of a dead feed for longer, and reads more logs each night.
_LOOKS_BACK = timedelta(days=15)
# A machine that had stopped this long before its source did was retired, not lost with it.
_LAST_DAYS = timedelta(days=3)
# Higher numbers take fewer one-off files for a source, and notice fewer new sources that stop.
_FAMILY_DAYS = 2
_FAMILY_MACHINES = 2
_LONE_FILE_DAYS = 5
_LONE_FILE_MACHINES = 3

_MONTHS = "jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec"
_VARYING = re.compile(
    rf"""[0-9a-f]{{8}}(-?[0-9a-f]{{4}}){{3}}-?[0-9a-f]{{12}}       # a UUID
    | (?<![a-z0-9])(?=[a-f]*\d)[0-9a-f]{{8,}}(?![a-z0-9])          # a digest
    | (?<![a-z])({_MONTHS})(uary|ruary|ch|il|e|y|ust|t|tember|ober|ember)?(?![a-z])
    | (?<![a-z])(mon|tues?|wed(nes)?|thu(rs)?|fri|sat(ur)?|sun)(day)?(?![a-z])
    | (?<![a-z\d])\d+ | \d{{3,}}                                   # but not the 2 of yard2
    """,
    re.IGNORECASE | re.VERBOSE,
)


class SilentSource(NamedTuple):
    name: str
    """As in a sentence: "the feed yard", or "the files east_*.csv"."""
    newest_at: datetime
    machines: list[str]
    """Those of which no other source has anything newer."""


def family(file: str) -> str:
    """A file's name with * for what changes from one delivery to the next."""
    name = _VARYING.sub("*", re.sub(r" ?\(\d+\)", "", file))
    return re.sub(r"\*(?:[-_ .:T]*(?:\*|\d+))*", "*", name)


def silent_sources(
    workspace: Workspace, settings: Settings, cutoff_at: datetime, machines: Collection[str]
) -> list[SilentSource]:
    """Those whose silence leaves some of these machines without news."""
    fresh = timedelta(hours=settings.operations.stale_after_h)
    feeds = {feed.name for feed in settings.logs.feeds}
    found = []
    for (name,), rows in _reports(workspace, feeds, cutoff_at).group_by("source"):
        newest_at = max(rows["newest_at"])
        if cutoff_at - newest_at <= fresh or _rests_weekly(rows, cutoff_at - _WEEK, fresh):
            continue
        lost = rows.filter(
            pl.col("newest_anywhere_at") <= newest_at,
            pl.col("newest_at") >= newest_at - _LAST_DAYS,
        )["equipment_id"]
        is_feed = rows["is_feed"][0]
        if not is_feed and (cutoff_at - newest_at > _WEEK or not _is_regular(rows, lost.len())):
            continue
        if ours := sorted(set(lost).intersection(machines)):
            found.append(SilentSource(str(name), newest_at, ours))
    return sorted(found)


def _reports(workspace: Workspace, feeds: set[str], cutoff_at: datetime) -> pl.DataFrame:
    """One row per source and machine; none where there is only one source."""
    with open_warehouse(workspace) as connection:
        recent = "SELECT file_id, file FROM log_files WHERE last_at >= $since_at"
        times = {"since_at": cutoff_at - _LOOKS_BACK}
        files = pl.DataFrame(
            [
                (file_id, *_source(file, feeds))
                for file_id, file in query(connection, recent, times).rows()
            ],
            {"file_id": pl.Int32, "source": pl.String, "is_feed": pl.Boolean},
            orient="row",
        )
        if files["source"].n_unique() < 2:
            return files.clear()
        connection.register("sources", files.to_arrow())
        times |= {"cutoff_at": cutoff_at, "week_ago_at": cutoff_at - _WEEK}
        return query(connection, statement("clients/source_reports"), times)


def _source(file: str, feeds: set[str]) -> tuple[str, bool]:
    folder = file.partition("/")[0]
    return (f"the feed {folder}", True) if folder in feeds else (f"the files {family(file)}", False)


def _rests_weekly(rows: pl.DataFrame, week_ago_at: datetime, fresh: timedelta) -> bool:
    """Whether it was as silent a week ago and came back, as a log of trips is on a Sunday.

    It must not have stopped much sooner than it did then.
    """
    before = rows["newest_week_ago_at"].drop_nulls()
    if before.is_empty():
        return False
    newest_at: datetime = max(rows["newest_at"])
    was_silent = week_ago_at - max(before) > fresh
    return bool(was_silent and newest_at > max(before) + _WEEK - fresh)


def _is_regular(rows: pl.DataFrame, machines: int) -> bool:
    files, days = (rows[column].explode().n_unique() for column in ("file_ids", "days"))
    if files > 1:
        return days >= _FAMILY_DAYS and machines >= _FAMILY_MACHINES
    return days >= _LONE_FILE_DAYS and machines >= _LONE_FILE_MACHINES
