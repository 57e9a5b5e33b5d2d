"""The tables of the stations' power. They have rows only with a tariff or a `site_kw`."""

from assets.base.tables import Column, Table

TARIFFS = Table(
    "tariffs",
    "The rates that the settings give or name, for each station.",
    (
        Column("energy", "VARCHAR", "The prices of a kWh, by hour, day, month and tier."),
        Column("demand", "VARCHAR", "The prices of the month's peaks."),
        Column("fixed", "VARCHAR", "The fixed and minimum charges."),
    ),
)

_PRICE = ("energy_prices.usd_per_kwh",)
_NEED = ("plan.routes", "set_aside.plug_kwh", "short_trucks.short_kwh")
_DEPOT_ID = Column("depot_id", "VARCHAR", "The station, as in yards.")
_WHO = (
    Column("vehicle_id", "VARCHAR", "The truck; null for a machine.", ("plan.routes",)),
    Column("equipment_id", "VARCHAR", "The machine; null for a truck.", ("set_aside.plug_kwh",)),
)

ENERGY_PRICES = Table(
    "energy_prices",
    "One row per station and stretch of time, until trucks can next leave, with one price.",
    (
        _DEPOT_ID,
        Column("start_at", "TIMESTAMPTZ", "When the price begins.", ("tariffs.energy",)),
        Column("end_at", "TIMESTAMPTZ", "When it ends.", ("tariffs.energy",)),
        Column("usd_per_kwh", "DOUBLE", "At the month's tier so far.", ("tariffs.energy",)),
    ),
    nightly=True,
    published=True,
)

YARD_LOAD = Table(
    "yard_load",
    "One row per truck or machine and stretch of steady power at one price that it draws at a "
    "station: on the way, after its shift, or at a plug.",
    (
        _DEPOT_ID,
        Column("start_at", "TIMESTAMPTZ", "When it begins.", (*_NEED, *_PRICE)),
        Column("end_at", "TIMESTAMPTZ", "When it ends.", (*_NEED, *_PRICE)),
        *_WHO,
        Column("kw", "DOUBLE", "The power, losses included.", (*_NEED, "tariffs.demand")),
        Column("energy_kwh", "DOUBLE", "That over the stretch.", _NEED),
        Column("energy_usd", "DOUBLE", "Its price, without demand or fixed charges.", _PRICE),
    ),
    nightly=True,
    published=True,
    order_by=("start_at", "depot_id", "vehicle_id", "equipment_id"),
)

YARD_NEEDS = Table(
    "yard_needs",
    "One row per truck to refill, and per machine to charge at a station's plug.",
    (
        *_WHO,
        Column("vehicle_type", "VARCHAR", "The truck's type.", ("plan.routes",)),
        _DEPOT_ID,
        Column("from_at", "TIMESTAMPTZ", "When it is home, or at rest.", _NEED),
        Column("due_at", "TIMESTAMPTZ", "When it must be ready; null for a lost truck."),
        Column("max_kw", "DOUBLE", "The most that it can draw there."),
        Column(
            "opening_short_kwh",
            "DOUBLE",
            "What a truck lacked as the night began, or what the ledger has credited to a machine "
            "that waits for its hour.",
            _NEED,
        ),
        Column("needed_kwh", "DOUBLE", "What it needs from the grid, that included.", _NEED),
        Column("short_kwh", "DOUBLE", "The part that it cannot get in time.", _NEED),
    ),
    nightly=True,
    published=True,
)

YARDS = Table(
    "yards",
    "One row per station at which trucks are kept or refill, or which has plugs.",
    (
        Column("depot_id", "VARCHAR", "As in depots. A station with only plugs goes by its name."),
        Column("name", "VARCHAR", "The station's name."),
        Column("tariff", "VARCHAR", "Its tariff's name; null with the flat price."),
        Column("warnings", "VARCHAR[]", "The parts of that tariff which are not priced."),
        Column("site_kw", "DOUBLE", "The most that it can draw; null with no limit."),
        Column("energy_kwh", "DOUBLE", "What it draws in this plan.", _NEED),
        Column("energy_usd", "DOUBLE", "The price of that.", _PRICE),
        Column("peak_kw", "DOUBLE", "Its highest mean over a quarter of an hour.", _NEED),
        Column("earlier_peak_kw", "DOUBLE", "The same in the month's earlier plans."),
        Column("demand_usd", "DOUBLE", "What it adds to the demand charges.", ("tariffs.demand",)),
        Column("at_once_usd", "DOUBLE", "energy_usd if all were plugged in on return.", _PRICE),
        Column("at_once_peak_kw", "DOUBLE", "And peak_kw.", _NEED),
    ),
    nightly=True,
    published=True,
)

BILL_COLUMNS = (
    _DEPOT_ID,
    Column("name", "VARCHAR", "The station's name."),
    Column("month", "DATE", "First day of the month, on the station's clock."),
    Column("tariff", "VARCHAR", "Its tariff's name; null with the flat price."),
    Column("energy_kwh", "DOUBLE", "What the month's plans draw there.", _NEED),
    Column("peak_kw", "DOUBLE", "Their highest mean over a quarter of an hour.", _NEED),
    Column("energy_usd", "DOUBLE", "The charge for that energy.", ("tariffs.energy",)),
    Column("demand_usd", "DOUBLE", "The charges for peaks.", ("tariffs.demand",)),
    Column("fixed_usd", "DOUBLE", "The whole month's, with any minimum.", ("tariffs.fixed",)),
    Column("total_usd", "DOUBLE", "The three together."),
)

YARD_BILLS = Table(
    "yard_bills",
    "One row per station and month that the night touches: its bill as it stood once this plan "
    "was made. The view electricity_bills has the latest.",
    BILL_COLUMNS,
    nightly=True,
    published=True,
)

SCHEDULE_TABLES = (YARD_LOAD, YARD_NEEDS, YARDS, YARD_BILLS)
TABLES = (ENERGY_PRICES,)
