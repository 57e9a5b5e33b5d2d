"""A period's nights, made in memory by the same stages as a nightly plan."""

from collections import Counter
from collections.abc import Sequence
from datetime import timedelta

import polars as pl

from assets.activity.build import build_activity
from assets.base.night import PEAK, TYPICAL, Night
from assets.base.settings.model import Settings
from assets.base.workspace import Workspace
from assets.batteries.build import Ledger, build_ledger, keeps_ledger
from assets.clients.build import build_clients
from assets.clients.feed import feed_health
from assets.clients.scenarios import peak_date
from assets.machines.roster import Roster, read_roster
from assets.pairings.build import build_pairings, compatible_ids, instance_of
from assets.results.machines import MISSED_REASONS
from assets.roads.build import build_matrix
from assets.roads.places import places
from assets.sizing.offer import Offer
from assets.sizing.open_night import OpenNight
from assets.sizing.work import WorkDay, work_day
from solver import Instance, Plan
from solver.sizing.replay import Aftermath, Weights


class Nights:
    """The lists have an entry for each of `dates`, once `read` has been called."""

    def __init__(self, workspace: Workspace, settings: Settings, period: Night) -> None:
        self.workspace = workspace
        self.settings = settings
        self.region = period.region
        first = period.period_start or period.plan_date
        last = period.plan_date
        self.dates = [first + timedelta(days=n) for n in range((last - first).days + 1)]
        self.offer = Offer(settings, period.region)
        self.is_replanned = keeps_ledger(settings, Night(period.region, last))
        """Whether a night's clients depend on what the fleet did on the nights before."""
        self.instances: list[Instance] = []
        """If `is_replanned`, these are as if every battery were empty."""
        self.open_nights: list[OpenNight] = []
        """Only if `is_replanned`."""
        self.days: list[WorkDay] = []
        self.opening = Aftermath(0.0, 0.0, {})
        """The batteries as the first night begins."""
        self.learned_rates: dict[str, float] = {}
        self.silent = 0
        self.beyond_help = Counter[str]()
        """Charges that no fleet could give, by reason."""
        self.road_sources: set[str] = set()

    @property
    def work_h(self) -> float:
        return sum(day.work_h for day in self.days)

    def read(self) -> None:
        settings = self.settings
        rosters = list[Roster]()
        nights = [Night(self.region, day) for day in self.dates]
        for night in nights:
            rosters.append(self._read_night(night))
        eve, morrow = (
            Night(self.region, day + timedelta(days=days))
            for day, days in ((self.dates[0], -1), (self.dates[-1], 1))
        )
        # An overnight plan is made before its horizon's work, which the next night's logs show.
        later = rosters
        if settings.planning.overnight:
            activity = build_activity(self.workspace, settings, morrow)
            later = [*rosters[1:], read_roster(self.workspace, settings, morrow, activity)]
            day = work_day(settings, eve, rosters[0], rosters[0], self.learned_rates)
            self.opening = day.carry_out({}, None)
        self.days = [
            work_day(settings, night, before, after, self.learned_rates)
            for night, before, after in zip(nights, rosters, later, strict=True)
        ]

    def design_days(self) -> dict[str, Instance]:
        """The paper's peak day and typical day. Each stands alone, so neither has a ledger."""
        first = self.dates[0]
        last = self.dates[-1]
        peak = peak_date(self.workspace, self.settings, self.region, first, last)
        return {
            PEAK: self._alone(Night(self.region, peak))
            if self.is_replanned
            else self.instances[self.dates.index(peak)],
            TYPICAL: self._alone(Night(self.region, last, TYPICAL, first)),
        }

    def weights(self, plans: Sequence[Plan]) -> Weights:
        """A kWh still to be delivered is priced at what one cost in `plans`, without capital."""
        running_usd = sum(plan.total_usd - plan.costs.capex_usd for plan in plans)
        kwh = sum(route.energy_kwh for plan in plans for route in plan.routes)
        usd_per_kwh = running_usd / kwh if kwh else self.settings.costs.energy_usd_per_kwh
        return Weights(self.settings.sizing.lost_work_usd_per_h, usd_per_kwh, self.opening.room_kwh)

    def notes(self) -> list[str]:
        notes = []
        if self.silent:
            effect = "days without work" if self.is_replanned else "needing no charge"
            notes.append(
                f"{self.silent} night(s) have no logs at all, and count as {effect}. "
                "If the feed was down, the fleet may be too small."
            )
        if self.beyond_help:
            reasons = ", ".join(
                f"{count} {reason}" for reason, count in self.beyond_help.most_common()
            )
            what = (
                "Nights on which no fleet could charge a machine, whether it was due or not,"
                if self.is_replanned
                else "Charges that no fleet could give"
            )
            notes.append(f"{what} do not count against coverage: {reasons}.")
        return notes

    def _read_night(self, night: Night) -> Roster:
        workspace = self.workspace
        settings = self.settings
        activity = build_activity(workspace, settings, night)
        self.silent += feed_health(workspace, settings, night, activity)["feed_silent"].item()
        roster = read_roster(workspace, settings, night, activity)
        ledger = None
        if self.is_replanned:
            ledger = build_ledger(workspace, settings, night, activity)
            learned = ledger.batteries.filter(rate_source="readings")
            self.learned_rates.update(learned.select("equipment_id", "kwh_per_h").iter_rows())
            # Empty batteries bring in every machine that could be a client under some fleet.
            ledger = ledger._replace(batteries=ledger.batteries.with_columns(charge_kwh=0.0))
        self.instances.append(self._instance(night, activity, ledger, is_counted=True))
        if ledger:
            self.open_nights.append(
                OpenNight(workspace, settings, night, roster, ledger, self.instances[-1])
            )
        return roster

    def _alone(self, night: Night) -> Instance:
        activity = build_activity(self.workspace, self.settings, night)
        return self._instance(night, activity, None, is_counted=False)

    def _instance(
        self, night: Night, activity: pl.DataFrame, ledger: Ledger | None, *, is_counted: bool
    ) -> Instance:
        workspace = self.workspace
        settings = self.settings
        candidates, set_aside, *_ = build_clients(workspace, settings, night, activity, ledger)
        roads = build_matrix(workspace, settings, places(settings.region(night.region), candidates))
        pairings = build_pairings(settings, night, candidates, roads.cells)
        instance = instance_of(settings, night, candidates, roads.cells, compatible_ids(pairings))
        if is_counted:
            self.road_sources.update(roads.cells["source"])
            self.beyond_help.update(
                reason for reason in set_aside["reason"] if reason in MISSED_REASONS
            )
            unsuited = pairings["client_id"].n_unique() - len(instance.clients)
            self.beyond_help += Counter(
                no_road=len(roads.unreachable), no_compatible_vehicle=unsuited
            )
        return instance
