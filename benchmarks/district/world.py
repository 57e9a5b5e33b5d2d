"""A synthetic district whose loaders have batteries.

It writes their logs and carries out the plans. It knows what really happened, so it can say
whether a plan kept the machines working.
"""

import csv
import math
import random
from dataclasses import dataclass, field
from datetime import datetime, timedelta
from zoneinfo import ZoneInfo

FIRST_DAY = datetime(2025, 4, 7, tzinfo=ZoneInfo("America/Los_Angeles"))  # a Monday
HISTORY_DAYS = 14
NIGHTS = 14
STORM_DAY = 22
STEP_H = 1 / 6
STATIONS = {"Central": (34.05, -118.25), "Valley": (34.19, -118.42), "Harbor": (33.88, -118.23)}
PLUG_KW = 50  # at Central, for machines parked in its yard


def miles(a, b):
    return math.hypot((a[0] - b[0]) * 69, (a[1] - b[1]) * 57.2)


def clock(hour):
    return FIRST_DAY + timedelta(seconds=round(hour * 3600))


@dataclass
class Loader:
    id: str
    crew: str
    battery_kwh: float
    max_power_kw: float
    kwh_per_h: float
    reports_charge: bool
    site: tuple
    charge_kwh: float
    shifts: list = field(default_factory=list)  # (start hour, end hour, next site or None)


class World:
    def __init__(self, seed, has_readings=True):
        self.random = random.Random(seed)
        self.step = 0
        self.visits = []
        self.used_kwh = self.short_kwh = self.planned_kwh = self.delivered_kwh = 0.0
        self.flat_days = set()
        crews = ["day"] * 15 + ["night"] * 3 + ["yard"] * 3 + ["spare"] * 3
        self.loaders = {
            f"L{k:02d}": self._loader(f"L{k:02d}", crew, has_readings and k % 3 > 0)
            for k, crew in enumerate(crews)
        }

    def _site(self):
        lat, lon = self.random.choice(list(STATIONS.values()))
        reach = self.random.uniform(2, 11)
        turn = self.random.uniform(0, math.tau)
        return lat + reach * math.sin(turn) / 69, lon + reach * math.cos(turn) / 57.2

    def _loader(self, name, crew, reports_charge):
        rng = self.random
        battery, power = rng.choice(
            [(64, 50), (180, 150), (180, 150), (282, 150), (282, 150), (423, 300)]
        )
        # Without readings only the default, a battery in 7 hours, is known, so they use no more.
        rate = battery / 7 * (rng.uniform(0.7, 1.25) if reports_charge else rng.uniform(0.85, 1))
        loader = Loader(
            name,
            crew,
            battery,
            power,
            rate,
            reports_charge,
            STATIONS["Central"] if crew == "yard" else self._site(),
            battery,
        )
        starts = 22 if crew == "night" else rng.choice([6, 6.5, 7, 8])
        usual_h = rng.uniform(1.2, 4.5)
        for day in range(HISTORY_DAYS + NIGHTS + 1):
            chance = 0.25 if crew == "spare" else 0.85 if day % 7 < 5 else 0.08
            if day == STORM_DAY or rng.random() < chance:
                start = 24 * day + starts + rng.gauss(0, 0.25)
                hours = min(
                    usual_h * rng.uniform(0.7, 1.3) * (1.5 if day == STORM_DAY else 1),
                    0.8 * battery / rate,
                )
                loader.shifts.append(
                    (
                        start,
                        start + hours,
                        self._site() if crew == "day" and rng.random() < 0.1 else None,
                    )
                )
        return loader

    def write_equipment(self, path):
        rows = [(m.id, m.battery_kwh, m.max_power_kw) for m in self.loaders.values()]
        _write(path, ("equipment_id", "battery_kwh", "max_power_kw"), rows)

    def dispatch(self, visits):
        """Each is (machine, (lat, lon), start hour, end hour, kWh)."""
        self.visits += visits
        self.planned_kwh += sum(visit[4] for visit in visits)

    def run_until(self, hour, log_path):
        rows = []
        while (now := self.step * STEP_H) < hour - 1e-9:
            for m in self.loaders.values():
                is_working = any(start <= now < end for start, end, _ in m.shifts)
                rides = [
                    site for _, end, site in m.shifts if site and now - STEP_H < end + 0.5 <= now
                ]
                m.site = rides[0] if rides else m.site
                if (
                    is_working
                    or rides
                    or self.step % 6 == 0
                    or any(now - STEP_H < end <= now for _, end, _ in m.shifts)
                ):
                    lat, lon = (
                        round(x + self.random.gauss(0, 3e-4 if is_working else 4e-5), 6)
                        for x in m.site
                    )
                    percent = round(100 * m.charge_kwh / m.battery_kwh) if m.reports_charge else ""
                    rows.append((m.id, clock(now).isoformat(), lat, lon, int(is_working), percent))
                self._work(m, now) if is_working else self._rest(m, now)
            self.step += 1
        _write(log_path, ("equipment_id", "timestamp", "lat", "lon", "ignition", "soc_pct"), rows)

    def _work(self, m, now):
        wanted = m.kwh_per_h * STEP_H
        short = max(0, wanted - m.charge_kwh)
        m.charge_kwh = max(0, m.charge_kwh - wanted)
        if now >= 24 * HISTORY_DAYS + 18:
            self.used_kwh = self.used_kwh + wanted
            self.short_kwh = self.short_kwh + short
            self.flat_days |= {(m.id, now // 24)} if short else set()

    def _rest(self, m, now):
        """A visit counts only while the machine is there, at rest, and not yet full."""
        if now < 24 * HISTORY_DAYS + 6 and (now % 24 < 6 or now % 24 >= 18):
            m.charge_kwh = min(m.battery_kwh, m.charge_kwh + m.max_power_kw * STEP_H)
        elif miles(m.site, STATIONS["Central"]) < 0.1 and m.crew == "yard":
            m.charge_kwh = min(m.battery_kwh, m.charge_kwh + min(PLUG_KW, m.max_power_kw) * STEP_H)
        for name, place, start, end, kwh in self.visits:
            if name == m.id and end > now and start < now + STEP_H and miles(place, m.site) < 0.3:
                offered = kwh * (min(end, now + STEP_H) - max(start, now)) / (end - start)
                taken = min(offered, m.battery_kwh - m.charge_kwh)
                m.charge_kwh = m.charge_kwh + taken
                self.delivered_kwh = self.delivered_kwh + taken


def _write(path, header, rows):
    with path.open("w", newline="") as file:
        csv.writer(file).writerows([header, *rows])
