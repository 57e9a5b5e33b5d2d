"""The table of the fleet's days ahead."""

from assets.base.tables import Column, Table
from assets.forecast.tables import DAY_COLUMNS

_WORK = ("work_forecast.work_chance", "work_forecast.usual_kwh")
_NEED = (*_WORK, "clients.energy_kwh", "clients.ready_kwh")

DAYS_AHEAD = Table(
    "days_ahead",
    "One row per day of a plan's work_forecast, if it knew weather or jobs and kept a ledger. "
    "All its figures are estimates.",
    (
        *DAY_COLUMNS,
        Column("machines", "DOUBLE", "Machines expected to work.", _WORK),
        Column("use_kwh", "DOUBLE", "The energy that they are expected to use.", _WORK),
        Column(
            "fleet_kwh",
            "DOUBLE",
            "What the trucks can give on the night before it. For tonight, what is planned.",
        ),
        Column(
            "short_kwh",
            "DOUBLE",
            "What a usual day's work would lack, though every truck filled batteries ahead.",
            _NEED,
        ),
        Column("more_trucks", "INTEGER", "How many more trucks would make that up.", _NEED),
        Column("vehicle_type", "VARCHAR", "Their type: the largest in the fleet."),
    ),
    nightly=True,
    published=True,
    order_by=("days_ahead",),
)

TABLES = (DAYS_AHEAD,)
