"""The drives that the rest of a night may take, from where the trucks are too."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import polars as pl

from assets.base.geo import great_circle_mi
from assets.base.settings.model import Settings
from assets.base.workspace import Workspace
from assets.machines.machine import HOUR, Position
from assets.replans.standing import Row
from assets.replans.trucks import State, Truck
from assets.roads.build import ESTIMATE, RoadMatrix, build_matrix


@dataclass(frozen=True)
class Drives:
    roads: RoadMatrix
    """Between the depots and the night's candidates."""
    positions: dict[str, Position]
    from_truck: dict[str, dict[str, Row]]
    """For each truck that is out, the drive to each of those places."""

    def between(self, from_id: str, to_id: str) -> Row:
        return self.roads.cells.filter(from_id=from_id, to_id=to_id).row(0, named=True)


def measure_drives(
    workspace: Workspace, settings: Settings, places: pl.DataFrame, trucks: Sequence[Truck]
) -> Drives:
    """`places` are the night's, as `roads.places.places` gives them."""
    positions = {name: (lat, lon) for name, lat, lon, _ in places.rows()}
    out = {_start_id(truck, positions): truck for truck in trucks if truck.state is State.OUT}
    starts = [(name, *truck.position, False) for name, truck in out.items()]
    both = pl.concat([places, pl.DataFrame(starts, places.schema, orient="row")])
    roads = build_matrix(workspace, settings, both)
    is_from, is_to = (pl.col(end).is_in(list(out)) for end in ("from_id", "to_id"))
    measured = roads.cells.filter(is_from, ~is_to).rows_by_key(
        ["from_id", "to_id"], named=True, unique=True
    )
    from_truck = {
        truck.vehicle_id: {
            to_id: _drive(settings, truck, to_id, goal, measured.get((name, to_id)))
            for to_id, goal in positions.items()
        }
        for name, truck in out.items()
    }
    unreachable = {name: why for name, why in roads.unreachable.items() if name not in out}
    roads = replace(roads, cells=roads.cells.filter(~is_from, ~is_to), unreachable=unreachable)
    return Drives(roads, positions, from_truck)


def keeps_heading(truck: Truck, to_id: str, goal: Position) -> bool:
    """Whether a drive to that place only finishes the leg that the truck is on."""
    heading = truck.heading
    return heading is not None and (heading["to_id"], heading["goal"]) == (to_id, goal)


def _start_id(truck: Truck, taken: dict[str, Position]) -> str:
    name = f"truck {truck.vehicle_id}"
    while name in taken:
        name += "_"
    return name


def _drive(settings: Settings, truck: Truck, to_id: str, goal: Position, cell: Row | None) -> Row:
    if truck.heading and keeps_heading(truck, to_id, goal):
        return {
            "distance_mi": truck.heading["distance_mi"] - truck.legs[-1]["distance_mi"],
            "travel_h": (truck.heading["arrive_at"] - truck.legs[-1]["arrive_at"]) / HOUR,
            "source": truck.heading["source"],
        }
    if cell and (cell["travel_h"] is not None or to_id != truck.depot_id):
        return cell
    # A point worked out between two places may lie off the map's roads, but the truck is on one.
    distance_mi = settings.roads.detour_factor * float(great_circle_mi(*truck.position, *goal))
    travel_h = distance_mi / settings.roads.speed_mph
    return {"distance_mi": distance_mi, "travel_h": travel_h, "source": ESTIMATE}
