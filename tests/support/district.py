"""Two regions whose machines log by the hour, and can be renamed and moved as time goes on.

Each machine works from 07:00 to 12:00 and so uses 100 of its 140 kWh a day. It takes two hours to
charge. A machine's key is its vendor id. Hours count from midnight on `MONDAY`.
"""

from datetime import datetime, time, timedelta

from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.batteries.tables import BATTERIES
from assets.logs.ingest import ingest
from assets.planning import plan_night
from tests.support.loaders import MONDAY
from tests.support.log_forms import ZONE
from tests.support.replans import replan_stored
from tests.support.workspaces import FAR_REGION, REGION, by_id, configure

WEST = "los_angeles"
EAST = "desert"
SETTINGS = """
[demand]
rule = "state_of_charge"
[planning]
history_days = 4
[logs]
columns = { equipment_id = "name", vendor_id = "key" }
"""
_QUICK = '\n[solver]\nmethod = "search"\nmax_iterations = 100\nthreads = 1\n'
_LAT = {WEST: 34.06, EAST: 35.21}


def clock(at_h):
    return datetime.combine(MONDAY, time(0), ZONE) + timedelta(hours=at_h)


def night(region, day):
    return Night(region, MONDAY + timedelta(day))


class District:
    def __init__(self, workspace, extra="", **regions):
        """`regions` has each machine's, by its key. Its first name is that key in capitals."""
        self.workspace = workspace
        self.regions = regions
        self.names = {key: f"{key.upper()}-1" for key in regions}
        self.keys = {name: key for key, name in self.names.items()}
        self.logged_h = -1
        configure(workspace, SETTINGS + extra, REGION + FAR_REGION, _QUICK)
        listed = "".join(f"{key},140,50\n" for key in regions)
        workspace.equipment_file.write_text(f"equipment_id,battery_kwh,max_power_kw\n{listed}")

    def site(self, key, region=None):
        return round(
            _LAT[region or self.regions[key]] + 0.02 * sorted(self.names).index(key), 2
        ), -118.27

    def rename(self, key, name):
        """It shows in the next logs."""
        self.names[key] = name
        self.keys[name] = key

    def log_until(self, until_h):
        rows = [
            f"{name},{key},{clock(at_h):%F %T},{self.site(key)[0]},{self.site(key)[1]},"
            f"{int(7 <= at_h % 24 < 12)}\n"
            for at_h in range(self.logged_h + 1, int(until_h) + 1)
            for key, name in self.names.items()
        ]
        if rows:
            self.logged_h = int(until_h)
            path = self.workspace.inbox / f"pings-{self.logged_h}.csv"
            path.write_text("name,key,timestamp,lat,lon,ignition\n" + "".join(rows))
            ingest(self.workspace, load_settings(self.workspace), [path])

    def override(self, *rows):
        """Each row has a machine's id, an action, and a region to move it to."""
        places = (self.site(self.keys.get(n, n), to) if to else ("", "") for n, _, to in rows)
        lines = [
            f"{n},{act},{at[0]},{at[1]}\n" for (n, act, _), at in zip(rows, places, strict=True)
        ]
        (self.workspace.root / "overrides.csv").write_text(
            "equipment_id,action,lat,lon\n" + "".join(lines)
        )

    def deliver(self, *rows, header="equipment_id,time,energy_kwh"):
        cells = ([f"{c:%F %T}" if isinstance(c, datetime) else str(c) for c in row] for row in rows)
        text = "\n".join([header, *map(",".join, cells)])
        (self.workspace.root / "deliveries.csv").write_text(text)

    def plan(self, region, day):
        self.log_until(24 * day + 18)
        return plan_night(self.workspace, night(region, day))

    def replan(self, region, day, at, *without):
        self.log_until((at - clock(0)) / timedelta(hours=1))
        return replan_stored(
            self.workspace, night(region, day), at.isoformat(), *without, accept=True
        )

    def ledger(self, tables):
        return {
            self.keys[name]: row for name, row in by_id(tables[BATTERIES], "equipment_id").items()
        }
