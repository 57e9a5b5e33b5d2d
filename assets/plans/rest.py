"""The instance of a replan: each truck that has a route is a type of its own, beside the spares."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
import polars as pl

from assets.base.stage import NightRun
from assets.base.start import State, Truck
from assets.pairings.trucks import TruckGroup, spare_counts
from solver.model.instance import NO_ROAD, Client, Floats, Instance, Start, VehicleType


def own_types(trucks: Sequence[Truck], groups: Sequence[TruckGroup]) -> dict[str, Truck]:
    """The trucks that can do more, by the name of their type in the instance."""
    taken = {group.name for group in groups}
    own = dict[str, Truck]()
    for truck in (truck for truck in trucks if truck.is_free):
        name = truck.vehicle_id
        while name in taken or name in own:
            name += "_"
        own[name] = truck
    return own


def catalogue_types(instance: Instance, groups: Sequence[TruckGroup]) -> dict[str, VehicleType]:
    """By the name in the settings. The instance's first types are those of `groups`."""
    kinds = zip(groups, instance.vehicle_types, strict=False)
    return {group.truck.name: kind for group, kind in kinds if not group.vehicle_id}


def rest_of_instance(
    run: NightRun,
    whole: Instance,
    groups: Sequence[TruckGroup],
    drives: pl.DataFrame,
    drive_factor: float,
) -> Instance:
    """`whole` has the machines that wait, as if the night had not begun. `drives` are trucks'."""
    assert run.start.at is not None
    planning = run.settings.planning
    now_h = run.horizon.hours(run.start.at)
    ready_h = now_h + planning.lead_min / 60
    trucks = run.start.trucks
    own = own_types(trucks, groups)
    started = [truck for truck in own.values() if truck.state is not State.AT_DEPOT]
    catalogue = catalogue_types(whole, groups)
    short = {g.vehicle_id: kind for g, kind in zip(groups, whole.vehicle_types, strict=True)}
    types = [
        replace(kind, min_count=0, max_count=count, ready_h=ready_h)
        for kind, count in zip(whole.vehicle_types, spare_counts(groups, trucks), strict=True)
    ]
    for name, truck in own.items():
        kind = short.get(truck.vehicle_id) or catalogue[truck.vehicle_type]
        kind = replace(
            kind,
            name=name,
            model=truck.vehicle_type,
            depots=(truck.depot_id,),
            min_count=0,
            max_count=1,
        )
        if truck.state is State.AT_DEPOT:
            types.append(replace(kind, ready_h=ready_h))
        else:
            # Its capital is spent, and is counted with what it has done.
            start = _start(run, truck, kind, whole)
            types.append(replace(kind, start=start, capex_usd_per_day=0.0))
    most = whole.max_vehicles
    if most is not None:
        finished = sum(bool(truck.legs) and not truck.is_free for truck in trucks)
        most = max(most - finished, len(started))
    if most == 0:
        types = [replace(kind, max_count=0) for kind in types]
    holder = {stop["client_id"]: name for name, truck in own.items() for stop in truck.ahead}
    return replace(
        whole,
        horizon_h=(now_h, whole.horizon_h[1]),
        vehicle_types=tuple(types),
        clients=tuple(_held(c, holder.get(c.id), planning.change_usd) for c in whole.clients),
        max_vehicles=most or None,
        distance_mi=_with_starts(whole, "distance_mi", started, drives),
        travel_h=_with_starts(whole, "travel_h", started, drives, drive_factor),
    )


def _start(run: NightRun, truck: Truck, kind: VehicleType, whole: Instance) -> Start:
    return Start(
        lat=truck.position[0],
        lon=truck.position[1],
        free_h=run.horizon.hours(truck.free_at),
        used_kwh=min(truck.used_kwh / whole.efficiency, kind.battery_kwh * whole.battery_usable),
        used_gal=truck.driven_mi * kind.fuel_gal_per_mi,
        used_shift_h=truck.shift_h,
        since_break_h=truck.worked_h(whole.break_min) if whole.break_min else None,
        site=truck.site if any(client.site == truck.site for client in whole.clients) else None,
    )


def _with_starts(
    whole: Instance,
    matrix: str,
    started: Sequence[Truck],
    drives: pl.DataFrame,
    factor: float = 1.0,
) -> Floats:
    """That matrix with a node for each truck, which is like its depot's unless it has `drives`."""
    nodes = {depot.id: node for node, depot in whole.depots.items()}
    first, *others = nodes
    ids = [first, *(client.id for client in whole.clients), *others]
    like = [*range(len(ids)), *(nodes[truck.depot_id] for truck in started)]
    square: Floats = getattr(whole, matrix)[np.ix_(like, like)]
    for node, truck in enumerate(started, start=len(ids)):
        own = drives.filter(vehicle_id=truck.vehicle_id)
        # What is left of the leg that it is on comes from its sheet, and is scaled already.
        scaled = pl.col(matrix) * pl.when("is_under_way").then(1.0).otherwise(factor)
        cells: Mapping[str, float] = dict(own.select("to_id", scaled.fill_null(NO_ROAD)).rows())
        if cells:
            square[node] = [cells[ids[twin]] for twin in like]
    np.fill_diagonal(square, 0.0)
    return square


def _held(client: Client, holder: str | None, change_usd: float) -> Client:
    """With the price of any change to the sheets that drivers hold."""
    skip_usd = client.skip_usd
    if holder is None:
        return replace(client, skip_usd=skip_usd and max(0.0, skip_usd - change_usd))
    skip_usd = None if skip_usd is None else skip_usd + change_usd
    return replace(client, served_by=holder, change_usd=change_usd, skip_usd=skip_usd)
