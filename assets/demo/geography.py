"""The demo's two regions. Points lie roughly along real highways; the stations are made up."""

from typing import NamedTuple

Position = tuple[float, float]


class Area(NamedTuple):
    name: str
    prefix: str
    loaders: int
    stations: dict[str, Position]
    """The first is the main depot."""
    highways: dict[str, list[Position]]
    facilities: dict[str, str]
    """What a station has beyond the paper's depot, as settings."""
    depot_loaders: int = 0
    """How many of the loaders work and park at the main depot."""


AREAS = (
    Area(
        "los_angeles",
        "LA",
        25,
        {
            "Central": (34.030, -118.228),
            "Valley": (34.186, -118.470),
            "Gardena": (33.862, -118.283),
        },
        {
            "I-5": [
                (34.255, -118.432),
                (34.183, -118.316),
                (34.105, -118.252),
                (34.020, -118.175),
                (33.945, -118.097),
            ],
            "I-10": [
                (34.028, -118.455),
                (34.034, -118.365),
                (34.037, -118.275),
                (34.060, -118.170),
                (34.071, -118.020),
            ],
            "I-110": [
                (34.037, -118.274),
                (33.960, -118.281),
                (33.872, -118.285),
                (33.830, -118.287),
            ],
            "I-405": [
                (34.220, -118.473),
                (34.150, -118.470),
                (34.032, -118.434),
                (33.945, -118.369),
                (33.860, -118.295),
            ],
            "I-210": [
                (34.215, -118.235),
                (34.170, -118.162),
                (34.152, -118.130),
                (34.138, -118.010),
            ],
            "I-710": [
                (34.060, -118.167),
                (33.960, -118.170),
                (33.875, -118.192),
                (33.830, -118.207),
            ],
        },
        {
            "Central": "recharge_kw = 350, site_kw = 350, plug_kw = 50",
            "Valley": "is_depot = true, recharge_kw = 150, site_kw = 150",
        },
        depot_loaders=3,
    ),
    Area(
        "truckee",
        "TR",
        6,
        {"Truckee": (39.324, -120.208)},
        {
            "I-80": [
                (39.327, -120.390),
                (39.340, -120.340),
                (39.323, -120.228),
                (39.345, -120.150),
                (39.385, -120.085),
            ],
            "SR-89 south": [(39.320, -120.207), (39.260, -120.208), (39.205, -120.200)],
            "SR-89 north": [(39.345, -120.170), (39.395, -120.187), (39.420, -120.188)],
            "SR-267": [(39.335, -120.158), (39.300, -120.122), (39.270, -120.085)],
        },
        {"Truckee": "recharge_kw = 150, site_kw = 150"},
    ),
)
