"""The stage that keeps each battery's ledger. It also reads the earlier nights' accepted plans."""

from assets.activity.tables import ACTIVITY
from assets.base.stage import NightRun, Outputs, Stage
from assets.batteries.build import build_ledger
from assets.batteries.tables import TABLES


def keep_ledger(run: NightRun, made: Outputs) -> Outputs:
    ledger = build_ledger(run.workspace, run.settings, run.seen, made[ACTIVITY], run.start.stops)
    return dict(zip(TABLES, ledger, strict=True))


STAGE = Stage("batteries", keep_ledger, reads=(ACTIVITY,), writes=TABLES)
