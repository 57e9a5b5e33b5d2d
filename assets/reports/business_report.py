"""The page of a business case."""

from assets.base.night import Night
from assets.base.start import Row
from assets.base.tables import Frames
from assets.business.tables import (
    BUSINESS_ASSUMPTIONS,
    BUSINESS_CASE,
    BUSINESS_SENSITIVITY,
    BUSINESS_SUMMARY,
    MACHINE_CASE,
)
from assets.reports.page import render
from assets.roads.credit import credit

MACHINES_SHOWN = 5
_ASSUMPTIONS_SHOWN = 6
# Each band of a bar: its name, its colour, and the parts that it adds up.
_BANDS = (
    ("Machines", "#3d5a80", ("diesel_machines", "electric_machines")),
    ("Diesel", "#4a4036", ("fuel",)),
    ("Electricity", "#17865a", ("electricity", "demand")),
    ("Upkeep", "#aab6c2", ("upkeep",)),
    ("Chargers", "#9b3fae", ("chargers", "new_sites")),
    ("Trucks, wages and hauling", "#f2b134", ("trucks", "labor", "haul")),
    ("Lost work", "#c92a2a", ("lost_work",)),
)


def business_document(period: Night, tables: Frames) -> str:
    summary = tables[BUSINESS_SUMMARY].row(0, named=True)
    options = tables[BUSINESS_CASE].to_dicts()
    machines = tables[MACHINE_CASE].drop_nulls("rank").to_dicts()
    return render(
        "business",
        period=period,
        summary=summary,
        options=[row | {"bands": _bands(row)} for row in options],
        most_usd=max(row["usd_per_year"] for row in options) or 1.0,
        machines=machines[:MACHINES_SHOWN],
        too_small=too_small(machines),
        sensitivity=tables[BUSINESS_SENSITIVITY].head(_ASSUMPTIONS_SHOWN).to_dicts(),
        assumptions=tables[BUSINESS_ASSUMPTIONS].to_dicts(),
        roads=credit(summary["road_source"].split("+")) if summary["road_source"] else None,
        charts=None,
    )


def too_small(machines: list[Row]) -> str:
    """Names the machines whose battery would not last a heavy day; empty if there is none."""
    rows = (row for row in machines if row["nights_too_small"])
    named = [
        f"{row['equipment_id']} on {row['nights_too_small']} night(s) (it needs "
        f"{row['battery_needed_kwh']:,.0f} kWh: {row['class_needed'] or 'above every class'})"
        for row in sorted(rows, key=lambda row: -row["nights_too_small"])
    ]
    if not named:
        return ""
    more = len(named) - MACHINES_SHOWN
    rest = f"; and {more} more, in machine_case" * (more > 0)
    return f"The battery is too small for a heavy day: {'; '.join(named[:MACHINES_SHOWN])}{rest}."


def _bands(option: Row) -> list[Row]:
    return [
        {"name": name, "colour": colour, "usd": sum(option[f"{part}_usd"] for part in parts)}
        for name, colour, parts in _BANDS
    ]
