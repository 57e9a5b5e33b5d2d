"""An electric machine's way through the period, with given chargers, hauls or trucks.

It starts full, and work for which its battery does not last is lost. Its last stay puts back
whatever is missing, so that all the energy is paid for.
"""

import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from assets.base.settings.model import Settings
from assets.base.settings.regions import Station
from assets.business.power import Fill
from assets.business.work import Site, Turn, Work, away_mi, station_site


@dataclass
class Account:
    used_kwh_per_year: float = 0.0
    lost_h_per_year: float = 0.0
    hauls_per_year: float = 0.0
    haul_mi_per_year: float = 0.0
    fills: defaultdict[Site, list[Fill]] = field(default_factory=lambda: defaultdict(list))
    """What it took from plugs and chargers in the period."""
    truck_kwh: float = 0.0
    """What it took from trucks in the period."""

    def shares(self) -> dict[Site | None, float]:
        """Of its energy, by the site that gave it. None is the trucks."""
        kwh: dict[Site | None, float] = {None: self.truck_kwh}
        kwh.update((site, sum(fill.kwh for fill in fills)) for site, fills in self.fills.items())
        total_kwh = sum(kwh.values()) or 1.0
        return {source: given_kwh / total_kwh for source, given_kwh in kwh.items()}


def run_battery(
    work: Work,
    settings: Settings,
    chargers_kw: Mapping[Site, float],
    *,
    haul_to: Station | None = None,
    truck_kwh: Sequence[float] | None = None,
) -> Account:
    """A station's own plug always serves. `truck_kwh` is what trucks offer in each turn's stay."""

    def plug_kw(site: Site) -> float:
        own_kw = site.station and site.station.plug_kw
        return min(own_kw or chargers_kw.get(site, 0.0), work.electric.max_power_kw)

    account = Account()
    room_kwh = 0.0
    # It is hauled when what it holds would not last its hardest shift.
    spare_kwh = max(work.full_kwh - work.hardest_shift_kwh, 0.0) + 1e-6
    for index, turn in enumerate(work.turns):
        is_last = index == len(work.turns) - 1
        used_kwh = min(turn.kwh, work.full_kwh - room_kwh)
        room_kwh += used_kwh
        account.used_kwh_per_year += used_kwh * turn.weight
        if used_kwh < turn.kwh:
            account.lost_h_per_year += turn.work_h * (1 - used_kwh / turn.kwh) * turn.weight
        stay = turn
        is_stranded = turn.is_long and turn.site and not plug_kw(turn.site)
        if haul_to and is_stranded and (is_last or room_kwh > spare_kwh):
            # At the period's end, a battery that is not yet low owes its share of a haul.
            stay = _hauled(account, settings, turn, haul_to, min(room_kwh / spare_kwh, 1.0))
        if stay.site and (kw := plug_kw(stay.site)):
            kwh = room_kwh if is_last else min(room_kwh, kw * (stay.end_h - stay.start_h))
            account.fills[stay.site].append(Fill(stay.start_h, stay.end_h, kwh, kw))
            room_kwh -= kwh
        if truck_kwh:
            kwh = min(math.inf if is_last else truck_kwh[index], room_kwh)
            account.truck_kwh += kwh
            room_kwh -= kwh
    return account


def _hauled(account: Account, settings: Settings, turn: Turn, to: Station, share: float) -> Turn:
    """The stay that it has at that station. It is left where it is if there is no time for one."""
    assert turn.site
    one_way_mi = away_mi(to, turn.site.position) * settings.roads.detour_factor
    carry_h = one_way_mi / settings.roads.speed_mph + 2 * settings.business.haul_load_min / 60
    if turn.end_h - turn.start_h <= 2 * carry_h:
        return turn
    account.hauls_per_year += share * turn.weight
    # The flatbed goes out empty to fetch it, and comes home empty after taking it back.
    account.haul_mi_per_year += share * turn.weight * 4 * one_way_mi
    start_h = turn.start_h + carry_h
    return turn._replace(site=station_site(to), start_h=start_h, end_h=turn.end_h - carry_h)
