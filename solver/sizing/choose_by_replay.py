"""The search over fleets where a night depends on the nights before it, and so on the fleet.

No plan or bound carries over from one fleet to another, so nothing is proven. The search goes from
the best fleet so far to the fleets that are like it. A replay is slow, so each is first given a few
single nights, and only the most promising are replayed.
"""

from collections.abc import Callable, Iterable, Mapping
from concurrent.futures import Executor, ThreadPoolExecutor
from dataclasses import dataclass, field
from typing import Any, Protocol

import numpy as np

from solver.api import cores
from solver.running.clock import Clock
from solver.sizing.choose import nights_for
from solver.sizing.fleets import Fleet, Fleets, without_each
from solver.sizing.night_record import SolveEffort
from solver.sizing.replay import Aftermath, Answer, Replay, Step, Weights

# More iterations for each client make costs steadier, and leave time for fewer fleets.
_TRIAL_ITERATIONS = 30
_REPLAY_ITERATIONS = 100
# The single nights, by their rank in energy. More would judge better, and fewer fleets.
_TRIAL_RANKS = (0.85, 0.5, 0.2)
# A fleet is hoped to run this much cheaper than the leader on the trial nights that it has not had.
# More tries more fleets, and replays fewer.
_HOPED_SAVING = 0.1
# In a trial, what a kWh left undelivered costs, as a multiple of the mean. At 1, doing nothing
# would tie with the best fleet. More favours larger fleets.
_BEHIND_FACTOR = 1.5
# Replays that fail to beat the leader before the search stops. More finds more near ties.
_PATIENCE = 10


class Period(Protocol):
    """The nights to be replayed."""

    opening: Aftermath

    def __len__(self) -> int: ...

    def step(self, night: int, ledger: Any, fleet: Fleet, effort: SolveEffort) -> Step:
        """Plans that night with `fleet`, carries it out, and does the next day's work."""


def choose_by_replay(
    period: Period,
    fleets: Fleets,
    by_rule: Mapping[str, Fleet],
    weights: Weights,
    coverage: float,
    time_limit_s: float,
    announce: Callable[[str], None] = lambda _: None,
) -> Answer:
    """The fleet found that weighs least, of those that miss nobody on that share of nights.

    It starts from the fleets `by_rule`. They and the outages are replayed whatever the time.
    """
    clock = Clock.after(time_limit_s)
    night_s = time_limit_s * cores() / len(period) / 25
    needed_nights = nights_for(coverage, len(period))
    with ThreadPoolExecutor(cores(), "replay") as pool:
        search = _Search(period, fleets, weights, needed_nights, night_s, pool)
        announce("Replaying the fleets of the peak day and the typical day")
        search.replay(by_rule.values())
        announce("Replaying the fleets that are like the best so far")
        search.descend(clock.share(0.7))
        announce("Replaying smaller and larger fleets")
        search.spread(clock.share(0.6))
        leader = None
        # One truck fewer may turn out to be the better fleet, which then has outages of its own.
        while leader != (leader := search.leader.fleet):
            search.replay(without_each(leader).values())
    done = search.replays
    return Answer(
        chosen=search.leader,
        replays=[replay for fleet, replay in sorted(done.items()) if fleets.is_allowed(fleet)],
        by_rule=by_rule,
        outages={base: done[fleet] for base, fleet in without_each(leader).items()},
        weights=weights,
        fleets_tried=len(done.keys() | search.trials.keys()),
        wanted_coverage=coverage,
        meets_coverage=search.leader.nights_served >= needed_nights,
    )


@dataclass
class _Search:
    period: Period
    fleets: Fleets
    weights: Weights
    needed_nights: int
    night_s: float
    pool: Executor
    replays: dict[Fleet, Replay] = field(default_factory=dict)
    trials: dict[Fleet, list[float]] = field(default_factory=dict)
    """Each fleet's cost, without capital, on as many of the trial nights as it has had."""
    _reference: Replay | None = None
    """The replay from whose batteries the trial nights start."""

    @property
    def leader(self) -> Replay:
        def rank(replay: Replay) -> tuple[int, float, int]:
            short = max(0, self.needed_nights - replay.nights_served)
            return short, round(self.weights.weighed_usd(replay), 6), sum(replay.fleet)

        allowed = (r for fleet, r in sorted(self.replays.items()) if self.fleets.is_allowed(fleet))
        return min(allowed, key=rank)

    def replay(self, fleets: Iterable[Fleet]) -> None:
        new = [fleet for fleet in dict.fromkeys(fleets) if fleet not in self.replays]
        self.replays |= dict(zip(new, self.pool.map(self._replayed, new), strict=True))

    def descend(self, clock: Clock) -> None:
        """Replays the leader's most promising neighbours, until they stop beating it."""
        self._reference = self.leader
        failures = 0
        while failures < _PATIENCE and not clock.is_up():
            leader = self.leader
            nearby = [f for f in self._neighbours(leader.fleet) if f not in self.replays]
            if leader.nights_served < self.needed_nights:
                nearby = [f for f in nearby if self._capex_usd(f) > leader.capex_usd_per_day]
            if not (picked := self._most_promising(nearby, clock.share(0.5))):
                return
            self.replay(picked)
            failures = failures + len(picked) if self.leader is leader else 0

    def spread(self, clock: Clock) -> None:
        """Fills in the frontier: the best fleets with ever less capital, and one with more."""
        leader = smaller = self.leader
        larger = [
            fleet
            for fleet in self._neighbours(leader.fleet)
            if leader.lost_h and self._capex_usd(fleet) > 1.1 * leader.capex_usd_per_day
        ]
        self.replay(self._most_promising(larger, clock.share(0.2)))
        while not clock.is_up() and smaller.capex_usd_per_day > 0.5 * leader.capex_usd_per_day:
            cheaper = [
                fleet
                for fleet in self._neighbours(smaller.fleet)
                if self._capex_usd(fleet) < 0.9 * smaller.capex_usd_per_day
            ]
            if not (picked := self._most_promising(cheaper, clock.share(0.3))):
                return
            self.replay(picked)
            smaller = self.replays[picked[0]]

    def _most_promising(self, fleets: list[Fleet], clock: Clock) -> list[Fleet]:
        """One for each core. Trial nights always go to those that may yet cost least."""
        leader = self.leader
        while not self._is_tried(leader.fleet):
            self._try(leader.fleet)
        hoped_usd = [usd - _HOPED_SAVING * abs(usd) for usd in self.trials[leader.fleet]]

        def hope_usd(fleet: Fleet) -> float:
            known = self.trials.get(fleet, [])
            return self._capex_usd(fleet) + float(np.mean(known + hoped_usd[len(known) :]))

        hopes = {fleet: hope_usd(fleet) for fleet in fleets}
        while True:
            ranked = sorted(hopes, key=hopes.__getitem__)
            waiting = [fleet for fleet in ranked if not self._is_tried(fleet)][: cores()]
            if clock.is_up():
                ranked = [fleet for fleet in ranked if fleet in self.trials]
            if clock.is_up() or all(map(self._is_tried, ranked[: cores()])):
                return ranked[: cores()]
            list(self.pool.map(self._try, waiting))
            hopes |= {fleet: hope_usd(fleet) for fleet in waiting}

    def _is_tried(self, fleet: Fleet) -> bool:
        return len(self.trials.get(fleet, [])) == len(_TRIAL_RANKS)

    def _try(self, fleet: Fleet) -> None:
        """Gives `fleet` its next trial night."""
        reference = self._reference or self.leader
        known = self.trials.setdefault(fleet, [])
        steps = reference.steps
        by_energy = np.argsort([_delivered_kwh(step) for step in steps], kind="stable")
        night = int(by_energy[int(_TRIAL_RANKS[len(known)] * len(steps))])
        ledger = (steps[night - 1].aftermath if night else self.period.opening).ledger
        step = self.period.step(night, ledger, fleet, SolveEffort(_TRIAL_ITERATIONS, self.night_s))
        behind_kwh = step.aftermath.room_kwh - steps[night].aftermath.room_kwh
        mean_usd_per_kwh = reference.total_usd / max(sum(map(_delivered_kwh, steps)), 1.0)
        usd_per_kwh = (
            _BEHIND_FACTOR * mean_usd_per_kwh if behind_kwh > 0 else self.weights.refill_usd_per_kwh
        )
        lost_usd = self.weights.lost_work_usd_per_h * step.aftermath.lost_h
        known.append(step.plan.total_usd + lost_usd + behind_kwh * usd_per_kwh)

    def _replayed(self, fleet: Fleet) -> Replay:
        effort = SolveEffort(_REPLAY_ITERATIONS, self.night_s)
        ledger = self.period.opening.ledger
        steps = []
        for night in range(len(self.period)):
            steps.append(self.period.step(night, ledger, fleet, effort))
            ledger = steps[-1].aftermath.ledger
        return Replay(fleet, self._capex_usd(fleet), tuple(steps))

    def _neighbours(self, fleet: Fleet) -> list[Fleet]:
        return list(map(tuple, self.fleets.neighbours(fleet).tolist()))

    def _capex_usd(self, fleet: Fleet) -> float:
        return float(self.fleets.capex_usd @ fleet)


def _delivered_kwh(step: Step) -> float:
    return sum(route.energy_kwh for route in step.plan.routes)
