"""Replanning one night: from the plan that stands to the tables of the whole night."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from datetime import UTC, datetime, timedelta
from importlib.metadata import version

import polars as pl

from assets.base.night import Night, NightAt
from assets.base.settings.model import Settings
from assets.base.tables import Frames, Table
from assets.base.workspace import Workspace
from assets.clients.tables import CANDIDATES, FEED_HEALTH, OVERRIDES, SET_ASIDE
from assets.machines.habits import wall
from assets.pairings.build import build_pairings, compatible_ids
from assets.pairings.instance import build_instance
from assets.pairings.tables import PAIRINGS
from assets.pairings.trucks import TruckGroup, truck_groups
from assets.replans.changes import changes_table
from assets.replans.choose import choose_routes
from assets.replans.dispatch import Dispatch, dispatch, driven_on
from assets.replans.drives import Drives, measure_drives
from assets.replans.machines import LEDGER_SOURCES, find_machines
from assets.replans.needs import Needs, needs_at, overrides_in_effect
from assets.replans.pricing import costs_table, fleet_table, priced_route
from assets.replans.request import newly_lost, night_at
from assets.replans.rest import RestOfNight
from assets.replans.spares import spare_groups
from assets.replans.standing import Row, StandingPlan, read_standing, require_same_night
from assets.replans.tables import CHANGES, LOST_TRUCKS, REPLANS, WAYPOINTS
from assets.replans.trucks import State, Truck, trucks_at
from assets.results.machines import excluded_table
from assets.results.route_tables import COSTS, DEPOTS, FLEET, LEGS, RECHARGES, ROUTES, STOPS
from assets.results.routes import depots_table, line_string
from assets.results.tables import CLIENTS, EXCLUDED, RUNS
from assets.roads.geometry import leg_geometries
from assets.roads.places import depots_by_id, places
from assets.roads.tables import MATRIX, UNREACHABLE
from solver import Instance, Plan

_NO_BOUND = (
    "Replanned at {:%a %H:%M}. The tables hold the whole night, for which no bound is proven; "
    "instance.json and plan.json hold what was left of it."
)


@dataclass(frozen=True)
class Replan:
    night: NightAt
    tables: Frames
    """Of the whole night."""
    instance: Instance
    """The rest of the night, for the trucks that drive it."""
    plan: Plan
    done_usd: float
    """What the night costs before `plan` takes over."""


def replan_night(
    workspace: Workspace,
    settings: Settings,
    night: Night,
    time: str,
    without: Sequence[str],
    run_id: str,
    announce: Callable[[str], None],
) -> Replan:
    """`time` and `without` are as the dispatcher typed them. No plan's table is written."""
    standing = read_standing(workspace, night, [PAIRINGS, *LEDGER_SOURCES])
    now = night_at(settings, standing, time)
    lost = newly_lost(standing, without)
    found = find_machines(workspace, settings, now, standing)
    return Replanner(workspace, settings, now, standing, lost).replan(found, run_id, announce)


@dataclass(frozen=True)
class Replanner:
    workspace: Workspace
    settings: Settings
    night: NightAt
    standing: StandingPlan
    without: Sequence[str]
    """Ids, as the plan spells them, of the trucks that are lost now."""

    def replan(self, found: Frames, run_id: str, announce: Callable[[str], None]) -> Replan:
        """`found` holds what the stages up to `clients` make of the night at that time."""
        settings = self.settings
        night = self.night
        ready_at = night.at + timedelta(minutes=settings.planning.lead_min)
        trucks = trucks_at(self.standing, night.at, ready_at, self.without)
        needs = needs_at(settings, night, self.standing, trucks, found)
        region = settings.region(night.region)
        candidates = needs.candidates
        depots = depots_by_id(region, candidates["client_id"])
        require_same_night(self.standing, settings, set(depots))
        drives = measure_drives(self.workspace, settings, places(region, candidates), trucks)
        pairings = build_pairings(settings, night, needs.remaining, drives.roads.cells)
        groups = truck_groups(settings, night.region, depots)
        clients = needs.remaining.filter(
            pl.col("client_id").is_in(compatible_ids(pairings).to_list())
        )
        spares = self._spares(groups, trucks)
        horizon = settings.horizon(night)
        whole = build_instance(settings, night, clients, drives.roads.cells, depots, spares)
        rest = RestOfNight(whole, spares, drives, horizon, horizon.hours(night.at))
        announce(f"Replanning {night}: {clients.height} machines still to charge")
        sent = self._solve(rest, trucks, clients, announce)

        after = {truck.vehicle_id: truck for truck in trucks}
        for truck, route in zip(sent.trucks, sent.plan.routes, strict=True):
            after[truck.vehicle_id] = driven_on(truck, route, drives, horizon)
        tables = {**found, CANDIDATES: candidates, MATRIX: drives.roads.cells}
        tables |= _machine_tables(needs, drives, pairings, groups, sent.plan)
        tables[PAIRINGS] = pl.concat([self._earlier_pairings(needs), pairings])
        tables[OVERRIDES] = overrides_in_effect(needs, found)
        tables[DEPOTS] = depots_table(region, depots)
        out = [truck for truck in after.values() if truck.legs]
        tables |= self._route_tables(out, rest, tables)
        tables[RUNS] = self._runs_table(tables, sent.plan, drives, run_id)
        tables |= self._replan_tables(tables)
        done_usd = sum(_priced(truck, rest)["total_usd"] for truck in trucks if truck.legs)
        return Replan(night, tables, sent.instance, sent.plan, done_usd)

    def _spares(self, groups: Sequence[TruckGroup], trucks: Sequence[Truck]) -> list[TruckGroup]:
        rows = [*self.standing.tables[LOST_TRUCKS].to_dicts(), *map(vars, trucks)]
        taken = {row["vehicle_id"]: (row["vehicle_type"], row["depot_id"]) for row in rows}
        return spare_groups(groups, taken.values())

    def _solve(
        self,
        rest: RestOfNight,
        trucks: Sequence[Truck],
        clients: pl.DataFrame,
        announce: Callable[[str], None],
    ) -> Dispatch:
        planning = self.settings.planning
        limit = self.settings.fleet.max_vehicles
        free = [truck for truck in trucks if truck.state not in (State.HOME, State.LOST)]
        finished = sum(bool(truck.legs) for truck in trucks) - sum(bool(t.legs) for t in free)
        lead_h = planning.lead_min / 60
        limit = None if limit is None else limit - finished
        instance = rest.to_solve(free, lead_h, planning.change_usd, limit)
        ranked = dict(clients.select("client_id", "work_saved_kwh").drop_nulls().rows())
        chosen = choose_routes(instance, free, ranked, self.settings, announce)
        return dispatch(rest, instance, chosen, free, self.standing.used_ids, lead_h)

    def _earlier_pairings(self, needs: Needs) -> pl.DataFrame:
        return self.standing.tables[PAIRINGS].filter(
            pl.col("client_id").is_in(list(needs.finished))
        )

    def _route_tables(
        self, trucks: Sequence[Truck], rest: RestOfNight, tables: Frames
    ) -> dict[Table, pl.DataFrame]:
        stations = {
            depot["depot_id"]: {
                "depot_name": depot["name"],
                "lat": depot["lat"],
                "lon": depot["lon"],
            }
            for depot in tables[DEPOTS].to_dicts()
        }
        routes = [_priced(truck, rest) | stations[truck.depot_id] for truck in trucks]
        legs = [leg for truck in trucks for leg in truck.legs]
        new = [leg for leg in legs if leg.get("ends")]
        roads = leg_geometries(self.workspace, self.settings, [leg["ends"] for leg in new])
        for leg, road in zip(new, roads, strict=True):
            leg["geometry"] = line_string(road)
        refills = (row for truck in trucks for row in truck.recharges)
        return {
            ROUTES: ROUTES.frame(routes),
            STOPS: STOPS.frame(stop for truck in trucks for stop in truck.stops),
            LEGS: LEGS.frame(legs),
            RECHARGES: RECHARGES.frame(stations.get(row["depot_id"], {}) | row for row in refills),
            WAYPOINTS: WAYPOINTS.frame(row for truck in trucks for row in truck.waypoints),
            FLEET: fleet_table(self.settings.fleet.types, routes),
            COSTS: costs_table(routes, tables[CLIENTS].height),
        }

    def _runs_table(self, tables: Frames, plan: Plan, drives: Drives, run_id: str) -> pl.DataFrame:
        settings = self.settings
        costs = tables[COSTS].row(0, named=True)
        cells = tables[MATRIX].filter(pl.col("from_id") != pl.col("to_id"))
        sources = {*cells["source"], *tables[LEGS]["source"]}
        clock = wall(self.night.at, settings.region(self.night.region).zone)
        row = {
            **{key: getattr(plan, key) for key in ("status", "method", "backend", "solve_s")},
            **tables[FEED_HEALTH].row(0, named=True),
            "objective_usd": costs["total_usd"] - costs["energy_usd"] + plan.costs.skip_usd,
            "skip_usd": plan.costs.skip_usd,
            "lower_bound_usd": None,
            "gap": None,
            "road_source": "+".join(sorted(sources)) or settings.roads.provider,
            "owned_fleet": settings.owned_trucks(self.night.region) is not None,
            "notes": [_NO_BOUND.format(clock), *drives.roads.warnings, *plan.notes],
            "settings": settings.model_dump_json(),
            "dagster_run_id": run_id,
            "planned_at": datetime.now(UTC),
            "nightcharge_version": version("nightcharge"),
        }
        return RUNS.frame([self.standing.run | row])

    def _replan_tables(self, tables: Frames) -> dict[Table, pl.DataFrame]:
        old = self.standing.tables
        at = self.night.at
        lost = [
            r | {"lost_at": at} for r in self.standing.routes if r["vehicle_id"] in self.without
        ]
        replan = {
            "replanned_at": at,
            "replaced_revision": self.standing.revision,
            "extra_usd": tables[COSTS]["total_usd"].item() - old[COSTS]["total_usd"].item(),
        }
        zone = self.settings.region(self.night.region).zone
        return {
            REPLANS: pl.concat([old[REPLANS], REPLANS.frame([replan])]),
            LOST_TRUCKS: pl.concat([old[LOST_TRUCKS], LOST_TRUCKS.frame(lost)]),
            CHANGES: changes_table(old, tables, at, self.without, zone),
        }


def _priced(truck: Truck, rest: RestOfNight) -> Row:
    return priced_route(truck, rest.catalogue_type(truck.vehicle_type), rest.whole.costs)


def _machine_tables(
    needs: Needs, drives: Drives, pairings: pl.DataFrame, groups: Sequence[TruckGroup], plan: Plan
) -> dict[Table, pl.DataFrame]:
    set_aside = SET_ASIDE.frame(needs.set_aside.values())
    unreachable = UNREACHABLE.frame(
        {"equipment_id": name, "detail": why} for name, why in drives.roads.unreachable.items()
    )
    cut_off = unreachable.filter(pl.col("equipment_id").is_in(list(needs.waiting)))
    excluded = excluded_table(needs.remaining, set_aside, cut_off, pairings, groups, plan)
    charged = [*needs.finished, *(stop.client_id for route in plan.routes for stop in route.stops)]
    return {
        SET_ASIDE: set_aside,
        UNREACHABLE: unreachable,
        CLIENTS: CLIENTS.conform(needs.candidates.filter(pl.col("client_id").is_in(charged))),
        EXCLUDED: EXCLUDED.frame(_with_part(row, needs) for row in excluded.to_dicts()),
    }


def _with_part(excluded: Row, needs: Needs) -> Row:
    if given_kwh := needs.given_kwh.get(excluded["equipment_id"]):
        part = f"It got {given_kwh:.1f} kWh before its truck was lost."
        return excluded | {"detail": f"{part} {excluded['detail']}"}
    return excluded
