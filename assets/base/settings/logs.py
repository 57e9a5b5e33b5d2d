"""`[logs]`: reading log files. `activity` has the keys of that table that tell work from rest."""

from datetime import date
from fnmatch import fnmatch
from typing import Annotated, Literal

from pydantic import AfterValidator, Field, StrictInt, StrictStr

from assets.base.settings.activity import ActivityRules
from assets.base.settings.base import Section
from assets.base.settings.feeds import Feed, distinct_feeds
from assets.base.settings.regions import known_timezone

Source = StrictStr | Annotated[StrictInt, Field(ge=1)] | None


def _known_encoding(name: str) -> str:
    try:
        b"a,b\n".decode(name, "ignore")
    except (LookupError, ValueError):
        raise ValueError(
            f"{name!r} is not a known encoding; some are cp1250, cp1251, shift_jis and gbk"
        ) from None
    return name


def _own_or(own: bool | None, general: bool | None) -> bool | None:
    return general if own is None else own


class Columns(Section):
    equipment_id: Source = None
    """The machine. Each key takes a header name, or a position from 1."""
    timestamp: Source = None
    """A ping's time, or its time of day if `date` is a column of its own."""
    date: Source = None
    """The date, where it is apart from the time."""
    start_date: Source = None
    """The date of a trip's start, where start and end each have their own."""
    stop_date: Source = None
    """The date of a trip's end, likewise."""
    start: Source = None
    """A trip's start."""
    stop: Source = None
    """A trip's end."""
    lat: Source = None
    """Latitude of the ping, or of the trip's end."""
    lon: Source = None
    """Longitude of the ping, or of the trip's end."""
    start_lat: Source = None
    """Latitude of the trip's start."""
    start_lon: Source = None
    """Longitude of the trip's start."""
    ignition: Source = None
    """Whether the engine runs."""
    speed: Source = None
    """Speed, in mph unless the header or the cells name another unit."""
    engine_hours: Source = None
    """The hour meter, in hours unless the header or the cells name another unit."""
    vendor_id: Source = None
    """The vendor's stable id for the machine, where `equipment_id` is a name that may change."""
    position: Source = None
    """Latitude and longitude in one cell, in place of `lat` and `lon`."""
    start_position: Source = None
    """The same for a trip's start."""
    lat_side: Source = None
    """N or S, where that is a column of its own."""
    lon_side: Source = None
    """E or W, likewise."""
    valid: Source = None
    """Whether the position is a true fix."""
    rpm: Source = None
    """Engine speed, which tells whether the engine runs where `ignition` does not."""
    idle_h: Source = None
    """How long the engine ran on after a trip's end."""
    soc_pct: Source = None
    """The battery's state of charge; for a trip, at its end."""
    start_soc_pct: Source = None
    """The state of charge at a trip's start."""
    zone: Source = None
    """Each row's time zone or offset from UTC."""
    speed_unit: Source = None
    """Each row's unit of speed."""
    attributes: Source = None
    """Readings in one cell, such as `ignition=true hours=3600000`."""


class Reading(Section):
    columns: Columns = Columns()
    """Needed only for columns that are not recognised."""
    timezone: Annotated[str, AfterValidator(known_timezone)] | None = None
    """Zone of times without an offset. By default, that of the nearest station's region."""
    date_order: Literal["day_first", "month_first"] | None = None
    """How to read 03/04/2024, where the file itself does not settle it."""
    encoding: Annotated[str, AfterValidator(_known_encoding)] | None = None
    """Code page of text that is not Unicode, such as `"cp1250"`. By default, Windows-1252."""
    epochs_are_local: bool | None = None
    """Times given as seconds since 1970 count the local clock, not UTC."""
    lists_stops: bool | None = None
    """Rows with a start and an end say when machines stood. By default, the file's words decide."""


class FileRule(Reading):
    pattern: str = Field(min_length=1)
    """Such as `"mine_*.csv"`. The first rule that matches a file's name or inbox path applies."""
    equipment_id: str | None = Field(default=None, min_length=1)
    """The machine, for files that hold one and do not name it."""


class SourceTable(Reading):
    database: str = Field(min_length=1)
    """A DuckDB file, relative to the workspace. It is only ever opened read-only."""
    table: str = Field(min_length=1)
    """A table or view in it, as `name` or `schema.name`."""


class Logs(Reading, ActivityRules):
    earliest_date: date = date(2010, 1, 1)
    """Rows dated earlier are set aside, as from a tracker whose clock was never set."""
    synthetic: bool = False
    """Makes every report say that the logs are made up, as the demo's are."""
    files: tuple[FileRule, ...] = ()
    """Settings for some files only."""
    tables: tuple[SourceTable, ...] = ()
    """Logs in your own DuckDB files."""
    feeds: Annotated[tuple[Feed, ...], AfterValidator(distinct_feeds)] = ()
    """Telematics services to pull logs from."""

    def rule_for(self, name: str) -> FileRule:
        names = (name.casefold(), name.casefold().rpartition("/")[2])
        matches = (r for r in self.files if any(fnmatch(n, r.pattern.casefold()) for n in names))
        return self.completed(next(matches, Reading()))

    def completed(self, own: Reading) -> FileRule:
        """`own`, with this table's values for what it leaves out."""
        return FileRule(
            pattern="*",
            columns=own.columns if "columns" in own.model_fields_set else self.columns,
            timezone=own.timezone or self.timezone,
            date_order=own.date_order or self.date_order,
            encoding=own.encoding or self.encoding,
            epochs_are_local=_own_or(own.epochs_are_local, self.epochs_are_local),
            lists_stops=_own_or(own.lists_stops, self.lists_stops),
            equipment_id=getattr(own, "equipment_id", None),
        )
