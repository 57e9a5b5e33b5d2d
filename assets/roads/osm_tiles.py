"""Building Valhalla's routing tiles from an OpenStreetMap extract."""

import copy
import json
import shutil
import sqlite3
import struct
import subprocess
from contextlib import closing
from pathlib import Path
from typing import Any

from assets.roads.errors import RoadServiceError
from nightcharge_common.errors import InputError

_BORDERS_FILE = "admins.sqlite"


def valhalla_config(valhalla: Any, tiles: Path) -> Any:
    """Valhalla's configuration for building or reading the tiles in a folder."""
    config = copy.deepcopy(valhalla.get_config(tile_extract="", tile_dir=tiles))
    # The defaults point outside the workspace.
    for key in ("timezone", "landmarks", "traffic_extract", "transit_dir", "transit_feeds_dir"):
        config["mjolnir"].pop(key, None)
    config["mjolnir"]["admin"] = str(tiles.absolute() / _BORDERS_FILE)
    config["service_limits"]["truck"] |= {"max_locations": 200, "max_matrix_distance": 2e6}
    # The first pass leaves out minor and access-only roads, and so misses some routes.
    config["thor"]["costmatrix"]["allow_second_pass"] = True
    return config


def build_tiles(valhalla: Any, osm_file: Path, tiles: Path, drive_on: str) -> None:
    """The folder `tiles` appears only once it is complete."""
    draft = tiles.with_name("draft")
    shutil.rmtree(draft, ignore_errors=True)
    draft.mkdir()
    config = json.dumps(valhalla_config(valhalla, draft))
    (draft / "config.json").write_text(config, encoding="utf-8")
    _run(valhalla, "valhalla_build_admins", osm_file, draft, _BORDERS_FILE)
    _set_driving_side(draft / _BORDERS_FILE, drive_on)
    _run(valhalla, "valhalla_build_tiles", osm_file, draft, "*.gph")
    draft.rename(tiles)


def _run(valhalla: Any, name: str, osm_file: Path, folder: Path, output: str) -> None:
    program = Path(valhalla.PYVALHALLA_DIR) / "bin" / name
    command = [str(program), "-c", "config.json", str(osm_file.absolute())]
    built = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    if built.returncode or not any(folder.rglob(output)):
        cause = (built.stderr.strip().splitlines() or ["it holds no roads"])[-1]
        if "space" in cause:
            raise RoadServiceError(f"Valhalla could not build its tiles: {cause}", passing=False)
        raise InputError(f"{osm_file}: no road network could be built from it ({cause})")


def _set_driving_side(borders_file: Path, drive_on: str) -> None:
    """Valhalla drives on the left outside every country whose whole border it has.

    A regional extract has no whole border, so it gets one country that covers the world.
    """
    with closing(sqlite3.connect(borders_file)) as borders, borders:
        has_country = borders.execute("SELECT 1 FROM admins WHERE admin_level = 2").fetchall()
        if has_country and drive_on == "auto":
            return
        # The triggers call SpatiaLite, which Python lacks, to keep the index that is filled below.
        triggers = "SELECT name FROM sqlite_master WHERE type = 'trigger' AND tbl_name = 'admins'"
        for (name,) in borders.execute(triggers).fetchall():
            borders.execute(f'DROP TRIGGER "{name}"')
        for table in ("admins", "admin_access", "idx_admins_geom"):
            borders.execute(f"DELETE FROM {table}")
        borders.execute(
            "INSERT INTO admins (rowid, admin_level, iso_code, name, drive_on_right, "
            "allow_intersection_names, geom) VALUES (1, 2, 'ZZ', 'World', ?, 0, ?)",
            (drive_on != "left", _world_polygon()),
        )
        borders.execute("INSERT INTO idx_admins_geom VALUES (1, -180, 180, -90, 90)")


def _world_polygon() -> bytes:
    """A multipolygon of one rectangle, in SpatiaLite's binary geometry format."""
    ring = (-180, -90, -180, 90, 180, 90, 180, -90, -180, -90)
    little_endian = 1
    wgs84 = 4326
    multipolygon = 6
    polygon = 3
    header = struct.pack("<BBi4dB", 0x00, little_endian, wgs84, -180, -90, 180, 90, 0x7C)
    parts = struct.pack("<ii", multipolygon, 1)
    rectangle = struct.pack("<Biii10d", 0x69, polygon, 1, len(ring) // 2, *ring)
    return header + parts + rectangle + b"\xfe"
