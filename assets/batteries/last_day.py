"""A ledger's last day, which a sizing runs again from the charges and stops of a fleet on trial.

Readings, deliveries and published plans have no part in that: they show what the real trucks did.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

import polars as pl

from assets.base.start import Eve, Row
from assets.batteries.ledger import ASSUMED, PLUG, TRUCK, WORK, Account, Flow
from assets.batteries.tables import BATTERIES


class LastDay(NamedTuple):
    """One machine's."""

    row: Row
    """Its row of `batteries`, as things really went."""
    flows: Sequence[Flow]
    """Its work and its plug, which are the same under every fleet."""
    received: Callable[[Row], Iterable[Flow]]
    """What it takes of a planned stop."""
    run: Callable[[float, Iterable[Flow]], Account]
    """Its account of the day, from an opening charge."""


def day_columns(day: Account, battery_kwh: float, kwh_per_h: float) -> Row:
    return {
        "charge_kwh": day.charge_kwh,
        "soc_pct": 100 * day.charge_kwh / battery_kwh,
        "work_h": (day.moved_kwh[WORK] + day.short_kwh) / kwh_per_h,
        "used_kwh": day.moved_kwh[WORK],
        "short_kwh": day.short_kwh,
        "delivered_kwh": day.moved_kwh[TRUCK],
        "plugged_kwh": day.moved_kwh[PLUG],
        "assumed_kwh": day.moved_kwh[ASSUMED],
    }


def batteries_after(eve: Eve, days: Sequence[LastDay]) -> pl.DataFrame:
    rows = []
    for real, flows, received, run in days:
        name = real["equipment_id"]
        opening_kwh = eve.charge_kwh.get(name, real["battery_kwh"] * real["charge_limit_pct"] / 100)
        given = [flow for stop in eve.stops if stop["client_id"] == name for flow in received(stop)]
        day = run(opening_kwh, [*flows, *given])
        rows.append(
            real
            | day_columns(day, real["battery_kwh"], real["kwh_per_h"])
            | {"opening_kwh": opening_kwh, "correction_kwh": 0.0, "charge_source": "estimate"}
        )
    return BATTERIES.frame(rows)
