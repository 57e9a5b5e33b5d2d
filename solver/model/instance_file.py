"""The instance file's schema. docs/model.md describes each key."""

from collections import Counter
from collections.abc import Iterable, Mapping
from itertools import pairwise
from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, BeforeValidator, Field, ValidationInfo, model_validator

from nightcharge_common.errors import InputError
from solver.model.json_file import as_number, shown
from solver.model.matrices import read_matrices
from solver.model.parts import UNNAMED_DEPOT, Client, Costs, Depot, Start, VehicleType
from solver.model.places import NO_ROAD, Floats, Place
from solver.model.schema import (
    MAX_NUMBER,
    Amount,
    Count,
    Entry,
    Items,
    Number,
    OptionalText,
    Positive,
    Share,
    Text,
    as_list,
    unknown_key_warnings,
    validated,
)
from solver.model.tours import TOLERANCE

MAX_CLIENTS = 3000
MAX_VEHICLE_TYPES = 100
MAX_OTHER_DEPOTS = 100
# Of a client's closed hours, or a depot's prices.
MAX_PERIODS = 200

# Times and coordinates stay well under NO_ROAD, so that a missing road outlasts any horizon.
_FAR = NO_ROAD / 10


def _interval(value: Any, info: ValidationInfo) -> tuple[float, float]:
    ends = [as_number(end) for end in as_list(value)]
    if len(ends) != 2 or ends[0] is None or ends[1] is None:
        raise ValueError("must be two numbers of hours, [start, end]")
    if ends[0] > ends[1]:
        raise ValueError(f"ends ({ends[1]:g}) before it starts ({ends[0]:g})")
    if max(-ends[0], ends[1]) > (_FAR if info.field_name == "horizon_h" else 1e18):
        raise ValueError("is too far from 0 to be a time in hours")
    return ends[0], ends[1]


def _departure(value: Any) -> str:
    departure = value.strip().lower() if isinstance(value, str) else value
    if departure not in ("fixed", "flexible"):
        raise ValueError(f'must be "fixed" or "flexible", not {shown(value)}')
    return str(departure)


def _at_most(limit: int) -> BeforeValidator:
    def check(value: Any) -> Any:
        if len(as_list(value)) > limit:
            raise ValueError(f"holds {len(value):,} entries, more than the limit of {limit:,}")
        return value

    return BeforeValidator(check)


def _some_depots(names: list[str]) -> list[str]:
    if not names:
        raise ValueError("is empty; name a depot, or leave the key out")
    return list(dict.fromkeys(names))


def _flag(value: Any) -> bool:
    if not isinstance(value, bool):
        raise ValueError(f"must be true or false, not {shown(value)}")
    return value


def _by_name(value: Any) -> dict[Any, Any]:
    if not isinstance(value, Mapping):
        raise ValueError(f"must be a JSON object of hours by vehicle type, not {shown(value)}")
    return dict(value)


def _lasting(intervals: list[tuple[float, float]]) -> tuple[tuple[float, float], ...]:
    return tuple(interval for interval in intervals if interval[0] < interval[1])


def _price(value: Any, info: ValidationInfo) -> tuple[float, float, float]:
    if len(parts := as_list(value)) != 3 or (usd := as_number(parts[2])) is None:
        raise ValueError("must be three numbers, [from, to, USD a kWh]")
    if abs(usd) > MAX_NUMBER:
        raise ValueError(f"has a price that is too far from 0 ({usd:g})")
    return (*_interval(parts[:2], info), usd)


def _in_turn(prices: list[tuple[float, float, float]]) -> tuple[tuple[float, float, float], ...]:
    lasting = sorted(price for price in prices if price[0] < price[1])
    for earlier, later in pairwise(lasting):
        if later[0] < earlier[1]:
            raise ValueError(f"holds two prices for hour {later[0]:g}")
    return tuple(lasting)


_Interval = Annotated[tuple[float, float], BeforeValidator(_interval)]
_Price = Annotated[tuple[float, float, float], BeforeValidator(_price)]
_Bounded = Annotated[Number, Field(ge=-_FAR, le=_FAR)]
_POSITION = ("lat", "lon", "x_mi", "y_mi")


class _Costs(Entry):
    labor_usd_per_h: Amount = Costs.labor_usd_per_h
    waiting_usd_per_h: Amount = Costs.waiting_usd_per_h
    fuel_usd_per_gal: Amount = Costs.fuel_usd_per_gal
    lateness_usd_per_h: Amount | None = Costs.lateness_usd_per_h
    energy_usd_per_kwh: Amount = Costs.energy_usd_per_kwh
    capex_weight: Amount = Costs.capex_weight
    opex_weight: Amount = Costs.opex_weight

    guarded = tuple(vars(Costs()))


class _Place(Entry):
    lat: Annotated[Number, Field(ge=-90, le=90)] | None = None
    lon: Annotated[Number, Field(ge=-180, le=180)] | None = None
    x_mi: _Bounded | None = None
    y_mi: _Bounded | None = None

    @model_validator(mode="after")
    def _whole_pairs(self) -> Self:
        for pair in (("lat", "lon"), ("x_mi", "y_mi")):
            if len(absent := [key for key in pair if getattr(self, key) is None]) == 1:
                raise ValueError(f"{absent[0]} is missing")
        return self


class _Depot(_Place):
    id: Text = UNNAMED_DEPOT
    recharge_kw: Positive | None = None
    setup_h: Amount = 0.0
    energy_prices: Annotated[Items[_Price], _at_most(MAX_PERIODS), AfterValidator(_in_turn)] = (
        Field(default_factory=list, validate_default=True)
    )

    guarded = _POSITION
    nullable = ("id", "setup_h", "energy_prices")


class _OtherDepot(_Depot):
    id: Text


class _Start(_Place):
    free_h: _Bounded
    used_kwh: Amount = 0.0
    used_gal: Amount = 0.0
    used_shift_h: Amount = 0.0
    since_break_h: Amount | None = None
    site: OptionalText = None

    guarded = (*_POSITION, "free_h", "used_kwh", "used_gal", "used_shift_h")


class _VehicleType(Entry):
    name: Text
    power_kw: Positive
    battery_kwh: Positive
    fuel_gal: Amount
    fuel_gal_per_mi: Amount
    capex_usd_per_day: Amount
    opex_usd_per_h: Amount
    max_count: Count
    min_count: Count = 0
    depots: Annotated[Items[Text], AfterValidator(_some_depots)] = Field(default_factory=list)
    recharge_kw: Positive | None = None
    start: _Start | None = None
    ready_h: _Bounded | None = None
    model: OptionalText = None

    guarded = (
        *("name", "power_kw", "battery_kwh", "fuel_gal", "fuel_gal_per_mi"),
        *("capex_usd_per_day", "opex_usd_per_h", "max_count", "min_count"),
    )
    nullable = ("depots",)

    @model_validator(mode="after")
    def _counts_agree(self) -> Self:
        if self.min_count > self.max_count:
            raise ValueError(f"min_count ({self.min_count}) is above max_count ({self.max_count})")
        if self.start and self.max_count != 1:
            raise ValueError("a type with a start is one truck, so max_count must be 1")
        if self.start and len(self.depots) > 1:
            raise ValueError("a truck with a start returns to one depot, so depots must name one")
        if self.start and self.ready_h is not None:
            raise ValueError("a truck with a start leaves at its free_h, so it takes no ready_h")
        return self


class _Client(_Place):
    id: Text
    energy_kwh: Amount
    max_power_kw: Positive
    window_h: _Interval
    setup_h: Amount = 0.0
    skip_usd: Amount | None = None
    served_by: OptionalText = None
    change_usd: Amount = 0.0
    charge_h: Annotated[dict[Text, Amount], BeforeValidator(_by_name)] | None = None
    barred: Annotated[Items[Text], AfterValidator(tuple)] = Field(
        default_factory=list, validate_default=True
    )
    closed_h: Annotated[Items[_Interval], _at_most(MAX_PERIODS), AfterValidator(_lasting)] = Field(
        default_factory=list, validate_default=True
    )
    site: OptionalText = None
    parking_h: Amount = 0.0

    guarded = (*_POSITION, "id", "energy_kwh", "max_power_kw", "window_h")
    nullable = ("setup_h", "change_usd", "barred", "closed_h", "parking_h")

    @model_validator(mode="after")
    def _change_has_a_truck(self) -> Self:
        if self.change_usd and self.served_by is None:
            raise ValueError("change_usd needs served_by, the vehicle type that serves it now")
        return self


class _Instance(Entry):
    name: Annotated[Text, BeforeValidator(lambda name: name or "instance")] = "instance"
    horizon_h: _Interval
    departure: Annotated[Literal["fixed", "flexible"], BeforeValidator(_departure)] = "fixed"
    max_shift_h: Positive | None = None
    max_vehicles: Count | None = None
    battery_usable: Share = 0.9
    fuel_usable: Share = 0.9
    speed_mph: Positive = 28.0
    costs: _Costs = Field(default_factory=_Costs)
    vehicle_types: Annotated[list[_VehicleType], _at_most(MAX_VEHICLE_TYPES)]
    depot: Annotated[_Depot, BeforeValidator(lambda depot: depot or {})] = Field(
        default_factory=_Depot
    )
    clients: Annotated[list[_Client], _at_most(MAX_CLIENTS)]
    other_depots: Annotated[list[_OtherDepot], _at_most(MAX_OTHER_DEPOTS)] = Field(
        default_factory=list
    )
    efficiency: Share = 1.0
    break_min: Annotated[Amount, Field(le=_FAR)] = 0.0
    break_after_h: Positive = 5.0
    break_while_charging: Annotated[bool, BeforeValidator(_flag)] = False
    # Millions of cells are read with numpy, in `matrices`.
    distance_mi: Any = None
    travel_h: Any = None

    guarded = (
        *("name", "horizon_h", "departure", "max_shift_h", "max_vehicles", "battery_usable"),
        *("fuel_usable", "speed_mph", "costs", "vehicle_types", "depot", "clients"),
        *("distance_mi", "travel_h"),
    )
    nullable = (
        "speed_mph",
        "other_depots",
        "efficiency",
        "break_min",
        "break_after_h",
        "break_while_charging",
    )

    @model_validator(mode="after")
    def _names_agree(self) -> Self:
        if not self.vehicle_types:
            raise ValueError("vehicle_types is empty; give at least one")
        _distinct("client id", (client.id for client in self.clients))
        kinds = _distinct("vehicle type", (truck.name for truck in self.vehicle_types))
        depots = _distinct("depot id", (depot.id for depot in (self.depot, *self.other_depots)))
        for truck in self.vehicle_types:
            for name in truck.depots:
                _require_among(depots, name, f"vehicle type {shown(truck.name)}: depots")
        models = list(dict.fromkeys([*kinds, *(t.model for t in self.vehicle_types if t.model)]))
        for client in self.clients:
            for key in ("charge_h", "barred"):
                for name in getattr(client, key) or ():
                    _require_among(models, name, f"client {shown(client.id)}: {key}")
            if client.served_by is not None:
                _require_among(kinds, client.served_by, f"client {shown(client.id)}: served_by")
        return self

    @model_validator(mode="after")
    def _fleet_fits(self) -> Self:
        required = sum(1 if truck.start else truck.min_count for truck in self.vehicle_types)
        if self.max_vehicles is not None and required > self.max_vehicles:
            is_under_way = any(truck.start for truck in self.vehicle_types)
            what = "min_count and the trucks under way add" if is_under_way else "min_count adds"
            raise ValueError(
                f"{what} up to {required} trucks, above max_vehicles ({self.max_vehicles})"
            )
        for truck in self.vehicle_types:
            where = _start_of(truck.name)
            usable_kwh = truck.battery_kwh * self.battery_usable
            if truck.start and truck.start.free_h < self.horizon_h[0]:
                raise ValueError(
                    f"{where}: free_h ({truck.start.free_h:g}) is before the horizon starts "
                    f"({self.horizon_h[0]:g})"
                )
            if truck.start and truck.start.used_kwh > usable_kwh + TOLERANCE:
                raise ValueError(
                    f"{where}: used_kwh ({truck.start.used_kwh:g}) is above its usable battery "
                    f"({usable_kwh:g} kWh)"
                )
        return self


def instance_arguments(data: Any, source: str) -> dict[str, Any]:
    """The fields of the `Instance` that `data` describes, or an InputError."""
    document = validated(_Instance, data, source)
    depot = Depot(**document.depot.known())
    clients = tuple(Client(**client.known()) for client in document.clients)
    other_depots = tuple(Depot(**other.known()) for other in document.other_depots)
    fleet = tuple(map(_vehicle_type, document.vehicle_types))
    places: dict[str, Place] = {
        "the depot": depot,
        **{f"client {client.id!r}": client for client in clients},
        **{f"depot {other.id!r}": other for other in other_depots},
        **{_start_of(truck.name): truck.start for truck in fleet if truck.start},
    }
    try:
        distance_mi, travel_h = read_matrices(
            document.distance_mi, document.travel_h, places, document.speed_mph
        )
        _require_roads_home(fleet, list(places), travel_h)
    except ValueError as error:
        raise InputError(f"{source}: {error}") from None
    return document.known() | {
        "costs": Costs(**document.costs.known()),
        "vehicle_types": fleet,
        "depot": depot,
        "clients": clients,
        "other_depots": other_depots,
        "distance_mi": distance_mi,
        "travel_h": travel_h,
    }


def unknown_keys(data: Any, source: str) -> list[str]:
    """A warning for each key of a valid instance file that means nothing."""
    return unknown_key_warnings(validated(_Instance, data, source), source)


def _vehicle_type(truck: _VehicleType) -> VehicleType:
    start = Start(**truck.start.known()) if truck.start else None
    values: dict[str, Any] = truck.known() | {"depots": tuple(truck.depots), "start": start}
    return VehicleType(**values)


def _start_of(name: str) -> str:
    return f"the start of vehicle type {name!r}"


def _distinct(what: str, names: Iterable[str]) -> list[str]:
    counts = Counter(names)
    for name, count in counts.items():
        if count > 1:
            raise ValueError(f"duplicate {what} {shown(name)}: it appears {count} times")
    return list(counts)


def _require_among(names: list[str], name: str, where: str) -> None:
    if name not in names:
        listed = ", ".join(map(shown, names[:8])) + (", ..." if len(names) > 8 else "")
        raise ValueError(f"{where} names {shown(name)}, which is not one of {listed}")


def _require_roads_home(fleet: Iterable[VehicleType], nodes: list[str], travel_h: Floats) -> None:
    for truck in (truck for truck in fleet if truck.start):
        depot = f"depot {truck.depots[0]!r}" if truck.depots else None
        home = nodes.index(depot) if depot in nodes else 0
        if travel_h[nodes.index(_start_of(truck.name)), home] >= NO_ROAD:
            raise ValueError(f"no road leads from {_start_of(truck.name)} to its depot")
