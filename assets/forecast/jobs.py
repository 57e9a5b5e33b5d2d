"""Reading `jobs.csv`, in which the dispatcher schedules machines' work."""

from collections.abc import Mapping, Sequence
from datetime import datetime, time
from pathlib import Path
from typing import NamedTuple

import polars as pl

from assets.activity.period import earliest_at
from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query, statement
from assets.base.workspace import Workspace
from assets.deliveries.times import Span, Times
from assets.forecast.tables import JOBS
from assets.logs.ids import clean_id, match_ids
from assets.logs.reading.columns import id_column
from assets.machines.habits import DAY, instant, wall
from assets.machines.machine import Position
from assets.machines.placing import too_far, unknown_machine
from assets.machines.user_cells import PLACE_HEADERS, filled_cells, read_site
from assets.machines.user_table import Row, columns_by_heading, read_user_table
from assets.weather.build import DAYS_AHEAD
from nightcharge_common.errors import InputError

FILE_NAME = "jobs.csv"

_JOB = "(job|shift|work|planned|scheduled)?"
_WHEN = "(at|time|timestamp|date(and)?time)?(utc|gmt|local|[a-z][sd]t)?"
_LAST = "(ends?|stop|finish(es)?|until|to)"
_HEADINGS = {
    "start": f"{_JOB}(starts?|begins?|from){_WHEN}",
    "start_date": f"{_JOB}(start|begin|from)?(date|day)",
    "end": f"{_JOB}{_LAST}{_WHEN}",
    "end_date": f"{_JOB}{_LAST}date",
    **PLACE_HEADERS,
}


class Job(NamedTuple):
    """The names are those of the table `jobs`."""

    equipment_id: str
    start_at: datetime
    end_at: datetime
    is_timed: bool = True
    lat: float | None = None
    lon: float | None = None

    @property
    def site(self) -> Position | None:
        return None if self.lat is None or self.lon is None else (self.lat, self.lon)


class JobFile(NamedTuple):
    jobs: list[Job]
    faults: list[str]
    """A sentence for each row that was left out."""


def known_jobs(
    workspace: Workspace, settings: Settings, night: Night, known: Mapping[str, Sequence[str]]
) -> tuple[pl.DataFrame, list[str]]:
    """The file's jobs, and past ones that have since been taken out of it. Also its faults."""
    cutoff_at = settings.horizon(night).start_at
    since_at = earliest_at(settings, night)
    file = read_jobs(workspace.root / FILE_NAME, settings, night.region, known, since_at)
    jobs = [job for job in file.jobs if job.start_at < cutoff_at + DAYS_AHEAD * DAY]
    first_at = min([cutoff_at, *(job.start_at for job in jobs)])
    key = {"region": night.region, "plan_date": night.plan_date}
    span = {"earliest_at": since_at, "cutoff_at": cutoff_at}
    with open_warehouse(workspace) as warehouse:
        kept = JOBS.conform(query(warehouse, statement("forecast/kept_jobs"), key | span))
    listed = JOBS.frame(job._asdict() for job in jobs)
    both = pl.concat([kept.filter(pl.col("end_at") <= first_at), listed])
    return both.unique(maintain_order=True).sort(JOBS.order_by), file.faults


def read_jobs(
    path: Path,
    settings: Settings,
    region: str,
    known: Mapping[str, Sequence[str]],
    since_at: datetime | None = None,
) -> JobFile:
    """Never raises for bad input. `known` has each machine's other ids. Times are `region`'s."""
    try:
        table = read_user_table(
            path,
            _is_header,
            "equipment_id, start and end",
            encoding=settings.logs.encoding,
            skips_ragged=True,
            machines=known,
        )
    except InputError as error:
        return JobFile([], [f"{error}. The file was not used."])
    found = JobFile([], [f"{why}, so the row was left out." for why in table.ragged.values()])
    if not table.rows:
        return found
    columns = _columns(table.header)
    times = Times(table, columns, settings, region)
    ends = {role: columns.get(role.replace("start", "end")) for role in ("start", "start_date")}
    end_times = Times(table, {k: at for k, at in ends.items() if at is not None}, settings, region)
    spans = times.spans()
    end_times.order = times.order
    last_days = end_times.spans() if "end" in columns else spans
    if times.fault:
        found.faults.append(f"{path}: {times.fault}. Rows with such dates were left out.")
    rows = [filled_cells(row, columns) for row in table.rows]
    matches = match_ids((clean_id(cells.get("equipment_id", "")) for cells in rows), known)
    for row, cells, span, last in zip(table.rows, rows, spans, last_days, strict=True):
        if times.fault and not span.start_at:
            continue
        try:
            job = _job(row, cells, _whole(span, last, cells, times), settings)
            if since_at and job.end_at <= since_at:
                continue
            given = job.equipment_id
            if given not in matches.machines:
                cause = matches.doubts.get(given) or unknown_machine(given, list(known))
                raise InputError(f"{row.where}: {cause}")
            found.jobs.append(job._replace(equipment_id=matches.machines[given]))
        except InputError as error:
            found.faults.append(f"{error}, so the row was left out.")
    return found


def _columns(header: Sequence[str]) -> dict[str, int]:
    columns = columns_by_heading(header, _HEADINGS)
    for role in ("start", "end"):
        if role not in columns and f"{role}_date" in columns:
            columns[role] = columns.pop(f"{role}_date")
    return columns if (index := id_column(header)) is None else columns | {"equipment_id": index}


def _is_header(row: Sequence[str]) -> bool:
    return _columns(row).keys() >= {"equipment_id", "start"}


def _whole(span: Span, last: Span, cells: Mapping[str, str], times: Times) -> Span:
    """A job that gives dates alone, or lasts over a day, names the days on which it works."""
    if span.start_at and span.is_timed and span.end_at and span.end_at - span.start_at > DAY:
        return span._replace(is_timed=False)
    if span.is_timed or not span.start_at:
        return span
    if not (last_at := last.start_at if "end" in cells else span.start_at):
        return span
    zone = times.region.zone
    first, final = (
        datetime.combine(wall(at, zone).date(), time(0)) for at in (span.start_at, last_at)
    )
    return span._replace(start_at=instant(first, zone), end_at=instant(final + DAY, zone))


def _job(row: Row, cells: Mapping[str, str], span: Span, settings: Settings) -> Job:
    if not (name := clean_id(cells.get("equipment_id", ""))):
        raise InputError(f"{row.where} has no equipment_id")
    if not span.start_at or not span.end_at:
        key = "end" if span.start_at else "start"
        cell = cells.get(key, "")[:40]
        raise InputError(f"{row.where}: {key} is {cell!r}, but must be a time, as 2025-03-04 05:00")
    if span.end_at <= span.start_at:
        raise InputError(f"{row.where}: the job does not end after it starts")
    site = read_site(row, cells)
    if site and (cause := too_far(settings, site)):
        raise InputError(f"{row.where}: {cause}")
    return Job(name, span.start_at, span.end_at, span.is_timed, *(site or (None, None)))
