"""`[demand]` and `[equipment]`: each machine's electric equivalent, and how much it needs."""

from typing import Literal, Self

from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from assets.base.settings.base import Fraction, Section


class Demand(Section):
    rule: Literal["battery_share", "hours_worked", "state_of_charge"] = "battery_share"
    """`state_of_charge` keeps a ledger of each battery; `battery_share` is the paper's."""
    battery_share: Fraction = 0.25
    """For `battery_share`: the part of the battery to refill."""
    min_kwh: NonNegativeFloat = 30
    """For `battery_share`: the least to deliver."""
    max_kwh: PositiveFloat = 250
    """For `battery_share`: the most to deliver."""
    runtime_h: PositiveFloat = 7
    """How long a full battery lasts at medium duty, where no readings say. An assumption."""
    min_worked_h: PositiveFloat = 0.25
    """For `hours_worked`: shorter work counts as this long."""
    reserve_share: float = Field(default=0.1, ge=0, lt=1)
    """For `state_of_charge`: the part of the battery that a heavy day should leave."""
    heavy_day_factor: float = Field(default=1.3, ge=1)
    """For `state_of_charge`: a heavy day is this many times a machine's long day."""
    top_up_share: Fraction = 0.25
    """For `state_of_charge`: a machine that can wait is optional if it has this much room."""
    top_up_usd_per_kwh: NonNegativeFloat | None = None
    """For `state_of_charge`: what a top-up is worth. By default, what it would cost later."""

    @model_validator(mode="after")
    def _ordered(self) -> Self:
        if self.min_kwh > self.max_kwh:
            raise ValueError("has min_kwh above max_kwh")
        return self


class LoaderClass(Section):
    name: str = Field(min_length=1)
    """Names the class in `clients.electric_class`."""
    operating_weight_kg: PositiveFloat
    """Weight of the diesel machines that it replaces."""
    engine_power_kw: PositiveFloat
    """Power of the diesel machines that it replaces."""
    battery_kwh: PositiveFloat
    """Its battery."""
    max_power_kw: PositiveFloat
    """The fastest that it charges."""


# Weights and batteries are from trade-press reports of, in order: Case 12EV, Volvo L25 Electric,
# Cat 906 electric, Volvo L90 Electric, Volvo L120 Electric and LiuGong 870HE. Diesel power and
# charging power are assumed: no machine's maximum DC power was found.
_CLASSES = (
    ("mini", 3_800, 40, 23, 25),
    ("compact", 5_000, 50, 40, 50),
    ("small", 6_200, 60, 64, 50),
    ("medium", 15_000, 135, 180, 150),
    ("large", 20_000, 190, 282, 150),
    ("heavy", 24_300, 240, 423, 300),
)


def _loader(row: tuple[object, ...]) -> LoaderClass:
    return LoaderClass.model_validate(dict(zip(LoaderClass.model_fields, row, strict=True)))


class Equipment(Section):
    classes: tuple[LoaderClass, ...] = Field(default=tuple(map(_loader, _CLASSES)), min_length=1)
    """The electric catalogue. Listing any replaces all six; see [your data](your-data.md)."""
    default_class: str | None = None
    """For machines that `equipment.csv` does not describe. By default the middle one, `medium`."""
    duty_factors: dict[str, PositiveFloat] = Field(
        default_factory=lambda: {"light": 0.75, "medium": 1.0, "heavy": 1.3}
    )
    """What each `duty_cycle` multiplies size and consumption by: 0.75, 1 and 1.3. Assumptions."""

    @model_validator(mode="after")
    def _default_exists(self) -> Self:
        names = [loader.name for loader in self.classes]
        if self.default_class not in (None, *names):
            raise ValueError(
                f"default_class {self.default_class!r} is not one of {', '.join(names)}"
            )
        return self

    @property
    def default(self) -> LoaderClass:
        named = [loader for loader in self.classes if loader.name == self.default_class]
        by_size = sorted(named or self.classes, key=lambda loader: loader.battery_kwh)
        return by_size[len(by_size) // 2]
