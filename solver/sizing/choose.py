"""The search over fleets: always the most hopeful next, a few nights at a time."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from concurrent.futures import ThreadPoolExecutor
from dataclasses import dataclass

import numpy as np

from solver.api import cores, solve
from solver.kernels.problem import Array
from solver.model.instance import Instance
from solver.model.plan import relative_gap
from solver.model.tours import OPTIMAL_GAP
from solver.running.clock import Clock
from solver.sizing.candidates import cheap_fleets
from solver.sizing.fleets import Fleet, fleet_of, without_each
from solver.sizing.night_record import SolveEffort
from solver.sizing.season import Appraisal, Season
from solver.warm import warm_up

FRONTIER_COVERAGES = (1.0, 0.95, 0.9, 0.8, 0.7, 0.5)
_QUICK_ITERATIONS = 150
_FINAL_ITERATIONS = 4000


@dataclass(frozen=True)
class Choice:
    """The fleet chosen for a season, with the others that were compared to it."""

    chosen: Appraisal
    lower_bound_usd: float
    """No fleet that serves enough nights has a lower `weighed_usd`."""
    meets_coverage: bool
    by_rule: dict[str, Fleet]
    appraisals: list[Appraisal]
    """Every fleet that was solved on all nights."""
    fleets_tried: int
    outages: dict[int, Appraisal]
    """By base, the chosen fleet with one truck fewer there."""

    @property
    def gap(self) -> float:
        return relative_gap(self.chosen.weighed_usd, self.lower_bound_usd)

    @property
    def is_proven(self) -> bool:
        return self.meets_coverage and self.gap <= OPTIMAL_GAP


def choose_fleet(
    nights: Sequence[Instance],
    design_days: Mapping[str, Instance],
    coverage: float,
    time_limit_s: float,
    *,
    backend: str = "auto",
    seed: int = 0,
    announce: Callable[[str], None] = lambda _: None,
) -> Choice:
    """`design_days` are single days whose best fleets are compared, and may be chosen."""
    warm_up(announce)
    clock = Clock.after(time_limit_s)
    with ThreadPoolExecutor(cores(), "night") as pool:
        season = Season(nights, pool, backend, seed)
        night_s = time_limit_s * cores() / len(nights)
        fleet_search = _FleetSearch(season, SolveEffort(_QUICK_ITERATIONS, night_s / 25), announce)
        by_rule = {}
        for rule, day in design_days.items():
            plan = solve(day, backend=backend, seed=seed, time_limit_s=time_limit_s / 30)
            by_rule[rule] = season.fleets.nearest(fleet_of(day, plan))
        fleet_search.start(by_rule.values())
        needed = nights_for(coverage, len(nights))
        fleet_search.run(needed, clock.share(0.45), proven=False)
        if all(record.is_small for record in season.records):
            fleet_search.run(needed, clock.share(0.75), proven=True)
        others = sorted(
            {nights_for(share, len(nights)) for share in FRONTIER_COVERAGES} - {needed},
            reverse=True,
        )
        frontier_clock = clock.share(0.55)
        for done, level in enumerate(others):
            fleet_search.run(level, frontier_clock.share(1 / (len(others) - done)), proven=False)
        announce("Refining the best fleets")
        finalists = dict.fromkeys([season.best(needed).fleet, *by_rule.values()])
        for done, fleet in enumerate(finalists):
            left_s = clock.left_s * 0.8 * cores() / len(nights) / (len(finalists) - done)
            if left_s > fleet_search.effort.time_limit_s / 10:
                season.settle(fleet, range(len(nights)), SolveEffort(_FINAL_ITERATIONS, left_s))
        chosen = season.best(needed)
        bound_usd = min(chosen.weighed_usd, fleet_search.lower_bound_usd(needed))
        appraisals = [season.appraise(fleet) for fleet in sorted(season.complete)]
        tried = len(season.tried)
        outages = {}
        for base, fleet in without_each(chosen.fleet).items():
            season.settle(fleet, season.unsolved(fleet), fleet_search.effort)
            outages[base] = season.appraise(fleet)
    meets_coverage = chosen.nights_served >= needed
    return Choice(chosen, bound_usd, meets_coverage, by_rule, appraisals, tried, outages)


def nights_for(coverage: float, nights: int) -> int:
    """How many nights make up that share."""
    return math.ceil(coverage * nights - 1e-9)


@dataclass
class _FleetSearch:
    season: Season
    effort: SolveEffort
    announce: Callable[[str], None]

    def start(self, fleets: Iterable[Fleet]) -> None:
        """Solves every night with all the trucks on offer, which bounds the rest, and `fleets`."""
        season = self.season
        most = tuple(self.season.most.tolist())
        season.settle(most, season.unsolved(most), self.effort)
        # With several depots that is too many to own, but those that went out make a fleet.
        used = most if season.fleets.is_allowed(most) else np.max(season.appraise(most).out, axis=0)
        for fleet in (season.fleets.nearest(list(used)), *fleets):
            season.settle(fleet, season.unsolved(fleet), self.effort)

    def run(self, needed: int, clock: Clock, *, proven: bool) -> None:
        """Until no fleet's floor is under the best cost. Unless `proven`, floors are guesses."""
        season = self.season
        self.announce(
            f"{'Proving' if proven else 'Seeking'} the best fleet for "
            f"{needed} of {len(season.records)} nights"
        )
        if not proven and len(season.records[0].instance.depots) + self._recharges > 1:
            self._descend(needed, clock)
        fleets = self._candidates(needed, self._bar_usd(needed), proven=proven)[0]
        fleets = fleets[season.fleets.allows(fleets)]
        while len(fleets) and not clock.is_up():
            fleets = self._try_best(fleets, needed, proven=proven)

    @property
    def _recharges(self) -> bool:
        return bool(self.season.records[0].instance.recharge_nodes)

    def _descend(self, needed: int, clock: Clock) -> None:
        """Tries the fleets that are like the best one, and starts again from each better one.

        Depots multiply the fleets, and recharging weakens their floors, so that there is seldom
        time to go through them from the cheapest up.
        """
        leader = None
        fleets = np.zeros((0, 0), int)
        while not clock.is_up():
            if leader != (leader := self.season.best(needed).fleet):
                fleets = self.season.fleets.neighbours(leader)
            if not len(fleets):
                return
            fleets = self._try_best(fleets, needed, proven=False)

    def _try_best(self, fleets: Array, needed: int, *, proven: bool) -> Array:
        """Tries the one with the lowest floor, and returns the others that may still win."""
        bar_usd = self._bar_usd(needed)
        floors_usd = self.season.floors_usd(fleets, needed, proven=proven)
        is_open = floors_usd < bar_usd * (1 - 1e-9)
        for fleet in self.season.complete:
            is_open &= (fleets != fleet).any(axis=1)
        fleets = fleets[is_open]
        floors_usd = floors_usd[is_open]
        if not len(fleets):
            return fleets
        return self._advance(fleets, int(floors_usd.argmin()), bar_usd, needed, proven=proven)

    def lower_bound_usd(self, needed: int) -> float:
        """It covers the fleets that split a minimum between depots, which are never tried."""
        bar_usd = self._bar_usd(needed)
        fleets, beyond_usd = self._candidates(needed, bar_usd, proven=True)
        return float(self.season.floors_usd(fleets, needed, proven=True).min(initial=beyond_usd))

    def _advance(
        self, fleets: Array, row: int, bar_usd: float, needed: int, *, proven: bool
    ) -> Array:
        """Solves ever more of that fleet's nights, for as long as it may still win."""
        season = self.season
        fleet = tuple(fleets[row].tolist())
        batch = cores()
        while left := season.unsolved(fleet):
            season.settle(fleet, left[:batch], self.effort)
            batch *= 2
            if season.floors_usd(fleets[[row]], needed, proven=proven)[0] >= bar_usd:
                break
            if not proven and len(left) > batch // 2 and self._trails(fleet, needed):
                break
        return np.delete(fleets, row, axis=0)

    def _trails(self, fleet: Fleet, needed: int) -> bool:
        """Whether, on the nights tried, it is too far behind the best fleet to catch up."""
        season = self.season
        leader = self.season.best(needed)
        extras_usd = [
            record.weighed_usd(record.solved[fleet]) - record.weighed_usd(plan)
            for record, plan in zip(season.records, leader.plans, strict=True)
            if fleet in record.solved and not record.solved[fleet].unserved and not plan.unserved
        ]
        if len(extras_usd) < 2 or leader.nights_served < needed:
            return False
        extra_usd = np.mean(extras_usd)
        # The heaviest nights come first, and overstate what a fleet's size does.
        hopeful_usd = extra_usd * (0.5 if extra_usd > 0 else 1.0)
        return bool(season.capex_usd @ fleet + hopeful_usd > leader.capex_usd_per_day)

    def _bar_usd(self, needed: int) -> float:
        """What a fleet must cost less than. It is 0 if not even all the trucks are enough."""
        best = self.season.best(needed)
        if best.nights_served >= needed:
            return best.weighed_usd
        everything = self.season.appraise(tuple(self.season.most.tolist()))
        return math.inf if everything.nights_served >= needed else 0.0

    def _candidates(self, needed: int, bar_usd: float, *, proven: bool) -> tuple[Array, float]:
        """The fleets that may cost less than the bar, and a floor on all that are not listed."""
        season = self.season
        nights = len(self.season.records)
        largest_usd = season.floors_usd(season.most[None, :], needed, proven=True)[0]
        routing_usd = (
            largest_usd - nights * (season.capex_usd @ season.most) if needed == nights else 0.0
        )
        if not np.isfinite(routing_usd):
            return np.zeros((0, len(season.most)), int), bar_usd
        needed_kwh = np.sort(season.energy_kwh)[needed - 1] if needed else 0.0
        budget_usd = (bar_usd - routing_usd) / nights
        fleets, listed_usd = cheap_fleets(
            season.fleets.least,
            season.most,
            season.capex_usd,
            season.capacity_kwh,
            needed_kwh,
            budget_usd,
        )
        return fleets[season.fleets.in_range(fleets)], nights * listed_usd + routing_usd
