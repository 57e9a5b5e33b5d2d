"""The work that the logs show for a period, and what a fleet's plans leave of the batteries.

These ledgers are kept in memory. They start from machines that were filled the night before, and
take no charge from the plans that were published.
"""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field
from typing import NamedTuple

from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.batteries.ledger import PLUG, TRUCK, WORK, Flow, run_ledger
from assets.batteries.supply import plug_kw
from assets.batteries.timeline import Span, Timeline, hours
from assets.machines.electric import class_kwh_per_h, electric_equivalent
from assets.machines.machine import Machine
from assets.machines.roster import Roster
from assets.machines.territory import from_region_mi, home_region
from solver import Plan
from solver.sizing.replay import Aftermath, Charges


class _MachineDay(NamedTuple):
    battery_kwh: float
    kwh_per_h: float
    timeline: Timeline
    flows: list[Flow]
    """Its work and its plug, which are the same under every fleet."""


@dataclass
class WorkDay:
    """One night's horizon, which takes in the work that follows the night."""

    span_h: Span
    machines: dict[str, _MachineDay] = field(default_factory=dict)

    @property
    def work_h(self) -> float:
        return sum(s.work_h for day in self.machines.values() for s in day.timeline.spells)

    def carry_out(self, charges: Charges, plan: Plan | None) -> Aftermath:
        """A machine that is not in `charges` is new to the region, and comes full."""
        given = defaultdict[str, list[Flow]](list)
        for stop in (stop for route in (plan.routes if plan else ()) for stop in route.stops):
            if day := self.machines.get(stop.client_id):
                start_h = self.span_h[0] + stop.start_h
                end_h = self.span_h[0] + stop.end_h
                # A machine takes nothing while it works.
                given[stop.client_id] += (
                    Flow(TRUCK, first, last, stop.energy_kwh * (last - first) / (end_h - start_h))
                    for first, last in day.timeline.rests(start_h, end_h)
                )
        lost_h = 0.0
        room_kwh = 0.0
        after = {}
        for name, day in self.machines.items():
            held_kwh = charges.get(name, day.battery_kwh)
            account = run_ledger(day.battery_kwh, held_kwh, self.span_h, day.flows + given[name])
            lost_h += account.short_kwh / day.kwh_per_h
            room_kwh += day.battery_kwh - account.charge_kwh
            after[name] = account.charge_kwh
        return Aftermath(lost_h, room_kwh, after)


def work_day(
    settings: Settings,
    night: Night,
    before: Roster,
    after: Roster,
    rates_kwh_per_h: Mapping[str, float],
) -> WorkDay:
    """`before` is the night's own roster, and `after` a later one that has seen the day's work."""
    horizon = settings.horizon(night)
    day = WorkDay((hours(horizon.start_at), hours(horizon.end_at)))
    for name, machine in sorted(after.machines.items()):
        parked = before.machines.get(name)
        parked = parked if parked and parked.site else machine
        if not _is_served(settings, night.region, parked):
            continue
        electric = electric_equivalent(after.listings.get(name), settings.equipment)
        rate = rates_kwh_per_h.get(name) or class_kwh_per_h(electric, settings.demand)
        timeline = Timeline(machine.between(horizon.start_at, horizon.end_at), [])
        flows = [Flow(WORK, s.start_h, s.end_h, s.work_h * rate) for s in timeline.spells]
        power_kw = min(plug_kw(settings, parked.site), electric.max_power_kw)
        flows += _from_plug(timeline, day.span_h, power_kw)
        day.machines[name] = _MachineDay(electric.battery_kwh, rate, timeline, flows)
    return day


def _is_served(settings: Settings, region: str, machine: Machine) -> bool:
    """One outside the region's radius is somebody else's to charge."""
    if not machine.site or home_region(settings, machine.shared_site or machine.site) != region:
        return False
    area = settings.region(region)
    return from_region_mi(area, machine.site) <= area.radius_mi


def _from_plug(timeline: Timeline, span_h: Span, power_kw: float) -> Iterator[Flow]:
    """It is plugged in for its longest rest, since work may take it out of the yard."""
    if power_kw and (rests := list(timeline.rests(*span_h))):
        start_h, end_h = max(rests, key=lambda rest: rest[1] - rest[0])
        yield Flow(PLUG, start_h, end_h, power_kw * (end_h - start_h))
