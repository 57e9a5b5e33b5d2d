"""A period's nights, taken through the stages of a nightly plan, in memory.

Nothing is known here of batteries, windows or trucks. A night is given its starting state and a
fleet, and the stages say what follows.
"""

from collections import Counter
from collections.abc import Collection
from dataclasses import replace
from datetime import date, time
from functools import cache
from typing import Any

import polars as pl

from assets.activity.tables import ACTIVITY, NIGHT_INPUTS
from assets.base.night import PEAK, TYPICAL, Horizon, Night
from assets.base.settings.model import Settings
from assets.base.stage import NightRun, Outputs
from assets.base.start import Eve, Start
from assets.base.tables import Table
from assets.batteries.build import keeps_ledger
from assets.batteries.tables import BATTERIES
from assets.clients.overrides import SKIPPED
from assets.clients.scenarios import peak_date
from assets.clients.tables import CANDIDATES, FEED_HEALTH, SET_ASIDE
from assets.machines.habits import DAY
from assets.machines.machine import Position
from assets.pairings.tables import PAIRINGS
from assets.pipeline import run_stages
from assets.plans.documents import INSTANCE, PLAN
from assets.results.machines import MISSED_REASONS
from assets.roads.places import places
from assets.roads.stage import STAGE as ROADS
from assets.roads.tables import MATRIX, UNREACHABLE
from assets.sizing.offer import Offer
from nightcharge_common.errors import InputError
from solver import Instance, Plan
from solver.sizing.fleets import Fleet
from solver.sizing.night_record import SolveEffort
from solver.sizing.replay import Aftermath, Step

Activities = dict[Night, Outputs]
"""What the activity stage found in each night's logs."""


class Period:
    """Nights go by their place in `dates`. The day after a night runs to the next cut-off."""

    def __init__(self, run: NightRun, machines: Collection[str] | None, read: Activities) -> None:
        """`run.night` is the period. `machines` are those that count, or None for all."""
        self.run = run
        self.settings = run.settings
        self.machines = machines
        self.offer = Offer(run.settings, run.night.region)
        self.is_replayed = keeps_ledger(run.settings, run.night)
        """Whether a night's clients depend on what the fleet did on the nights before."""
        first = run.night.period_start or run.night.plan_date
        self.dates = [first + n * DAY for n in range((run.night.plan_date - first).days + 1)]
        self._read = read
        self._owning = cache(self.offer.owning)
        run.announce(f"Reading {len(self.dates)} nights of {run.night.region}")
        self._ledgers = [self._ledger_night(day) for day in (*self.dates, self.dates[-1] + DAY)]
        logged = {name for _, made in self._ledgers for name in made[ACTIVITY]["equipment_id"]}
        if unknown := sorted(set(machines or ()) - logged):
            raise InputError(f"there are no logs of {', '.join(unknown)} up to {self.dates[-1]}")
        self.nights = [
            self._through(run, made, INSTANCE) if self.is_replayed else self._alone(run.night)
            for run, made in self._ledgers[:-1]
        ]
        """With every truck on offer. If `is_replayed`, as if every battery were empty."""
        self.left_out = [self._left_out(night) for night in range(len(self.dates))]
        """For each night, the machines whose next day no fleet answers for."""
        self.opening = self._day(0, Eve())
        """The day before the period, which the machines begin full."""

    def __len__(self) -> int:
        return len(self.dates)

    @property
    def instances(self) -> list[Instance]:
        return [made[INSTANCE].instance for made in self.nights]

    def design_days(self) -> dict[str, Instance]:
        """The paper's peak day and typical day. Each stands alone, so neither has a ledger."""
        period = self.run.night
        dates = self.dates[0], self.dates[-1]
        peak = peak_date(self.run.workspace, self.settings, period.region, *dates)
        days = {
            PEAK: Night(period.region, peak, PEAK),
            TYPICAL: replace(period, scenario=TYPICAL, period_start=dates[0]),
        }
        return {rule: self._alone(night)[INSTANCE].instance for rule, night in days.items()}

    def step(self, night: int, ledger: Outputs, fleet: Fleet, effort: SolveEffort) -> Step:
        """Plans that night as the owner of `fleet` would, and carries the plan out."""
        run = replace(self._ledgers[night][0], settings=self._owning(fleet))
        everyone = self.nights[night]
        made = self._through(run, ledger, CANDIDATES)
        # Drives and pairings that are known already are not worked out again. The solver itself
        # leaves out a machine that only other fleets' trucks would suit.
        if _places(run, made) <= run.once(_places, run, everyone):
            made |= {table: everyone[table] for table in ROADS.writes}
            if len(everyone[INSTANCE].instance.clients) == everyone[CANDIDATES].height:
                made[PAIRINGS] = everyone[PAIRINGS]
        made = run_stages(run, made, INSTANCE)
        request = made[INSTANCE]
        iterations = max(1, effort.iterations_per_client * len(request.instance.clients))
        quick = {"method": "search", "max_iterations": iterations, "threads": 1}
        solving = request.solving.model_copy(update=quick)
        made[INSTANCE] = replace(request, solving=solving, most_s=effort.time_limit_s)
        plan = run_stages(run, made, PLAN)[PLAN]
        out = self.offer.going_out(run.settings, plan, made[CANDIDATES]["client_id"])
        return self.carry_out(night, made, plan, out)

    def carry_out(self, night: int, made: Outputs, plan: Plan, out: Fleet) -> Step:
        """`made` has the night's batteries and candidates."""
        horizon = self._ledgers[night][0].horizon
        candidates = {row["client_id"]: row for row in made[CANDIDATES].to_dicts()}
        stops = [
            candidates[stop.client_id]
            | vars(stop)
            | {"start_at": horizon.instant(stop.start_h), "end_at": horizon.instant(stop.end_h)}
            for route in plan.routes
            for stop in route.stops
        ]
        charge_kwh = dict(made[BATTERIES].select("equipment_id", "charge_kwh").iter_rows())
        suited = {c.id for m in (self.nights[night], made) for c in m[INSTANCE].instance.clients}
        due = {n for n in suited & candidates.keys() if candidates[n]["skip_usd"] is None}
        due_kwh = sum(candidates[name]["energy_kwh"] for name in sorted(due))
        missed = due - {stop["client_id"] for stop in stops}
        aftermath = self._day(night + 1, Eve(charge_kwh, stops))
        return Step(plan, out, len(due), due_kwh, len(missed), aftermath)

    def is_logged(self, night: int) -> bool:
        """Whether the logs cover the day after that night."""
        health = self._ledgers[night + 1][1][FEED_HEALTH].row(0, named=True)
        stale_h = self.settings.operations.stale_after_h
        return not health["feed_silent"] and health["logs_age_h"] <= stale_h

    def beyond_help(self) -> Counter[str]:
        """The charges that no fleet could give, by reason."""
        counts = Counter[str]()
        for made in self.nights:
            counts.update(r for r in made[SET_ASIDE]["reason"] if r in MISSED_REASONS)
            no_road = made[UNREACHABLE].height
            unsuited = made[CANDIDATES].height - no_road - len(made[INSTANCE].instance.clients)
            counts += Counter(no_road=no_road, no_compatible_vehicle=unsuited)
        return counts

    def batteries(self) -> pl.DataFrame:
        """The ledgers of every night and of the one after. Their charges say nothing."""
        ledgers: list[pl.DataFrame] = [made[BATTERIES] for _, made in self._ledgers]
        return pl.concat(ledgers)

    def horizon(self, day: date) -> Horizon:
        return self._ledgers[self.dates.index(day)][0].horizon

    def site_of(self, day: date, client_id: str) -> Position | None:
        """Where that night's plans expect the machine."""
        rows = self.nights[self.dates.index(day)][CANDIDATES].filter(client_id=client_id)
        return next(rows.select("lat", "lon").iter_rows(), None)

    def learned_rates(self) -> int:
        """How many machines use energy at a rate that their readings show."""
        return int(self.batteries().filter(rate_source="readings")["equipment_id"].n_unique())

    def road_source(self) -> str:
        return "+".join(sorted({name for made in self.nights for name in made[MATRIX]["source"]}))

    def _day(self, until: int, eve: Eve) -> Aftermath:
        """The day that ends at the cut-off of night `until`."""
        run, made = self._ledgers[until]
        activity = {table: made[table] for table in (ACTIVITY, NIGHT_INPUTS)}
        ledger = run_stages(replace(run, start=Start(eve=eve)), activity, BATTERIES)
        left_out = self.left_out[max(until - 1, 0)]
        work_h = 0.0
        lost_h = 0.0
        room_kwh = 0.0
        for row in ledger[BATTERIES].iter_rows(named=True):
            if row["equipment_id"] not in left_out:
                # Work that the ledger assumes in a gap of the logs is not known to be lost.
                logged_h = max(0.0, row["work_h"] - row["unlogged_h"])
                work_h += logged_h
                lost_h += min(row["short_kwh"] / row["kwh_per_h"], logged_h)
                room_kwh += row["battery_kwh"] - row["charge_kwh"]
        return Aftermath(work_h, lost_h, room_kwh, ledger)

    def _left_out(self, night: int) -> set[str]:
        """A skip for a single night is no reason: a fleet that keeps it full would bridge that."""

        def aside(night: int, *reasons: str) -> set[str]:
            rows = self._ledgers[night][1][SET_ASIDE].select("equipment_id", "reason").rows()
            return {name for name, reason in rows if reason in reasons}

        beside = aside(night + 1, SKIPPED) | (aside(night - 1, SKIPPED) if night else set())
        names = aside(night, "outside_region", "no_position") | (aside(night, SKIPPED) & beside)
        return names.intersection(self._ledgers[night + 1][1][BATTERIES]["equipment_id"])

    def _ledger_night(self, day: date) -> tuple[NightRun, Outputs]:
        """Empty batteries bring in every machine that could be a client under some fleet."""
        night = Night(self.run.night.region, day)
        run = NightRun(self.run.workspace, with_ledger(self.settings), night, kept={})
        # A calendar day's logs run to its end, which is the cut-off of the next day's ledger.
        logged = night if self.settings.planning.overnight else replace(night, plan_date=day - DAY)
        made = run_stages(run, self._activity(logged), BATTERIES)
        made[BATTERIES] = made[BATTERIES].with_columns(charge_kwh=0.0)
        return run, self._through(run, made, CANDIDATES)

    def _alone(self, night: Night) -> Outputs:
        run = NightRun(self.run.workspace, self.settings, night, kept={})
        logged = night if night.scenario == TYPICAL else Night(night.region, night.plan_date)
        return self._through(run, self._activity(logged), INSTANCE)

    def _activity(self, night: Night) -> Outputs:
        if night not in self._read:
            self._read[night] = run_stages(replace(self.run, night=night), until=ACTIVITY)
        return self._chosen(self._read[night], ACTIVITY, "equipment_id")

    def _through(self, run: NightRun, given: Outputs, until: Table) -> dict[Table, Any]:
        """`overrides.csv` and `equipment.csv` can bring in machines that were not chosen."""
        made = run_stages(run, given, CANDIDATES)
        made = self._chosen(self._chosen(made, CANDIDATES, "client_id"), SET_ASIDE, "equipment_id")
        return run_stages(run, made, until)

    def _chosen(self, made: Outputs, table: Table, column: str) -> dict[Table, Any]:
        if self.machines is None:
            return dict(made)
        return {**made, table: made[table].filter(pl.col(column).is_in(list(self.machines)))}


def _places(run: NightRun, made: Outputs) -> set[tuple[Any, ...]]:
    return set(places(run.region, made[CANDIDATES]).rows())


def with_ledger(settings: Settings) -> Settings:
    """Lost work is read from the ledger, also under the rules that plan without one."""
    planning = settings.planning
    if not planning.overnight:
        planning = planning.model_copy(update={"horizon": "overnight", "plan_at": time(0)})
    demand = settings.demand.model_copy(update={"rule": "state_of_charge"})
    return settings.model_copy(update={"planning": planning, "demand": demand})
