"""The plan that stands: the one that was accepted last, and that drivers hold."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import polars as pl

from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.start import Row
from assets.base.tables import Frames, Table
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.nights import read_night, replace_night
from assets.base.workspace import Workspace
from assets.machines.machine import Position
from assets.machines.renames import Renames
from assets.replans.tables import CHANGES, LOST_TRUCKS, REPLACED, REPLAN_TABLES, UNSHOWN_CALLS
from assets.results.route_tables import DEPOTS, ROUTES, WAYPOINTS
from assets.results.tables import CLIENTS, EXCLUDED, PLAN_TABLES, RUNS, setup_min_of
from assets.roads.places import depots_by_id
from nightcharge_common.errors import InputError

_MACHINE_COLUMNS = ("client_id", "equipment_id", "from_id", "to_id", "unfinished_id", "missed_id")


class NoPlanError(InputError):
    """The night has no plan to replace."""


@dataclass(frozen=True)
class StandingPlan:
    night: Night
    tables: Frames

    @cached_property
    def run(self) -> Row:
        return self.tables[RUNS].row(0, named=True)

    @cached_property
    def routes(self) -> list[Row]:
        # Version 0.1.0 had one depot, and named it only in `runs`.
        return [
            route | {"depot_id": route["depot_id"] or self.run["depot_id"]}
            for route in self.tables[ROUTES].to_dicts()
        ]

    @cached_property
    def clients(self) -> dict[str, Row]:
        return {row["client_id"]: row for row in self.tables[CLIENTS].to_dicts()}

    @property
    def machine_ids(self) -> list[str]:
        """Those that may have taken a depot's id."""
        return [*self.clients, *self.tables[EXCLUDED]["equipment_id"]]

    @cached_property
    def depots(self) -> dict[str, Position]:
        main = {self.run["depot_id"]: (self.run["depot_lat"], self.run["depot_lon"])}
        return main | self._positions(DEPOTS, "depot_id")

    @cached_property
    def positions(self) -> dict[str, Position]:
        """Of each id at which a leg may start or end."""
        machines = self._positions(CLIENTS, "client_id")
        return self.depots | machines | self._positions(WAYPOINTS, "place_id")

    @property
    def setup_h(self) -> float:
        return setup_min_of(self.run) / 60

    @property
    def used_ids(self) -> frozenset[str]:
        """Every truck id that any of the night's plans has had."""
        tables = (ROUTES, LOST_TRUCKS, REPLACED[ROUTES])
        return frozenset(name for table in tables for name in self.tables[table]["vehicle_id"])

    @property
    def revision(self) -> int:
        """The number that it gets when it is replaced."""
        return self.tables[REPLACED[RUNS]].height + 1

    def as_of(self, revision: int) -> Frames:
        """The tables of that plan of the night, which may be this one."""
        if revision == self.revision:
            return self.tables
        return {
            table: self.tables[kept].filter(revision=revision) for table, kept in REPLACED.items()
        }

    def rows_of(self, table: Table, vehicle_id: str) -> list[Row]:
        return self.tables[table].filter(vehicle_id=vehicle_id).to_dicts()

    def _positions(self, table: Table, key: str) -> dict[str, Position]:
        rows = self.tables[table].select(key, "lat", "lon").rows()
        return {name: (lat, lon) for name, lat, lon in rows}


def read_standing(workspace: Workspace, night: Night) -> StandingPlan:
    wanted = (*PLAN_TABLES, *REPLAN_TABLES, *REPLACED.values())
    with open_warehouse(workspace) as warehouse:
        tables = {table: read_night(warehouse, table, night, "published") for table in wanted}
        if read_night(warehouse, UNSHOWN_CALLS, night).height:
            # Nobody has seen its calls, so they are still to be made, however late.
            tables[CHANGES] = CHANGES.conform(tables[CHANGES].with_columns(phone_by_at=None))
        renames = Renames(warehouse)
    if tables[RUNS].is_empty():
        raise NoPlanError(
            f"there is no plan to replace. Run: nightcharge plan --date {night.plan_date}"
        )
    return _under_ids_now(StandingPlan(night, tables), renames)


def mark_calls_shown(workspace: Workspace, night: Night) -> None:
    """For the replan's own run to say. Another run may write its files, but tells nobody."""
    with open_warehouse(workspace) as warehouse:
        replace_night(warehouse, UNSHOWN_CALLS, night, UNSHOWN_CALLS.frame())


def _under_ids_now(stored: StandingPlan, renames: Renames) -> StandingPlan:
    """A machine that was renamed since is still the one that the drivers were sent to."""
    tables = dict(stored.tables)
    for revision in range(1, stored.revision + 1):
        if not (ids := _new_ids(stored.as_of(revision), renames)):
            continue
        if revision == stored.revision:
            for table in tables.keys() - REPLACED.values():
                tables[table] = _renamed(tables[table], ids, pl.lit(True))
        else:
            for table in REPLACED.values():
                tables[table] = _renamed(tables[table], ids, pl.col("revision") == revision)
    return StandingPlan(stored.night, tables)


def _new_ids(tables: Frames, renames: Renames) -> dict[str, str]:
    planned_at = tables[RUNS]["planned_at"].item()
    names = (*tables[CLIENTS]["client_id"], *tables[EXCLUDED]["equipment_id"])
    return {name: now for name in names if (now := renames.id_now(name, planned_at)) != name}


def _renamed(rows: pl.DataFrame, ids: Mapping[str, str], where: pl.Expr) -> pl.DataFrame:
    columns = [pl.col(name) for name in _MACHINE_COLUMNS if name in rows]
    return rows.with_columns(pl.when(where).then(c.replace(ids)).otherwise(c) for c in columns)


def require_same_night(standing: StandingPlan, settings: Settings) -> None:
    """Refuses settings under which the trucks that are out no longer make sense."""
    horizon = settings.horizon(standing.night)
    run = standing.run
    types = {truck.name for truck in settings.fleet.types}
    depot_ids = depots_by_id(settings.region(standing.night.region), standing.machine_ids)
    changed = [
        *["its horizon"] * (horizon.start_at != run["horizon_start_at"]),
        *(
            f"the truck type {r['vehicle_type']}"
            for r in standing.routes
            if r["vehicle_type"] not in types
        ),
        *(f"the depot {r['depot_id']}" for r in standing.routes if r["depot_id"] not in depot_ids),
    ]
    if changed:
        raise InputError(
            f"the plan was made with {changed[0]}, which nightcharge.toml no longer has. Put it "
            "back for tonight, or plan the whole night afresh with `nightcharge plan`."
        )
