"""Truck routes from an OpenStreetMap extract, with Valhalla in this process."""

import copy
import hashlib
import json
import shutil
import subprocess
from collections.abc import Sequence
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

from assets.roads.errors import Refused, RoadServiceError
from assets.roads.provider import Block, Point
from assets.settings.roads import Roads
from assets.warehouse.connection import lock
from assets.workspace import Workspace
from solver.errors import InputError

_SNAP_M = 2000
_TRUCK = {"costing": "truck", "units": "miles"}


class Osm:
    def __init__(self, workspace: Workspace, roads: Roads) -> None:
        self._workspace, self._map = (
            workspace,
            workspace.root / Path(roads.osm_file or "").expanduser(),
        )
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
        self.cache_key = f"osm truck {self._digest}"

    def block(self, sources: Sequence[Point], goals: Sequence[Point]) -> Block:
        points = list(dict.fromkeys([*sources, *goals]))
        located = self._ask("locate", {"locations": _locations(points)})
        block = Block(
            unsnapped={p for p, found in zip(points, located, strict=True) if not found["edges"]}
        )
        sources, goals = (
            [p for p in side if p not in block.unsnapped] for side in (sources, goals)
        )
        if sources and goals:
            answer = self._ask(
                "matrix", {"sources": _locations(sources), "targets": _locations(goals)}
            )
            for source, row in zip(sources, answer["sources_to_targets"], strict=True):
                for goal, cell in zip(goals, row, strict=True):
                    is_joined = cell["distance"] is not None
                    block.drives[source, goal] = (
                        (cell["distance"], cell["time"] / 3600) if is_joined else None
                    )
        return block

    def shapes(self, stops: Sequence[Point]) -> list[list[Point]]:
        request = {"locations": _locations(stops), "directions_type": "none"}
        decode = import_module("valhalla.midgard.utils").decode_polyline
        return [
            decode(leg["shape"], 6, "latlng") for leg in self._ask("route", request)["trip"]["legs"]
        ]

    def _ask(self, action: str, request: dict[str, Any]) -> Any:
        actor = self._actor
        try:
            return getattr(actor, action)(_TRUCK | request)
        except RuntimeError as error:
            raise Refused(f"Valhalla: {error}", off_map="too" not in str(error).lower()) from None

    @cached_property
    def _actor(self) -> Any:
        try:
            valhalla = import_module("valhalla")
        except ImportError:
            raise InputError(
                'roads.provider = "osm" needs Python 3.12+ and the osm extra: uv sync --extra osm'
            ) from None
        tiles = self._workspace.state_dir("tiles") / f"{self._digest}-{valhalla.__version__}"
        with lock(self._workspace, "tiles"):
            if not tiles.exists():
                self._build_tiles(valhalla, tiles)
        return valhalla.Actor(_config(valhalla, tiles))

    def _build_tiles(self, valhalla: Any, tiles: Path) -> None:
        draft = tiles.with_name("draft")
        shutil.rmtree(draft, ignore_errors=True)
        draft.mkdir()
        (draft / "config.json").write_text(json.dumps(_config(valhalla, draft)), encoding="utf-8")
        program = Path(valhalla.PYVALHALLA_DIR) / "bin" / "valhalla_build_tiles"
        command = [str(program), "-c", "config.json", str(self._map.absolute())]
        built = subprocess.run(command, cwd=draft, capture_output=True, text=True, errors="replace")
        if built.returncode or not any(draft.rglob("*.gph")):
            cause = (built.stderr.strip().splitlines() or ["it holds no roads"])[-1]
            if "space" in cause:
                raise RoadServiceError(
                    f"Valhalla could not build its tiles: {cause}", passing=False
                )
            raise InputError(f"{self._map}: no road network could be built from it ({cause})")
        draft.rename(tiles)


def _config(valhalla: Any, tiles: Path) -> Any:
    config = copy.deepcopy(valhalla.get_config(tile_extract="", tile_dir=tiles))
    # The defaults point outside the workspace.
    for key in (
        "admin",
        "timezone",
        "landmarks",
        "traffic_extract",
        "transit_dir",
        "transit_feeds_dir",
    ):
        config["mjolnir"].pop(key, None)
    config["service_limits"]["truck"] |= {"max_locations": 200, "max_matrix_distance": 2e6}
    return config


def _locations(points: Sequence[Point]) -> list[dict[str, float]]:
    return [{"lat": lat, "lon": lon, "search_cutoff": _SNAP_M} for lat, lon in points]
