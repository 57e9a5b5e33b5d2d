"""The `state_of_charge` rule for one night: each machine's window, need and charge."""

import math
from collections.abc import Mapping, Sequence
from statistics import fmean
from typing import Any, NamedTuple

from assets.base.start import Row
from assets.batteries.rule import (
    DUE,
    ENOUGH_CHARGE,
    OPTIONAL,
    PLUGGED_IN,
    Battery,
    Need,
    as_asked,
    as_unlikely,
    asked_worth_kwh,
    need_of,
    on_standby,
    rationed_kwh,
    shortfall_kwh,
    skip_usd,
    work_saved_kwh,
)
from assets.batteries.visits import Visits
from assets.clients.doubts import silence_h
from assets.clients.early import EarlyCharges, Standing, shared_kwh
from assets.clients.needs import ScenarioRules
from assets.clients.overnight import JOB_END, JOB_START, Overnight
from assets.forecast.expected import is_likely, on_day
from assets.forecast.tables import JOB, SNOW
from assets.learning.curve import Curve
from assets.learning.figures import Figures
from assets.machines.machine import HOUR, Machine, Position, SetAside, Window
from assets.sites.rules import Sites

# A window in which no truck can give this much is left to the pairings, which say what is wrong.
_LEAST_KWH = 1.0


class Chance(NamedTuple):
    """A machine's chance to charge tonight."""

    window: Window | None
    work_before_h: float
    most_kwh: float
    """What one truck could give in it; 0 if none could come."""
    obstacle: SetAside | None = None


class Verdict(NamedTuple):
    battery: Battery
    chance: Chance
    need: Need
    site: Position | None
    is_read: bool
    is_asked: bool
    silent_h: float
    worth_kwh: float
    """Its room, less the last per cent that are not worth their minutes."""
    day: Row | None
    """Its next day in `work_forecast`, if weather or jobs say anything of it."""


class ChargeRule:
    def __init__(
        self,
        rules: ScenarioRules,
        overnight: Overnight,
        figures: Figures,
        sites: Sites,
        short_trucks: Sequence[Row],
    ) -> None:
        self.sites = sites
        self.rules = rules
        self.overnight = overnight
        self.demand = rules.settings.demand
        self.visits = Visits(rules.settings, rules.night.region, figures, short_trucks)
        self.figures = figures

    def verdict(self, machine: Machine, row: Mapping[str, Any], *, is_asked: bool) -> Verdict:
        """`row` is the machine's in `batteries`. `is_asked` says that an override wants it."""
        battery = Battery(*(row[name] for name in Battery._fields))
        if row["replan_kwh"] is not None:
            battery = battery._replace(charge_kwh=row["replan_kwh"])
        if day := self.overnight.expected.tomorrow(machine.id):
            battery = on_day(battery, day)
        try:
            chance = self._chance(machine, battery)
        except SetAside as why:
            chance = Chance(None, 0.0, 0.0, why)
        if is_asked and chance.obstacle and machine.site:
            chance = self._in(self.overnight.any_time(machine), machine, battery, 0.0)
        rest_h = (chance.window.end_at - chance.window.start_at) / HOUR if chance.window else 0.0
        need = need_of(battery, self.demand, rest_h, chance.work_before_h)
        if day and not is_likely(day):
            need = as_unlikely(battery, need, self.demand)
        if day:
            need = on_standby(battery, need, day["standby_kwh"])
        silent_h = silence_h(machine, self.rules.horizon.start_at)
        if is_asked:
            need = as_asked(battery, need)
        elif need.need == OPTIONAL and silent_h:
            # A top-up is not worth a drive to where it may no longer be.
            need = need._replace(need=ENOUGH_CHARGE)
        is_read = row["charge_source"] == "reading"
        worth_kwh = need.room_kwh if is_asked else self._worth_kwh(machine, battery, need)
        return Verdict(
            battery, chance, need, machine.site, is_read, is_asked, silent_h, worth_kwh, day
        )

    def columns(self, verdicts: Mapping[str, Verdict]) -> dict[str, dict[str, Any]]:
        """Each machine's columns of `candidates` or, with a `reason`, of `set_aside`."""
        wanted = {
            name: min(v.worth_kwh, v.chance.most_kwh or math.inf)
            for name, v in verdicts.items()
            if v.need.need in (DUE, OPTIONAL) and not v.chance.obstacle
        }
        given = dict(wanted)
        if due := [name for name in wanted if verdicts[name].need.need == DUE]:
            charges = [(verdicts[name], wanted[name]) for name in due]
            given.update(zip(due, self._shared_kwh(charges), strict=True))
        columns = {
            name: self._described(verdict)
            | (self._visit(verdict, given[name], wanted[name]) if name in given else _left(verdict))
            for name, verdict in verdicts.items()
        }
        self._price_by_days_ahead(verdicts, columns)
        # Whoever is asked for is given up only after all the others.
        others_kwh = sum(columns[n]["work_saved_kwh"] for n in due if not verdicts[n].is_asked)
        for name in (name for name in due if verdicts[name].is_asked):
            battery, _, need, *_ = verdicts[name]
            worth_kwh = asked_worth_kwh(battery, need, columns[name]["energy_kwh"])
            columns[name]["work_saved_kwh"] = others_kwh + worth_kwh
        return columns

    def _shared_kwh(self, due: Sequence[tuple[Verdict, float]]) -> list[float]:
        if any(verdict.day for verdict, _ in due):
            charges = [(Standing(v.battery, v.need, v.site), kwh) for v, kwh in due if v.site]
            return shared_kwh(charges, self.overnight.expected, self.visits)
        fleet_kwh = self.visits.fleet_kwh(fmean(v.battery.max_power_kw for v, _ in due))
        return rationed_kwh([(verdict.need, kwh) for verdict, kwh in due], fleet_kwh)

    def _price_by_days_ahead(
        self, verdicts: Mapping[str, Verdict], columns: dict[str, Row]
    ) -> None:
        """Where there is a forecast, it sets `skip_usd` in place of a usual day's prices."""
        expected = self.overnight.expected
        machines = {
            name: Standing(v.battery, v.need, v.site)
            for name, v in verdicts.items()
            if v.site and name in expected.days and not v.battery.plug_kw
        }
        can_wait = [
            name
            for name in machines
            if "skip_usd" in columns[name]
            or (
                "energy_kwh" in columns[name] and (day := verdicts[name].day) and not is_likely(day)
            )
        ]
        if not can_wait:
            return
        early = EarlyCharges(machines, expected, self.visits)
        for name in can_wait:
            row = columns[name]
            if "skip_usd" in row and self.demand.top_up_usd_per_kwh is None:
                row["skip_usd"] = round(early.saved_usd(name, row["energy_kwh"]), 2)
            row["early_for"], purpose = early.purpose(name)
            row["need_detail"] += purpose

    def _chance(self, machine: Machine, battery: Battery) -> Chance:
        """Its first rest, or the one after its next shift if the first is too short to live on."""
        if machine.site is None:
            raise SetAside("no_position", "Its logs hold no usable position.")
        first = self.overnight.window(machine)
        before = first.start_at - self.rules.buffer - self.rules.horizon.start_at
        is_working = machine.is_working or first.start_source == "its usual end"
        work_h = min(max(before / HOUR, 0.0), battery.heavy_day_h) if is_working else 0.0
        if first.start_source == JOB_END:
            work_h = max(before / HOUR, 0.0)
        chance = self._in(first, machine, battery, work_h)
        usual_kwh = min(battery.usual_day_h * battery.kwh_per_h, battery.full_kwh)
        later = self.overnight.after_next_shift(machine, first)
        if later and first.end_source == JOB_START and not battery.plug_kw:
            # It is charged after the job only if it can do the job, or no truck can come before.
            job_h = (later.start_at - first.end_at - 2 * self.rules.buffer) / HOUR
            need = need_of(battery, self.demand, 0.0, work_h)
            second = self._in(later, machine, battery, work_h + job_h)
            is_after = not chance.most_kwh or (
                need.need != DUE and second.most_kwh > chance.most_kwh
            )
            if is_after and second.most_kwh:
                return second
        elif later and not battery.plug_kw:
            shift_h = battery.usual_day_h if self.overnight.keeps_its_habits(machine) else 0.0
            second = self._in(later, machine, battery, work_h + shift_h)
            is_low = battery.after(work_h=work_h).charge_kwh < usual_kwh
            enough_kwh = usual_kwh if is_low else battery.heavy_day_h * battery.kwh_per_h
            if chance.most_kwh < min(enough_kwh, battery.full_kwh, second.most_kwh):
                return second
        if first.end_at <= first.start_at:
            return Chance(None, work_h, 0.0, SetAside("no_window", self.rules.why_closed(first)))
        return chance

    def _in(self, window: Window, machine: Machine, battery: Battery, work_h: float) -> Chance:
        site = self.overnight.site(machine, window.start_source, window.start_at) or machine.site
        assert site
        horizon = self.rules.horizon
        curve = self._curve(machine, battery)

        def most_from(held_kwh: float) -> float:
            share = curve.mean_share(100 * held_kwh / battery.battery_kwh, battery.charge_limit_pct)
            span = window.start_at, window.end_at
            power_kw = share * battery.max_power_kw
            rules = self.sites.at(site)
            return self.visits.most_kwh(site, rules, power_kw, span, horizon, horizon.start_at)

        held_kwh = battery.after(work_h=work_h).charge_kwh
        most_kwh = most_from(held_kwh)
        if most_kwh >= battery.full_kwh - held_kwh:
            # A nearly full battery takes little and slowly, through no fault of the window.
            most_kwh = max(most_kwh, most_from(0.0))
        return Chance(window, work_h, most_kwh if most_kwh >= _LEAST_KWH else 0.0)

    def _curve(self, machine: Machine, battery: Battery) -> Curve:
        return self.figures.curve(machine.id, battery.battery_kwh, battery.max_power_kw)

    def _worth_kwh(self, machine: Machine, battery: Battery, need: Need) -> float:
        """Never less than makes it safe, nor than half its room."""
        if not (machine.site and need.room_kwh):
            return need.room_kwh
        gap_kwh = max(battery.full_kwh - need.safe_kwh, need.room_kwh)
        curve = self._curve(machine, battery)
        pct = self.visits.worth_pct(machine.site, curve, battery.max_power_kw, gap_kwh)
        top_kwh = max(battery.battery_kwh * pct / 100, need.safe_kwh)
        return min(max(top_kwh - need.ready_kwh, need.room_kwh / 2), need.room_kwh)

    def _visit(self, verdict: Verdict, energy_kwh: float, wanted_kwh: float) -> dict[str, Any]:
        battery, chance, need, site, *_ = verdict
        assert site and chance.window
        if not chance.most_kwh and self.visits.trucks:
            # No truck is sure to be in time. Ask for no more than the window could hold.
            window_h = (chance.window.end_at - chance.window.start_at) / HOUR
            largest_kwh = max(truck.usable_kwh for truck in self.visits.trucks)
            energy_kwh = min(energy_kwh, largest_kwh, window_h * battery.max_power_kw)
        # Rounding down keeps it within whichever limit set it.
        energy_kwh = math.floor(energy_kwh * 10 + 1e-9) / 10 or energy_kwh
        detail = _why(verdict)
        if energy_kwh < verdict.worth_kwh - _LEAST_KWH:
            is_rationed = chance.most_kwh and energy_kwh < wanted_kwh - _LEAST_KWH
            limit = (
                "the fleet is short tonight" if is_rationed else "no truck can give more in time"
            )
            detail += f" It has room for {need.room_kwh:.0f} kWh, but {limit}."
        elif energy_kwh < need.room_kwh - _LEAST_KWH:
            end_share = (need.ready_kwh + energy_kwh) / battery.battery_kwh
            detail += f" A visit would stop at {end_share:.0%}, since the rest would go in slowly."
        columns: dict[str, Any] = {"energy_kwh": energy_kwh, "need_detail": detail}
        if need.need == DUE:
            return columns | {"work_saved_kwh": work_saved_kwh(battery, need, energy_kwh)}
        if self.demand.top_up_usd_per_kwh is not None:
            return columns | {"skip_usd": energy_kwh * self.demand.top_up_usd_per_kwh}
        prices = self.visits.usd_per_kwh(battery.max_power_kw), self.visits.stop_usd(site)
        return columns | {"skip_usd": round(skip_usd(battery, need, energy_kwh, *prices), 2)}

    def _described(self, verdict: Verdict) -> dict[str, Any]:
        battery, chance, need, *_ = verdict
        window = chance.window._asdict() if chance.window else {}
        return {f"window_{key}": value for key, value in window.items()} | {
            "need": need.need,
            "need_detail": _why(verdict),
            "ready_kwh": need.ready_kwh,
            "safe_kwh": need.safe_kwh,
            "plug_kwh": need.ready_kwh - battery.after(work_h=chance.work_before_h).charge_kwh,
            "work_at_risk_h": shortfall_kwh(battery, need.ready_kwh) / battery.kwh_per_h,
        }


def _left(verdict: Verdict) -> dict[str, Any]:
    obstacle = verdict.chance.obstacle
    need = verdict.need.need
    if obstacle and need == DUE:
        return dict(vars(obstacle))
    detail = _why(verdict) + " It is full, so it needs no visit." * verdict.is_asked
    return {"reason": PLUGGED_IN if need == PLUGGED_IN else ENOUGH_CHARGE, "detail": detail}


def _why(verdict: Verdict) -> str:
    battery, _, need, _, is_read, _, silent_h, _, day = verdict
    now = (
        f"It holds {battery.charge_kwh:.0f} kWh, {battery.charge_kwh / battery.battery_kwh:.0%} "
        f"({'read' if is_read else 'estimated'})"
    )
    if battery.plug_kw:
        now += f", and its plug brings that to {need.ready_kwh:.0f} kWh"
    elif need.ready_kwh < battery.charge_kwh - _LEAST_KWH:
        now += f", and {need.ready_kwh:.0f} kWh after the work still ahead"
    if battery.charge_limit_pct < 100:
        now += f". It stops charging at {battery.charge_limit_pct:g}%"
    if silent_h:
        now += f". It has sent no logs for {silent_h / 24:.0f} days"
    if day and need.ready_kwh < day["standby_kwh"]:
        return f"{now}. It keeps {day['standby_kwh']:.0f} kWh, in case snow comes unforecast."
    if day and not is_likely(day):
        return f"{now}. Its chance of working next day is {day['work_chance']:.0%}. {day['basis']}"
    if not battery.heavy_day_h:
        return f"{now}. Its logs show no work."
    heavy_kwh = battery.heavy_day_h * battery.kwh_per_h
    what = {SNOW: "A heavy day in snow", JOB: "With its job, a heavy day"}
    heavy = what.get(day["kind"] if day else "", "A heavy day")
    heavy += f" of {battery.heavy_day_h:.1f} h takes {heavy_kwh:.0f} kWh"
    if heavy_kwh > battery.full_kwh:
        return f"{now}. {heavy}, more than its battery holds."
    if need.need == DUE and need.ready_kwh < need.safe_kwh:
        flat = heavy_kwh >= need.ready_kwh
        return f"{now}. {heavy}, which would leave it {'flat' if flat else 'below its reserve'}."
    return f"{now}. {heavy}."
