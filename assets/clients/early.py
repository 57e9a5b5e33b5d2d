"""Pricing tonight's optional charges by the days ahead, and saying what they are for."""

from collections.abc import Mapping, Sequence
from datetime import date
from typing import NamedTuple

from assets.base.start import Row
from assets.batteries.rule import Battery, Need, rationed_kwh, safe_level_kwh, skip_usd
from assets.batteries.visits import Visits
from assets.forecast.ahead import Ahead, Prices, fleet_kwh_by_night, mean_power_kw
from assets.forecast.expected import Expected, is_likely, on_day
from assets.forecast.tables import JOB, SNOW
from assets.machines.machine import Position


class Standing(NamedTuple):
    battery: Battery
    need: Need
    site: Position


def shared_kwh(
    due: Sequence[tuple[Standing, float]], expected: Expected, visits: Visits
) -> list[float]:
    """Cuts the charges of those who are due, so that a fleet that is short can reach them all.

    A forecast's heavy day has room for its own error, so a charge may fall halfway to a usual day.
    A small truck would stand idle among large charges, so some are cut to what it carries.
    """
    batteries = [standing.battery for standing, _ in due]
    fleet_kwh = fleet_kwh_by_night(visits, batteries, expected.snow_days)[0]
    charges = [
        (
            need._replace(
                safe_kwh=min(b.kwh_per_h * (b.usual_day_h + b.heavy_day_h) / 2, need.safe_kwh)
            ),
            kwh,
        )
        for (b, need, _), kwh in due
    ]
    given = rationed_kwh(charges, fleet_kwh)
    loads = sorted(visits.loads_kwh(mean_power_kw(batteries)), key=lambda load: load[1])
    share = fleet_kwh / (sum(night_kwh for night_kwh, _ in loads) or 1)
    for count, (_, stop_kwh) in enumerate(loads):
        larger_kwh = share * sum(night_kwh for night_kwh, most in loads[count:] if most > stop_kwh)
        for index in sorted(range(len(given)), key=given.__getitem__):
            is_over = sum(kwh for kwh in given if kwh > stop_kwh) > larger_kwh > 0
            if is_over and stop_kwh < given[index] <= 2 * stop_kwh:
                given[index] = stop_kwh
    return given


class EarlyCharges:
    """`machines` are those that depend on the trucks, and that the forecast covers."""

    def __init__(
        self, machines: Mapping[str, Standing], expected: Expected, visits: Visits
    ) -> None:
        self.visits = visits
        self.days = expected.days
        self.places = {name: index for index, name in enumerate(machines)}
        ahead = [self._ahead(standing, self.days[name]) for name, standing in machines.items()]
        batteries = [standing.battery for standing in machines.values()]
        fleet_kwh = fleet_kwh_by_night(visits, batteries, expected.snow_days)
        self.prices = Prices(ahead, fleet_kwh, visits.settings.sizing.lost_work_usd_per_h)

    def saved_usd(self, name: str, energy_kwh: float) -> float:
        return self.prices.saved_usd(self.places[name], energy_kwh)

    def purpose(self, name: str) -> tuple[date | None, str]:
        """The first later day of snow, a job or short trucks that would make it due, in words."""
        ahead = self.prices.machines[self.places[name]]
        held_kwh = ahead.ready_kwh
        for index, day in enumerate(self.days[name]):
            is_short = self.prices.surcharges[index] > 0
            cause = {SNOW: "the snow of ", JOB: "its job on "}.get(day["kind"], "")
            if index and held_kwh < ahead.safe_kwh[index] and (cause or is_short):
                when = (
                    f"{cause}{day['work_date']:%A}{', when the trucks are short' * int(is_short)}"
                )
                return day["work_date"], f" It would be due for {when}."
            held_kwh -= day["work_chance"] * day["usual_kwh"]
        return None, ""

    def _ahead(self, standing: Standing, rows: Sequence[Row]) -> Ahead:
        battery, need, site = standing
        demand = self.visits.settings.demand
        days = [on_day(battery, row) for row in rows]
        safe_kwh = [
            max(safe_level_kwh(day, demand) * is_likely(row), row["standby_kwh"])
            for day, row in zip(days, rows, strict=True)
        ]
        usd_per_kwh = self.visits.usd_per_kwh(battery.max_power_kw)
        stop_usd = self.visits.stop_usd(site)
        # Its lightest day ahead stands for those that follow.
        usual_kwh = min(safe_level_kwh(day, demand) for day in days)
        lightest = need._replace(safe_kwh=max(usual_kwh, rows[-1]["standby_kwh"]))
        half_kwh = battery.full_kwh / 2
        later_usd = skip_usd(battery, lightest, half_kwh, usd_per_kwh, stop_usd) / half_kwh
        return Ahead(days, safe_kwh, need.ready_kwh, stop_usd, usd_per_kwh, later_usd)
