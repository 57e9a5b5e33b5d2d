"""Sizing under `state_of_charge`: each fleet is replayed through the period, batteries and all."""

from collections.abc import Callable
from functools import cache, partial

from assets.plans.priority import losing_least_work
from assets.sizing.answer import Answer
from assets.sizing.nights import Nights
from solver import solve
from solver.sizing.choose import nights_for
from solver.sizing.choose_by_replay import choose_by_replay
from solver.sizing.fleets import Fleet, Fleets, by_base, fleet_of
from solver.sizing.night_record import SolveEffort
from solver.sizing.replay import Charges, Step
from solver.warm import warm_up

# A design day only gives the search a start. More finds that day a better fleet, and takes longer.
_DESIGN_ITERATIONS_PER_CLIENT = 500


def size_by_state_of_charge(nights: Nights, announce: Callable[[str], None]) -> Answer:
    """The fleet found for which money and lost work together are least."""
    sizing = nights.settings.sizing
    solving = nights.settings.solver
    period = _Period(nights)
    by_rule = {}
    plans = []
    warm_up(announce)
    for rule, day in nights.design_days().items():
        effort = SolveEffort(_DESIGN_ITERATIONS_PER_CLIENT, sizing.time_limit_s / 30)
        plans.append(
            solve(
                day,
                method="search",
                seed=solving.seed,
                time_limit_s=effort.time_limit_s,
                max_iterations=max(1, effort.iterations_per_client * len(day.clients)),
            )
        )
        by_rule[rule] = period.fleets.nearest(fleet_of(day, plans[-1]))
    # Lost work has a price here, so a missed charge rules a fleet out only if the user says so.
    coverage = sizing.coverage if "coverage" in sizing.model_fields_set else 0.0
    needed = nights_for(coverage, period.nights)
    weights = nights.weights(plans)
    announce("Replaying the fleets of the peak day and the typical day")
    choice = choose_by_replay(
        period, period.fleets, by_rule.values(), weights, needed, sizing.time_limit_s, announce
    )
    return Answer(
        chosen=choice.chosen,
        replays=choice.replays,
        by_rule=by_rule,
        outages=choice.outages,
        weights=weights,
        fleets_tried=choice.fleets_tried,
        wanted_coverage=coverage,
        meets_coverage=choice.chosen.nights_served >= needed,
    )


class _Period:
    def __init__(self, nights: Nights) -> None:
        self._nights = nights
        self._owning = cache(nights.offer.owning)
        self.nights = len(nights.dates)
        self.opening = nights.opening.charges
        most_clients = max(len(instance.clients) for instance in nights.instances)
        self.fleets = Fleets(nights.instances[0], most_clients)

    def step(self, night: int, charges: Charges, fleet: Fleet, effort: SolveEffort) -> Step:
        posed, saved_kwh = self._nights.open_nights[night].posed(self._owning(fleet), charges)
        instance = self.fleets.owning(by_base(posed), fleet)
        solver = partial(
            solve,
            method="search",
            time_limit_s=effort.time_limit_s,
            max_iterations=max(1, effort.iterations_per_client * len(instance.clients)),
            seed=self._nights.settings.solver.seed,
            threads=1,
        )
        plan = losing_least_work(instance, saved_kwh, solver)
        due_kwh = [client.energy_kwh for client in instance.clients if client.skip_usd is None]
        aftermath = self._nights.days[night].carry_out(charges, plan)
        out = fleet_of(instance, plan)
        return Step(plan, out, len(due_kwh), sum(due_kwh), len(plan.unserved), aftermath)
