"""`tariff`, at a station or in `[costs]`: a file's name, or a simple rate by the hour."""

import re
from typing import Annotated, Any, Self

from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from assets.base.settings.base import Section


def _whole_hours(prices: dict[str, float]) -> dict[str, float]:
    for clock in prices:
        if not re.fullmatch(r"([01]?[0-9]|2[0-3]):00", clock):
            raise ValueError(f'{clock!r} is not a whole hour from "00:00" to "23:00"')
    if len({clock.zfill(5) for clock in prices}) < len(prices):
        raise ValueError("names an hour twice")
    return prices


_Usd = Annotated[float, Field(ge=0, le=1e6)]
_Prices = Annotated[dict[str, _Usd], Field(min_length=1), AfterValidator(_whole_hours)]


class Rate(Section):
    file: str | None = Field(default=None, min_length=1)
    """A rate from OpenEI's Utility Rate Database. `tariff = "rate.json"` is short for this."""
    name: str = "Rate by the hour"
    """What the report calls a rate that is given here."""
    usd_per_kwh: _Prices | None = None
    """The price from each local hour until the next, as `{ "16:00" = 0.4, "21:00" = 0.19 }`."""
    weekend_usd_per_kwh: _Prices | None = None
    """The same for Saturday and Sunday, if they differ."""
    demand_usd_per_kw: _Usd = 0
    """Price of the month's highest draw over a quarter of an hour."""
    fixed_usd_per_month: _Usd = 0
    """What the meter costs, whatever is drawn."""

    @model_validator(mode="before")
    @classmethod
    def _allow_file_name(cls, given: Any) -> Any:
        if not isinstance(given, str | dict | Rate):
            raise ValueError("must be a file's name, or a table with usd_per_kwh")
        return {"file": given} if isinstance(given, str) else given

    @model_validator(mode="after")
    def _file_or_prices(self) -> Self:
        if (self.file is None) == (self.usd_per_kwh is None):
            raise ValueError("needs exactly one of file and usd_per_kwh")
        if self.file and (idle := self.model_dump(exclude_defaults=True, exclude={"file"})):
            raise ValueError(f"gives {min(idle)}, which does not count together with file")
        return self


# TOML has no null, and a what-if needs a way to do without.
OptionalRate = Annotated[Rate | None, BeforeValidator(lambda v: None if v is False else v)]
