"""Sorting a region's machines into candidates and those set aside."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import polars as pl

from assets.base.night import Night
from assets.base.settings.model import Settings
from assets.base.workspace import Workspace
from assets.batteries.build import Ledger, keeps_ledger
from assets.batteries.rule import DUE, PLUGGED_IN
from assets.batteries.supply import plug_kw
from assets.clients.by_charge import ChargeRule
from assets.clients.doubts import doubts_table
from assets.clients.needs import ScenarioRules, Use
from assets.clients.overnight import Overnight
from assets.clients.overrides import Overrides, night_overrides, with_override
from assets.clients.tables import CANDIDATES, SET_ASIDE
from assets.deliveries.tables import DELIVERIES
from assets.forecast.expected import Expected
from assets.learning.build import learn
from assets.learning.figures import Figures
from assets.machines.electric import demand_kwh, electric_equivalent
from assets.machines.habits import wall
from assets.machines.machine import OVERRIDE, Machine, Position, SetAside, Window
from assets.machines.roster import Roster, read_roster
from assets.machines.territory import from_region_mi, home_region
from assets.sites.rules import Sites
from assets.weather.tables import WEATHER

Columns = dict[str, Any]


class SortedMachines(NamedTuple):
    """One night's rows of the tables of these names."""

    candidates: pl.DataFrame
    set_aside: pl.DataFrame
    doubts: pl.DataFrame
    overrides: pl.DataFrame


class Members(NamedTuple):
    """A region's machines on one night: all that is known of them but their charge."""

    night: Night
    machines: list[Machine]
    roster: Roster
    overrides: Overrides
    uses: dict[str, Use]
    overnight: Overnight
    wanted: list[Machine]
    """Those that are asked for, or are neither skipped nor known to be outside the region."""


def build_clients(
    workspace: Workspace,
    settings: Settings,
    night: Night,
    activity: pl.DataFrame,
    ledger: Ledger | None = None,
) -> SortedMachines:
    """With the settings' figures for charging, as if there were no sessions and no weather."""
    logs = workspace, settings, night, activity
    figures = Figures(learn(*logs, DELIVERIES.frame(), WEATHER.frame()))
    return sort_machines(read_members(*logs), settings, ledger, figures, Sites())


def read_members(
    workspace: Workspace,
    settings: Settings,
    night: Night,
    activity: pl.DataFrame,
    expected: Expected | None = None,
) -> Members:
    roster = read_roster(workspace, settings, night, activity)
    rules = ScenarioRules(settings, night)
    overrides = night_overrides(workspace, rules, roster)
    uses = {name: rules.use(machine) for name, machine in sorted(roster.machines.items())}
    members = [
        roster.machines[name]
        for name, use in uses.items()
        if home_region(settings, roster.machines[name].shared_site or use.site) == night.region
    ]
    overnight = Overnight(
        settings, rules.horizon, rules.zone, members, overrides.ready_at, expected
    )
    region = settings.region(night.region)
    wanted = [
        machine
        for machine in members
        if overrides.asks(machine, "charge")
        or not (
            overrides.asks(machine, "skip")
            or (machine.site and from_region_mi(region, machine.site) > region.radius_mi)
        )
    ]
    return Members(night, members, roster, overrides, uses, overnight, wanted)


def sort_machines(
    known: Members, settings: Settings, ledger: Ledger | None, figures: Figures, sites: Sites
) -> SortedMachines:
    """Without a ledger, `state_of_charge` takes the day alone and gives back what it used."""
    night, members, roster, overrides, uses, overnight, wanted = known
    rules = ScenarioRules(settings, night)
    # Those skipped go apart, so that they take no share of a fleet that is short.
    skipped = [machine for machine in members if overrides.asks(machine, "skip")]
    by_charge = Columns()
    for machines in (wanted, skipped):
        if ledger and machines:
            rule = ChargeRule(rules, overnight, figures, sites, ledger.short_trucks.to_dicts())
            by_charge |= _by_charge(ledger, machines, rule, known)
    outcomes = {}
    for machine in members:
        use = uses[machine.id]
        row = _demand(machine, use, settings, roster)
        if decided := by_charge.get(machine.id):
            row |= decided | {"demand_source": settings.demand.rule}
        else:
            row |= _by_work(machine, use, rules, roster, overnight, has_ledger=bool(ledger))
        if override := overrides.by_machine.get(machine.id):
            is_settled = decided and not overrides.insists_on(machine)
            if override.action == "charge" and use.site and not is_settled:
                row = _required(row, machine, use, rules, overnight)
            row = with_override(row, override)
        site = overnight.site(machine, row.get("window_start_source"), row.get("window_start_at"))
        if site and machine.site_source != OVERRIDE:
            row["site_source"] = "its job"
        else:
            site = use.site
        place = dict(zip(("lat", "lon"), site or (), strict=False))
        outcomes[machine.id] = row | place | {"equipment_id": machine.id}
    candidates = [row for row in outcomes.values() if "reason" not in row]
    set_aside = [row for row in outcomes.values() if "reason" in row]
    first_day = next(iter(rules.worked_in.values()))
    return SortedMachines(
        CANDIDATES.frame(candidates),
        SET_ASIDE.frame(set_aside),
        doubts_table(members, candidates, roster, first_day, settings, ledger),
        overrides.table(outcomes),
    )


def _by_work(
    machine: Machine,
    use: Use,
    rules: ScenarioRules,
    roster: Roster,
    overnight: Overnight,
    *,
    has_ledger: bool,
) -> Columns:
    """Its window if its day's work makes it a client, and otherwise the reason why not."""
    try:
        if has_ledger and keeps_ledger(rules.settings, rules.night):
            _require_in_region(use.site, rules)
        _require_need(machine, use, rules, roster)
        return _window_columns(rules.window(machine, use, overnight))
    except SetAside as why:
        return dict(vars(why))


def _required(
    row: Columns, machine: Machine, use: Use, rules: ScenarioRules, overnight: Overnight
) -> Columns:
    """The dispatcher wants it charged, so it gets a window even if its habits leave none."""
    if "reason" in row:
        try:
            window = rules.window(machine, use, overnight)
        except SetAside:
            window = overnight.any_time(machine)
        row = {key: value for key, value in row.items() if key not in ("reason", "detail")}
        row |= _window_columns(window)
    # With no `work_saved_kwh`, it is the last to be given up when the fleet is short.
    return row | {"skip_usd": None, "work_saved_kwh": None, "need": row.get("need") and DUE}


def _window_columns(window: Window) -> Columns:
    return {f"window_{key}": value for key, value in window._asdict().items()}


def _by_charge(
    ledger: Ledger, members: Sequence[Machine], rule: ChargeRule, known: Members
) -> dict[str, dict[str, Any]]:
    """The columns of each machine that has a ledger."""
    rows = {row["equipment_id"]: row for row in ledger.batteries.iter_rows(named=True)}
    verdicts = {
        m.id: rule.verdict(m, rows[m.id], is_asked=known.overrides.asks(m, "charge"))
        for m in members
        if m.id in rows
    }
    return rule.columns(verdicts)


def _require_need(machine: Machine, use: Use, rules: ScenarioRules, roster: Roster) -> None:
    if use.site is None:
        if machine.id in roster.unusable:
            raise SetAside("no_position", "None of its log rows is usable; see rejected_rows.")
        if machine.seen_at is None:
            raise SetAside("no_position", "It is in equipment.csv, but has sent no logs.")
        raise SetAside("no_position", "Its logs hold no usable position.")
    if not use.days:
        raise SetAside("idle", _why_idle(machine, rules))
    _require_in_region(use.site, rules)
    is_by_charge = rules.settings.demand.rule == "state_of_charge"
    if is_by_charge and (power_kw := plug_kw(rules.settings, use.site)):
        raise SetAside(PLUGGED_IN, f"It stands at a station with a {power_kw:g} kW plug.")


def _require_in_region(site: Position | None, rules: ScenarioRules) -> None:
    region = rules.settings.region(rules.night.region)
    if site and (away_mi := from_region_mi(region, site)) > region.radius_mi:
        raise SetAside(
            "outside_region",
            f"It is {away_mi:,.1f} miles from the nearest station or corridor; the radius is "
            f"{region.radius_mi:g}.",
        )


def _why_idle(machine: Machine, rules: ScenarioRules) -> str:
    spans = list(rules.worked_in.values())
    since, until = (
        f"{wall(at, rules.zone):%Y-%m-%d %H:%M}" for at in (spans[0].start_at, spans[-1].end_at)
    )
    if machine.seen_at and machine.seen_at < spans[0].start_at:
        last = f"{wall(machine.seen_at, rules.zone):%Y-%m-%d %H:%M}"
        return f"It has sent no logs since {last}; if it has worked since, check its tracker."
    no_work = f"Its logs show no work between {since} and {until}."
    if machine.rode_at and machine.rode_at > spans[0].start_at:
        return (
            f"{no_work} It moved with its engine off or faster than logs.max_self_drive_mph "
            f"({rules.settings.logs.max_self_drive_mph:g}), which counts as a flatbed ride."
        )
    return no_work


def _demand(machine: Machine, use: Use, settings: Settings, roster: Roster) -> dict[str, Any]:
    electric = electric_equivalent(roster.listings.get(machine.id), settings.equipment)
    return electric._asdict() | {
        "client_id": machine.id,
        "site_source": use.site_source,
        "work_h": use.work_h,
        "work_source": use.work_source or None,
        "energy_kwh": demand_kwh(electric, use.work_h, settings.demand),
        "demand_source": settings.demand.rule.replace("state_of_charge", "hours_worked"),
    }
