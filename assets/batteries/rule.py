"""Who is due, who is worth a visit, and how much each gets. Plain functions of one machine."""

from collections.abc import Sequence
from typing import NamedTuple

from assets.base.settings.equipment import Demand

DUE = "due"
OPTIONAL = "optional"
ENOUGH_CHARGE = "enough_charge"
PLUGGED_IN = "plugged_in"

# A battery with less room than this share is full: a stop would add next to nothing.
_FULL_SHARE = 0.05
# A working day, from light (0) through usual (1) to heavy (2), and how often it is that.
_DAYS = ((0.7, 0.3), (1.0, 0.4), (1.5, 0.2), (2.0, 0.1))
# What a kWh that is not needed tomorrow is worth beside one that is. More fills batteries ahead
# when trucks are short, and less spreads the trucks over more machines.
_LATER_WORTH = 0.25
# What a kWh that the dispatcher asks for is worth in a flat battery, beside one in a full one.
_EMPTY_WORTH = 100


class Battery(NamedTuple):
    """A machine at a cut-off. The names are those of the `batteries` table."""

    battery_kwh: float
    max_power_kw: float
    charge_kwh: float
    kwh_per_h: float
    usual_day_h: float
    heavy_day_h: float
    work_chance: float
    plug_kw: float = 0.0
    charge_limit_pct: float = 100.0

    @property
    def full_kwh(self) -> float:
        """Where it stops charging."""
        return self.battery_kwh * self.charge_limit_pct / 100

    def after(self, *, work_h: float = 0.0, given_kwh: float = 0.0) -> "Battery":
        """Charged first, then worked."""
        held_kwh = min(self.charge_kwh + given_kwh, max(self.full_kwh, self.charge_kwh))
        return self._replace(charge_kwh=max(held_kwh - work_h * self.kwh_per_h, 0.0))

    def lost_h(self, work_h: float) -> float:
        """The part of that work for which its charge does not last."""
        return max(work_h - self.charge_kwh / self.kwh_per_h, 0.0)


class Need(NamedTuple):
    need: str
    """due, optional, enough_charge or plugged_in."""
    ready_kwh: float
    """What it holds when it next starts work, if no truck comes."""
    safe_kwh: float
    """What it should hold then: a heavy day's use and its reserve, or a full battery."""
    room_kwh: float


def safe_level_kwh(battery: Battery, demand: Demand) -> float:
    heavy_kwh = battery.heavy_day_h * battery.kwh_per_h
    return min(heavy_kwh + demand.reserve_share * battery.battery_kwh, battery.full_kwh)


def need_of(battery: Battery, demand: Demand, rest_h: float, work_before_h: float = 0.0) -> Need:
    """`rest_h` is the length of tonight's window, and `work_before_h` the work until it opens."""
    size_kwh = battery.battery_kwh
    plugged_kwh = min(battery.plug_kw, battery.max_power_kw) * max(rest_h, 0.0)
    ready_kwh = battery.after(work_h=work_before_h).after(given_kwh=plugged_kwh).charge_kwh
    safe_kwh = safe_level_kwh(battery, demand)
    room_kwh = max(battery.full_kwh - ready_kwh, 0.0)
    if ready_kwh < safe_kwh and room_kwh > _FULL_SHARE * size_kwh:
        need = DUE
    elif battery.plug_kw:
        need = PLUGGED_IN
    elif room_kwh >= demand.top_up_share * size_kwh and battery.work_chance:
        need = OPTIONAL
    else:
        need = ENOUGH_CHARGE
    return Need(need, ready_kwh, safe_kwh, room_kwh)


def as_unlikely(battery: Battery, need: Need, demand: Demand) -> Need:
    """It most likely stays in next day, so it is not due, but a visit may still pay."""
    if battery.plug_kw:
        return need._replace(need=PLUGGED_IN)
    has_room = need.need == DUE or need.room_kwh >= demand.top_up_share * battery.battery_kwh
    return need._replace(need=OPTIONAL if has_room else ENOUGH_CHARGE)


def on_standby(battery: Battery, need: Need, standby_kwh: float) -> Need:
    """It must hold that much, whatever work is expected."""
    standby_kwh = min(standby_kwh, battery.full_kwh)
    need = need._replace(safe_kwh=max(need.safe_kwh, standby_kwh))
    return as_asked(battery, need) if need.ready_kwh < standby_kwh else need


def as_asked(battery: Battery, need: Need) -> Need:
    """It is wanted charged, so it is due unless it is full."""
    return need._replace(need=DUE) if need.room_kwh > _FULL_SHARE * battery.battery_kwh else need


def asked_worth_kwh(battery: Battery, need: Need, energy_kwh: float) -> float:
    """Ranks those whom the dispatcher wants charged. Each kWh counts far more in an emptier one."""
    return energy_kwh * (1 + _EMPTY_WORTH * (need.room_kwh / battery.full_kwh) ** 3)


def day_loads_kwh(battery: Battery) -> list[tuple[float, float]]:
    """What its next day may take, from nothing to a heavy day's use, each with its chance."""
    usual_h = battery.usual_day_h
    extra_h = battery.heavy_day_h - usual_h
    return [(0.0, 1 - battery.work_chance)] + [
        (
            (usual_h * min(load, 1) + extra_h * max(load - 1, 0)) * battery.kwh_per_h,
            battery.work_chance * chance,
        )
        for load, chance in _DAYS
    ]


def shortfall_kwh(battery: Battery, held_kwh: float) -> float:
    """The work, as energy, that it can expect to lose in a day which it begins with that charge."""
    return sum(chance * max(kwh - held_kwh, 0.0) for kwh, chance in day_loads_kwh(battery))


def work_saved_kwh(battery: Battery, need: Need, energy_kwh: float) -> float:
    """The work, as energy, that a visit is expected to save. It ranks those who are due."""
    without, visited = (shortfall_kwh(battery, need.ready_kwh + kwh) for kwh in (0, energy_kwh))
    saved_kwh = without - visited
    return saved_kwh + _LATER_WORTH * max(battery.work_chance * energy_kwh - saved_kwh, 0.0)


def skip_usd(
    battery: Battery, need: Need, energy_kwh: float, usd_per_kwh: float, stop_usd: float
) -> float:
    """What a top-up saves later: bringing that energy then, and its part of a stop of its own."""
    room_when_due_kwh = max(battery.full_kwh - need.safe_kwh, energy_kwh)
    return energy_kwh * usd_per_kwh + stop_usd * energy_kwh / room_when_due_kwh


def rationed_kwh(due: Sequence[tuple[Need, float]], fleet_kwh: float) -> list[float]:
    """Cuts the charges of those who are due towards what makes each safe, to fit the fleet."""
    least = [min(kwh, max(need.safe_kwh - need.ready_kwh, kwh / 2)) for need, kwh in due]
    spare_kwh = sum(kwh for _, kwh in due) - sum(least)
    kept = min(max((fleet_kwh - sum(least)) / spare_kwh, 0.0), 1.0) if spare_kwh > 0 else 1.0
    return [low + kept * (kwh - low) for low, (_, kwh) in zip(least, due, strict=True)]
