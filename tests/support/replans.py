"""Planning and replanning a made-up night in memory, without logs, Dagster or the warehouse."""

from dataclasses import dataclass, field
from datetime import timedelta

import polars as pl

from assets.activity.tables import ACTIVITY
from assets.base.night import Night, NightAt
from assets.base.settings.model import Settings
from assets.base.workspace import Workspace
from assets.clients.tables import CANDIDATES, FEED_HEALTH, SET_ASIDE
from assets.pairings.build import build_pairings, compatible_ids, instance_of
from assets.pairings.tables import PAIRINGS
from assets.replans.build import Replanner
from assets.replans.standing import StandingPlan
from assets.replans.suites import replan_suites
from assets.replans.tables import REPLACED
from assets.results.build import build_results
from assets.results.route_tables import ROUTES
from assets.results.tables import RUNS
from assets.roads.build import build_matrix
from assets.roads.places import places
from assets.roads.tables import MATRIX
from solver import Instance, check_plan, solve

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
    tables: dict = field(default_factory=dict)

    def at(self, hours):
        return self.settings.horizon(self.night).start_at + timedelta(hours=hours)

    def add(self, name, lat, lon=-118.25, kwh=60.0, window_h=(0, 12), **more):
        window = {"window_start_at": self.at(window_h[0]), "window_end_at": self.at(window_h[1])}
        row = {"client_id": name, "lat": lat, "lon": lon, "energy_kwh": kwh, **window}
        self.machines[name] = row | {"battery_kwh": 400, "max_power_kw": 60} | more

    def plan(self, routes=None):
        """Solves the night, or takes these routes in the form of a plan file."""
        settings = self.settings
        night = self.night
        stages = self._found(self.at(0))
        candidates = stages[CANDIDATES]
        sites = places(settings.regions[0], candidates)
        stages[MATRIX] = matrix = build_matrix(self.workspace, settings, sites).cells
        stages[PAIRINGS] = pairings = build_pairings(settings, night, candidates, matrix)
        instance = instance_of(settings, night, candidates, matrix, compatible_ids(pairings))
        if routes:
            plan = check_plan(instance, {"routes": routes})
        else:
            plan = solve(instance, method="search", time_limit_s=None, max_iterations=ITERATIONS)
        made = build_results(self.workspace, settings, night, stages, instance, plan, "first")
        self.tables = stages | made
        return self.tables

    def replan(self, at, *without):
        """Also holds the result to the blocking checks, and its two files to the checker."""
        night = NightAt(self.night.region, self.night.plan_date, at=at)
        standing = StandingPlan(self.night, self.tables)
        replanner = Replanner(self.workspace, self.settings, night, standing, without)
        replan = replanner.replan(self._found(at), "again", print)
        for suite in replan_suites(self.settings, replan).values():
            assert_met(suite)
        check_plan(Instance.from_dict(replan.instance.to_dict()), replan.plan.to_dict())
        kept = {
            REPLACED[table]: pl.concat(
                [self.tables[REPLACED[table]], self.tables[table]], how="diagonal"
            )
            for table in (RUNS, ROUTES)
        }
        self.tables = {**replan.tables, **kept}
        return self.tables

    def _found(self, at):
        wanted = [row for name, row in sorted(self.machines.items()) if name not in self.skipped]
        aside = ({"equipment_id": name, "reason": "skipped", "detail": ""} for name in self.skipped)
        states = ({"equipment_id": name, "kind": "working", "end_at": at} for name in self.working)
        empty = {table: table.frame() for table in self.workspace.tables}
        return empty | {
            ACTIVITY: ACTIVITY.frame(states),
            CANDIDATES: CANDIDATES.frame(wanted),
            SET_ASIDE: SET_ASIDE.frame(aside),
            FEED_HEALTH: FEED_HEALTH.frame([{"feed_silent": False}]),
        }


def assert_met(suite):
    """What Great Expectations would find, in a fraction of its time."""
    for rule in suite.rules:
        values = suite.rows[rule.column]
        is_met = values.is_unique() if rule.unique else values.is_between(rule.low, rule.high)
        assert is_met.fill_null(False).all(), (rule.meaning, suite.rows.filter(~is_met).to_dicts())
