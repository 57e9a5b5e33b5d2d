"""Reading `deliveries.csv`: a list that someone keeps, or a charger's own export."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from pathlib import Path
from typing import NamedTuple
from zoneinfo import ZoneInfo

from assets.base.settings.model import Settings
from assets.deliveries.headings import KWH_PER, Columns, columns_of, is_header, kwh_per_unit
from assets.deliveries.times import Span, Times
from assets.logs.ids import clean_id
from assets.machines.user_table import (
    Quantity,
    Row,
    UserTable,
    is_blank,
    plain_words,
    read_quantity,
    read_user_table,
)
from nightcharge_common.errors import InputError

FILE_NAME = "deliveries.csv"

_ENERGY = Quantity(KWH_PER, 0, 20_000)
_METER = Quantity(KWH_PER, 0, 1e9)
_PERCENT = Quantity({"pct": 1, "percent": 1}, 0, 100)
_LONGEST = timedelta(hours=24)
# A gauge may seem to fall by this much in a charge that gave next to nothing.
_ROUNDING_PCT = 1.5


class Session(NamedTuple):
    """One row. Times are in UTC."""

    line: int
    equipment_id: str | None
    vehicle_id: str | None
    start_at: datetime
    energy_kwh: float
    end_at: datetime | None = None
    start_soc_pct: float | None = None
    end_soc_pct: float | None = None
    truck_kwh: float | None = None
    is_timed: bool = True
    local_to: ZoneInfo | None = None
    """The zone that was taken for its times, if the file names none."""

    def in_zone(self, zone: ZoneInfo) -> "Session":
        """As it reads if its clock was that of another region."""
        if self.local_to in (None, zone):
            return self
        start_at = self.start_at.astimezone(self.local_to).replace(tzinfo=zone).astimezone(UTC)
        end_at = self.end_at and self.end_at + (start_at - self.start_at)
        return self._replace(start_at=start_at, end_at=end_at, local_to=zone)


@dataclass
class SessionFile:
    sessions: list[Session] = field(default_factory=list)
    faults: list[str] = field(default_factory=list)
    """A sentence for each row or cell that was left out."""


def read_sessions(
    path: Path, settings: Settings, region: str, known: Mapping[str, Sequence[str]] | None = None
) -> SessionFile:
    """Never raises for bad input: the night's plan goes ahead without what cannot be read.

    A time without an offset is local to `region`. `known` has each machine's other ids.
    """
    try:
        table = read_user_table(
            path,
            is_header,
            "equipment_id, time and energy_kwh",
            units=list(KWH_PER),
            encoding=settings.logs.encoding,
            skips_ragged=True,
            machines=known or {},
        )
    except InputError as error:
        return SessionFile([], [f"{error}. The file was not used."])
    found = SessionFile([], [f"{why}, so the row was left out." for why in table.ragged.values()])
    if not table.rows:
        return found
    columns = columns_of(table, known or {})
    times = Times(table, columns, settings, region)
    for row, span in zip(table.rows, times.spans(), strict=True):
        if times.fault and not span.start_at:
            continue
        cells = _Cells(table, columns, row)
        try:
            found.sessions.append(cells.session(span, times.region.zone))
        except InputError as error:
            found.faults.append(f"{error}, so the row was left out.")
        else:
            found.faults += (f"{fault}, so that was not used." for fault in cells.faults)
    if times.fault:
        found.faults.insert(0, f"{path}: {times.fault}. Rows with such dates were left out.")
    return found


class _Cells:
    """One row. A bad cell that it can do without is only noted in `faults`."""

    def __init__(self, table: UserTable, columns: Columns, row: Row) -> None:
        self.table = table
        self.columns = columns
        self.row = row
        self.faults: list[str] = []

    def session(self, span: Span, zone: ZoneInfo) -> Session:
        machine = self._name("machine")
        truck = self._name("truck")
        if not machine and not truck and "machine" in self.columns:
            raise InputError(f"{self.row.where} has no equipment_id")
        if not span.start_at or not (machine or span.is_timed):
            cell = self._text("start")[:40]
            raise InputError(f"{self.row.where}: {cell!r} is not a time, such as 2025-03-04 21:30")
        return Session(
            self.row.line,
            machine,
            truck,
            span.start_at,
            self._energy_kwh(),
            self._end_at(span.start_at, span.end_at),
            *self._percentages(),
            self._optional("truck_kwh", _ENERGY, self._factor("truck_kwh", 1)),
            span.is_timed,
            zone if span.is_local else None,
        )

    def _text(self, role: str) -> str:
        return self.row.cells[self.columns[role]] if role in self.columns else ""

    def _heading(self, role: str) -> str:
        return self.table.header[self.columns[role]] if role in self.columns else ""

    def _name(self, role: str) -> str | None:
        """`NA` and `None` may be a machine's name."""
        cell = self._text(role)
        is_name = plain_words(cell) if role == "machine" else not is_blank(cell)
        return clean_id(cell) if is_name else None

    def _factor(self, role: str, default: float) -> float:
        return kwh_per_unit(self._heading(role), default)

    def _number(self, role: str, quantity: Quantity, factor: float) -> float:
        where = f"{self.row.where}: {self._heading(role)}"
        return read_quantity(self._text(role).rstrip("% "), quantity, factor, where)

    def _optional(self, role: str, quantity: Quantity, factor: float) -> float | None:
        try:
            return None if is_blank(self._text(role)) else self._number(role, quantity, factor)
        except InputError as error:
            self.faults.append(str(error))
            return None

    def _energy_kwh(self) -> float:
        has_meter = self.columns.keys() >= {"meter_start", "meter_stop"}
        if not has_meter or not is_blank(self._text("energy")):
            return self._number("energy", _ENERGY, self._factor("energy", 1))
        # OCPP counts in Wh.
        first_kwh, last_kwh = (
            self._number(role, _METER, self._factor(role, KWH_PER["wh"]))
            for role in ("meter_start", "meter_stop")
        )
        if not _ENERGY.low <= last_kwh - first_kwh <= _ENERGY.high:
            raise InputError(
                f"{self.row.where}: the meter moves by {last_kwh - first_kwh:,.3f} kWh"
            )
        return round(last_kwh - first_kwh, 6)

    def _end_at(self, start_at: datetime, end_at: datetime | None) -> datetime | None:
        if end_at and start_at <= end_at <= start_at + _LONGEST:
            return end_at
        if not is_blank(cell := self._text("end")):
            self.faults.append(
                f"{self.row.where}: {self._heading('end')} is {cell[:40]!r}, but must be a time "
                "within a day after the start"
            )
        return None

    def _percentages(self) -> tuple[float | None, float | None]:
        first, last = (self._optional(role, _PERCENT, 1) for role in ("start_soc", "end_soc"))
        if not last and not first:
            # A charger that could not read the battery writes zeros.
            return first if last is None else None, None
        if last and last <= 1 and (first or 0) <= 1 and self._energy_kwh() >= 1:
            # A charge that ends at 1% or less is a share of the battery, and not a percentage.
            return first and 100 * first, 100 * last
        if first is not None and last is not None and last < first - _ROUNDING_PCT:
            self.faults.append(f"{self.row.where}: the charge falls from {first:g}% to {last:g}%")
            return None, None
        return first, last
