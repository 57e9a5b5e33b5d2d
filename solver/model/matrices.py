"""An instance file's distances and travel times: as given, or else from its positions."""

from collections.abc import Mapping
from typing import Any

import numpy as np

from solver.model.json_file import as_number, shown
from solver.model.places import NO_ROAD, Floats, Place, straight_line_mi


def read_matrices(
    given_mi: Any, given_h: Any, places: Mapping[str, Place], speed_mph: float
) -> tuple[Floats, Floats]:
    """Miles and hours, or a ValueError. `places` has each node, under the name that errors use."""
    if given_mi is None:
        distance_mi = _straight_line(places)
    else:
        distance_mi = _matrix("distance_mi", given_mi, places)
    travel_h = distance_mi / speed_mph if given_h is None else _matrix("travel_h", given_h, places)
    no_road = (distance_mi >= NO_ROAD) | (travel_h >= NO_ROAD)
    distance_mi[no_road] = travel_h[no_road] = NO_ROAD
    return distance_mi, travel_h


def _straight_line(places: Mapping[str, Place]) -> Floats:
    depot, *others = places.values()
    distance_mi = straight_line_mi([depot, *others]) if others else np.zeros((1, 1))
    if distance_mi is not None:
        return distance_mi
    if depot.lat is None and depot.x_mi is None:
        raise ValueError(
            "the depot needs lat and lon, or x_mi and y_mi, unless distance_mi is given"
        )
    key, pair = ("lat", "lat and lon") if depot.x_mi is None else ("x_mi", "x_mi and y_mi")
    odd = next(name for name, place in places.items() if getattr(place, key) is None)
    raise ValueError(f"{odd} needs {pair}, like the depot, unless distance_mi is given")


def _matrix(key: str, rows: Any, places: Mapping[str, Place]) -> Floats:
    if not isinstance(rows, list | tuple | np.ndarray):
        raise ValueError(f"{key} must be a list, not {shown(rows)}")
    size = len(places)
    nouns = dict.fromkeys(type(place).__name__.lower() for place in list(places.values())[1:])
    order = "".join(f", then each {noun.replace('depot', 'other depot')}" for noun in nouns)
    shape = f"{key} must be {size} × {size} (the depot{order})"
    if len(rows) != size:
        raise ValueError(f"{shape}, but has {len(rows)} rows")
    matrix = np.empty((size, size))
    for i, row in enumerate(rows):
        if not isinstance(row, list | tuple | np.ndarray) or len(row) != size:
            raise ValueError(f"{shape}, but row {i} is {shown(row)}")
        if isinstance(row, np.ndarray) or set(map(type, row)) == {float}:
            matrix[i] = row
        else:
            cells = (NO_ROAD if cell is None else as_number(cell) for cell in row)
            matrix[i] = [np.nan if cell is None else cell for cell in cells]
    for i, j in np.argwhere(~(np.isfinite(matrix) & (matrix >= 0)))[:1]:
        raise ValueError(
            f"{key}[{i}][{j}] must be a number of at least 0, or null for no road, "
            f"not {shown(rows[i][j])}"
        )
    np.fill_diagonal(matrix, 0.0)
    return matrix
