"""Naming the sites that `sites.csv` does not, so that a place has one name on every night.

Each spot at which a machine has stood is kept with its name, and an older spot always wins. So no
night, in whatever order it is planned, changes the name that another was given.
"""

from collections.abc import Mapping, Sequence
from itertools import chain, count

import numpy as np
from numpy.typing import NDArray

from assets.base.geo import great_circle_mi
from assets.base.start import Row
from assets.base.warehouse.connection import open_warehouse
from assets.base.warehouse.queries import query
from assets.base.workspace import Workspace
from assets.machines.machine import Position
from assets.sites.tables import SPOTS

# As shares of a site's radius: a machine this near its own earlier spot has not moved, and one
# this near another's stands beside it. Both keep a site whole when its edge runs through a yard.
_UNMOVED = 0.6
_BESIDE = 0.2
_GEOHASH_DIGITS = "0123456789bcdefghjkmnpqrstuvwxyz"
_SHORTEST = 6
_LONGEST = 12


def generated_names(
    workspace: Workspace, positions: Mapping[str, Position], site_mi: float
) -> dict[str, str]:
    """By machine. The spots that are new are stored."""
    if not positions:
        return {}
    with open_warehouse(workspace) as warehouse:
        spots = Spots(query(warehouse, f"FROM {SPOTS.name} ORDER BY number").to_dicts(), site_mi)
        known = len(spots.rows)
        names = {machine: spots.site(machine, positions[machine]) for machine in sorted(positions)}
        if new := spots.rows[known:]:
            warehouse.from_arrow(SPOTS.frame(new).to_arrow()).insert_into(SPOTS.name)
    return names


class Spots:
    def __init__(self, rows: Sequence[Row], site_mi: float) -> None:
        """`rows` are those of `spots`, the oldest first."""
        self.rows = list(rows)
        self.site_mi = site_mi
        self._positions = np.array([(row["lat"], row["lon"]) for row in rows]).reshape(-1, 2)
        self._centres = {row["site"]: n for n, row in reversed(list(enumerate(rows)))}
        """By site, its first spot."""

    def site(self, machine: str, position: Position) -> str:
        away = great_circle_mi(*position, *self._positions.T) / self.site_mi
        near = [(n, self.rows[n]) for n in np.flatnonzero(away <= 1).tolist()]
        for n, spot in near:
            if spot["equipment_id"] == machine and away[n] <= _UNMOVED:
                return str(spot["site"])
        name = self._known_site(near, away) or self._new_name(position)
        self._centres.setdefault(name, len(self.rows))
        self._positions = np.vstack([self._positions, position])
        spot = {"equipment_id": machine, "lat": position[0], "lon": position[1], "site": name}
        self.rows.append(spot | {"number": len(self.rows) + 1})
        return name

    def _known_site(self, near: list[tuple[int, Row]], away: NDArray[np.float64]) -> str | None:
        # A chain of neighbours must not draw one site out along a whole road.
        beside = (
            spot["site"]
            for n, spot in near
            if away[n] <= _BESIDE and away[self._centres[spot["site"]]] <= 2
        )
        centres = (spot["site"] for n, spot in near if self._centres[spot["site"]] == n)
        return next(beside, None) or next(centres, None)

    def _new_name(self, position: Position) -> str:
        code = _geohash(position)
        longer = (code[:n] for n in range(_SHORTEST, _LONGEST + 1))
        names = (f"site-{end}" for end in chain(longer, (f"{code}-{n}" for n in count(2))))
        return next(name for name in names if name not in self._centres)


def _geohash(position: Position) -> str:
    bits = 5 * _LONGEST // 2
    north, east = (
        f"{min(int((degrees / span + 0.5) * 2**bits), 2**bits - 1):0{bits}b}"
        for degrees, span in zip(position, (180, 360), strict=True)
    )
    mixed = "".join(a + b for a, b in zip(east, north, strict=True))
    return "".join(_GEOHASH_DIGITS[int(mixed[n : n + 5], 2)] for n in range(0, 2 * bits, 5))
