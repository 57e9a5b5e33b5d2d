"""Choosing a period's fleet, by the method that its demand rule calls for."""

from collections.abc import Sequence

from assets.batteries.tables import BATTERIES
from assets.sizing.period import Period
from solver import Plan, solve
from solver.sizing.choose import choose_fleet
from solver.sizing.choose_by_replay import choose_by_replay
from solver.sizing.fleets import Fleets, fleet_of
from solver.sizing.replay import Answer, Replay, Weights
from solver.sizing.season import Appraisal
from solver.warm import warm_up

# A design day only gives the search a start. More finds that day a better fleet, and takes longer.
_DESIGN_ITERATIONS_PER_CLIENT = 500


def by_replay(period: Period) -> Answer:
    """The fleet found for which money and lost work together are least."""
    sizing = period.settings.sizing
    announce = period.run.announce
    instances = period.instances
    fleets = Fleets(instances[0], max(len(instance.clients) for instance in instances))
    warm_up(announce)
    by_rule = {}
    plans = []
    for rule, day in period.design_days().items():
        plan = solve(
            day,
            method="search",
            seed=period.settings.solver.seed,
            time_limit_s=sizing.time_limit_s / 30,
            max_iterations=max(1, _DESIGN_ITERATIONS_PER_CLIENT * len(day.clients)),
        )
        plans.append(plan)
        by_rule[rule] = fleets.nearest(fleet_of(day, plan))
    # Lost work has a price here, so a missed charge rules a fleet out only if the user says so.
    coverage = sizing.coverage if "coverage" in sizing.model_fields_set else 0.0
    weights = _weights(period, plans)
    return choose_by_replay(
        period, fleets, by_rule, weights, coverage, sizing.time_limit_s, announce
    )


def for_fixed_demand(period: Period) -> Answer:
    """The cheapest fleet that meets the coverage. Lost work is worked out after the choice."""
    settings = period.settings
    choice = choose_fleet(
        period.instances,
        period.design_days(),
        settings.sizing.coverage,
        settings.sizing.time_limit_s,
        backend=settings.solver.backend,
        seed=settings.solver.seed,
        announce=period.run.announce,
    )

    def carried_out(appraisal: Appraisal) -> Replay:
        day = period.opening
        steps = []
        for night, (plan, out) in enumerate(zip(appraisal.plans, appraisal.out, strict=True)):
            made = {**period.nights[night], BATTERIES: day.ledger[BATTERIES]}
            steps.append(period.carry_out(night, made, plan, out))
            day = steps[-1].aftermath
        return Replay(appraisal.fleet, appraisal.capex_usd_per_day, tuple(steps))

    return Answer(
        chosen=carried_out(choice.chosen),
        replays=list(map(carried_out, choice.appraisals)),
        by_rule=choice.by_rule,
        outages={base: carried_out(others) for base, others in choice.outages.items()},
        weights=_weights(period, choice.chosen.plans),
        fleets_tried=choice.fleets_tried,
        wanted_coverage=settings.sizing.coverage,
        meets_coverage=choice.meets_coverage,
        is_proven=choice.is_proven,
        lower_bound_usd=choice.lower_bound_usd,
        gap=choice.gap,
    )


def _weights(period: Period, plans: Sequence[Plan]) -> Weights:
    """A kWh still to be delivered is priced at what one cost in `plans`, without capital."""
    settings = period.settings
    running_usd = sum(plan.total_usd - plan.costs.capex_usd for plan in plans)
    kwh = sum(route.energy_kwh for plan in plans for route in plan.routes)
    usd_per_kwh = running_usd / kwh if kwh else settings.costs.energy_usd_per_kwh
    return Weights(settings.sizing.lost_work_usd_per_h, usd_per_kwh, period.opening.room_kwh)
