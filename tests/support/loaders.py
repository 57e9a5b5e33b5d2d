"""Logs of loaders with set hours, and their ledgers. Hours count from midnight on `MONDAY`."""

from datetime import date, datetime, time, timedelta

from assets.base.night import Night
from assets.batteries.tables import BATTERIES
from assets.planning import plan_night
from assets.results.tables import CLIENTS, EXCLUDED
from tests.support.workspaces import REGION, by_id, configure

MONDAY = date(2025, 4, 7)
SITE = (34.1, -118.3)
YARD = (34.05, -118.25)
PLUGGED_REGION = REGION.replace("-118.25 }", "-118.25, plug_kw = 50 }")
_QUICK = '\n[solver]\nmethod = "search"\nmax_iterations = 200\nthreads = 1\n'


def daily(start_h, work_h, days):
    return [(24 * day + start_h, 24 * day + start_h + work_h) for day in days]


def pings(name, shifts, until_h=24 * 7, site=lambda _: SITE, soc=lambda _: "", silent=(0, 0)):
    return [
        f"{name},{datetime.combine(MONDAY, time(0)) + timedelta(hours=at_h)},{site(at_h)[0]},"
        f"{site(at_h)[1]},{int(any(a <= at_h < b for a, b in shifts))},{soc(at_h)}"
        for at_h in (step / 4 for step in range(4 * until_h))
        if not silent[0] < at_h < silent[1]
    ]


def prepare(workspace, *machines, extra="", region=REGION, batteries=None):
    """Unless `batteries` says otherwise each has 140 kWh, so it uses 20 kWh an hour."""
    configure(workspace, f'[demand]\nrule = "state_of_charge"\n{extra}', region, _QUICK)
    lines = [line for machine in machines for line in machine]
    header = "equipment_id,timestamp,lat,lon,ignition,soc_pct"
    (workspace.inbox / "pings.csv").write_text("\n".join([header, *lines]))
    names = dict.fromkeys((line.split(",")[0] for line in lines), 140) | (batteries or {})
    listed = (f"{name},{kwh},150\n" for name, kwh in names.items())
    workspace.equipment_file.write_text("equipment_id,battery_kwh,max_power_kw\n" + "".join(listed))


def night(day, scenario="daily"):
    return Night("los_angeles", MONDAY + timedelta(day), scenario)


def plan(workspace, day, scenario="daily"):
    """Each machine's row of `batteries`, with its row of `clients` or `excluded`."""
    tables = plan_night(workspace, night(day, scenario))
    rows = by_id(tables[CLIENTS], "client_id") | by_id(tables[EXCLUDED], "equipment_id")
    ledger = by_id(tables[BATTERIES], "equipment_id")
    return {name: row | ledger.get(name, {}) for name, row in rows.items()}
