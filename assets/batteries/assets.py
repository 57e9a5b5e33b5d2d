"""The ledger's assets."""

import dagster as dg

from assets.activity.tables import ACTIVITY
from assets.base.steps.context import NightContext
from assets.base.steps.tables import table_step
from assets.base.tables import Frames
from assets.batteries.build import build_ledger
from assets.batteries.tables import BATTERIES, CHARGE_HISTORY, TABLES
from assets.logs.tables import RAW_LOGS


def keep_ledger(context: NightContext) -> Frames:
    activity = context.read(ACTIVITY)[ACTIVITY]
    ledger = build_ledger(context.workspace, context.settings, context.night, activity)
    return dict(zip(TABLES, ledger, strict=True))


def steps(nights: dg.PartitionsDefinition) -> list[dg.AssetsDefinition]:
    shown = [BATTERIES, CHARGE_HISTORY]
    return [table_step(keep_ledger, nights, "batteries", [RAW_LOGS, ACTIVITY], shown)]
