"""Each scenario's view of a machine: where it is, how long it worked, and when it is free."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import date, datetime, time, timedelta
from itertools import chain
from statistics import median

from assets.activity.period import cutoff_at
from assets.base.night import TYPICAL, Horizon, Night
from assets.base.settings.model import Settings
from assets.clients.calendar_day import longer_rest
from assets.clients.overnight import Overnight
from assets.machines.habits import DAY, instant, middle, span_of, wall
from assets.machines.machine import (
    OVERRIDE,
    Bout,
    Machine,
    Position,
    SetAside,
    Shift,
    Window,
    heaviest_site,
    main_site,
)

# Evidence for less than this share of the hours is not worth naming.
_NAMED_SHARE = 0.1


@dataclass(frozen=True)
class Use:
    """A machine's day, or its typical day."""

    days: dict[date, list[Bout]]
    """The days on which it worked; empty if it was idle."""
    site: Position | None
    site_source: str

    @property
    def work_h(self) -> float:
        return median([sum(bout.work_h for bout in bouts) for bouts in self.days.values()] or [0.0])

    @property
    def work_source(self) -> str:
        """The evidence for its hours, the weightiest first."""
        hours = defaultdict[str, float](float)
        for bout in chain(*self.days.values()):
            hours[bout.evidence] += bout.work_h
        least_h = _NAMED_SHARE * sum(hours.values())
        ranked = sorted(hours, key=lambda name: (-hours[name], name))
        return ", ".join(name for name in ranked if hours[name] >= least_h)


class ScenarioRules:
    """Which days of a machine count for a night, and which site and window follow."""

    def __init__(self, settings: Settings, night: Night) -> None:
        self.settings = settings
        self.night = night
        self.zone = settings.region(night.region).zone
        self.horizon = settings.horizon(night)
        self.buffer = timedelta(minutes=settings.planning.buffer_min)
        first = (
            night.period_start
            if night.scenario == TYPICAL and night.period_start
            else night.plan_date
        )
        dates = (first + n * DAY for n in range((night.plan_date - first).days + 1))
        self.worked_in = {
            day: working_day(settings, replace(night, plan_date=day)) for day in dates
        }

    def use(self, machine: Machine) -> Use:
        site_mi = self.settings.logs.site_mi
        days = {
            day: machine.between(span.start_at, span.end_at) for day, span in self.worked_in.items()
        }
        days = {day: bouts for day, bouts in days.items() if bouts}
        if machine.is_working and machine.bouts and self.night.plan_date not in days:
            days[self.night.plan_date] = machine.bouts[-1:]
        is_typical = self.night.scenario == TYPICAL
        if (self.settings.planning.overnight and not is_typical) or machine.site_source == OVERRIDE:
            return Use(days, machine.site, machine.site_source)
        mains = [(site, 1.0) for bouts in days.values() if (site := main_site(bouts, site_mi))]
        if site := heaviest_site(mains, site_mi):
            return Use(
                days, site, "its most frequent site" if is_typical else "where it worked longest"
            )
        return Use(days, machine.site, machine.site_source)

    def window(self, machine: Machine, use: Use, overnight: Overnight) -> Window:
        is_typical = self.night.scenario == TYPICAL
        if not use.days:
            window = overnight.window(machine)
        elif not self.settings.planning.overnight:
            worked = (
                self._usual_hours(use) if is_typical else span_of(use.days[self.night.plan_date])
            )
            if machine.is_working and not is_typical:
                worked = worked._replace(end_at=self.horizon.end_at)
            window = longer_rest(worked, self.horizon, self.buffer, "its usual " * is_typical)
        elif is_typical:
            window = self._typical_night(machine, overnight)
        else:
            window = overnight.window(machine)
        window = overnight.overridden(machine, window)
        if window.end_at <= window.start_at:
            raise SetAside("no_window", self.why_closed(window))
        return window

    def _usual_hours(self, use: Use) -> Shift:
        def usual(instants: Sequence[datetime]) -> datetime:
            pairs = zip(use.days, instants, strict=True)
            clock = middle(
                wall(at, self.zone) - datetime.combine(day, time(0)) for day, at in pairs
            )
            return instant(
                datetime.combine(self.night.plan_date, time(0)) + (clock or timedelta()), self.zone
            )

        return Shift(*map(usual, zip(*map(span_of, use.days.values()), strict=True)))

    def _typical_night(self, machine: Machine, overnight: Overnight) -> Window:
        """Opens as its nights in the period did, at the median."""
        delays = []
        for span in self.worked_in.values():
            begun = [
                s
                for s in overnight.finished[machine.id]
                if span.start_at < s.start_at <= span.end_at
            ]
            delays += [shift.end_at + self.buffer - span.end_at for shift in begun[-1:]]
        delay = max(middle(delays) or timedelta(), timedelta())
        source = "its usual end" if delay else "start of the horizon"
        return overnight.closing(machine, self.horizon.start_at + delay, source)

    def why_closed(self, window: Window) -> str:
        if not self.settings.planning.overnight:
            return (
                "It worked from the start of the day to its end, leaving no rest beyond the buffer."
            )
        return (
            f"It is not free until {wall(window.start_at, self.zone):%a %H:%M} "
            f"({window.start_source}) and must be ready by "
            f"{wall(window.end_at, self.zone):%a %H:%M} ({window.end_source})."
        )


def working_day(settings: Settings, night: Night) -> Horizon:
    """Work in this stretch makes a machine a client of that night."""
    horizon = settings.horizon(night)
    return (
        Horizon(horizon.start_at - DAY, cutoff_at(settings, night))
        if settings.planning.overnight
        else horizon
    )
