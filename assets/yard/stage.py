"""The stage that finds the price of electricity at each station and hour of the night."""

import polars as pl

from assets.base.stage import NightRun, Outputs, Stage
from assets.clients.tables import CANDIDATES
from assets.yard.stations import lead_time, read_yards
from assets.yard.tables import ENERGY_PRICES


def price_power(run: NightRun, made: Outputs) -> Outputs:
    return {ENERGY_PRICES: run.once(_prices, run, made[CANDIDATES]["client_id"])}


def _prices(run: NightRun, client_ids: pl.Series) -> pl.DataFrame:
    return ENERGY_PRICES.frame(
        price._asdict() | {"depot_id": name}
        for name, yard in read_yards(run, client_ids).items()
        for price in yard.meter.prices(run.horizon.start_at, run.horizon.end_at + lead_time(run))
    )


STAGE = Stage("yard", price_power, reads=(CANDIDATES,), writes=(ENERGY_PRICES,))
