"""`[[regions]]`: where machines work and trucks start."""

from difflib import get_close_matches
from zoneinfo import ZoneInfo, available_timezones

from pydantic import Field, NonNegativeFloat, PositiveFloat, field_validator

from assets.base.settings.base import Latitude, Longitude, Name, Section
from assets.base.settings.tariff import OptionalRate


def known_timezone(name: str) -> str:
    try:
        ZoneInfo(name)
    except (KeyError, ValueError, OSError):
        near = get_close_matches(name, sorted(available_timezones()), n=1, cutoff=0.5)
        example = near[0] if near else "America/Los_Angeles"
        raise ValueError(f"is not an IANA time zone, such as {example}") from None
    return name


class Station(Section):
    name: str = "Depot"
    """What dispatchers call it."""
    lat: Latitude
    """Latitude in degrees."""
    lon: Longitude
    """Longitude in degrees."""
    size: NonNegativeFloat = 0
    """In any unit. The largest station is the main depot; the first, if they tie."""
    is_depot: bool = False
    """Whether trucks may be kept here too, which makes it a depot."""
    recharge_kw: PositiveFloat | None = None
    """If given, any truck can refill here during its shift, at up to this power."""
    site_kw: PositiveFloat | None = None
    """The most that the station can draw. Trucks that refill here at once share it."""
    plug_kw: NonNegativeFloat | None = None
    """The power of the charger that each machine parked here has. 0 says that there is none."""
    tariff: OptionalRate = None
    """Its own [tariff](tariffs.md), with the keys of `costs.tariff`."""
    owned: dict[str, int] | None = None
    """Owned trucks that start and end here, such as `{ Medium = 2 }`. It makes this a depot."""

    @property
    def refill_kw(self) -> float | None:
        """The most that one truck can draw here."""
        return self.recharge_kw and min(self.recharge_kw, self.site_kw or self.recharge_kw)


class Corridor(Section):
    name: str = "Corridor"
    """The highway's name."""
    points: tuple[tuple[Latitude, Longitude], ...] = Field(min_length=2)
    """The `[lat, lon]` points of its centre line, in order."""


class Region(Section):
    name: Name
    """Names the region in tables, partitions and folders."""
    timezone: str
    """IANA time zone of its clocks."""
    stations: tuple[Station, ...] = Field(min_length=1)
    """Its maintenance stations. A machine belongs to the region with the nearest one."""
    corridors: tuple[Corridor, ...] = ()
    """Highways along which machines are served too."""
    radius_mi: PositiveFloat = 20
    """Machines farther than this from every station and corridor are `outside_region`."""
    depot: str | None = None
    """Name of the main depot, if not the largest station. Trucks may always be kept there."""
    owned: dict[str, int] | None = None
    """This region's own trucks, in place of `fleet.owned`."""

    _known_timezone = field_validator("timezone")(known_timezone)

    @property
    def zone(self) -> ZoneInfo:
        return ZoneInfo(self.timezone)

    @property
    def depot_station(self) -> Station:
        named = [station for station in self.stations if station.name == self.depot]
        return max(named or self.stations, key=lambda station: station.size)

    @property
    def bases(self) -> tuple[Station, ...]:
        """The stations at which trucks may be based, the main depot first."""
        main = self.depot_station
        return (main, *(s for s in self.stations if s is not main and (s.is_depot or s.owned)))

    @property
    def depots(self) -> tuple[Station, ...]:
        """Every station that trucks drive to: the bases, then those where they only refill."""
        bases = self.bases
        return (*bases, *(s for s in self.stations if s.recharge_kw and s not in bases))

    @property
    def tied_trucks(self) -> dict[str, int] | None:
        """The stations' `owned`, added up by type. None if no station has that key."""
        given = [station.owned for station in self.stations if station.owned is not None]
        if not given:
            return None
        return {name: sum(o.get(name, 0) for o in given) for owned in given for name in owned}
