"""The night's prices as the solver takes them, so that they bear on the routes."""

from dataclasses import replace

import polars as pl

from assets.base.night import Horizon
from solver.model.instance import Depot, Instance


def with_prices(instance: Instance, prices: pl.DataFrame, horizon: Horizon) -> Instance:
    """A refill on the way costs what its hour does, and one after the shift the cheapest hour's."""
    rows = prices.rows()
    if not rows:
        return instance
    main_id = rows[0][0]
    cheapest_usd = max(0.0, min(usd for name, _, _, usd in rows if name == main_id))

    def priced(depot: Depot, depot_id: str) -> Depot:
        spans = tuple(
            (horizon.hours(start_at), horizon.hours(end_at), max(0.0, usd))
            for name, start_at, end_at, usd in rows
            if name == depot_id and usd != cheapest_usd and depot.recharge_kw
        )
        return replace(depot, energy_prices=spans)

    return replace(
        instance,
        costs=replace(instance.costs, energy_usd_per_kwh=cheapest_usd),
        depot=priced(instance.depots[0], main_id),
        other_depots=tuple(priced(depot, depot.id) for depot in instance.other_depots),
    )
