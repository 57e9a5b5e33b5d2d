"""`[fleet]` and `[costs]`: the trucks on offer and the prices. Defaults are the paper's."""

from typing import Any, Literal, Self

from pydantic import Field, NonNegativeFloat, NonNegativeInt, PositiveFloat, model_validator

from assets.base.settings.base import Fraction, Section
from assets.base.settings.tariff import OptionalRate


class TruckType(Section):
    name: str = Field(min_length=1)
    """With one of the five default names, the keys left out take that type's values."""
    power_kw: PositiveFloat
    """The charger's power."""
    battery_kwh: PositiveFloat
    """The battery's nominal size."""
    recharge_kw: PositiveFloat | None = None
    """The fastest that its battery refills at a station. By default `power_kw`."""
    fuel_gal: PositiveFloat
    """The tank's size."""
    fuel_gal_per_mi: NonNegativeFloat
    """Diesel burnt per mile."""
    opex_usd_per_h: NonNegativeFloat = 0
    """Upkeep per hour of driving."""
    capex_usd_per_day: NonNegativeFloat | None = None
    """Amortised capital. Give this, or `charger_usd` with the other prices and lifespans."""
    charger_usd: NonNegativeFloat | None = None
    """Price of the charger and its battery."""
    charger_life_years: PositiveFloat = 5
    """Lifespan of the charger."""
    vehicle_usd: NonNegativeFloat = 80_000
    """Price of the truck and trailer."""
    vehicle_life_years: PositiveFloat = 20
    """Lifespan of the truck and trailer."""
    min_count: NonNegativeInt = 0
    """Fewest trucks of this type that a plan uses."""
    max_count: NonNegativeInt = 10
    """Most trucks of this type that a plan uses."""

    @model_validator(mode="before")
    @classmethod
    def _fill_from_default_type(cls, given: Any) -> Any:
        if not isinstance(given, dict) or str(given.get("name")) not in _PAPER_TYPES:
            return given
        defaults = dict(zip(_PAPER_KEYS, _PAPER_TYPES[given["name"]], strict=True))
        if "charger_usd" in given:
            del defaults["capex_usd_per_day"]
        return defaults | given

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if (self.capex_usd_per_day is None) == (self.charger_usd is None):
            raise ValueError("needs exactly one of capex_usd_per_day and charger_usd")
        if self.charger_usd is None and (idle := self.model_fields_set & _PRICE_KEYS):
            raise ValueError(f"gives {min(idle)}, which counts only together with charger_usd")
        if self.min_count > self.max_count:
            raise ValueError("has min_count above max_count")
        return self

    def daily_capex_usd(self, days_per_year: float) -> float:
        if self.charger_usd is None:
            return self.capex_usd_per_day or 0.0
        yearly_usd = (
            self.vehicle_usd / self.vehicle_life_years + self.charger_usd / self.charger_life_years
        )
        return yearly_usd / days_per_year


_PRICE_KEYS = {"charger_life_years", "vehicle_usd", "vehicle_life_years"}
_PAPER_KEYS = (
    *("power_kw", "battery_kwh", "fuel_gal", "fuel_gal_per_mi"),
    *("capex_usd_per_day", "opex_usd_per_h", "max_count"),
)
_PAPER_TYPES = {
    "Standard": (50, 80, 40, 0.10, 65.75, 1.0, 10),
    "Medium": (200, 160, 60, 0.12, 147.95, 1.2, 10),
    "High": (350, 300, 80, 0.15, 258.64, 1.5, 8),
    "Ultra": (500, 500, 100, 0.18, 367.12, 1.8, 5),
    "Mega": (1000, 1000, 150, 0.25, 668.59, 2.5, 3),
}


class Fleet(Section):
    types: tuple[TruckType, ...] = Field(
        default=tuple(TruckType.model_validate({"name": name}) for name in _PAPER_TYPES),
        min_length=1,
    )
    """The catalogue. Listing any replaces all five: Standard, Medium, High, Ultra and Mega."""
    owned: dict[str, int] | None = None
    """Trucks owned, such as `{ Medium = 2 }`. Plans then use only those, and capital is sunk."""
    max_vehicles: NonNegativeInt | None = None
    """Most trucks out in one night."""
    battery_usable: Fraction = 0.9
    """Share of a truck's battery that it can deliver."""
    fuel_usable: Fraction = 0.9
    """Share of a tank that may be burnt."""
    days_per_year: PositiveFloat = 365
    """Days over which a year's capital is spread."""


class Prices(Section):
    labor_usd_per_h: NonNegativeFloat = 30
    """Wage while driving, setting up, charging and refilling."""
    waiting_usd_per_h: NonNegativeFloat = 30
    """Wage while waiting for a window to open."""
    lateness_usd_per_h: NonNegativeFloat | Literal["forbidden"] = 100
    """Price of finishing after a window closes, or `"forbidden"`."""
    fuel_usd_per_gal: NonNegativeFloat = 3.8
    """Price of diesel."""
    energy_usd_per_kwh: NonNegativeFloat = 0.1
    """Price of electricity, at a station with no tariff."""
    tariff: OptionalRate = None
    """The [tariff](tariffs.md) of each station that has none of its own."""
    capex_weight: NonNegativeFloat = 1
    """Multiplies capital cost."""
    opex_weight: NonNegativeFloat = 1
    """Multiplies upkeep."""
