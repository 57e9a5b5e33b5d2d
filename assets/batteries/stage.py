"""The stage that keeps each battery's ledger. It also reads the earlier nights' accepted plans."""

from assets.activity.tables import ACTIVITY
from assets.base.stage import NightRun, Outputs, Stage
from assets.batteries.build import read_ledger
from assets.batteries.last_day import batteries_after
from assets.batteries.other_nights import read_short_trucks
from assets.batteries.tables import BATTERIES, CHARGE_HISTORY, LEDGER_NOTES, SHORT_TRUCKS
from assets.deliveries.tables import DELIVERIES

LEDGER_TABLES = (BATTERIES, CHARGE_HISTORY, LEDGER_NOTES, DELIVERIES, SHORT_TRUCKS)
"""In the order of a `Ledger`."""


def keep_ledger(run: NightRun, made: Outputs) -> Outputs:
    logs = run.workspace, run.settings, run.seen, made[ACTIVITY]
    ledger, days = run.once(read_ledger, *logs, run.start.stops)
    if run.start.eve:
        ledger = ledger._replace(batteries=batteries_after(run.start.eve, days))
    # A sizing's trucks are not those that really went out the night before.
    if run.kept is None:
        ledger = ledger._replace(short_trucks=read_short_trucks(run))
    return dict(zip(LEDGER_TABLES, ledger, strict=True))


STAGE = Stage("batteries", keep_ledger, reads=(ACTIVITY,), writes=LEDGER_TABLES)
