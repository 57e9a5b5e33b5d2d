"""The result tables that say what the trucks do, and what it costs. Money is not rounded."""

from assets.base.tables import Column, Table

_PLAN = ("plan.routes",)
_VEHICLE_ID = Column("vehicle_id", "VARCHAR", "The truck: its type and a number.", _PLAN)
_VEHICLE_TYPE = Column("vehicle_type", "VARCHAR", "The truck type.", _PLAN)
_LEARNED = ("learned.value", *_PLAN)
_CHANCE = ", from 0 to 1, by simulation. Null while nothing is known of the spread."
_SITE = Column("site", "VARCHAR", "Where the machine stood.", ("client_sites.site",))
_PLACE = "A client_id or a depot_id."


def _figure(name: str, comment: str, sources: tuple[str, ...] = _PLAN) -> Column:
    return Column(name, "DOUBLE", comment, sources)


def _instant(name: str, comment: str) -> Column:
    return Column(name, "TIMESTAMPTZ", comment, _PLAN)


FLEET = Table(
    "fleet",
    "One row per truck type used.",
    (
        _VEHICLE_TYPE,
        Column("vehicles", "INTEGER", "Trucks of this type that go out.", _PLAN),
        _figure("battery_kwh", "Nominal battery of one truck.", ()),
        _figure("power_kw", "Charger power of one truck.", ()),
        _figure("energy_kwh", "Energy that they deliver together."),
        _figure(
            "utilization",
            "That energy over their nominal batteries. It is above 1 only if they refill.",
        ),
        _figure("capex_usd", "Their capital for the day; 0 for an owned fleet, where it is sunk."),
        Column("recharge_count", "INTEGER", "Times that they refill on the way.", _PLAN),
    ),
    nightly=True,
    published=True,
)

ROUTES = Table(
    "routes",
    "One row per truck that goes out.",
    (
        _VEHICLE_ID,
        _VEHICLE_TYPE,
        _instant("depart_at", "When it leaves the depot."),
        _instant("return_at", "When it is back."),
        Column("stops", "INTEGER", "Machines that it charges.", _PLAN),
        _figure("distance_mi", "Distance driven.", ("matrix.distance_mi", *_PLAN)),
        _figure("travel_h", "Time driving.", ("matrix.travel_h", *_PLAN)),
        _figure(
            "service_h",
            "Time at machines, setting up and charging.",
            ("pairings.service_h", *_PLAN),
        ),
        _figure("waiting_h", "Time waiting for windows and gates to open, and what breaks add."),
        _figure("lateness_h", "Time by which its charges end after their windows close."),
        _figure("fuel_gal", "Diesel burnt."),
        _figure("energy_kwh", "Energy delivered.", ("candidates.energy_kwh", *_PLAN)),
        _figure("total_usd", "This truck's part of costs.total_usd."),
        Column("depot_id", "VARCHAR", "The depot at which it starts and ends.", _PLAN),
        Column("depot_name", "VARCHAR", "That station's name.", _PLAN),
        Column("recharge_count", "INTEGER", "Times that it refills on the way.", _PLAN),
        _figure("recharge_h", "Time refilling, set-up included."),
        _figure(
            "overrun_chance", f"The chance that it is out for more than a shift{_CHANCE}", _LEARNED
        ),
    ),
    nightly=True,
    published=True,
)

STOPS = Table(
    "stops",
    "One row per visit to a machine.",
    (
        _VEHICLE_ID,
        Column("sequence", "INTEGER", "Position on the route, from 1.", _PLAN),
        Column("client_id", "VARCHAR", "The machine charged.", ("candidates.client_id", *_PLAN)),
        _instant("arrive_at", "When the truck arrives."),
        _instant("start_at", "When charging starts, or setting up for it."),
        _instant("end_at", "When charging ends."),
        _figure("energy_kwh", "Energy delivered.", ("candidates.energy_kwh",)),
        _figure("waiting_h", "Time between arriving and starting."),
        _figure("lateness_h", "Time by which charging ends after the window closes."),
        _figure("truck_kwh", "What that takes from the truck, losses included.", _LEARNED),
        _figure(
            "short_chance", f"The chance that it gives under 90% of its energy{_CHANCE}", _LEARNED
        ),
        _SITE,
        _figure("setup_min", "The part of the stop that passes before power flows."),
    ),
    nightly=True,
    published=True,
)

DEPOTS = Table(
    "depots",
    "One row per station at which the plan's trucks may be based or may refill, used or not.",
    (
        Column("depot_id", "VARCHAR", "Its id in matrix, legs, routes and recharges."),
        Column("name", "VARCHAR", "The station's name."),
        Column("lat", "DOUBLE", "Its latitude."),
        Column("lon", "DOUBLE", "Its longitude."),
        Column("is_base", "BOOLEAN", "Whether trucks may start and end here."),
        Column("recharge_kw", "DOUBLE", "The power at which trucks refill; null if they cannot."),
        Column("site_kw", "DOUBLE", "The most that they draw together; null with no limit."),
    ),
    nightly=True,
    published=True,
)

RECHARGES = Table(
    "recharges",
    "One row per refill of a truck's battery between two stops.",
    (
        _VEHICLE_ID,
        Column("before_sequence", "INTEGER", "The sequence of the stop that follows.", _PLAN),
        Column("depot_id", "VARCHAR", "The depot at which it refills.", _PLAN),
        Column("depot_name", "VARCHAR", "That station's name.", _PLAN),
        _figure("lat", "Its latitude.", ()),
        _figure("lon", "Its longitude.", ()),
        _instant("arrive_at", "When the truck arrives."),
        _instant("start_at", "When refilling starts, or setting up for it."),
        _instant("end_at", "When the battery is full, allowing for trucks that share the power."),
        _figure("energy_kwh", "Energy taken on: all that left it since it was last full."),
    ),
    nightly=True,
    published=True,
)

BREAKS = Table(
    "breaks",
    "One row per break of a driver. It includes any waiting, refilling or charging that counts.",
    (
        _VEHICLE_ID,
        _instant("start_at", "When it begins."),
        _instant("end_at", "When it ends."),
        _figure(
            "added_h", "The part that lies in no stop, refill or waypoint. It is paid as waiting."
        ),
    ),
    nightly=True,
    published=True,
)

LEGS = Table(
    "legs",
    "One row per drive between two places.",
    (
        _VEHICLE_ID,
        Column(
            "sequence",
            "INTEGER",
            "Position on the route, from 1. Leg n leads to stop n until the truck refills, "
            "which adds a leg. The last leads home.",
            _PLAN,
        ),
        Column("from_id", "VARCHAR", _PLACE, _PLAN),
        Column("to_id", "VARCHAR", _PLACE, _PLAN),
        _instant("depart_at", "When the drive starts."),
        _instant("arrive_at", "When it ends, after any break on the way."),
        _figure("distance_mi", "Its length.", ("matrix.distance_mi",)),
        _figure("travel_h", "Its likely duration.", ("matrix.travel_h", "learned.value")),
        Column("source", "VARCHAR", "estimate, openrouteservice or osm.", ("matrix.source",)),
        Column("geometry", "VARCHAR", "The road as a GeoJSON LineString; null if not known."),
        _figure("road_h", "Its duration as the road provider gives it.", ("matrix.travel_h",)),
    ),
    nightly=True,
    published=True,
)

WAYPOINTS = Table(
    "waypoints",
    "One row per place at which a replan turned a truck, lost it, or learned that it missed a "
    "machine.",
    (
        _VEHICLE_ID,
        Column("place_id", "VARCHAR", "Its id in legs."),
        Column("lat", "DOUBLE", "Its latitude, going by the plan and not by the truck's GPS."),
        Column("lon", "DOUBLE", "Its longitude."),
        Column("waiting_h", "DOUBLE", "Time spent there for a charge that the truck did not give."),
        Column("unfinished_id", "VARCHAR", "The machine whose charge was cut short there, if any."),
        Column("missed_id", "VARCHAR", "The machine that it could not charge there, if any."),
        Column("site", "VARCHAR", "The site at which the plan had that machine."),
    ),
    nightly=True,
    published=True,
    order_by=("place_id",),
)

_COSTS = ("plan.costs",)

COST_SHARES = Table(
    "cost_shares",
    "One row per stop, per visit that was missed, and per truck that went out and made neither. "
    "A truck's rows add up to its routes.total_usd.",
    (
        _VEHICLE_ID,
        Column("client_id", "VARCHAR", "The machine; null if the truck reached none.", _PLAN),
        _SITE,
        Column("is_missed", "BOOLEAN", "Whether the visit gave nothing."),
        _figure("energy_kwh", "Energy delivered."),
        _figure("own_usd", "Its electricity, its lateness, and wages during the stop.", _COSTS),
        _figure("driving_usd", "Its share of the driving, by distance from the depot.", _COSTS),
        _figure("overhead_usd", "Its share of capital, refills and waiting, by energy.", _COSTS),
        _figure("capex_usd", "The part of its share that is capital.", _COSTS),
        _figure("total_usd", "Its whole share.", _COSTS),
    ),
    nightly=True,
    published=True,
)

COSTS = Table(
    "costs",
    "One row per plan. The eight parts add up to total_usd.",
    (
        _figure("travel_labor_usd", "Wages while driving.", _COSTS),
        _figure("service_labor_usd", "Wages while setting up, charging and refilling.", _COSTS),
        _figure("waiting_usd", "Wages while waiting, and for the time that breaks add.", _COSTS),
        _figure("fuel_usd", "Diesel.", _COSTS),
        _figure("lateness_usd", "Penalty for charges that end late.", _COSTS),
        _figure("capex_usd", "Capital of the trucks used; 0 for an owned fleet.", _COSTS),
        _figure("opex_usd", "Upkeep while driving.", _COSTS),
        _figure(
            "energy_usd",
            "Electricity that leaves the trucks, losses included. With a tariff, the sum of the "
            "trucks' rows in yard_load.",
            _COSTS,
        ),
        _figure(
            "total_usd",
            "Money spent: runs.objective_usd less runs.skip_usd, plus energy_usd.",
            _COSTS,
        ),
        _figure("usd_per_kwh", "Total per kWh delivered; null if none is.", _COSTS),
        _figure("usd_per_client", "Total per machine charged; null if none is.", _COSTS),
    ),
    nightly=True,
    published=True,
)
