"""The search over fleets: always the most hopeful next, a few nights at a time."""

import math
from collections.abc import Callable, Mapping, Sequence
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
from solver.sizing.night_record import Fleet, SolveEffort, fleet_of
from solver.sizing.season import Appraisal, Season
from solver.warm import warm_up

FRONTIER_COVERAGES = (1.0, 0.95, 0.9, 0.8, 0.7, 0.5)
_QUICK_ITERATIONS, _FINAL_ITERATIONS = 150, 4000


@dataclass(frozen=True)
class Choice:
    """The fleet chosen for a season, with the others that were compared to it."""

    chosen: Appraisal
    lower_bound_usd: float
    """No fleet that serves enough nights costs less over the season."""
    meets_coverage: bool
    by_rule: dict[str, Fleet]
    appraisals: list[Appraisal]
    """Every fleet that was solved on all nights."""
    fleets_tried: int

    @property
    def gap(self) -> float:
        return relative_gap(self.chosen.total_usd, self.lower_bound_usd)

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
            by_rule[rule] = fleet_of(
                day, solve(day, backend=backend, seed=seed, time_limit_s=time_limit_s / 30)
            )
        for fleet in (tuple(season.most.tolist()), *by_rule.values()):
            season.settle(fleet, season.unsolved(fleet), fleet_search.effort)
        needed = _nights_for(coverage, len(nights))
        fleet_search.run(needed, clock.share(0.45), proven=False)
        if all(record.is_small for record in season.records):
            fleet_search.run(needed, clock.share(0.75), proven=True)
        others = sorted(
            {_nights_for(share, len(nights)) for share in FRONTIER_COVERAGES} - {needed},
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
        bound_usd = min(chosen.total_usd, fleet_search.lower_bound_usd(needed))
    appraisals = [season.appraise(fleet) for fleet in sorted(season.complete)]
    return Choice(
        chosen, bound_usd, chosen.nights_served >= needed, by_rule, appraisals, len(season.tried)
    )


def _nights_for(coverage: float, nights: int) -> int:
    return math.ceil(coverage * nights - 1e-9)


@dataclass
class _FleetSearch:
    season: Season
    effort: SolveEffort
    announce: Callable[[str], None]

    def run(self, needed: int, clock: Clock, *, proven: bool) -> None:
        """Until no fleet's floor is under the best cost. Unless `proven`, floors are guesses."""
        season = self.season
        self.announce(
            f"{'Proving' if proven else 'Seeking'} the best fleet for "
            f"{needed} of {len(season.records)} nights"
        )
        bar_usd = self._bar_usd(needed)
        fleets = self._candidates(needed, bar_usd, proven=proven)[0]
        while len(fleets) and not clock.is_up():
            floors_usd = season.floors_usd(fleets, needed, proven=proven)
            is_open = floors_usd < bar_usd * (1 - 1e-9)
            for fleet in season.complete:
                is_open &= (fleets != fleet).any(axis=1)
            fleets, floors_usd = fleets[is_open], floors_usd[is_open]
            if len(fleets):
                fleets = self._advance(
                    fleets, int(floors_usd.argmin()), bar_usd, needed, proven=proven
                )
                bar_usd = self._bar_usd(needed)

    def lower_bound_usd(self, needed: int) -> float:
        bar_usd = self._bar_usd(needed)
        fleets, beyond_usd = self._candidates(needed, bar_usd, proven=True)
        return float(self.season.floors_usd(fleets, needed, proven=True).min(initial=beyond_usd))

    def _advance(
        self, fleets: Array, row: int, bar_usd: float, needed: int, *, proven: bool
    ) -> Array:
        """Solves ever more of that fleet's nights, for as long as it may still win."""
        season, fleet, batch = self.season, tuple(fleets[row].tolist()), cores()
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
        season, leader = self.season, self.season.best(needed)
        pairs = [
            (record.solved[fleet], plan)
            for record, plan in zip(season.records, leader.plans, strict=True)
            if fleet in record.solved and not record.solved[fleet].unserved and not plan.unserved
        ]
        if len(pairs) < 2 or leader.nights_served < needed:
            return False
        extra_usd = np.mean([own.total_usd - other.total_usd for own, other in pairs])
        # The heaviest nights come first, and overstate what a fleet's size does.
        hopeful_usd = extra_usd * (0.5 if extra_usd > 0 else 1.0)
        return bool(season.capex_usd @ fleet + hopeful_usd > leader.capex_usd_per_day)

    def _bar_usd(self, needed: int) -> float:
        best = self.season.best(needed)
        return best.total_usd if best.nights_served >= needed else 0.0

    def _candidates(self, needed: int, bar_usd: float, *, proven: bool) -> tuple[Array, float]:
        """The fleets that may cost less than the bar, and a floor on all that are not listed."""
        season, nights = self.season, len(self.season.records)
        largest_usd = season.floors_usd(season.most[None, :], needed, proven=True)[0]
        routing_usd = (
            largest_usd - nights * (season.capex_usd @ season.most) if needed == nights else 0.0
        )
        if not np.isfinite(routing_usd):
            return np.zeros((0, len(season.most)), int), bar_usd
        needed_kwh = np.sort(season.energy_kwh)[needed - 1] if needed else 0.0
        budget_usd = (bar_usd - routing_usd) / nights
        fleets, listed_usd = cheap_fleets(
            season.least, season.most, season.capex_usd, season.capacity_kwh, needed_kwh, budget_usd
        )
        return fleets, nights * listed_usd + routing_usd
