"""Which truck types could charge which machines."""

from assets.base.tables import Column, Table

PAIRINGS = Table(
    "pairings",
    "One row per reachable machine and truck type: could that truck charge it?",
    (
        Column("client_id", "VARCHAR", "The machine.", ("candidates.client_id",)),
        Column("vehicle_type", "VARCHAR", "The truck type."),
        Column(
            "power_kw",
            "DOUBLE",
            "The lower of the truck's power and the machine's, before any taper.",
            ("candidates.max_power_kw",),
        ),
        Column(
            "service_h",
            "DOUBLE",
            "Time that the charge takes, set-up included.",
            ("candidates.energy_kwh", "candidates.max_power_kw", "learned.value"),
        ),
        Column(
            "feasible",
            "BOOLEAN",
            "Whether the truck has the energy, range and time to get there, charge and return.",
            (
                *("candidates.energy_kwh", "candidates.window_start_at"),
                *("candidates.window_end_at", "matrix.distance_mi", "matrix.travel_h"),
                *("sites.trucks", "closures.start_at", "closures.end_at"),
            ),
        ),
        Column("reason", "VARCHAR", "Why it is not feasible; null if it is."),
    ),
    nightly=True,
    published=True,
)

TABLES = (PAIRINGS,)
