"""The district, minute by minute. It writes what a real one would, and knows what happened."""

import csv
import random
from collections import Counter
from collections.abc import Iterator, Sequence
from datetime import datetime
from pathlib import Path

from benchmarks.mountains.loaders import Loader, make_loaders
from benchmarks.mountains.physics import Physics
from benchmarks.mountains.weather import DAY, HISTORY_DAYS, Weather, clock, cutoff

Line = tuple[object, ...]

_PING = "equipment_id", "timestamp", "lat", "lon", "ignition", "soc_pct"
_SESSION = (
    *("equipment_id", "time", "energy_kwh", "vehicle_id", "end"),
    *("start_soc_pct", "end_soc_pct", "truck_kwh"),
)
TOLD = ("all", "no-weather", "no-jobs", "missed-storm")
"""What the planner is told. In the last, the forecast misses both days of the first storm."""
_PLUG_KW = 50
# Until then every machine has a charger of its own at night.
_PLANS_BEGIN = DAY * HISTORY_DAYS + 6 * 60


class World:
    """An ideal one has the storms and jobs, but no taper, losses, cold, delays or shared power."""

    def __init__(self, seed: str, is_ideal: bool = False, told: str = "all") -> None:
        self.told = told
        self.seed = seed
        self.random = random.Random(seed)
        self.weather = Weather(seed)
        real = Physics.drawn(self.random)
        self.loaders = {m.id: m for m in make_loaders(self.random, self.weather, real)}
        self.physics = Physics() if is_ideal else real
        self.is_power_shared = not is_ideal
        self.now = 0
        self.driving = list[Iterator[None]]()
        """Each truck that is not home yet, as the minutes that it has left."""
        self.sessions = list[Line]()
        self.refilling = Counter[str]()
        self.wanted_min = 0
        self.lost_min = Counter[tuple[str, int]]()

    def run_until(self, minute: int) -> list[Line]:
        """The pings since the last call."""
        pings = list[Line]()
        while self.now < minute:
            use_factor = self.physics.use_factor(self.weather.temperature_c(self.now))
            for loader in self.loaders.values():
                if self._live(loader, use_factor):
                    pings.append(self._ping(loader))
            self.driving = [night for night in self.driving if next(night, "home") != "home"]
            self.now += 1
        return pings

    def write(self, folder: Path, pings: Sequence[Line]) -> None:
        """What the workspace holds at a cut-off. Jobs are known 3 days ahead, to the half hour."""
        machines = self.loaders.values()
        jobs = [
            (m.id, clock(30 * round(shift.start / 30)), clock(30 * round(shift.end / 30)))
            for m in machines
            for shift in m.shifts.values()
            if shift.is_scheduled and shift.start < self.now + 3 * DAY
        ]
        listings = [(m.id, m.battery_kwh, m.max_power_kw) for m in machines]
        missed = self.weather.first_storm if self.told == "missed-storm" else ()
        hours = [] if self.told == "no-weather" else list(self.weather.rows(self.now, missed))
        jobs = [] if self.told == "no-jobs" else jobs
        _write(folder / f"inbox/pings_{clock(self.now).date()}.csv", _PING, pings)
        _write(folder / "equipment.csv", ("equipment_id", "battery_kwh", "max_power_kw"), listings)
        _write(folder / "weather.csv", ("time", "temperature_c", "snowfall_cm"), hours)
        _write(folder / "jobs.csv", ("equipment_id", "start", "end"), jobs)
        _write(folder / "deliveries.csv", _SESSION, self.sessions)

    def _live(self, loader: Loader, use_factor: float) -> bool:
        """One minute, and whether it pings. A flat machine stops, so its log shows less work."""
        now = self.now
        day = now // DAY
        was_working = loader.is_working
        shift = loader.shifts.get(day)
        is_wanted = shift is not None and shift.start <= now < shift.end
        kwh = loader.kwh_per_h * use_factor / 60
        if is_wanted and loader.charge_kwh < kwh:
            loader.flat_day = day
        loader.is_working = is_wanted and loader.flat_day != day
        if is_wanted and now >= cutoff(0):
            self.wanted_min += 1
            self.lost_min[loader.id, day] += not loader.is_working
        if loader.is_working:
            loader.charge_kwh -= kwh
        elif loader.crew == "yard" or (now < _PLANS_BEGIN and not 180 <= now % DAY < 1080):
            power_kw = loader.max_power_kw
            power_kw = min(_PLUG_KW, power_kw) if loader.crew == "yard" else power_kw
            loader.charge_kwh = min(loader.battery_kwh, loader.charge_kwh + power_kw / 60)
        if shift and shift.next_site and now == shift.end + 30:
            loader.site = shift.next_site
            return True
        return was_working != loader.is_working or now % (10 if loader.is_working else 60) == 0

    def _ping(self, loader: Loader) -> Line:
        scatter = 3e-4 if loader.is_working else 4e-5
        lat, lon = (round(x + self.random.gauss(0, scatter), 6) for x in loader.site)
        soc_pct = round(100 * loader.soc) if loader.reports_charge else ""
        return loader.id, clock(self.now), lat, lon, int(loader.is_working), soc_pct


def _write(path: Path, heading: Line, lines: Sequence[Line]) -> None:
    if not lines:
        return
    cells = ([c.isoformat() if isinstance(c, datetime) else c for c in line] for line in lines)
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([heading, *cells])
