"""Truck routes from an OpenStreetMap extract, with Valhalla in this process."""

import hashlib
from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from assets.base.settings.roads import Roads
from assets.base.warehouse.connection import lock
from assets.base.workspace import Workspace
from assets.roads.errors import Cause, Refused
from assets.roads.osm_tiles import build_tiles, valhalla_config
from assets.roads.provider import Block, Drive, Point
from assets.roads.truck import TruckSize
from nightcharge_common.errors import InputError

_SNAP_M = 2000
# Valhalla's error codes for unconnected regions, no road nearby and no path; then for its limits.
_CAUSES: dict[int | None, Cause] = {
    **dict.fromkeys((170, 171, 441, 442), "off_map"),
    **dict.fromkeys((150, 154), "too_large"),
}
# Failed searches for one point in one block. More would only slow down a site that is cut off;
# the cells passed over are asked for again once such sites are known.
_MOST_FAILED_ROUTES = 4


class Osm:
    def __init__(self, workspace: Workspace, roads: Roads) -> None:
        self._workspace = workspace
        self._map = workspace.root / Path(roads.osm_file or "").expanduser()
        try:
            with self._map.open("rb") as file:
                head = file.read(2**20)
        except OSError as error:
            raise InputError(
                f"{self._map}: roads.osm_file cannot be read ({error.strerror})"
            ) from None
        if b"OSMHeader" not in head[:32]:
            raise InputError(f"{self._map}: roads.osm_file is not an .osm.pbf file")
        # Maps run to gigabytes; a newer one differs in its size or its first block.
        self._digest = hashlib.sha256(b"%d" % self._map.stat().st_size + head).hexdigest()[:16]
        self._truck = TruckSize.of(roads)
        self._drive_on = roads.drive_on
        self.cache_key = f"osm truck {self._digest} {self._truck.cache_key} {self._drive_on}"
        self.former_key: str | None = None

    def block(self, sources: Sequence[Point], goals: Sequence[Point]) -> Block:
        points = list(dict.fromkeys([*sources, *goals]))
        located = self._ask("locate", {"locations": _locations(points)})
        block = Block(
            unsnapped={p for p, found in zip(points, located, strict=True) if not found["edges"]}
        )
        sources, goals = (
            [p for p in side if p not in block.unsnapped] for side in (sources, goals)
        )
        if not sources or not goals:
            return block
        failures: Counter[Point] = Counter()
        for source, row in zip(sources, self._matrix(sources, goals), strict=True):
            for goal, drive in zip(goals, row, strict=True):
                # The matrix can miss a route that the search for a single route finds.
                if drive is None and max(failures[source], failures[goal]) < _MOST_FAILED_ROUTES:
                    drive = (0.0, 0.0) if source == goal else self._route(source, goal)
                    failures.update((source, goal) if drive is None else ())
                block.drives[source, goal] = drive
        return block

    def shapes(self, stops: Sequence[Point]) -> list[list[Point]]:
        request = {"locations": _locations(stops), "directions_type": "none"}
        decode = import_module("valhalla.midgard.utils").decode_polyline
        return [
            decode(leg["shape"], 6, "latlng") for leg in self._ask("route", request)["trip"]["legs"]
        ]

    def _matrix(self, sources: Sequence[Point], goals: Sequence[Point]) -> list[list[Drive | None]]:
        request = {"sources": _locations(sources), "targets": _locations(goals)}
        answer = self._ask_if_joined("matrix", request)
        if answer is None:
            return [[None] * len(goals) for _ in sources]
        return [
            [None if c["distance"] is None else (c["distance"], c["time"] / 3600) for c in row]
            for row in answer["sources_to_targets"]
        ]

    def _route(self, start: Point, end: Point) -> Drive | None:
        request = {"locations": _locations([start, end]), "directions_type": "none"}
        if (answer := self._ask_if_joined("route", request)) is None:
            return None
        summary = answer["trip"]["summary"]
        return summary["length"], summary["time"] / 3600

    def _ask_if_joined(self, action: str, request: dict[str, Any]) -> Any:
        """None if Valhalla finds no road between the places."""
        try:
            return self._ask(action, request)
        except Refused as refusal:
            if refusal.cause != "off_map":
                raise
            return None

    def _ask(self, action: str, request: dict[str, Any]) -> Any:
        actor = self._actor
        truck = {
            "weight": self._truck.weight_t,
            "axle_load": self._truck.axle_load_t,
            "height": self._truck.height_m,
            "width": self._truck.width_m,
            "length": self._truck.length_m,
        }
        costing = {"costing": "truck", "costing_options": {"truck": truck}, "units": "miles"}
        try:
            return getattr(actor, action)(costing | request)
        except RuntimeError as error:
            cause = _CAUSES.get(getattr(error, "code", None), "internal")
            raise Refused(f"Valhalla failed: {error}", cause) from None

    @cached_property
    def _actor(self) -> Any:
        try:
            valhalla = import_module("valhalla")
        except ImportError:
            raise InputError(
                'roads.provider = "osm" needs Python 3.12+ and the osm extra: uv sync --extra osm'
            ) from None
        name = f"{self._digest}-{valhalla.__version__}-{self._drive_on}"
        tiles = self._workspace.state_dir("tiles") / name
        with lock(self._workspace, "tiles"):
            if not tiles.exists():
                build_tiles(valhalla, self._map, tiles, self._drive_on)
        return valhalla.Actor(valhalla_config(valhalla, tiles))


def _locations(points: Sequence[Point]) -> list[dict[str, float]]:
    return [{"lat": lat, "lon": lon, "search_cutoff": _SNAP_M} for lat, lon in points]
