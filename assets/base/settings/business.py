"""`[business]`: the prices and the year of the business case."""

from datetime import date
from itertools import pairwise
from typing import Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from assets.base.settings.base import Section


class WeightedPeriod(Section):
    name: str = "Period"
    """What the report calls it, such as `Storms`."""
    first: date
    """Its first day."""
    last: date | None = None
    """Its last day; by default the first."""
    days_per_year: float = Field(ge=0, le=366)
    """How many such days a year has. 0 leaves them out."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.end < self.first:
            raise ValueError("has last before first")
        return self

    @property
    def end(self) -> date:
        return self.last or self.first


class ClassPrices(Section):
    name: str
    """One of `equipment.classes`."""
    diesel_usd: NonNegativeFloat | None = None
    """Price of a new diesel machine, in place of `machine_usd_per_kg`."""
    electric_usd: NonNegativeFloat | None = None
    """Price of a new electric one, in place of that and `battery_usd_per_kwh`."""
    gal_per_h: NonNegativeFloat | None = None
    """What the diesel one burns at medium duty, in place of `gal_per_h_per_kw`."""


class FixedCharger(Section):
    power_kw: PositiveFloat
    """Its power."""
    installed_usd: NonNegativeFloat
    """Its price, with installation."""
    upkeep_usd_per_year: NonNegativeFloat = 0
    """Its upkeep."""


_CHARGERS = tuple(
    FixedCharger(power_kw=power_kw, installed_usd=installed_usd, upkeep_usd_per_year=upkeep_usd)
    for power_kw, installed_usd, upkeep_usd in (
        (19.2, 25_000, 550),
        (50, 100_000, 1_750),
        (150, 200_000, 3_000),
        (350, 385_000, 4_500),
    )
)


class Business(Section):
    discount_rate: float = Field(default=0.05, ge=0, lt=1)
    """The yearly rate, above inflation, at which a purchase is spread over its life."""
    days_per_year: float = Field(default=365, gt=0, le=366)
    """The days of a year that the logs stand for. On the others, nothing works."""
    periods: tuple[WeightedPeriod, ...] = ()
    """Days of the logs that stand for a given number of those, such as 20 storm days."""
    machine_usd_per_kg: NonNegativeFloat = 15
    """Price of a new machine, for each kg of its weight. An assumption."""
    battery_usd_per_kwh: NonNegativeFloat = 800
    """What an electric one costs on top, for each kWh of its battery. An assumption."""
    gal_per_h_per_kw: NonNegativeFloat = 0.028
    """Diesel burnt in an hour of work at medium duty, for each kW of the engine."""
    classes: tuple[ClassPrices, ...] = ()
    """Your own prices and fuel use, for the machines of a class."""
    diesel_life_years: float = Field(default=12, ge=1, le=100)
    """Lifespan of a diesel machine. An assumption."""
    electric_life_years: float = Field(default=12, ge=1, le=100)
    """Lifespan of an electric one, with its battery. An assumption."""
    diesel_upkeep_usd_per_h: NonNegativeFloat = 10
    """Upkeep of a diesel machine for each hour of work. An assumption."""
    electric_upkeep_usd_per_h: NonNegativeFloat = 6
    """The same for an electric one. An assumption."""
    chargers: tuple[FixedCharger, ...] = Field(default=_CHARGERS, min_length=1)
    """The fixed chargers on offer. Listing any replaces all four."""
    charger_life_years: float = Field(default=10, ge=1, le=100)
    """Lifespan of a fixed charger."""
    installation_share: float = Field(default=0.6, ge=0, le=1)
    """The part of a charger's price that stays in the ground when it is moved. An assumption."""
    site_years: float = Field(default=5, gt=0, le=100)
    """How long a site stays in use, if the logs do not show its end. An assumption."""
    haul_usd_per_h: NonNegativeFloat = 150
    """Price of a flatbed with its driver, without fuel. An assumption."""
    haul_gal_per_mi: NonNegativeFloat = 0.17
    """Diesel that the flatbed burns. An assumption."""
    haul_load_min: float = Field(default=15, ge=0, le=720)
    """Time to load a machine, or to unload it. An assumption."""
    co2_kg_per_gal: NonNegativeFloat = 10.24
    """CO2 from a gallon of diesel."""
    co2_kg_per_kwh: NonNegativeFloat = 0.194
    """CO2 from a kWh of the grid. The default is California's."""

    @model_validator(mode="after")
    def _fit_in_a_year(self) -> Self:
        for before, after in pairwise(sorted(self.periods, key=lambda period: period.first)):
            if after.first <= before.end:
                raise ValueError(f"has two periods that both hold {after.first}")
        if (days := sum(period.days_per_year for period in self.periods)) > self.days_per_year:
            raise ValueError(
                f"has periods that stand for {days:g} days, in a year of {self.days_per_year:g}"
            )
        return self
