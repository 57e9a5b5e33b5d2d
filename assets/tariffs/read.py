"""The tariff that the settings give a station."""

from collections.abc import Mapping
from pathlib import Path

from assets.base.settings.model import Settings
from assets.base.settings.regions import Station
from assets.base.settings.tariff import Rate
from assets.tariffs.tariff import Charge, Tariff, Tier
from assets.tariffs.urdb import read_urdb

_ALL_YEAR = [[0] * 24] * 12


def station_tariff(root: Path, settings: Settings, station: Station | None = None) -> Tariff | None:
    """Its own, or else the one in `[costs]`. `root` is the workspace's folder."""
    rate = (station and station.tariff) or settings.costs.tariff
    return read_tariff(root, rate) if rate else None


def flat_tariff(usd_per_kwh: float) -> Tariff:
    return Tariff("Flat price", _all_year(usd_per_kwh))


def read_tariff(root: Path, rate: Rate) -> Tariff:
    if rate.file:
        return read_urdb(root / rate.file)
    assert rate.usd_per_kwh
    days = [_by_hour(rate.usd_per_kwh), _by_hour(rate.weekend_usd_per_kwh or rate.usd_per_kwh)]
    prices = sorted({usd for day in days for usd in day})
    schedules = ([[prices.index(usd) for usd in day]] * 12 for day in days)
    return Tariff(
        rate.name,
        energy=Charge([[Tier(usd)] for usd in prices], *schedules),
        demands=(_all_year(rate.demand_usd_per_kw),) if rate.demand_usd_per_kw else (),
        fixed_usd_per_month=rate.fixed_usd_per_month,
    )


def _all_year(usd: float) -> Charge:
    return Charge([[Tier(usd)]], _ALL_YEAR, _ALL_YEAR)


def _by_hour(prices: Mapping[str, float]) -> list[float]:
    """The day's last price runs on past midnight."""
    starts = {int(clock[:-3]): usd for clock, usd in prices.items()}
    return [
        starts[max((h for h in starts if h <= hour), default=max(starts))] for hour in range(24)
    ]
