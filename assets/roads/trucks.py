"""The drives from where a replan finds the trucks that are out."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from assets.base.geo import great_circle_mi
from assets.base.settings.model import Settings
from assets.base.start import Row, State, Truck
from assets.base.workspace import Workspace
from assets.machines.machine import Position
from assets.roads.build import ESTIMATE, RoadMatrix, build_matrix
from assets.roads.tables import TRUCK_DRIVES


def measure_drives(
    workspace: Workspace, settings: Settings, places: pl.DataFrame, trucks: Sequence[Truck]
) -> tuple[RoadMatrix, pl.DataFrame]:
    """The matrix of the night's `places`, and `truck_drives`. The provider is asked once."""
    positions = {name: (lat, lon) for name, lat, lon, _ in places.rows()}
    out = {_start_id(truck, positions): truck for truck in trucks if truck.state is State.OUT}
    starts = [(name, *truck.position, False) for name, truck in out.items()]
    both = pl.concat([places, pl.DataFrame(starts, places.schema, orient="row")])
    roads = build_matrix(workspace, settings, both)
    is_from, is_to = (pl.col(end).is_in(list(out)) for end in ("from_id", "to_id"))
    measured = {(c["from_id"], c["to_id"]): c for c in roads.cells.filter(is_from).to_dicts()}
    drives = TRUCK_DRIVES.frame(
        _drive(settings, truck, to_id, goal, measured.get((name, to_id)))
        | {"vehicle_id": truck.vehicle_id, "to_id": to_id}
        for name, truck in out.items()
        for to_id, goal in positions.items()
    )
    unreachable = {name: why for name, why in roads.unreachable.items() if name not in out}
    cells = roads.cells.filter(~is_from, ~is_to)
    return replace(roads, cells=cells, unreachable=unreachable), drives


def _start_id(truck: Truck, taken: dict[str, Position]) -> str:
    name = f"truck {truck.vehicle_id}"
    while name in taken:
        name += "_"
    return name


def _drive(settings: Settings, truck: Truck, to_id: str, goal: Position, cell: Row | None) -> Row:
    if truck.heading and truck.is_heading_for(to_id, goal):
        return {
            "distance_mi": truck.heading["distance_mi"] - truck.legs[-1]["distance_mi"],
            "travel_h": truck.heading["travel_h"] - truck.legs[-1]["travel_h"],
            "source": truck.heading["source"],
            "is_under_way": True,
        }
    if cell and (cell["travel_h"] is not None or to_id != truck.depot_id):
        return cell
    # A point worked out between two places may lie off the map's roads, but the truck is on one.
    distance_mi = settings.roads.detour_factor * float(great_circle_mi(*truck.position, *goal))
    travel_h = distance_mi / settings.roads.speed_mph
    return {"distance_mi": distance_mi, "travel_h": travel_h, "source": ESTIMATE}
