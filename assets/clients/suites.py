"""What must hold of the candidates. Bad machines are already set aside, so a failure is a bug."""

from collections.abc import Mapping

import polars as pl

from assets.base.night import Horizon
from assets.base.quality.suite import FINITE, SLACK, Rule, Suite, count_in, hours
from assets.base.tables import Table
from assets.clients.tables import CANDIDATES, SET_ASIDE


def clients_suite(tables: Mapping[Table, pl.DataFrame], horizon: Horizon) -> Suite:
    rows = tables[CANDIDATES].with_columns(
        battery_share=pl.col("energy_kwh") / pl.col("battery_kwh"),
        opens_h=hours(pl.col("window_start_at") - horizon.start_at),
        window_h=hours(pl.col("window_end_at") - pl.col("window_start_at")),
        spare_h=hours(horizon.end_at - pl.col("window_end_at")),
        set_aside=count_in("client_id", tables[SET_ASIDE]["equipment_id"]),
    )
    rules = (
        Rule("client_id", "Each machine appears once.", unique=True),
        Rule("lat", "The site has a latitude.", -90, 90),
        Rule("lon", "The site has a longitude.", -180, 180),
        Rule("battery_share", "The demand is above zero and fits the battery.", 1e-12, 1 + SLACK),
        Rule("max_power_kw", "The machine takes a charge.", 1e-12, FINITE),
        Rule("opens_h", "The window opens within the horizon.", 0, FINITE),
        Rule("window_h", "The window closes after it opens.", 1e-12, FINITE),
        Rule("spare_h", "The window closes within the horizon.", 0, FINITE),
        Rule("set_aside", "The machine is not also set aside.", 0, 0),
    )
    return Suite("clients", rows, rules)
