"""A plan's load on each station, and what it does to the month's bill."""

import math
from collections.abc import Iterator, Sequence
from datetime import date

from assets.base.stage import NightRun, Outputs
from assets.base.start import Row, Truck
from assets.base.tables import Frames
from assets.clients.tables import CANDIDATES
from assets.learning.figures import Figures
from assets.learning.tables import LEARNED
from assets.pairings.trucks import TruckGroup
from assets.tariffs.bill import clock_of, metered, month_of, quarters
from assets.tariffs.schedule import Flow, Schedule, schedules
from assets.yard.needs import Need, Needs
from assets.yard.stations import Yard, lead_time, read_yards
from assets.yard.tables import SCHEDULE_TABLES, YARD_BILLS, YARD_LOAD, YARD_NEEDS, YARDS

_ROUNDING_KWH = 1e-3


def yard_tables(
    run: NightRun, made: Outputs, trucks: Sequence[Truck], groups: Sequence[TruckGroup]
) -> Frames:
    """`trucks` are those that go out, each with its whole night."""
    yards = read_yards(run, made[CANDIDATES]["client_id"])
    if not yards:
        return {table: table.frame() for table in SCHEDULE_TABLES}
    found = Needs(run, yards, Figures(made[LEARNED]))
    needs = [*found.of_trucks(trucks, groups), *found.of_machines(made)]
    meters = {name: yard.meter for name, yard in yards.items()}
    planned, at_once = schedules([need.load for need in needs], meters)
    met = list(zip(needs, planned.flows, strict=True))
    load = (_load_row(need, flow) for need, flows in met for flow in flows)
    night = quarters(run.horizon.start_at, run.horizon.end_at + lead_time(run))
    months = sorted({month_of(clock_of(quarter, run.region.zone)) for quarter, _ in night})
    return {
        YARD_LOAD: YARD_LOAD.frame(load).sort(YARD_LOAD.order_by, nulls_last=True),
        YARD_NEEDS: YARD_NEEDS.frame(_need_row(need, flows) for need, flows in met),
        YARDS: YARDS.frame(_yard_row(*yard, months, planned, at_once) for yard in yards.items()),
        YARD_BILLS: YARD_BILLS.frame(
            row for yard in yards.items() for row in _bill_rows(*yard, months, planned)
        ),
    }


def _load_row(need: Need, flow: Flow) -> Row:
    priced = {"energy_kwh": flow.kwh, "energy_usd": flow.kwh * flow.usd_per_kwh}
    return need.row | flow._asdict() | priced | {"depot_id": flow.meter}


def _need_row(need: Need, flows: Sequence[Flow]) -> Row:
    short_kwh = need.load.kwh - math.fsum(flow.kwh for flow in flows)
    return need.row | {"short_kwh": short_kwh if short_kwh > _ROUNDING_KWH else 0.0}


def _named(name: str, yard: Yard) -> Row:
    tariff = yard.meter.tariff.name if yard.has_tariff else None
    return {"depot_id": name, "name": yard.station.name, "tariff": tariff}


def _yard_row(
    name: str, yard: Yard, months: Sequence[date], planned: Schedule, at_once: Schedule
) -> Row:
    def energy_usd(schedule: Schedule) -> float:
        return math.fsum(flow.kwh * flow.usd_per_kwh for flow in schedule.at(name))

    def peak_kw(schedule: Schedule) -> float:
        return max(metered(schedule.draws(name)).values(), default=0.0)

    before = yard.meter
    after = before.plus(planned.draws(name))
    return _named(name, yard) | {
        "warnings": list(before.tariff.warnings),
        "site_kw": before.site_kw,
        "energy_kwh": math.fsum(flow.kwh for flow in planned.at(name)),
        "energy_usd": energy_usd(planned),
        "peak_kw": peak_kw(planned),
        "earlier_peak_kw": before.month(months[0]).peak_kw,
        "demand_usd": sum(after.bill(m).demand_usd - before.bill(m).demand_usd for m in months),
        "at_once_usd": energy_usd(at_once),
        "at_once_peak_kw": peak_kw(at_once),
    }


def _bill_rows(name: str, yard: Yard, months: Sequence[date], planned: Schedule) -> Iterator[Row]:
    meter = yard.meter.plus([*planned.draws(name), *yard.later])
    for bill in map(meter.bill, months):
        yield _named(name, yard) | vars(bill) | {"total_usd": bill.total_usd}
