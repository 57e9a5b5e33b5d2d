"""Planning and replanning a made-up night in memory, without logs, Dagster or the warehouse."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from datetime import timedelta
from itertools import takewhile

import polars as pl

from assets.activity.tables import ACTIVITY
from assets.base.night import Night
from assets.base.settings.load import load_settings
from assets.base.settings.model import Settings
from assets.base.stage import NightRun
from assets.base.workspace import Workspace
from assets.clients.rest import rest_of_night
from assets.clients.tables import CANDIDATES, FEED_HEALTH, SET_ASIDE
from assets.learning.tables import LEARNED
from assets.pipeline import STAGES, run_stages
from assets.plans.documents import INSTANCE, PLAN
from assets.publication.accept import accept_plan
from assets.replans.build import replan, replan_run, started
from assets.replans.request import news_of
from assets.replans.standing import StandingPlan
from assets.replans.tables import CHANGES, REPLACED, REPLAN_TABLES
from assets.results.build import dispatch_of
from assets.results.route_tables import STOPS
from assets.roads.tables import MATRIX
from assets.sites.rules import Sites
from assets.sites.stage import read_site_rules
from assets.sites.tables import CLIENT_SITES
from assets.weather.tables import WEATHER
from solver import Instance, check_plan
from tests.support.workspaces import NIGHT, by_id, configure

MINUTE = timedelta(minutes=1)
ITERATIONS = 400
SOLVER = f'\n[solver]\nmethod = "search"\nmax_iterations = {ITERATIONS}\nthreads = 1\n'


@dataclass
class Evening:
    """Change `machines`, `skipped` and `working` between replans, as logs and overrides would."""

    workspace: Workspace
    settings: Settings
    night: Night
    machines: dict = field(default_factory=dict)
    skipped: set = field(default_factory=set)
    working: set = field(default_factory=set)
    logged: set = field(default_factory=set)
    tables: dict = field(default_factory=dict)
    snowy_hours: Sequence[int] = ()

    def at(self, hours):
        return self.settings.horizon(self.night).start_at + timedelta(hours=hours)

    def add(self, name, lat, lon=-118.25, kwh=60.0, window_h=(0, 12), **more):
        window = {"window_start_at": self.at(window_h[0]), "window_end_at": self.at(window_h[1])}
        row = {"client_id": name, "lat": lat, "lon": lon, "energy_kwh": kwh, **window}
        self.machines[name] = row | {"battery_kwh": 400, "max_power_kw": 60} | more

    def plan(self, routes=None):
        """Solves the night, or takes these routes in the form of a plan file."""
        run = NightRun(self.workspace, self.settings, self.night)
        made = run_stages(run, self._found(self.at(0)), until=INSTANCE)
        if routes:
            made[PLAN] = check_plan(made[INSTANCE].instance, {"routes": routes})
        none_yet = {table: table.frame() for table in (*REPLAN_TABLES, *REPLACED.values())}
        self.tables = none_yet | run_stages(run, made)
        return self.tables

    def replan(self, at, *without, **news):
        """Also holds the result to the blocking checks, and its two files to the checker."""
        standing = StandingPlan(self.night, self.tables)
        run = NightRun(self.workspace, self.settings, self.night)
        run = started(run, standing, at, news_of(standing, without, **news))
        found = self._found(at)
        made = replan(run, found | rest_of_night(run, found))
        assert_passes_checks(run, made)
        instance = Instance.from_dict(made[INSTANCE].instance.to_dict())
        check_plan(instance, dispatch_of(run, made).plan.to_dict())
        for table, kept in REPLACED.items():
            rows = kept.conform(self.tables[table].with_columns(revision=standing.revision))
            made[kept] = pl.concat([self.tables[kept], rows])
        self.tables = made
        return made

    def _found(self, at):
        """What the stages before the roads would find."""
        wanted = [row for name, row in sorted(self.machines.items()) if name not in self.skipped]
        aside = ({"equipment_id": name, "reason": "skipped", "detail": ""} for name in self.skipped)
        states = ({"equipment_id": name, "kind": "working", "end_at": at} for name in self.working)
        logs = ({"equipment_id": name, "kind": "resting", "end_at": at} for name in self.logged)
        snow = ({"hour_at": self.at(hour), "snowfall_cm": 2.0} for hour in self.snowy_hours)
        run = NightRun(self.workspace, self.settings, self.night)
        rules = read_site_rules(run, {})
        names = (
            {
                "client_id": name,
                "site": Sites(rules).at((row["lat"], row["lon"])).name or f"by {name}",
            }
            for name, row in self.machines.items()
        )
        return (
            before_roads()
            | rules
            | {
                CLIENT_SITES: CLIENT_SITES.frame(names),
                ACTIVITY: ACTIVITY.frame([*states, *logs]),
                WEATHER: WEATHER.frame(snow),
                CANDIDATES: CANDIDATES.frame(wanted),
                SET_ASIDE: SET_ASIDE.frame(aside),
            }
        )


def evening_of(workspace, *routes, extra="", **windows_h):
    """Machines 0.02 degrees apart, due north of the depot. Each takes an hour to charge."""
    evening = Evening(workspace, configure(workspace, extra, solver=SOLVER), NIGHT)
    for n, name in enumerate(sorted("".join(routes)), start=1):
        evening.add(name, 34.05 + 0.02 * n, window_h=windows_h.get(name, (0, 12)))
    evening.plan([{"vehicle_type": "High", "stops": [{"client_id": c} for c in r]} for r in routes])
    return evening


def stop(evening, name):
    return by_id(evening.tables[STOPS], "client_id")[name]


def calls(tables):
    trucks = tables[CHANGES].filter(tables[CHANGES]["client_id"].is_null())
    return trucks.select("vehicle_id", "change", "detail").rows()


def before_roads():
    """The tables of the stages before the roads, for a night with no machines."""
    stages = takewhile(lambda stage: MATRIX not in stage.writes, STAGES)
    empty = {table: table.frame() for stage in stages for table in stage.writes}
    del empty[LEARNED]
    return empty | {FEED_HEALTH: FEED_HEALTH.frame([{"feed_silent": False}])}


def replan_stored(workspace, night, at, *without, accept=False, **news):
    """Replans the workspace's accepted plan, without Dagster."""
    run = NightRun(workspace, load_settings(workspace), night, f"replan at {at}")
    run = replan_run(run, at, without, **news)
    made = replan(run)
    assert_passes_checks(run, made)
    if accept:
        accept_plan(run, made)
    return made


def assert_passes_checks(run, made):
    for stage in STAGES:
        for check in stage.checks:
            assert_met(check.suite(run, made))


def assert_met(suite):
    """What Great Expectations would find, in a fraction of its time."""
    for rule in suite.rules:
        values = suite.rows[rule.column]
        is_met = values.is_unique() if rule.unique else values.is_between(rule.low, rule.high)
        assert is_met.fill_null(False).all(), (rule.meaning, suite.rows.filter(~is_met).to_dicts())
