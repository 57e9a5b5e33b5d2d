"""The four blocking checks of a plan, over a whole night that was replanned."""

from collections.abc import Mapping
from typing import Any

import polars as pl

from assets.base.quality.suite import Suite
from assets.base.settings.model import Settings
from assets.base.tables import Frames
from assets.clients.suites import clients_suite
from assets.clients.tables import CANDIDATES
from assets.replans.build import Replan
from assets.replans.tables import WAYPOINTS
from assets.results.route_tables import STOPS
from assets.results.suites import costs_suite, machines_suite
from assets.results.tables import CLIENTS
from assets.roads.places import places
from assets.roads.suites import matrix_suite
from assets.roads.tables import MATRIX, UNREACHABLE


def replan_suites(settings: Settings, replan: Replan) -> dict[str, Suite]:
    """By the name of the check."""
    tables = replan.tables
    night = replan.night
    sites = places(settings.region(night.region), tables[CANDIDATES])
    reached = sites.join(tables[UNREACHABLE].select(id="equipment_id"), on="id", how="anti")
    prices: Mapping[str, Any] = vars(replan.instance.costs)
    total_usd = replan.done_usd + replan.plan.total_usd
    return {
        "clients_are_valid": clients_suite(tables, settings.horizon(night)),
        "matrix_is_whole": matrix_suite(tables[MATRIX], reached),
        "machines_are_counted": machines_suite({**tables, STOPS: _whole_charges(tables)}),
        "costs_reconcile": costs_suite({**tables, STOPS: _with_waits(tables)}, prices, total_usd),
    }


def _whole_charges(tables: Frames) -> pl.DataFrame:
    """The stops, with each that was cut short counted as part of the machine's last one."""
    cut = tables[WAYPOINTS].select("vehicle_id", client_id="unfinished_id", is_cut=True)
    machine = pl.col("client_id")
    is_last = pl.col("start_at") == pl.col("start_at").max().over(machine)
    return (
        tables[STOPS]
        .join(cut, ["vehicle_id", "client_id"], "left")
        .with_columns(pl.col("energy_kwh").sum().over(machine))
        .filter(
            pl.col("is_cut").is_null()
            | (is_last & machine.is_in(tables[CLIENTS]["client_id"].to_list()))
        )
        .drop("is_cut")
    )


def _with_waits(tables: Frames) -> pl.DataFrame:
    """The stops, and the waits that led to none."""
    return pl.concat([tables[STOPS], tables[WAYPOINTS].select("waiting_h")], how="diagonal")
