"""What an instance is made of: prices, truck types, depots and clients."""

from collections.abc import Mapping
from dataclasses import dataclass, field

from solver.model.places import Place

# The id of a first depot that was given none.
UNNAMED_DEPOT = "depot"


@dataclass(frozen=True)
class Costs:
    """Prices. Lateness is forbidden where its price is None."""

    labor_usd_per_h: float = 30.0
    waiting_usd_per_h: float = 30.0
    fuel_usd_per_gal: float = 3.8
    lateness_usd_per_h: float | None = 100.0
    energy_usd_per_kwh: float = 0.1
    capex_weight: float = 1.0
    opex_weight: float = 1.0


@dataclass(frozen=True, kw_only=True)
class Start(Place):
    """Where and when a truck that is already under way is free, and what it has spent by then."""

    free_h: float
    used_kwh: float = 0.0
    """What has left its battery since that was last full."""
    used_gal: float = 0.0
    used_shift_h: float = 0.0
    since_break_h: float | None = None
    """How long it has gone without a break. If None, `used_shift_h`."""
    site: str | None = None
    """The site at which it is parked."""


@dataclass(frozen=True)
class VehicleType:
    """A kind of charger truck, and how many of it a plan may use over all depots."""

    name: str
    power_kw: float
    battery_kwh: float
    fuel_gal: float
    fuel_gal_per_mi: float
    capex_usd_per_day: float
    opex_usd_per_h: float
    max_count: int
    min_count: int = 0
    depots: tuple[str, ...] = ()
    """The ids of the depots at which it may be based. If empty, the first depot alone."""
    recharge_kw: float | None = None
    """The fastest that it refills. If None, its `power_kw`."""
    start: Start | None = None
    """If given, this is one truck under way. It is in every plan, if only to drive home."""
    ready_h: float | None = None
    """The earliest that it may leave its depot. Until then it is not paid, nor on its shift."""
    model: str | None = None
    """A second name, which several types may share, for a client's `charge_h` and `barred`."""


@dataclass(frozen=True, kw_only=True)
class Depot(Place):
    """A place where trucks may be kept. Any truck may refill there if it has a `recharge_kw`."""

    id: str = UNNAMED_DEPOT
    recharge_kw: float | None = None
    setup_h: float = 0.0
    """Time to park and connect, added to each recharge."""
    energy_prices: tuple[tuple[float, float, float], ...] = ()
    """From, to and USD a kWh, for the hours in which a refill here is not at the flat price."""


@dataclass(frozen=True)
class Client(Place):
    """A parked machine that needs one visit."""

    id: str
    energy_kwh: float
    max_power_kw: float
    window_h: tuple[float, float]
    setup_h: float = 0.0
    """Time to park and connect, which counts inside the window."""
    skip_usd: float | None = None
    """If given, the client is optional, and leaving it out adds this to the objective."""
    served_by: str | None = None
    """The vehicle type that serves it in the plan that drivers already hold."""
    change_usd: float = 0.0
    """Added to the objective if a type other than `served_by` serves it."""
    charge_h: Mapping[str, float] | None = field(default=None, hash=False)
    """How long the charge takes by vehicle type, where it does not run at constant power."""
    barred: tuple[str, ...] = ()
    """The vehicle types that may not serve it."""
    closed_h: tuple[tuple[float, float], ...] = ()
    """Hours in which no part of its stop may lie."""
    site: str | None = None
    parking_h: float = 0.0
    """Added to `setup_h`, unless the truck comes straight from the same `site`."""
