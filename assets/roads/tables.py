"""The road matrix, and the caches of what providers have said."""

from assets.base.tables import Column, Table

_SITES = ("candidates.lat", "candidates.lon")

MATRIX = Table(
    "matrix",
    "One row per ordered pair of places: the depots, and each candidate that a road reaches.",
    (
        Column("from_id", "VARCHAR", "A client_id or a depot_id.", ("candidates.client_id",)),
        Column("to_id", "VARCHAR", "A client_id or a depot_id.", ("candidates.client_id",)),
        Column("distance_mi", "DOUBLE", "Length of the drive; null if there is no road.", _SITES),
        Column(
            "travel_h", "DOUBLE", "The provider's time for it; null if there is no road.", _SITES
        ),
        Column("source", "VARCHAR", "openrouteservice, osm, or estimate, which is not road data."),
    ),
    nightly=True,
    published=True,
)

_KEY = (
    Column("provider", "VARCHAR", "The provider, with its profile and its server or map."),
    *(
        Column(f"{end}_{axis}", "DOUBLE", f"The rounded position that it leads {end}.")
        for end in ("from", "to")
        for axis in ("lat", "lon")
    ),
    Column("fetched_at", "TIMESTAMPTZ", "When the provider said so."),
)

ROAD_CELLS = Table(
    "road_cells",
    "One row per drive that a provider has measured.",
    (
        *_KEY,
        Column("distance_mi", "DOUBLE", "Its length; null if there is no road."),
        Column("travel_h", "DOUBLE", "Its duration; null if there is no road."),
    ),
)

ROAD_SHAPES = Table(
    "road_shapes",
    "One row per drive whose shape a provider has given.",
    (*_KEY, Column("shape", "VARCHAR", "A JSON list of [lat, lon] points.")),
)

UNREACHABLE = Table(
    "unreachable",
    "One row per candidate that no road joins to a depot.",
    (
        Column("equipment_id", "VARCHAR", "The machine.", ("candidates.client_id",)),
        Column("detail", "VARCHAR", "What the road provider found."),
    ),
    nightly=True,
)

ROAD_NOTES = Table(
    "road_notes",
    "One row per warning from the road provider, such as a fall-back to the estimate.",
    (Column("note", "VARCHAR", "The warning."),),
    nightly=True,
)

TRUCK_DRIVES = Table(
    "truck_drives",
    "One row per truck that a replan finds out on its route, and place that it could drive to.",
    (
        Column("vehicle_id", "VARCHAR", "The truck."),
        *MATRIX.columns[1:],
        Column("is_under_way", "BOOLEAN", "True for the rest of the leg that it is on."),
    ),
    nightly=True,
)

TABLES = (TRUCK_DRIVES, UNREACHABLE, ROAD_NOTES, MATRIX, ROAD_CELLS, ROAD_SHAPES)
